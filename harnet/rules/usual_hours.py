"""Weighing each activity by how usual it is at the hour: for the training people at first, and then for the person."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.pooling import FEWEST_PEOPLE
from harnet.core.predictions import Predictions
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.rules.hours import SLOT_MINUTES, SLOTS, Hours, by_person

#: A table has a row for each half hour of a weekday, and then for each of a Saturday or Sunday.
ROWS, SATURDAY = 2 * SLOTS, 5

#: A half hour that few have labelled is taken to be like the whole day. So many labelled ones count as much as that.
WHOLE_DAY_WEIGHT = 1.0

#: An adapted model learns from the person's labels how common each activity is, so `commonness` would count that
#: twice. It is halved after so many labelled half hours.
COMMONNESS_HALVED_AFTER = 30

#: Tables are stored to so many decimals, which keeps model.json short.
DECIMALS = 3

#: [ROWS, classes]
Table = NDArray[np.float64]

#: The same as it is stored: a column per activity.
Columns = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class UsualHours(Hours):
    """
    Each probability is multiplied by a weight for its class and half hour. That decides a doubtful step, and the rules
    after this one read the weighted probabilities. The three powers say how much each factor of a weight counts.

    Attributes:
        commonness: The power on an activity's share of all time. Training makes rare activities count for more than
            they occur, and this takes part of that back.
        timing: The power on how much more usual it is at this hour. Small, since the model reads the clock too.
        own_timing: The power on how much more usual it is at this hour for the person than for the training people.
        meal_favour: A factor for eating, which is rare and matters most.
        sure: No weights differ by enough to change a step whose class is more probable than this.
        activities: Those whose hours count. None: all.
        margin_min: A label also tells of the times of day this far around it, less with distance.
        rare_share: Added to each share, so that no activity is ever ruled out.
        min_days: After so many days with a label at an hour, the person's own count as much as the training people's.
        shares: Learned: each activity's share of the training people's time.
        hourly_shares: Learned: the same for each half hour.
        own: Learned: on how many days the person did each activity in each half hour.
        counted: Learned: [first, last) half hours since 1970 that are in `own`, so that none counts twice.
    """

    shares: dict[str, float] = field(default_factory=dict)
    hourly_shares: Columns = field(default_factory=dict)
    own: Columns = field(default_factory=dict)
    counted: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        require(min(self.rare_share, self.min_days) > 0, "rules.hours needs rare_share and min_days above 0.")
        require(self.margin_min >= 0, f"rules.hours.margin_min is {self.margin_min}. Use 0 or more minutes.")

    def learn(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        """From enough people to share the model, an activity counts only where more than one of them does it."""
        each = np.array([sum(_days(steps, classes) for steps in person) for person in by_person(cohort)])
        days = each.sum(axis=0)
        if len(each) >= FEWEST_PEOPLE:
            days *= (each > 0).sum(axis=0) > 1
        if not days.any():
            return self
        shares = days.sum(axis=0) / days.sum()
        hourly_shares = _shares(self._spread(days), shares, WHOLE_DAY_WEIGHT)
        seen = {name: round(float(share), DECIMALS) for name, share in zip(classes, shares, strict=True) if share}
        hourly = _columns(hourly_shares, classes)
        return replace(self, shares=seen, hourly_shares={name: hourly[name] for name in seen})

    def pooled(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        return self  # `learn` has pooled it, so that a private model can be stripped without its data.

    def without(self, activities: Collection[str]) -> Self:
        shares = {name: share for name, share in self.shares.items() if name not in activities}
        return replace(self, shares=shares, hourly_shares={name: self.hourly_shares[name] for name in shares})

    def personalise(self, steps: Steps, classes: tuple[str, ...]) -> Self:
        half_hours = _half_hours(steps.start, steps.timezone)
        counted = [half_hour for first, last in self.counted for half_hour in range(first, last)]
        is_new = (steps.targets(classes) != NONE) & ~np.isin(half_hours, counted)
        if not is_new.any():
            return self
        own = _table(self.own, classes, 0.0) + _days(steps.keep_labels(is_new), classes)
        every = np.unique(np.r_[counted, half_hours[is_new]]).astype(np.int64)
        stretches = tuple((int(every[run][0]), int(every[run][-1]) + 1) for run in clock.runs(every, max_gap=1))
        return replace(self, own=_columns(own, classes), counted=stretches)

    def weights(self, classes: tuple[str, ...]) -> Table:
        """All that the rule needs to run. A class that it has not learned is an average one."""
        if not self.shares:
            return np.ones((ROWS, len(classes)))
        average = 1 / len(classes)
        hourly_shares = _table(self.hourly_shares, classes, average)
        own_days = _table(self.own, classes, 0.0)
        own_shares = _shares(self._spread(own_days), hourly_shares, self.min_days)
        commonness = self.commonness / (1 + own_days.sum() / COMMONNESS_HALVED_AFTER)

        overall = np.array([self.shares.get(name, average) for name in classes]) + self.rare_share
        hourly, own = hourly_shares + self.rare_share, own_shares + self.rare_share
        by_hour = (hourly / overall) ** self.timing * (own / hourly) ** self.own_timing
        is_timed = np.isin(classes, classes if self.activities is None else self.activities)
        favour = [self.meal_favour if name == "eating" else 1 for name in classes]
        weights = overall**commonness * np.where(is_timed, by_hour, 1) * favour

        least = (1 - self.sure) / self.sure
        return np.maximum(weights / weights.max(axis=1, keepdims=True), least)

    def refined(self, predictions: Predictions) -> Predictions:
        """Later rules take the weighted probabilities, and the choice that they lead to, for the model's own."""
        weights = self.weights(predictions.classes)[_rows(_half_hours(predictions.start, predictions.timezone))]
        weights[clock.undated(predictions.start)] = 1
        weighted = predictions.probabilities * weights
        weighted /= weighted.sum(axis=1, keepdims=True)
        likeliest, most_usual = predictions.probabilities.argmax(axis=1), weighted.argmax(axis=1)
        is_open = (predictions.activity == likeliest) & (predictions.activity_raw == likeliest)
        return replace(
            predictions,
            probabilities=weighted.astype(np.float32),
            activity_raw=np.where(is_open, most_usual, predictions.activity_raw),
            activity=np.where(is_open, most_usual, predictions.activity),
        )

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        return self.refined(predictions).activity

    def _spread(self, days: Table) -> Table:
        """Each half hour with those within the margin, also across midnight."""
        reach = self.margin_min // SLOT_MINUTES
        by_kind_of_day = days.reshape(-1, SLOTS, days.shape[1])
        spread = np.zeros_like(by_kind_of_day)
        for distance in range(-reach, reach + 1):
            spread += np.roll(by_kind_of_day, distance, axis=1) * (1 - abs(distance) / (reach + 1))
        return spread.reshape(days.shape)


