"""From the levels of a day's windows to the profile of the day, and from days to sustained shifts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.steps import Steps
from harnet.effort.steps import SAMPLES, WINDOW_S
from harnet.reports.days import WHOLE_SHARE

Floats = NDArray[np.floating]

#: A day's profile is its windows' levels at these quantiles, scaled from 0 to 1.
_QUANTILES = (np.arange(SAMPLES) + 0.5) / SAMPLES

#: The profiles of a low, a medium and a high day. They are harnet's own, and no data set tests them.
DAY_ARCHETYPES = np.stack(
    [
        np.interp(_QUANTILES, [0, 0.3, 0.7, 1], levels)
        for levels in ([0, 0, 0, 0.3], [0, 0.05, 0.35, 0.7], [0, 0.3, 0.7, 1])
    ]
)

#: Fewer hours of data give no profile. The fields are tuned on any profile, but only a whole day's gives a level.
LEAST_PROFILE_HOURS = 4

#: Many people take a watch off at night. Their days can still be compared with one another between these hours.
DAYTIME = (9, 21)

#: A shift is so many days of the last week on one side of the baseline: the four weeks before, if it has enough days.
SHIFTED_DAYS, WEEK_DAYS, BASELINE_DAYS, LEAST_BASELINE_DAYS = 5, 7, 28, 7

#: They must lie off it by this much of a level, or by so many of its deviations if that is more.
LEAST_MARGIN, MARGIN_DEVIATIONS = 0.2, 1.5

#: The standard deviation of a normal distribution, over its median absolute deviation.
_SD_PER_MAD = 1.4826


class Days(NamedTuple):
    """Some span of each local day that has data. `number` counts the days from 1970.

    `hours` is how much of the span was recorded. `profiles` is NaN where that is too little.
    """

    number: NDArray[np.int64]
    hours: Floats
    mean_level: Floats
    profiles: Floats
    is_whole: NDArray[np.bool_]


def days_of(steps: Steps, levels: Floats, span: tuple[int, int] = (0, 24)) -> Days:
    """Only the windows within the `span` of local hours count, but every span gives the same days."""
    known = ~np.isnan(levels)
    day = clock.wall_clock(steps.start[known], steps.timezone) // clock.DAY
    hour = clock.hour_of_day(steps.start[known], steps.timezone)
    first_hour, last_hour = span
    by_day = pd.Series(levels[known]).where((hour >= first_hour) & (hour < last_hour)).groupby(day)
    hours = by_day.count().to_numpy() * WINDOW_S / 3600
    profiles = np.array([(windows.quantile(_QUANTILES) - 1) / 2 for _, windows in by_day]).reshape(-1, SAMPLES)
    profiles[hours < LEAST_PROFILE_HOURS] = np.nan
    is_whole = hours >= WHOLE_SHARE * (last_hour - first_hour)
    return Days(np.unique(day), hours, by_day.mean().to_numpy(), profiles, is_whole)


class DailyLevels(NamedTuple):
    """A morning is calmer than a day, and an afternoon livelier, so neither is given a day's level.

    `level` is NaN unless the day is whole, and `daytime_level` unless its `DAYTIME` is.
    """

    days: Days
    level: Floats
    daytime_level: Floats

    def shift_on(self, day: int) -> str | None:
        """Whole days are compared with whole days. Only if they are too few are daytimes compared with daytimes."""
        by_whole_days = shift_on(day, self.days.number, self.level)
        return shift_on(day, self.days.number, self.daytime_level) if by_whole_days is None else by_whole_days

    @property
    def shifts(self) -> list[str]:
        return [self.shift_on(day) or "" for day in self.days.number]

    def table(self) -> pd.DataFrame:
        """The rows of daily.csv."""
        return pd.DataFrame(
            {
                "date": self.days.number.astype("datetime64[D]").astype(str),
                "level": self.level,
                "mean_level": self.days.mean_level,
                "hours": self.days.hours,
                "shift": self.shifts,
            }
        )


def made_up_days(seed: int, count: int = 48) -> Floats:
    """Profiles from idle to hard, since a cohort's own days seldom span that. Each rises in a ramp to its peak."""
    rng = np.random.default_rng(seed)
    active_share = np.linspace(0.05, 0.9, count)
    ramp_share = rng.uniform(0.05, 0.6, count)
    peak = np.minimum(1, active_share + rng.uniform(0.1, 0.5, count))
    return peak[:, None] * np.clip((_QUANTILES - 1 + active_share[:, None]) / ramp_share[:, None], 0, 1)


def shift_on(day: int, days: NDArray[np.int64], levels: Floats) -> str | None:
    """`lower` or `higher` if the week up to this day has shifted from the baseline, and otherwise empty.

    None if too few of the days have a level to tell.
    """
    known = ~np.isnan(levels)
    age, levels = day - days[known], levels[known]
    week = levels[(age >= 0) & (age < WEEK_DAYS)]
    baseline = levels[(age >= WEEK_DAYS) & (age < WEEK_DAYS + BASELINE_DAYS)]
    if len(week) < SHIFTED_DAYS or len(baseline) < LEAST_BASELINE_DAYS:
        return None
    centre = np.median(baseline)
    margin = max(LEAST_MARGIN, MARGIN_DEVIATIONS * _SD_PER_MAD * float(np.median(np.abs(baseline - centre))))
    if (week < centre - margin).sum() >= SHIFTED_DAYS:
        return "lower"
    return "higher" if (week > centre + margin).sum() >= SHIFTED_DAYS else ""
