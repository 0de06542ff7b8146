"""Alarms as episodes, and the threshold that gives a chosen number of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.wording import date_text, time_text

ABSENT, ABNORMAL, UNUSUAL = "absent_activity", "abnormal_activity", "unusual_location"

#: Flagged moments of a kind that lie closer together are one episode.
EPISODE_GAP = {ABSENT: clock.HOUR, ABNORMAL: clock.HOUR, UNUSUAL: 3 * clock.HOUR}

#: A threshold is read off the past peaks if so many may pass it. For fewer, the highest `TAIL_PEAKS` give its scale.
COUNTABLE, TAIL_PEAKS = 3, 12


@dataclass(frozen=True)
class Alarm:
    """All but `end` is fixed when the alarm is `raised`. A score of 1 is the threshold."""

    start: int
    end: int
    raised: int
    kind: str
    score: float
    reason: str


def extend(alarms: list[Alarm], flagged: list[Alarm]) -> list[Alarm]:
    """The episodes after these further flagged moments, which come in time order within a kind."""
    alarms = list(alarms)
    latest = {alarm.kind: i for i, alarm in enumerate(alarms)}
    for flag in flagged:
        last = alarms[latest[flag.kind]] if flag.kind in latest else None
        if last and flag.start - last.end < EPISODE_GAP[flag.kind]:
            alarms[latest[flag.kind]] = replace(last, end=max(last.end, flag.end))
        else:
            latest[flag.kind] = len(alarms)
            alarms.append(flag)
    return alarms


def calibrate(peaks: NDArray[np.floating], expected: float, least: float) -> float:
    """The threshold that `expected` of the past episodes' peak scores would have passed, and no less than `least`.

    A short history holds too few to count. The tail above the third highest is then taken as exponential, with a scale
    from the median excess, which one real emergency in the history does not move.
    """
    peaks = np.sort(peaks)[::-1]
    if len(peaks) <= COUNTABLE or expected >= len(peaks):
        return least
    if expected >= COUNTABLE:
        return max(least, float(np.interp(expected, np.arange(len(peaks)) + 0.5, peaks)))
    top = peaks[:TAIL_PEAKS]
    scale = float(np.median(top[:-1] - top[-1])) / np.log(2)
    return max(least, float(peaks[COUNTABLE - 1]) + scale * np.log(COUNTABLE / max(expected, 1e-3)))


def local_time(time: int, timezone: str) -> str:
    """
    >>> local_time(0, "UTC")
    'Thursday 00:00'
    """
    local = clock.wall_clock(np.array([time]), timezone)[0]
    return pd.Timestamp(int(local)).strftime("%A %H:%M")


def date_and_time(time: int, timezone: str) -> str:
    """
    >>> date_and_time(0, "Asia/Kolkata")
    'Thu 1 Jan 1970, 05:30'
    """
    wall = int(clock.wall_clock(np.array([time]), timezone)[0])
    return f"{date_text(wall // clock.DAY)}, {time_text(wall)}"


def distance_text(metres: float) -> str:
    """
    >>> distance_text(234), distance_text(996), distance_text(1_234_500)
    ('230 m', '1.0 km', '1,234.5 km')
    """
    rounded = round(metres, -1)
    return f"{rounded:.0f} m" if rounded < 1000 else f"{metres / 1000:,.1f} km"
