"""Steps on disk: keyed by the content of their files and by their settings, written once, and memory-mapped.

They are people's data, so only the owner can read the cache.
"""

import hashlib
import json
import mmap
import os
import stat
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from harnet.core import memory
from harnet.core.errors import HarnetWarning, warn
from harnet.core.files import atomic, write_text
from harnet.core.folder import PRIVATE_FILE, PRIVATE_FOLDER
from harnet.core.settings import from_mapping
from harnet.core.stays import Stays
from harnet.core.steps import Modality, Steps

#: Arrays begin at multiples of this, as vector instructions like them to.
_PAGE = 64

#: A smaller file is hashed faster than its digest is looked up. A newer one may change again within its time stamp.
_LARGE_BYTES, _SETTLED_S = 1 << 20, 2

#: Runs of zeros of this size are left as holes.
_HOLE_BYTES = 256 << 10

_NOTICE = "This folder is private: it holds people's sensor data, labels and places. harnet remakes it if deleted.\n"


def default_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("HARNET_CACHE") or home / "harnet")


def open_cache(folder: Path) -> Path:
    """Make the cache, closed and marked as private. A folder that holds other things too keeps its own permissions."""
    folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
    parts = [folder / "steps", folder / "digests"]
    notice = folder / "PRIVATE.txt"
    is_only_cache = all(path in (*parts, notice) or path.name.startswith(".tmp-") for path in folder.iterdir())
    for part in [*parts, folder] if is_only_cache else parts:
        part.mkdir(PRIVATE_FOLDER, exist_ok=True)
        if part.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):  # An earlier release left it open.
            part.chmod(PRIVATE_FOLDER)
    if not notice.exists():
        write_text(notice, _NOTICE, private=True)
    return folder


def cache_key(files: Iterable[Path], settings: Any, folder: Path) -> str:
    """Changes with the files' names and content, the settings, and the code that turns them into steps."""
    parts = [
        _code_digest(),
        repr(settings),
        *(f"{path.parent.name}/{path.name} {_digest(path, folder)}" for path in files),
    ]
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:32]


@cache
def _code_digest() -> str:
    package = Path(__file__).parents[1]
    sources = [
        path for part in ("core", "readers", "signals", "places", "datasets") for path in (package / part).rglob("*.py")
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def _digest(path: Path, folder: Path) -> str:
    """A file's hash. That of a large one is remembered until the file system says that it was touched."""
    status = path.stat()
    stamp = f"{path.resolve()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
    memo = folder / "digests" / hashlib.sha256(stamp.encode(errors="replace")).hexdigest()[:32]
    settled = status.st_size > _LARGE_BYTES and time.time() - status.st_ctime > _SETTLED_S
    if settled and memo.exists():
        return memo.read_text()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if settled:
        write_text(memo, digest, private=True)
    return digest


def cached(path: Path, make: Callable[[], Steps]) -> Steps:
    """The steps stored at `path`, made first if they are missing or damaged. Warnings from making them are repeated."""
    if (found := _load(path)) is None:
        path.parent.mkdir(parents=True, exist_ok=True, mode=PRIVATE_FOLDER)
        with FileLock(path.with_suffix(".lock"), mode=PRIVATE_FILE):
            if (found := _load(path)) is None:
                for litter in path.parent.glob(f".tmp-*-{path.name}"):  # Left by a writer that was killed.
                    litter.unlink()
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", HarnetWarning)
                    steps = make()
                _save(path, steps, [str(w.message) for w in caught if issubclass(w.category, HarnetWarning)])
                found = _load(path)
    assert found is not None
    for message in found[1]:
        warn(message)
    return found[0]


def _save(path: Path, steps: Steps, messages: list[str]) -> None:
    """One file: the arrays, a JSON index, and the index's length."""
    arrays: dict[str, NDArray[Any]] = {"start/": steps.start, "labels/": steps.labels}
    for group in ("values", "present", "places"):
        arrays |= {f"{group}/{name}": array for name, array in getattr(steps, group).items()}
    arrays |= {f"stays/{name}": array for name, array in vars(steps.stays).items()} if steps.stays else {}
    index = {
        name: getattr(steps, name)
        for name in ("person", "timezone", "window_s", "max_gap_s", "activities", "simulated", "streams")
    }
    index |= {
        "modalities": {name: asdict(m) for name, m in steps.modalities.items()},
        "warnings": messages,
        "arrays": {},
    }
    with atomic(path) as temporary, temporary.open("wb") as file:
        temporary.chmod(PRIVATE_FILE)
        for name, array in arrays.items():
            file.seek(-file.tell() % _PAGE, os.SEEK_CUR)
            index["arrays"][name] = (file.tell(), array.shape, array.dtype.str)
            for part in memory.chunks(array, rows=max(1, _HOLE_BYTES // max(1, array[:1].nbytes))):
                if array[part].any():
                    file.write(np.ascontiguousarray(array[part]).data)
                else:  # Most steps have no sound: holes take no space.
                    file.seek(array[part].nbytes, os.SEEK_CUR)
        text = json.dumps(index).encode()
        file.write(text + len(text).to_bytes(8, "little"))


class _Mapped(np.ndarray[Any, Any]):
    """An array inside a cache file. Sent to another process, it travels as its position rather than its content."""

    def __reduce__(self) -> Any:
        base: Any = self
        while isinstance(base, np.ndarray):
            base = base.base
        if not isinstance(base, MappedFile) or not self.flags.c_contiguous or not self.size:
            return np.asarray(self).__reduce__()
        offset = self.ctypes.data - np.frombuffer(base, np.uint8).ctypes.data
        return _reopen, (base.path, offset, self.shape, self.dtype.str)


class MappedFile(mmap.mmap):
    """A cache file in memory, which knows its path."""

    path: Path


def _map(path: Path) -> MappedFile:
    _allow_open_files()
    with path.open("rb") as file:
        mapped = MappedFile(file.fileno(), 0, access=mmap.ACCESS_READ)
    mapped.path = path
    return mapped


_map_once = cache(_map)


def _reopen(path: Path, offset: int, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    return _Mapped(shape, dtype, _map_once(path), offset)


@cache
def _allow_open_files() -> None:
    """Each mapped person holds a file descriptor, and the usual soft limit is 1024."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 65_536) if hard < 0 else hard, hard))


def _load(path: Path) -> tuple[Steps, list[str]] | None:
    try:
        mapped = _map(path)
        index = json.loads(mapped[-8 - int.from_bytes(mapped[-8:], "little") : -8])
        groups: dict[str, Any] = {group: {} for group in ("start", "labels", "values", "present", "places", "stays")}
        for key, (offset, shape, dtype) in index.pop("arrays").items():
            group, name = key.split("/", 1)
            array = _Mapped(shape, dtype, mapped, offset)
            groups[group][name] = array if group == "values" else np.asarray(array)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    messages = index.pop("warnings")
    index["modalities"] = {name: from_mapping(Modality, m, name) for name, m in index["modalities"].items()}
    index |= {name: tuple(index[name]) for name in ("activities", "streams")}
    groups["stays"] = Stays(**groups["stays"]) if groups["stays"] else None
    return Steps(start=groups.pop("start")[""], labels=groups.pop("labels")[""], **index, **groups), messages
