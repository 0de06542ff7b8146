"""Time is int64 nanoseconds since the Unix epoch, in UTC. These functions give its local reading."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

Times = NDArray[np.int64]


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def wall_clock(times: Times, timezone: str) -> Times:
    """What a clock in the zone showed, as nanoseconds since its own 1970-01-01 00:00."""
    utc = pd.DatetimeIndex(np.asarray(times, np.int64).view("datetime64[ns]"), tz="UTC")
    return utc.tz_convert(timezone).tz_localize(None).to_numpy().view(np.int64)


def hour_of_day(times: Times, timezone: str) -> NDArray[np.float64]:
    """Local hours since midnight, with their fraction."""
    return wall_clock(times, timezone) % DAY / HOUR


def weekday(times: Times, timezone: str) -> NDArray[np.int64]:
    """The local day of the week; Monday is 0."""
    return (wall_clock(times, timezone) // DAY + 3) % 7


def iso(times: Times, timezone: str) -> NDArray[np.str_]:
    """ISO 8601 with the zone's offset; with milliseconds if any of the times has them.

    >>> iso(np.array([0]), "Asia/Kolkata").tolist()
    ['1970-01-01T05:30:00+05:30']
    """
    times = np.asarray(times, np.int64)
    wall = wall_clock(times, timezone)
    text = np.datetime_as_string(wall.view("datetime64[ns]"), unit="ms" if (times % SECOND).any() else "s")
    offsets, which = np.unique((wall - times) // MINUTE, return_inverse=True)
    suffixes = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in offsets]
    return np.char.add(text, np.array(suffixes, dtype=str)[which])


def runs(times: Times, max_gap: int) -> list[slice]:
    """The stretches of sorted times in which no two neighbours are more than `max_gap` apart.

    >>> runs(np.array([0, 1, 2, 9, 10]), max_gap=2)
    [slice(0, 3, None), slice(3, 5, None)]
    """
    if len(times) == 0:
        return []
    edges = [0, *(np.flatnonzero(np.diff(times) > max_gap) + 1).tolist(), len(times)]
    return [slice(first, last) for first, last in zip(edges[:-1], edges[1:], strict=True)]