def _half_hours(times: clock.Times, timezone: str) -> NDArray[np.int64]:
    """Counted on the local clock since 1970."""
    return clock.wall_clock(times, timezone) // (SLOT_MINUTES * clock.MINUTE)


def _rows(half_hours: NDArray[np.int64]) -> NDArray[np.int64]:
    is_weekend = clock.weekday(half_hours * SLOT_MINUTES * clock.MINUTE, "UTC") >= SATURDAY
    return half_hours % SLOTS + SLOTS * is_weekend


def _days(steps: Steps, classes: tuple[str, ...]) -> Table:
    """On how many days each activity was labelled in each half hour. The activities of one half hour share its day."""
    targets = steps.targets(classes)
    known = (targets != NONE) & ~clock.undated(steps.start)
    half_hours = _half_hours(steps.start[known], steps.timezone)
    _, which, labelled_steps = np.unique(half_hours, return_inverse=True, return_counts=True)
    days = np.zeros((ROWS, len(classes)))
    np.add.at(days, (_rows(half_hours), targets[known]), 1 / labelled_steps[which])
    return days


def _shares(days: Table, expected: NDArray[np.float64], expected_days: float) -> Table:
    """Each row's shares, as if the `expected` ones had been seen on so many more days."""
    return (days + expected_days * expected) / (days.sum(axis=1, keepdims=True) + expected_days)


def _columns(table: Table, classes: tuple[str, ...]) -> Columns:
    return dict(zip(classes, map(tuple, table.T.round(DECIMALS).tolist()), strict=True))


def _table(columns: Columns, classes: tuple[str, ...], missing: float) -> Table:
    return np.column_stack([columns.get(name, [missing] * ROWS) for name in classes])
