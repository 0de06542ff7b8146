"""Values that are readable but mislead: step counters that only rise, and sensors that repeat one reading."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.core.wording import counted

#: Nobody keeps up more steps a second than this.
MAX_CADENCE_HZ = 5

#: Counts per interval go up and down alike, so this many rises for each fall mean a running total.
RISES_PER_RESET = 9
#: This many, and no fall, may still be chance.
SUSPECT_RISES = 3

#: A live sensor's noise changes its reading within this time, and a pulse within that.
FROZEN_MOTION = 10 * clock.SECOND
FROZEN_PULSE = 30 * clock.MINUTE
#: Fewer equal rows than this may be chance, at a low rate.
FROZEN_ROWS = 50


def as_step_counts(table: pd.DataFrame, unit: str | None, where: str) -> pd.DataFrame:
    """Steps since the row before. `unit` is `count` or `total`; without it, a running total is told by its shape."""
    if unit not in (None, "count", "total"):
        raise HarnetError(f"{where}: {unit!r} is no unit of steps. Known units: count, total.")
    if unit == "count" or len(table) < 2:
        return table
    ordered = table.sort_values("time", kind="stable")
    total = ordered["steps"].to_numpy()
    if unit is None:
        if not _is_running_total(ordered["time"].to_numpy(), total):
            if (np.diff(total) >= 0).all() and (np.diff(total) > 0).sum() >= SUSPECT_RISES:
                warn(f'{where}: its step counts only rise. If they are cumulative, set "units: {{steps: total}}".')
            return table
        warn(
            f"{where}: its {len(total)} step counts look cumulative, so their differences are used. "
            'Set "units: {steps: total}" in person.yaml to agree, or count if each row stands alone.'
        )
    change = np.diff(total, prepend=total[0])
    was_reset = total < np.r_[0, total[:-1]] / 2  # As at midnight or a restart. A smaller fall is a correction.
    return ordered.assign(steps=np.where(was_reset, total, np.maximum(change, 0)))


def _is_running_total(time: clock.Times, steps: NDArray[np.floating]) -> bool:
    change, seconds = np.diff(steps), np.diff(time) / clock.SECOND
    rises, falls = int((change > 0).sum()), int((change < 0).sum())
    if not (seconds > 0).any():
        return False
    too_many = np.median(steps[1:][seconds > 0] / np.maximum(seconds[seconds > 0], 1)) > MAX_CADENCE_HZ
    return rises >= 2 * falls and rises > 0 if too_many else rises >= RISES_PER_RESET * max(falls, 1)


def frozen_stretches(name: str, stream: pd.DataFrame) -> list[slice]:
    """The rows in which a sensor repeats one reading for too long. A filtered signal may rest, and does not count."""
    if name == "heart_rate":
        columns, longest = [stream["bpm"].to_numpy()], FROZEN_PULSE
    elif "x" in stream and name not in ("gravity", "features"):
        columns, longest = [stream[axis].to_numpy() for axis in AXES], FROZEN_MOTION
    else:
        return []
    time, stretches, first = stream["time"].to_numpy(), [], 0
    for part in memory.chunks(*columns):
        rows = slice(part.start, part.stop + 1)
        changes = np.logical_or.reduce([column[rows][1:] != column[rows][:-1] for column in columns])
        edges = np.r_[first, np.flatnonzero(changes) + part.start + 1, [len(time)] * (part.stop == len(time))]
        edges = edges.astype(np.int64)
        stretches += [slice(int(edges[i]), int(edges[i + 1])) for i in np.flatnonzero(np.diff(edges) >= FROZEN_ROWS)]
        first = int(edges[-1])
    return [rows for rows in stretches if time[rows.stop - 1] - time[rows.start] >= longest]


def without_frozen(name: str, stream: pd.DataFrame, where: str) -> pd.DataFrame:
    if not (stretches := frozen_stretches(name, stream)):
        return stream
    keep = np.ones(len(stream), bool)
    for rows in stretches:
        keep[rows] = False
    warn(f"{where}: left out {(~keep).sum()} rows in {counted(len(stretches), 'frozen stretch')}.")
    return stream[keep].reset_index(drop=True)
