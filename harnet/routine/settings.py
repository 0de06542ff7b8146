"""What the routine detectors share: their settings, and the person's calendar."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times
from harnet.core.defaults import config_file
from harnet.core.settings import require

#: How much a free day tells of a workday, or the other way round. Chosen by trial.
OTHER_KIND_OF_DAY = 0.33


_DEFAULT = config_file("routine")


@dataclass(frozen=True)
class RoutineSettings:
    """How `watch_routine` learns a person's routine, and how readily it raises an alarm.

    Attributes:
        activity, location: The method. All but `default` are those of Figueiredo and others.
        thresholds: For the paper's activity methods: its own numbers, or calibrated like the default's.
        alarms_per_week: How many to expect of an unchanged routine, for activity and again for location.
        always_m: A stay this far from every known place alarms, whatever the number of alarms.
        history_days: How many earlier days make up the routine.
        activity_days, location_days: How many it needs before it can alarm.
        activity_columns: The columns of `features` that measure movement, if their names do not tell.
    """

    activity: Literal["default", "magnitude", "pca", "features"] = _DEFAULT["activity"]
    location: Literal["default", "paper"] = _DEFAULT["location"]
    thresholds: Literal["calibrated", "paper"] = _DEFAULT["thresholds"]
    alarms_per_week: float = _DEFAULT["alarms_per_week"]
    always_m: float = float(_DEFAULT["always_m"])
    history_days: int = _DEFAULT["history_days"]
    activity_days: int = _DEFAULT["activity_days"]
    location_days: int = _DEFAULT["location_days"]
    activity_columns: tuple[str, ...] = tuple(_DEFAULT["activity_columns"])

    def __post_init__(self) -> None:
        require(self.alarms_per_week > 0 and self.always_m > 0, "alarms_per_week and always_m must be above 0.")
        least, most = sorted((self.activity_days, self.location_days))
        require(
            least >= 2 and most <= self.history_days, "activity_days and location_days must lie from 2 to history_days."
        )


@dataclass(frozen=True)
class Calendar:
    """`learn_until` ends the first learning period: nothing before it alarms."""

    timezone: str
    free_days: tuple[int, ...]
    learn_until: int | None

    def day(self, times: Times) -> NDArray[np.int64]:
        return clock.wall_clock(times, self.timezone) // clock.DAY

    def hour(self, times: Times) -> NDArray[np.float64]:
        return clock.hour_of_day(times, self.timezone)

    def free(self, times: Times) -> NDArray[np.bool_]:
        return np.isin(clock.weekday(times, self.timezone), self.free_days)

    def watching(self, time: int) -> bool:
        return self.learn_until is None or time >= self.learn_until


def hours_apart(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    """[a, b], round the clock."""
    return np.abs((a[:, None] - b + 12) % 24 - 12)


def likeness(
    hour: NDArray[np.float64],
    free: NDArray[np.bool_],
    past_hour: NDArray[np.float64],
    past_free: NDArray[np.bool_],
    spread_hours: float,
) -> NDArray[np.float64]:
    """[moments, past moments]: from 1 for the same hour on the same kind of day, falling as a bell curve."""
    by_hour = np.exp(-0.5 * (hours_apart(hour, past_hour) / spread_hours) ** 2)
    return by_hour * np.where(free[:, None] == past_free, 1, OTHER_KIND_OF_DAY)
