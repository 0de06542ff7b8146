"""The pool of novel steps, which grows from run to run. It holds their features and a sketch, never raw sound."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harnet.core.errors import HarnetError
from harnet.core.folder import read_folder, reading, write_folder
from harnet.core.rows import RowArrays
from harnet.core.settings import require
from harnet.core.steps import NOT_SENSORS, Steps
from harnet.datasets.validation import check_steps
from harnet.novelty.head import NoveltyHead
from harnet.training.model import Model
from harnet.training.novelty import features_and_logits

#: Enough to draw a window of motion, and far too few to hear a sound by.
SKETCH_POINTS = 128

#: Keeps a pool to tens of megabytes.
MAX_ROWS = 50_000

_TEXT = ("person", "timezone")


@dataclass(frozen=True)
class Pool(RowArrays):
    """A row per novel step. `cluster` is -1 for a step in none, and `position` its place on the map."""

    person: NDArray[np.object_]
    timezone: NDArray[np.object_]
    start: NDArray[np.int64]
    features: NDArray[np.float32]
    logits: NDArray[np.float32]
    sketch: NDArray[np.float32]
    cluster: NDArray[np.int64]
    position: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def join(cls, pools: list["Pool"]) -> "Pool":
        """In the order of person and time, with each step once, and at most `MAX_ROWS` of the newest."""
        whole = cls(*(np.concatenate(arrays) for arrays in zip(*(vars(pool).values() for pool in pools), strict=True)))
        keys = np.c_[np.unique(whole.person, return_inverse=True)[1], whole.start]
        whole = whole[np.unique(keys, axis=0, return_index=True)[1]]
        return whole[np.sort(np.argsort(whole.start, kind="stable")[-MAX_ROWS:])]


def sketched_modality(model: Model) -> str:
    """Which modality the report shows of a cluster: raw motion, else sound, else the widest."""
    order = {"imu": 0, "audio": 1, "tabular": 2, "place": 3}
    return min(
        set(model.modalities) - set(NOT_SENSORS),
        key=lambda name: (order[(m := model.modalities[name]).kind], -m.shape[0], name),
    )


def _sketches(model: Model, steps: Steps, rows: NDArray[np.int64]) -> NDArray[np.float32]:
    name = sketched_modality(model)
    modality, sketch = model.modalities[name], np.full((len(rows), SKETCH_POINTS), np.nan, np.float32)
    for i in np.flatnonzero(steps.present[name][rows]) if name in steps.values else ():
        values = np.asarray(steps.values[name][rows[i]], np.float32)
        if modality.kind == "imu":
            values = np.linalg.norm(values[:3], axis=0)
        elif modality.kind == "audio":
            values = np.array([part.std() for part in np.array_split(values, SKETCH_POINTS)])
        else:
            values = np.arcsinh(values)
        sketch[i, : len(values)] = values[:SKETCH_POINTS]
    return sketch


def novel_steps(model: Model, cohort: list[Steps], threshold_scale: float = 1.0) -> Pool:
    """A pool of the steps that the model finds unlike any activity that it knows.

    A `threshold_scale` below 1 adds those whose novelty is over that share of the threshold.
    """
    require(
        isinstance(threshold_scale, int | float) and 0 < threshold_scale <= 1,
        "threshold_scale must be a number above 0, and at most 1.",
    )
    if not isinstance(detector := model.classifier.novelty, NoveltyHead):
        raise HarnetError("This model has no novelty head. Train it with model.novelty.scorer=mahalanobis.")
    pools, least = [], threshold_scale * float(detector.threshold)  # type: ignore[arg-type]
    for steps in cohort:
        check_steps(steps)
        predictions = model.classify(steps)
        rows = np.flatnonzero(predictions.novelty > least)
        names = (np.full(len(rows), getattr(steps, name), object) for name in _TEXT)
        described = features_and_logits(model, predictions[rows])
        unplaced = np.full(len(rows), -1), np.full((len(rows), 2), np.nan, np.float32)
        pools.append(Pool(*names, steps.start[rows], *described, _sketches(model, steps, rows), *unplaced))  # type: ignore[call-arg]
    return Pool.join(pools)


def save_pool(pool: Pool, model: Model, folder: Path) -> None:
    arrays, names = dict(vars(pool)), {}
    for name in _TEXT:
        unique, arrays[name] = np.unique(arrays[name], return_inverse=True)
        names[name] = unique.tolist()
    write_folder(folder, {"kind": "pool", "model": model.fingerprint(), "names": names}, {"steps": arrays}, "pool.json")


def load_pool(path: Path, model: Model) -> Pool:
    """`path` is the pool's folder, or the output folder that holds it."""
    folder = next((place for place in (path, path / "pool") if (place / "pool.json").is_file()), None)
    if folder is None:
        raise HarnetError(f"{path}: holds no pool. Give the output folder of an earlier `harnet discover`.")
    description, files = read_folder(folder, "pool.json")
    with reading(folder):
        if description["model"] != model.fingerprint():
            raise HarnetError(f"{folder}: was made with another model, whose novel steps differ. Start a new pool.")
        names = {name: np.array(description["names"][name], object)[files["steps"][name]] for name in _TEXT}
        return Pool(**files["steps"] | names)
