"""Handing a command to Hydra, for one run or a sweep."""

import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harnet.commands.unread_keys import check_unread_keys
from harnet.core.errors import HarnetError, HarnetWarning


class _Refusal(BaseException):
    """Carries an error past Hydra, which would print a line of its own for any `Exception`."""


def _processes(devices: Any) -> int:
    count = len(devices) if isinstance(devices, ListConfig) else devices
    if not isinstance(count, int) or count < 1:
        problem = f"SLURM must know how many GPUs to give, and trainer.devices is {devices}."
        raise _Refusal(HarnetError(f"{problem} Set it to the number on each node, as in trainer.devices=4."))
    return count


def _local_gpus() -> int:
    import torch

    return torch.cuda.device_count()


OmegaConf.register_new_resolver("harnet.processes", _processes, replace=True)
OmegaConf.register_new_resolver("harnet.gpus", lambda kind, n: None if kind == "cpu" else _processes(n), replace=True)
OmegaConf.register_new_resolver("harnet.local_gpus", _local_gpus, replace=True)


def launch(command: str, configs: Path, arguments: list[str]) -> None:
    before, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, instead of printing a traceback and exiting.
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="hydra_plugins|optuna")
            hydra.main(str(configs), command, version_base="1.3")(run_job)()
    except _Refusal as refusal:
        raise refusal.args[0] from None
    except (HydraException, OmegaConfBaseException) as error:
        raise HarnetError(explain(error, command)) from None
    finally:
        sys.argv = before


def explain(error: Exception, command: str) -> str:
    text = str(error)
    if re.search(r"Could not override '[^']+@experiment\.", text):
        return "An experiment's file must have `# @package _global_` as its very first line."
    if match := re.search(r"Could not override '([^']+)'", text):
        return (
            f"{match[1].replace('model_path', 'model')} is no option of {command}. "
            f"`harnet {command} --help` lists them."
        )
    if isinstance(error, MissingConfigException):
        if "hydra/" in str(error.missing_cfg_file):
            return f'{error.missing_cfg_file} is not installed. Install the extra: pip install "harnet[sweep]".'
        return f"There is no config {error.missing_cfg_file}. Choose from: {', '.join(error.options or ['(none)'])}."
    if "See https://hydra.cc/docs" in text and (match := re.search(r"override '(.*)'|override_grammar", text)):
        return (
            f"Cannot parse an argument ({' '.join(text.split('See https')[0].split())}). Write key=value; "
            "quote odd values."
        )
    return " ".join(text.split("Config search path")[0].split())[:400]


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Print each distinct warning of harnet's once, as one line."""
    seen, usual = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, HarnetWarning):
            usual(message, category, *rest, **named)
        elif str(message) not in seen:
            seen.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HarnetWarning)
        warnings.showwarning = show
        yield


def given_keys(overrides: Iterable[str]) -> list[str]:
    return [override.partition("=")[0].lstrip("+~") for override in overrides]


def run_job(config: DictConfig) -> float | None:
    """One job. Its result is what a sweeper optimises."""
    resolved = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    settings = dict(resolved)
    job = HydraConfig.get()
    settings["job"] = None
    settings["given"] = given_keys(job.overrides.task)
    if job.mode == RunMode.MULTIRUN:
        settings["out"] = job.runtime.output_dir
        overrides = [
            re.sub(r"^\+\+", "+", override) for override in job.overrides.task if not override.startswith("out=")
        ]
        settings["job"] = {
            "overrides": overrides,
            "parallel": job.launcher.get("n_jobs", 1),
            "sweep": Path(job.sweep.dir).name,
        }
    with printed_warnings():
        try:
            check_unread_keys(resolved, str(OmegaConf.to_container(config)))
            return importlib.import_module(f"harnet.commands.{settings['command']}").run(settings)
        except (HarnetError, OSError) as error:
            if not settings["job"]:
                raise _Refusal(error) from None
            # Hydra goes on with the other jobs, and reports only the first failure at the end.
            print(f"Job {job.job.num} failed: {error}", file=sys.stderr)
            raise
