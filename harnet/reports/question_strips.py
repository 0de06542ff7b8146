"""The strip above a question: the day around its stretch, or the minutes around it where steps last seconds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.reports.strips import LONG_STEP

#: About a bin for each pixel of a phone's width.
BINS = 360

#: So many times fit under a strip on a phone.
TICKS = 4

#: The mark of a short stretch is widened to so many bins, to be seen.
NARROWEST_MARK = 4

#: Where a strip is not a day, it is about so many times as long as the stretch, in whole minutes between ticks.
SURROUNDINGS = 5


class Block(NamedTuple):
    """In bins."""

    left: float
    width: float
    activity: str = ""


@dataclass(frozen=True)
class Strip:
    """The model's account in `blocks`, and the stretch as a `mark`. `ticks` are the times at which its parts begin."""

    date: str
    blocks: list[Block]
    mark: Block
    ticks: list[str]


def strip_around(predictions: Predictions, start: int, end: int) -> Strip:
    is_dated = not clock.undated(predictions.start[:1])[0]
    if is_dated and predictions.end[0] - predictions.start[0] >= LONG_STEP:
        first, span = _day_around(start, end, predictions.timezone)
    else:
        first, span = _minutes_around(start, end, origin=0 if is_dated else int(predictions.start[0]))
    width = max((end - start) / span * BINS, NARROWEST_MARK)
    centre = ((start + end) // 2 - first) / span * BINS
    mark = Block(round(min(max(centre - width / 2, 0), BINS - width), 1), round(width, 1))
    tick_times = first + np.arange(TICKS) * (span // TICKS)
    if is_dated:
        day, *walls = pd.to_datetime(clock.wall_clock(np.r_[start, tick_times], predictions.timezone))
        date, ticks = f"{day.day} {day.month_name()} {day.year}", [f"{wall:%H:%M}" for wall in walls]
    else:
        date, ticks = "", [f"{minutes} min" for minutes in (tick_times - predictions.start[0]) // clock.MINUTE]
    return Strip(date, _blocks(predictions, first, span), mark, ticks)


def _day_around(start: int, end: int, timezone: str) -> tuple[int, int]:
    """The beginning and length: from midnight, or from noon for a stretch that crosses midnight."""
    midnight = start - int(clock.wall_clock(np.array([start]), timezone)[0]) % clock.DAY
    noon = midnight + clock.DAY // 2
    first = noon if end > midnight + clock.DAY and start >= noon else midnight
    return first, _rounded_up(end - first, clock.DAY)


def _minutes_around(start: int, end: int, origin: int) -> tuple[int, int]:
    """The beginning, in whole minutes from `origin`, and the length."""
    span = _rounded_up(SURROUNDINGS * (end - start), TICKS * clock.MINUTE)
    centred = (start + end - span) // 2
    return origin + max(centred - origin, 0) // clock.MINUTE * clock.MINUTE, span


def _rounded_up(length: int, unit: int) -> int:
    return -(-length // unit) * unit


def _blocks(predictions: Predictions, first: int, span: int) -> list[Block]:
    """Each bin shows the last step that began before its centre, unless that ended before the bin began."""
    bin_length = span // BINS
    edges = first + np.arange(BINS) * bin_length
    step = np.searchsorted(predictions.start, edges + bin_length // 2, "right") - 1
    shown = predictions[np.maximum(step, 0)]
    names = np.where((step >= 0) & (shown.end > edges) & shown.sensed, shown.names(shown.activity), "")
    lefts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    blocks = map(Block, lefts.tolist(), np.diff(lefts, append=BINS).tolist(), names[lefts])
    return [block for block in blocks if block.activity]
