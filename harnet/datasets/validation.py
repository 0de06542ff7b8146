"""The checks on what a program hands to harnet, where no reader has seen it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from harnet.core import clock, memory
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import STANDARD_GRAVITY, Recording
from harnet.core.steps import NONE, Modality, Steps
from harnet.core.wording import counted
from harnet.datasets.cache import MappedFile
from harnet.places import table as place_tables
from harnet.places.settings import PlaceSettings
from harnet.readers.frame_times import check_zone, dated_unit
from harnet.readers.frames import checked

_AXES_OF_A_STEP = {
    "imu": ("channels", "samples"),
    "audio": ("samples",),
    "place": ("columns",),
    "tabular": ("columns",),
}
#: Enough windows to tell their unit.
_SAMPLED_WINDOWS = 50


def find_places(recording: Recording, settings: PlaceSettings | None = None) -> pd.DataFrame:
    """The rows of places.csv for one person, with `start` in Unix nanoseconds."""
    return place_tables.find_places(checked(recording), settings)


def check_cohort(cohort: Sequence[Steps]) -> None:
    if isinstance(cohort, Steps | Recording):
        raise HarnetError(f"Expected a list with the Steps of each person, not one {type(cohort).__name__}.")
    first_seen: dict[str, tuple[str, Modality]] = {}
    for steps in cohort:
        check_steps(steps)
        for name, modality in steps.modalities.items():
            person, other = first_seen.setdefault(name, (steps.person, modality))
            if modality.kind != "tabular" and modality != other:
                raise HarnetError(f"{steps.person}: {name} is {modality}, but {person}'s is {other}. Cut them alike.")


def check_steps(steps: Steps) -> None:
    """Refuse steps that would give a wrong result. The values of those from the cache are not read."""
    if not isinstance(steps, Steps):
        raise HarnetError(
            f"Expected Steps, not {type(steps).__name__}. Make them with prepare, or with harnet.from_windows."
        )
    _check_times(steps)
    labels, count = np.asarray(steps.labels), len(steps.activities)
    if labels.shape != (len(steps),) or labels.dtype.kind not in "iu" or ((labels < NONE) | (labels >= count)).any():
        raise HarnetError(
            f"{steps.person}: labels must hold, for each of the {len(steps)} steps, an index into the {count} "
            f"activities, or {NONE} for none. harnet.from_windows takes names."
        )
    if not set(steps.modalities) == set(steps.values) == set(steps.present):
        raise HarnetError(f"{steps.person}: modalities, values and present must have the same keys.")
    for name in steps.modalities:
        _check_shape(steps, name)
        if not _is_cached(steps.values[name]):
            _check_values(steps, name)


def _is_cached(array: object) -> bool:
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, MappedFile)


def _check_times(steps: Steps) -> None:
    start = steps.start
    if not isinstance(start, np.ndarray) or start.ndim != 1 or start.dtype != np.int64:
        raise HarnetError(f"{steps.person}: start must be an int64 array of Unix nanoseconds, one for each step.")
    if not steps.window_s > 0 or not steps.max_gap_s >= 0:
        raise HarnetError(f"{steps.person}: window_s must be above 0, and max_gap_s at least 0.")
    hops = np.diff(start)
    if (hops < 0).any():
        warn(
            f"{steps.person}: {counted((hops < 0).sum(), 'step', 'is', 'are')} out of order, "
            "which spoils context and rules. Sort them."
        )
    # In any coarser unit, steps would seem to follow one another a thousand times too soon.
    if len(hops) and np.median(np.abs(hops[:1000])) < clock.nanoseconds(steps.window_s) / 500:
        if (unit := dated_unit(start)) not in (None, "ns"):
            raise HarnetError(f"{steps.person}: start looks like Unix time in {unit}. Give it in nanoseconds.")
        warn(f"{steps.person}: {len(steps)} steps of {steps.window_s:g} s start almost at once. Give nanoseconds.")
    check_zone(steps.timezone, steps.person)


def _check_shape(steps: Steps, name: str) -> None:
    modality, where = steps.modalities[name], f"{steps.person}/{name}"
    if modality.kind not in _AXES_OF_A_STEP:
        raise HarnetError(f"{where}: {modality.kind!r} is no kind. Use one of: {', '.join(_AXES_OF_A_STEP)}.")
    axes, shape, given = _AXES_OF_A_STEP[modality.kind], tuple(modality.shape), tuple(np.shape(steps.values[name]))
    layout = f"[steps, {', '.join(axes)}]"
    named = len(modality.columns)
    if len(shape) != len(axes) or (shape[0] != named if named else modality.kind == "imu" and shape[0] > shape[1]):
        raise HarnetError(
            f"{where}: the shape {shape} does not fit its kind and its {counted(named, 'column')}. "
            f"Values must be {layout}; "
            "transpose them, or use harnet.from_windows."
        )
    if given != (len(steps), *shape):
        raise HarnetError(
            f"{where}: values have the shape {given}, not {(len(steps), *shape)}, which is {layout}. "
            "Transpose them, or use harnet.from_windows."
        )
    present = np.asarray(steps.present[name])
    if present.shape != (len(steps),) or present.dtype != bool:
        raise HarnetError(f"{where}: present must hold a bool for each of the {len(steps)} steps.")


def _check_values(steps: Steps, name: str) -> None:
    modality, where = steps.modalities[name], f"{steps.person}/{name}"
    values, present = np.asarray(steps.values[name]), np.asarray(steps.present[name])
    if values.dtype.kind not in "fiub":
        raise HarnetError(f"{where}: values are {values.dtype}. Give float32.")
    may_lack = modality.kind in ("place", "tabular")
    broken = 0
    for part in memory.chunks(values):
        bad = np.isinf(values[part]) if may_lack else ~np.isfinite(values[part])
        broken += int((bad.any(axis=tuple(range(1, bad.ndim))) & present[part]).sum())
    if broken:
        problem = "infinite values. Make them NaN" if may_lack else "NaN or infinite values. Use harnet.from_windows"
        raise HarnetError(
            f"{where}: {counted(broken, 'step', 'holds', 'hold')} {problem}, or mark those steps as not present."
        )
    if modality.kind == "imu" and modality.columns[:1] == ("accelerometer.x",) and present.any():
        rows = np.flatnonzero(present)
        size = np.median(np.linalg.norm(values[rows[:: len(rows) // _SAMPLED_WINDOWS + 1], :3], axis=1))
        if len(rows) >= _SAMPLED_WINDOWS and 0.8 < size < 1.2:
            warn(f"{where}: typical magnitude is {size:.2f}, which looks like g. Multiply by {STANDARD_GRAVITY}.")
