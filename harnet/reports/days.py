"""What a person did on each local day, and how much of that day was recorded."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.core.steps import NONE
from harnet.core.wording import duration
from harnet.reports.strips import are_days, stands_for
from harnet.rules.episodes import daily_totals

#: A day is whole if this share of it has an activity. That forgives two hours on a charger, but no missing evening.
WHOLE_SHARE = 0.9

#: A model breaks a meal wherever it doubts for some minutes. Eating that resumes sooner than this is the same meal.
BETWEEN_MEALS = 30 * clock.MINUTE


@dataclass(frozen=True)
class Day:
    """
    Attributes:
        number: The local day, as counted from 1970.
        length_min: Other than 24 hours when the clocks change, and on a journey.
        recorded_min: It includes the time in which the model could not tell the activity.
        minutes: Per class. `meals` counts those that began on the day.
    """

    number: int
    length_min: float
    recorded_min: float
    minutes: dict[str, float]
    meals: int = 0

    @property
    def is_whole(self) -> bool:
        return sum(self.minutes.values()) >= WHOLE_SHARE * self.length_min

    @property
    def extent(self) -> str:
        """How much of it was recorded, in words."""
        if not self.recorded_min:
            return "nothing recorded"
        recorded = f"{duration(60 * self.recorded_min)} recorded"
        if self.is_whole:
            return recorded
        if self.recorded_min < WHOLE_SHARE * self.length_min:
            return f"part of a day: {recorded}"
        return f"part of a day: {recorded}, {duration(60 * (self.recorded_min - sum(self.minutes.values())))} unknown"


def recorded(predictions: Predictions) -> Predictions:
    """The steps that have a sensor or an activity. Each ends where the time that it stands for ends."""
    kept = predictions[predictions.sensed | (predictions.activity != NONE)]
    length = int(predictions.end[0] - predictions.start[0])
    return replace(kept, end=kept.start + stands_for(kept.start, length))


def minutes_by_activity(predictions: Predictions) -> dict[str, float]:
    """Over all the recorded time, the longest first. Activities that never happened are left out."""
    steps = recorded(predictions)
    minutes = pd.Series((steps.end - steps.start) / clock.MINUTE).groupby(steps.names(steps.activity)).sum()
    return dict(sorted(minutes.items(), key=lambda item: (item[0] == UNKNOWN, -item[1])))


def recorded_days(predictions: Predictions, episodes: pd.DataFrame) -> list[Day]:
    """Those with any data. There are none for time without a date, nor for a few short recordings."""
    steps = recorded(predictions)
    steps = steps[~clock.undated(steps.start)]
    if not are_days(steps.start, int(predictions.end[0] - predictions.start[0])):
        return []
    numbers, day_of_step = np.unique(clock.wall_clock(steps.start, steps.timezone) // clock.DAY, return_inverse=True)
    recorded_min = np.bincount(day_of_step, (steps.end - steps.start) / clock.MINUTE)
    totals = daily_totals(steps, _meals(episodes))
    minutes = totals[list(steps.classes)].to_dict("records")
    meals = totals["meals"].tolist() if "eating" in steps.classes else [0] * len(numbers)
    lengths = _lengths_min(numbers, steps.timezone)
    return list(map(Day, numbers.tolist(), lengths, recorded_min.tolist(), minutes, meals))


def _meals(episodes: pd.DataFrame) -> pd.DataFrame:
    """The first completed episode of each meal that has a date."""
    eating = episodes[(episodes["activity"] == "eating") & (episodes["outcome"] == "completed")]
    start, end = eating["start"].to_numpy(np.int64), eating["end"].to_numpy(np.int64)
    follows_a_pause = np.r_[True, start[1:] - end[:-1] >= BETWEEN_MEALS][: len(eating)]
    return eating[follows_a_pause & ~clock.undated(start)]


def _lengths_min(days: clock.Times, timezone: str) -> list[float]:
    def midnights(days: clock.Times) -> clock.Times:
        wall = instants = days * clock.DAY
        for _ in range(2):  # The first guess at the zone's offset may be from the wrong side of a change.
            instants = wall - (clock.wall_clock(instants, timezone) - instants)
        return instants

    return list((midnights(days + 1) - midnights(days)) / clock.MINUTE)
