"""`harnet COMMAND key=value …`. Nothing heavy is imported before a command is chosen."""

import errno
import hashlib
import os
import re
import sys
import time
import uuid
from itertools import pairwise
from pathlib import Path

from harnet import __version__
from harnet.commands.spinning import limit_spinning
from harnet.core.defaults import config_folder

#: Per command: what it does, and an example.
COMMANDS = {
    "check": ("list what a recording holds, and warn of anything suspect", "data.path=recordings"),
    "models": ("list the ready models, with their cards", "model=ready:day"),
    "train": ("train and score models", "experiment=lifestyle data.path=recordings out=run"),
    "evaluate": ("score a model on labelled recordings", "model=run/model data.path=recordings"),
    "predict": ("turn recordings into a timeline and a report", "data.path=my-export.zip"),
    "adapt": ("make a model one person's own", "data.path=recordings/ana data.labels=answers.csv"),
    "ask": ("choose the moments most worth labelling", "data.path=recordings/ana count=30"),
    "discover": ("group novel steps, and learn them once named", "model=run/model data.path=recordings"),
    "places": ("find each person's places and their roles", "data.path=recordings"),
    "routine": ("raise alarms when a routine breaks", "data.path=recordings/ana state=ana-state"),
    "effort": ("estimate the physical activity level", "data.path=recordings"),
    "strip": ("make a shareable model from a private general one", "model=run/model out=shareable"),
    "export": ("write a model for a phone", "model=run/model format=torchscript"),
    "compare": ("put the runs of a sweep in one table and plot", "runs=sweep"),
    "simulate": ("write a made-up cohort in the plain format", "people=6 days=3 out=cohort"),
}

#: Keys whose value is one piece of text, whatever characters it has.
_LITERAL = re.compile(
    r"\+*(out|model_path|motion_model|wrist_model|init|names|poi|state|timeline|runs|pool|learn_until|.*\.(path|cache|poi|labels))"
)


#: Hydra's own flags that take a value. Any other `--key=value` is an override, as `wandb agent` writes them.
_HYDRA_FLAG = re.compile(r"--(cfg|package|info|config-(path|name|dir)|experimental-rerun)=")

#: Hydra's flags that a path follows, which may look like a setting.
_PATH_FLAGS = ("--config-dir", "-cd", "--config-path", "-cp", "--experimental-rerun")


def _usage() -> str:
    listing = "\n".join(f"  {name:9s} {summary}" for name, (summary, _) in COMMANDS.items())
    return (
        "harnet turns phone and watch sensors into an account of a person's day.\n\n"
        f"Usage: harnet COMMAND key=value ...\n\n{listing}\n\n`harnet COMMAND --help` lists its options."
    )


def _help(command: str) -> str:
    """The command's own config file, whose comments describe its options."""
    summary, example = COMMANDS[command]
    text = (config_folder() / f"{command}.yaml").read_text(encoding="utf-8")
    shared = [name for name in ("common", "reading", "using", "episodes", "place_settings") if f"- {name}\n" in text]
    groups = [
        f"{group}=" + "|".join(sorted(path.stem for path in (config_folder() / group).glob("[!_]*.yaml")))
        for group in re.findall(r"^  - (\w+): ", text, re.MULTILINE)
    ]
    texts = [text, *((config_folder() / f"{name}.yaml").read_text(encoding="utf-8") for name in shared)]
    options = "\n".join(re.sub(r"(?m)^(defaults|hydra):.*\n( .*\n)*|^command:.*\n", "", part).strip() for part in texts)
    return (
        f"harnet {command}: {summary}.\n\nExample: harnet {command} {example}\n\n"
        + "".join(f"{line}\n" for line in groups)
        + "\n" * bool(groups)
        + f"Options, set as key=value or section.key=value:\n\n{options.replace('model_path:', 'model:')}\n\n"
        "--cfg job prints the whole config; --config-dir DIR adds your own; -m sweeps over key=a,b."
    )


def as_override(argument: str) -> str:
    """Take `--key=value` too, and a setting within a section with or without its `+`, if it may be new."""
    if re.match(r"--[\w+][^=]*=", argument) and not _HYDRA_FLAG.match(argument):
        argument = argument.removeprefix("--")
    key = argument.partition("=")[0]
    may_be_new = re.fullmatch(r"\+\w+\.[\w.:]+|\w[\w.:]*\._target_", key)
    return "++" + argument.removeprefix("+") if may_be_new else argument


def _run_name(command: str, arguments: list[str]) -> str:
    """A fresh name for the default `out`. A SLURM job's training keeps its name, so that it resumes if requeued."""
    if command == "train" and (job := os.environ.get("SLURM_JOB_ID")):
        name = f"slurm-{job}_{hashlib.sha256(repr(arguments).encode()).hexdigest()[:8]}"
        if not Path("outputs", command, name, "metrics.json").exists():
            return name
    return f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{uuid.uuid4().hex[:4]}"


def _for_hydra(command: str, argument: str, sweeping: bool) -> str:
    """Quote paths, which Hydra would otherwise parse. Outside `train`, `model` is a folder and not a config group."""
    key, equals, value = as_override(argument).partition("=")
    key = "model_path" if key == "model" and equals and command != "train" else key
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    is_sweep = sweeping and "," in value and key != "out" and not Path(value).exists()
    if not equals or not _LITERAL.fullmatch(key) or quoted or is_sweep or value == "null":
        return key + equals + value
    value = value.replace("${", r"\${") if Path(value).exists() else value
    return key + "='" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), value) + "'"


def _flags_last(arguments: list[str]) -> list[str]:
    """Hydra takes the settings only in one unbroken row."""
    settings: list[str] = []
    flags: list[str] = []
    for before, argument in pairwise(["", *arguments]):
        is_setting = argument.startswith("~") or ("=" in argument and not argument.startswith("-"))
        (settings if is_setting and before not in _PATH_FLAGS else flags).append(argument)
    return settings + flags


def main(arguments: list[str] | None = None) -> int:
    """Run a command. Bad input gives one line on standard error and the status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or arguments[0] in ("-h", "--help", "help", "--version"):
        print(__version__ if arguments == ["--version"] else _usage())
        return 0
    command, rest = arguments[0], arguments[1:]
    if command not in COMMANDS:
        print(f"error: {command!r} is no command. Use one of: {', '.join(COMMANDS)}.", file=sys.stderr)
        return 2
    if {"-h", "--help"} & set(rest):
        print(_help(command))
        return 0

    limit_spinning()

    from harnet.commands.launch import launch
    from harnet.core.errors import HarnetError

    os.environ["HARNET_RUN"] = _run_name(command, rest)
    sweeping = bool({"-m", "--multirun"} & set(rest))
    try:
        launch(command, config_folder(), _flags_last([_for_hydra(command, argument, sweeping) for argument in rest]))
    except HarnetError as error:
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
        remedy = "Free some space and run the command again." if full else "Check the path and its permissions."
        print(f"error: {error.filename or 'a file'}: {error.strerror or error}. {remedy}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
