"""Rule R2 of Cvetković 2016: an activity outside its learned hours gives way to the next most likely class."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.rules.hours import SLOT_MINUTES, SLOTS, Hours, by_person

DAY_MINUTES = SLOTS * SLOT_MINUTES

#: The activities that keep to their hours, unless the settings name others.
TIMED_ACTIVITIES = ("sleep", "work", "eating")

#: [first, last) minutes of the local day.
Intervals = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class AllowedHours(Hours):
    """
    The paper keeps one widest interval per activity. Here there may be several, as meals have, and they may cross
    midnight. A person's own hours replace the training people's at each time of day that they labelled on `min_days`.

    Attributes:
        activities: None: whichever of sleep, work and eating the model has.
        margin_min: How far beyond the labelled minutes an activity is still allowed.
        rare_share: The training people's hours leave out the least usual minutes that together hold this share.
        allowed: Learned: per activity, [first, last) minutes of the local day.
        own: Learned: the same for the person, without a margin.
        own_days, watched: Learned: the days that they labelled, and on how many of them each half hour.
    """

    method: Literal["default", "paper"] = "paper"
    allowed: dict[str, Intervals] = field(default_factory=dict)
    own: dict[str, Intervals] = field(default_factory=dict)
    own_days: tuple[int, ...] = ()
    watched: tuple[int, ...] = ()

    def _names(self, classes: tuple[str, ...]) -> list[str]:
        wanted = TIMED_ACTIVITIES if self.activities is None else self.activities
        return [name for name in wanted if name in classes]

    def learn(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        allowed = {}
        for name in self._names(classes):
            labelled = [_minutes(_starts(steps, name), steps.timezone) for steps in cohort]
            counts = np.bincount(np.concatenate(labelled), minlength=DAY_MINUTES)
            ranked = np.sort(counts)
            if ranked[-1]:
                least = ranked[np.searchsorted(np.cumsum(ranked), self.rare_share * counts.sum(), "right")]
                allowed[name] = _intervals(self._widen(counts >= least))
        return replace(self, allowed=allowed)

    def pooled(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        """The learned hours in whole half hours, and only those that more than one person keeps."""
        each, allowed = [self.learn(stretches, classes).allowed for stretches in by_person(cohort)], {}
        for name, intervals in self.allowed.items():
            keepers = np.sum([_whole_slots(hours.get(name, ())) for hours in each], axis=0)
            if (shared := _whole_slots(intervals) & (keepers > 1)).any():
                allowed[name] = _intervals(shared)
        return replace(self, allowed=allowed)

    def without(self, activities: Collection[str]) -> Self:
        return replace(self, allowed={name: hours for name, hours in self.allowed.items() if name not in activities})

    def personalise(self, steps: Steps, classes: tuple[str, ...]) -> Self:
        known = steps.start[steps.labels != NONE]
        slots = np.unique(clock.wall_clock(known, steps.timezone) // (SLOT_MINUTES * clock.MINUTE))
        slots = slots[~np.isin(slots // SLOTS, self.own_days)]
        watched = np.bincount(slots % SLOTS, minlength=SLOTS) + (self.watched or 0)
        settled = np.repeat(watched >= self.min_days, SLOT_MINUTES)
        labelled, allowed = dict(self.own), dict(self.allowed)
        for name in self._names(classes):
            seen = _mask(labelled.get(name, ()))
            seen[_minutes(_starts(steps, name), steps.timezone)] = True
            labelled[name] = _intervals(seen)
            if seen.any():  # Someone who never labels an activity has not said when they do it.
                allowed_before = _mask(allowed.get(name, ((0, DAY_MINUTES),)))
                allowed[name] = _intervals(self._widen(seen) | (allowed_before & ~settled))
        days = tuple(sorted({*self.own_days, *(slots // SLOTS).tolist()}))
        return replace(self, own=labelled, own_days=days, watched=tuple(watched.tolist()), allowed=allowed)

    def _widen(self, minutes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.any([np.roll(minutes, shift) for shift in range(-self.margin_min, self.margin_min + 1)], axis=0)

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        table = np.ones((DAY_MINUTES, len(predictions.classes)), bool)
        for name, intervals in self.allowed.items():
            table[:, predictions.classes.index(name)] = _mask(intervals)
        valid = table[_minutes(predictions.start, predictions.timezone)]
        activity = predictions.activity.copy()
        wrong = (activity != NONE) & ~valid[np.arange(len(activity)), activity] & valid.any(axis=1)
        activity[wrong] = np.where(valid[wrong], predictions.probabilities[wrong], -1).argmax(axis=1)
        return activity


def _starts(steps: Steps, activity: str) -> clock.Times:
    return steps.start[steps.targets((activity,)) == 0]


def _minutes(times: clock.Times, timezone: str) -> NDArray[np.int64]:
    return clock.wall_clock(times, timezone) % clock.DAY // clock.MINUTE


def _intervals(mask: NDArray[np.bool_]) -> Intervals:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return tuple(map(tuple, edges.reshape(-1, 2).tolist()))


def _mask(intervals: Intervals) -> NDArray[np.bool_]:
    mask = np.zeros(DAY_MINUTES, bool)
    for first, last in intervals:
        mask[first:last] = True
    return mask


def _whole_slots(intervals: tuple[tuple[int, ...], ...]) -> NDArray[np.bool_]:
    return np.repeat(_mask(intervals).reshape(SLOTS, SLOT_MINUTES).any(axis=1), SLOT_MINUTES)
