"""The files of an export: each is written aside, and they appear together or not at all."""

import contextlib
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch

from harnet.core.errors import HarnetError
from harnet.core.folder import ANY_FOLDER, PRIVATE_FILE, PRIVATE_FOLDER
from harnet.export.formats import CallValues, Format, Inputs
from harnet.export.step import ExportedStep

#: So many consecutive calls become the app's test vectors.
VECTOR_STEPS = 12


@contextlib.contextmanager
def aside(out: Path, private: bool) -> Iterator[Path]:
    """A temporary folder, whose files move into `out` if nothing is raised."""
    out.mkdir(PRIVATE_FOLDER if private else ANY_FOLDER, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tmp-", dir=out) as name:
        yield Path(name)
        for file in sorted(Path(name).iterdir()):
            if private:  # So far, the temporary folder has kept others out.
                file.chmod(PRIVATE_FILE)
            file.replace(out / file.name)


def write_step(target: Format, step: ExportedStep, example: Inputs, calibration: list[Inputs], folder: Path) -> None:
    try:
        with torch.no_grad():
            target.write(step, example, calibration, folder / target.files[0])
    except (HarnetError, OSError):
        raise
    except Exception as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        reason = (str(cause).strip() or type(cause).__name__).splitlines()[0][:200]
        raise HarnetError(
            f"{_culprit(step, error)} cannot be exported as {target.files[0]}: {reason} Try another format."
        ) from None


def _culprit(step: ExportedStep, error: BaseException | None) -> str:
    """The innermost layer that was running; failing that, the user's own."""
    names = {type(module): name.split("recogniser.")[-1] for name, module in step.named_modules() if name}
    found = [cls for cls in names if not cls.__module__.startswith(("harnet.", "torch."))]
    while error:
        running = [type(frame.f_locals.get("self")) for frame, _ in traceback.walk_tb(error.__traceback__)]
        found = [cls for cls in running if cls in names][-1:] or found
        error = error.__cause__
    return "The layer " + " or ".join(f"{cls.__name__} ({names[cls]})" for cls in found) if found else "The model"


def write_vectors(path: Path, calls: list[tuple[CallValues, CallValues]], compressed: bool = False) -> None:
    """The last call alone, and the last few as a sequence."""
    arrays: dict[str, Any] = {}
    for side, name in enumerate(("in", "out")):
        for i, array in enumerate(calls[-1][side]):
            arrays[f"{name}_{i}"], arrays[f"sequence_{name}_{i}"] = (
                array,
                np.stack([call[side][i] for call in calls[-VECTOR_STEPS:]]),
            )
    (np.savez_compressed if compressed else np.savez)(path, **arrays)
