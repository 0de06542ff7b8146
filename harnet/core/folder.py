"""Folders of a JSON index and safetensors files: models, and pools of novel steps. Opening one runs no code."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray
from safetensors import SafetensorError

from harnet import __version__
from harnet.core.errors import HarnetError
from harnet.core.files import atomic, write_bytes, write_json
from harnet.core.ready import is_ready, ready_folder

#: Format 2 adds held readings, a wrist model and pooling. Pools and models of the activity level keep format 1.
MODEL_VERSION = 2

#: The permissions of what only its owner may read, and of any other folder, before the umask.
PRIVATE_FILE, PRIVATE_FOLDER, ANY_FOLDER = 0o600, 0o700, 0o777

Arrays = dict[str, NDArray[Any]]


def write_folder(
    folder: Path,
    description: dict[str, Any],
    files: dict[str, Arrays],
    index: str = "model.json",
    version: int = 1,
    private: bool = True,
) -> None:
    """Write under a temporary name and rename. Each non-empty entry of `files` becomes `<name>.safetensors`.

    A private folder says so in its index, and only its owner can read it.
    """
    with atomic(folder) as temporary:
        temporary.mkdir(PRIVATE_FOLDER if private else ANY_FOLDER)
        checksums = {}
        for name, arrays in files.items():
            if arrays:
                content = safetensors.numpy.save({key: np.array(array, order="C") for key, array in arrays.items()})
                write_bytes(temporary / f"{name}.safetensors", content, private)
                checksums[f"{name}.safetensors"] = hashlib.sha256(content).hexdigest()
        header = {"format_version": version, "harnet_version": __version__, "private": private}
        write_json(temporary / index, header | description | {"files": checksums}, private)


def find_folder(path: str | Path) -> Path:
    """A model folder, given itself, its `model.json`, the output folder that holds it, or a ready model's name."""
    folder = ready_folder(path) if is_ready(path) else Path(path).expanduser()
    for candidate in (folder, folder / "model", *[folder.parent] * (folder.name == "model.json")):
        if (candidate / "model.json").is_file():
            return candidate
    folds = sorted(folder.glob("fold-*/model")) if folder.is_dir() else []
    hint = (
        f"This run has one per fold, such as {folds[0]}."
        if folds
        else "Give the model/ folder that `harnet train` wrote, or a name that `harnet models` lists."
    )
    raise HarnetError(f"{path}: not a model folder (no model.json). {hint}")


def read_folder(folder: Path, index: str = "model.json", newest: int = 1) -> tuple[dict[str, Any], dict[str, Arrays]]:
    """The index and the arrays of a folder in any format up to `newest`."""
    with reading(folder):
        description = json.loads((folder / index).read_bytes())
        if (version := description["format_version"]) not in range(1, newest + 1):
            raise HarnetError(
                f"{folder}: has format {version!r}, and this harnet reads up to {newest}. Upgrade harnet."
            )
        files = {}
        for name, checksum in description["files"].items():
            content = (folder / Path(name).name).read_bytes()
            if hashlib.sha256(content).hexdigest() != checksum:
                raise ValueError(f"{name} does not match its checksum")
            files[name.removesuffix(".safetensors")] = safetensors.numpy.load(content)
    return description, files


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Report whatever goes wrong in making sense of stored content as damage to it."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, SafetensorError) as error:
        detail = f"no {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:160]
        raise HarnetError(f"{folder}: is damaged ({detail}). Copy it again, or make it anew.") from None


def under(arrays: Arrays, prefix: str) -> Arrays:
    """The arrays named `<prefix>.<name>`, by name."""
    return {key.removeprefix(f"{prefix}."): array for key, array in arrays.items() if key.startswith(f"{prefix}.")}


def prefixed(arrays: Arrays, prefix: str) -> Arrays:
    return {f"{prefix}.{key}": array for key, array in arrays.items()}
