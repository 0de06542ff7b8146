"""The goal and activity lifecycles of Luštrek 2015, as a theory in the Event Calculus.

It is told only what was recognised when. What happened to each goal, and so to its activity, is deduced.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import Times
from harnet.core.predictions import Predictions
from harnet.rules.calculus import Event, Fluent, Narrative


@dataclass(frozen=True)
class Runs(Narrative):
    """A timeline with a time point for each unbroken run of one `activity`. Steps with no sensor are a gap."""

    ends: Times
    activity: NDArray[np.int64]

    @classmethod
    def of(cls, predictions: Predictions) -> Self:
        activity, linked = predictions.activity, predictions.linked()
        gap = ~linked | ~predictions.sensed
        changes = np.r_[True, activity[1:] != activity[:-1]]
        first = np.flatnonzero(gap | changes)
        last = np.append(first[1:], len(activity)) - 1
        step_ends = np.where(np.roll(linked, -1), np.roll(predictions.start, -1), predictions.end)  # Steps may overlap.
        return cls(predictions.start[first], gap[first], step_ends[last], activity[first])


@dataclass(frozen=True)
class Lifecycle:
    """What happened to the goals of one activity. `active_time` counts from the last adoption."""

    adopted: Event
    reactivated: Event
    achieved: Event
    dropped: Event
    active: Fluent
    active_time: NDArray[np.int64]


def lifecycle(runs: Runs, activity: int, longest_pause: float, time_to_achieve: float) -> Lifecycle:
    """A goal is pursued for as long as its activity is active or suspended. Both times are in nanoseconds."""
    appears = runs.activity == activity
    another_appears = ~appears

    active = runs.fluent(initiated_by=appears, terminated_by=another_appears)
    deactivated = another_appears & active.held
    suspended = runs.fluent(initiated_by=deactivated, terminated_by=appears, lapses_after=longest_pause)
    pursued = active | suspended

    adopted = appears & ~pursued.held
    reactivated = appears & suspended.held
    active_time = runs.total_since(adopted, (runs.ends - runs.times) * active.holds)
    achieved = pursued.ends & (active_time >= time_to_achieve)
    dropped = pursued.ends & ~achieved
    return Lifecycle(adopted, reactivated, achieved, dropped, active, active_time)
