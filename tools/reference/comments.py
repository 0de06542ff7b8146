"""Reading a config file with its comments.

The comment that opens a file describes the file. A key's description is the comment on its line, after any comment
lines directly above it. A file that only changes a key's value leaves it without a comment.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import yaml

from harnet.core.defaults import config_folder

#: Keys that tie the configs to Hydra, and that no user sets.
_PLUMBING = ("command", "hydra.output_subdir", "hydra.run", "hydra.sweep", "hydra.job")

#: The header of a group's file whose keys are whole paths, and not within the group.
_GLOBAL = "# @package _global_"


@dataclass(frozen=True)
class Key:
    """`name` is its whole dotted path, and `value` is as the file spells it."""

    name: str
    value: str
    description: str


class ConfigFile:
    """The file with a name such as `train` or `protocol/folds`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.group, _, self.choice = name.rpartition("/")
        self._text = (config_folder() / f"{name}.yaml").read_text(encoding="utf-8")
        self._lines = self._text.splitlines()
        self._header = list(takewhile(_is_comment, self._lines))

    @property
    def description(self) -> str:
        return " ".join(_words(line) for line in self._header if line != _GLOBAL)

    def includes(self, name: str) -> bool:
        return f"  - {name}" in self._lines

    @property
    def groups(self) -> list[Key]:
        """The groups that its defaults choose from, each with its default choice."""
        entries = re.findall(r"^  - (\w+): (\w+)(?:  # (.*))?$", self._text, re.MULTILINE)
        return [Key(f"{self.group}/{group}".lstrip("/"), choice, comment) for group, choice, comment in entries]

    @property
    def keys(self) -> list[Key]:
        package = "" if _GLOBAL in self._header else self.group.replace("/", ".")
        root = yaml.compose(self._text)
        return list(self._keys_under(root, package)) if root else []

    def _keys_under(self, section: yaml.MappingNode, path: str) -> Iterator[Key]:
        """A mapping with a description is one key, whose entries are the user's own, as in `data.merge`."""
        for key, value in section.value:
            name = f"{path}.{key.value}".lstrip(".")
            description = "" if section.flow_style else self._comment(key.start_mark.line)
            if key.value == "defaults" or name in _PLUMBING:
                continue
            if isinstance(value, yaml.MappingNode) and value.value and not description:
                yield from self._keys_under(value, name)
            else:
                spelt = self._text[value.start_mark.index : value.end_mark.index]
                yield Key(name, " ".join(spelt.split()).strip('"'), description)

    def _comment(self, line: int) -> str:
        earlier = self._lines[len(self._header) : line]
        above = list(takewhile(_is_comment, reversed(earlier)))[::-1]
        beside = self._lines[line].partition("  # ")[2]
        return " ".join([*map(_words, above), beside]).strip()


def config_files(pattern: str) -> list[ConfigFile]:
    """Those whose names match a glob pattern, in order."""
    paths = sorted(config_folder().glob(f"{pattern}.yaml"))
    return [ConfigFile(path.relative_to(config_folder()).with_suffix("").as_posix()) for path in paths]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _words(comment: str) -> str:
    return comment.strip().removeprefix("#").strip()
