"""The pages of commands and of config keys."""

from collections.abc import Iterator

from harnet.commands.main import COMMANDS
from tools.reference.comments import ConfigFile, Key, config_files
from tools.reference.markup import prose, section_link, table

#: The files that several commands include, each with its heading.
SHARED = {
    "common": "Output",
    "reading": "Data",
    "using": "Using a model",
    "episodes": "Episodes",
    "place_settings": "Places",
}

_COMMANDS_OPENING = """\
Every command has the form `harnet COMMAND key=value ...`. This page lists each command with the keys that are its own.
[Config keys](config.md) has those that commands share, and the groups that a training is put together from.

`harnet COMMAND --help` prints a command's keys in the terminal, and `--cfg job` prints the config that it would run
with. Bad input gives one line on standard error, and the exit status 2."""

_CONFIG_OPENING = """\
A config key changes one thing about a command, as `data.timezone=Europe/Vienna` does. A group swaps a whole set of keys
at once, as `protocol=loo` does. This page has the keys that several commands share, and then the groups. A command's
own keys, such as `training.learning_rate`, are under [commands](commands.md).

Write a list as `[ana,ben]`, and quote a mapping: `"data.merge={lunch: eating}"`. A key that the chosen files lack needs
a `+` in front. A value such as `${privacy}` follows the key that it names.

In a group, a key is listed once, with its value in one of the choices. Other choices, and above all an
[experiment](#experiment), may give it another value: each choice links to its file, and `--cfg job` prints the
result."""


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield _COMMANDS_OPENING
    summaries = ((section_link(name), _sentence(summary)) for name, (summary, _) in COMMANDS.items())
    yield table(("Command", "What it does"), summaries)
    for name in COMMANDS:
        yield from _command(name)


def _command(name: str) -> Iterator[str]:
    summary, example = COMMANDS[name]
    file = ConfigFile(name)
    shared = [section_link(heading, "config.md") for other, heading in SHARED.items() if file.includes(other)]
    yield f"## {name}"
    yield _sentence(summary)
    yield f"```text\nharnet {name} {example}\n```"
    groups = (
        (section_link(group.name, "config.md"), f"`{group.value}`", _sentence(group.description))
        for group in file.groups
    )
    yield table(("Group", "Default", "What it chooses"), groups)
    yield _key_table(file.keys, "Default")
    yield f"Shared keys: {', '.join(shared)}."


def config_page() -> Iterator[str]:
    yield "# Config keys"
    yield _CONFIG_OPENING
    for name, heading in SHARED.items():
        file = ConfigFile(name)
        commands = [section_link(command, "commands.md") for command in COMMANDS if ConfigFile(command).includes(name)]
        yield f"## {heading}"
        yield f"{prose(file.description)} For {', '.join(commands)}."
        yield _key_table(file.keys, "Default")
    for command in COMMANDS:
        for group in ConfigFile(command).groups:
            yield from _group(group, command)


def _group(group: Key, command: str, level: str = "##") -> Iterator[str]:
    choices = sorted(config_files(f"{group.name}/*"), key=lambda file: file.choice != group.value)
    default = "none is chosen" if group.value == "null" else f"it is `{group.value}`"
    yield f"{level} {group.name}"
    yield f"{_sentence(group.description)} For {section_link(command, 'commands.md')}; by default {default}."
    rows = ((f"[`{file.choice}`](../../configs/{file.name}.yaml)", prose(file.description)) for file in choices)
    yield table((f"`{group.name}=`", "What it is"), rows)
    for file in choices:
        yield _key_table([key for key in file.keys if key.description], f"In `{file.choice}`")
    for inner in choices[0].groups:
        yield from _group(inner, command, "###")


def _key_table(keys: list[Key], values: str) -> str:
    """On the command line, `model_path` is called `model`."""
    rows = ((f"`{key.name.replace('model_path', 'model')}`", f"`{key.value}`", prose(key.description)) for key in keys)
    return table(("Key", values, "Meaning"), rows)


def _sentence(phrase: str) -> str:
    return prose(phrase[:1].upper() + phrase[1:] + ".")
