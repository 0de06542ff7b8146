"""When a stretch was, as a person says it."""

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.steps import Steps
from harnet.core.wording import duration

#: A shorter stretch is told to the second, if its steps are shorter than a minute.
TOLD_IN_MINUTES = 5 * clock.MINUTE


def when(steps: Steps, start: int, end: int) -> str:
    """Such as "Tuesday 12:10 to 12:45". The date is added if the recording has that weekday twice."""
    to_the_second = steps.window_s < 60 and end - start < TOLD_IN_MINUTES
    if clock.undated(steps.start[:1])[0]:
        since, until = (duration((time - steps.start[0]) / clock.SECOND, to_the_second) for time in (start, end))
        return f"{since} to {until} into the recording"
    began, ended, first, last = _local([start, end, steps.start[0], steps.start[-1]], steps.timezone)
    hour = "%H:%M:%S" if to_the_second else "%H:%M"
    next_day = "" if ended.date() == began.date() else f"{ended.day_name()} "
    return f"{_day(began, first, last)} {began:{hour}} to {next_day}{ended:{hour}}"


def _local(times: list[int], timezone: str) -> list[pd.Timestamp]:
    return [pd.Timestamp(wall) for wall in clock.wall_clock(np.array(times), timezone).tolist()]


def _day(day: pd.Timestamp, first: pd.Timestamp, last: pd.Timestamp) -> str:
    """As briefly as tells it from the other days between `first` and `last`."""
    furthest_days = max((day.date() - first.date()).days, (last.date() - day.date()).days)
    if furthest_days < 7:
        return day.day_name()
    year = f" {day.year}" if furthest_days >= 365 else ""
    return f"{day.day_name()} {day.day} {day.month_name()}{year},"
