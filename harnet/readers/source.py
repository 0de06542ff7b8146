"""A person whose files were found but not yet read."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from harnet.core.recording import Recording


@dataclass(frozen=True)
class Source:
    """`read` gives the recording; `files` are all that it depends on, so that they can key a cache."""

    person: str
    format: str
    files: tuple[Path, ...]
    read: Callable[[], Recording]


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in name order, without the litter of operating systems and editors."""
    return sorted(path for path in folder.iterdir() if not is_litter(path.name))


def is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def files_under(folder: Path) -> tuple[Path, ...]:
    found: list[Path] = []
    for path in entries(folder):
        found += files_under(path) if path.is_dir() and not path.is_symlink() else [path] * path.is_file()
    return tuple(found)
