"""Rows into the order of their times, with one row per time."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.errors import warn
from harnet.core.wording import counted

Columns = dict[str, NDArray[Any]]

#: With this many rows to a stamp, the stamps are coarser than the sensor, and equal rows are no repeats.
COARSE_ROWS_PER_STAMP = 3


def keep_rows(columns: Columns, keep: NDArray[np.bool_]) -> Columns:
    if keep.all():
        return columns
    spools = {name: memory.Spool() for name in columns}
    for part in memory.chunks(keep, *columns.values()):
        for name, column in columns.items():
            spools[name].append(column[part][keep[part]])
    return {name: spool.finish() for name, spool in spools.items()}


def usual_interval(time: clock.Times) -> int:
    """The median time from one distinct stamp to the next, over the first rows; 0 if there is only one."""
    intervals = np.diff(np.unique(time[:20_000]))
    return int(np.median(intervals.astype(float))) if len(intervals) else 0


def _steps_back(time: clock.Times) -> tuple[NDArray[np.int64], int]:
    """The rows after which time falls, and how often it stands still."""
    falls, ties = [np.empty(0, np.int64)], 0
    for part in memory.chunks(time):
        piece = time[part.start : part.stop + 1]
        if not (piece[1:] > piece[:-1]).all():
            falls.append(np.flatnonzero(piece[1:] < piece[:-1]) + part.start)
            ties += int((piece[1:] == piece[:-1]).sum())
    return np.concatenate(falls), ties


def _spread(name: str, columns: Columns, newest_first: bool, where: str) -> Columns:
    """Give neighbouring rows that share a stamp even times up to the next, as the sensor took them."""
    if newest_first:
        columns = {key: column[::-1] for key, column in columns.items()}
    tied = np.r_[False, columns["time"][1:] == columns["time"][:-1]]
    if len(tied) < COARSE_ROWS_PER_STAMP * (~tied).sum() or (~tied).sum() == 1:
        if name == "steps":  # Two counts for one time are two devices' counts of the same steps.
            return columns
        same = [(column[1:] == column[:-1]) | pd.isna(column[1:]) for column in columns.values()]
        fresh = np.r_[True, ~np.logical_and.reduce(same)]
        columns, tied = keep_rows(columns, fresh), tied[fresh]
    time = columns["time"]
    if not tied.any() or not (interval := usual_interval(time)):
        return columns
    firsts = np.flatnonzero(~tied)
    sizes = np.diff(firsts, append=len(time))
    stamps = np.unique(time[firsts])
    resolution = clock.SECOND if (stamps % clock.MINUTE).any() else clock.MINUTE
    room = np.minimum(np.diff(stamps, append=stamps[-1] + interval), min(interval, resolution))
    period = room[np.searchsorted(stamps, time[firsts])] // sizes
    rank = np.arange(len(time)) - np.repeat(firsts, sizes)
    rows_were = counted(
        tied.sum(), "row", "shares a time with the row before, and was", "share a time with the row before, and were"
    )
    warn(f"{where}: {rows_were} spread evenly up to the next time.")
    return columns | {"time": time + rank * np.repeat(period, sizes)}


def in_order(name: str, columns: Columns, where: str) -> Columns:
    """Sorted, with one row per time (and access point), whatever order the file had."""
    falls, ties = _steps_back(columns["time"])
    if ties and name not in ("wifi", "audio", "features"):
        newest_first = len(falls) > max(1, (len(columns["time"]) - ties) / 2)
        columns = _spread(name, columns, newest_first, where)
        falls, ties = _steps_back(columns["time"])
    if not len(falls) and not ties:
        return columns
    given = columns["time"]
    if len(falls):
        order = np.argsort(given, kind="stable")
        columns = {key: column[order] for key, column in columns.items()}
    same = columns["time"][1:] == columns["time"][:-1]
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    rows = pd.DataFrame({key: column[tied] for key, column in columns.items()}, index=tied).drop_duplicates()
    identity = ["time", "bssid"] if name == "wifi" else ["time"]
    chosen = rows.sort_values([*identity, *sorted(set(rows) - set(identity))]).drop_duplicates(identity, keep="last")
    if len(rows) > len(chosen) and name != "wifi":
        warn(
            f"{where}: left out {counted(len(rows) - len(chosen), 'row', 'that repeats', 'that repeat')} a "
            "time with other values."
        )
    if len(falls) == 1 and name != "wifi" and len(tied) == 0:
        twice = int(np.searchsorted(given[falls[0] + 1 :], given[falls[0]]))
        if (
            twice > 5
            and falls[0] - np.searchsorted(given[: falls[0]], given[falls[0] + 1]) > 5
            and given[-1] > given[falls[0]]
        ):
            warn(
                f"{where}: the clock was set back after row {falls[0] + 1}; "
                f"{counted(twice, 'row', 'overlaps', 'overlap')} earlier ones."
            )
    keep = np.ones(len(given), bool)
    keep[tied] = False
    keep[chosen.index] = True
    columns = keep_rows(columns, keep)
    if name == "wifi":
        order = np.lexsort((columns["bssid"], columns["time"]))
        return {key: column[order] for key, column in columns.items()}
    return columns
