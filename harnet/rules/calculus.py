"""A small Event Calculus: events initiate and terminate fluents, which otherwise persist.

A theory says which events happen, and what they do to each fluent. An event may depend on the fluents stated before
it, so each fluent is deduced for all time points at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Whether it happens at each time point. `&`, `|` and `~` make events of events.
Event = NDArray[np.bool_]

_NEVER = -1


@dataclass(frozen=True)
class Fluent:
    """
    Attributes:
        holds: At each time point, once its events have had their effect.
        held: Just before them. The conditions of an event read this.
    """

    holds: NDArray[np.bool_]
    held: NDArray[np.bool_]

    def __or__(self, other: "Fluent") -> "Fluent":
        return Fluent(self.holds | other.holds, self.held | other.held)

    @property
    def ends(self) -> Event:
        """At the last time point of each stretch in which it holds."""
        goes_on = np.append((self.held & self.holds)[1:], False)
        return self.holds & ~goes_on


@dataclass(frozen=True)
class Narrative:
    """Time points in order. Nothing is known of what happened in a `gap`, so no fluent persists over one.

    >>> evening = Narrative(times=np.arange(6), gap=np.zeros(6, bool))
    >>> switched_on, switched_off = evening.times == 1, evening.times == 4
    >>> evening.fluent(initiated_by=switched_on, terminated_by=switched_off).holds.astype(int)
    array([0, 1, 1, 1, 0, 0])
    >>> evening.fluent(initiated_by=switched_on, lapses_after=1).holds.astype(int)
    array([0, 1, 1, 0, 0, 0])

    Attributes:
        gap: Whether one lies just before each time point.
    """

    times: NDArray[np.int64]
    gap: Event

    def fluent(self, initiated_by: Event, terminated_by: Event | None = None, lapses_after: float = np.inf) -> Fluent:
        """The law of inertia: it holds if it was initiated, and has not been terminated since.

        Left alone, it holds up to `lapses_after` from its last initiation.
        """
        initiated = latest(initiated_by)
        terminated = _NEVER if terminated_by is None else latest(terminated_by)
        holds = (initiated >= terminated) & self._persists(initiated, lapses_after)
        held = _previous(holds, False) & self._persists(_previous(initiated, _NEVER), lapses_after)
        return Fluent(holds, held)

    def total_since(self, event: Event, amounts: NDArray[np.int64]) -> NDArray[np.int64]:
        """The sum of each time point's amount since it last happened; 0 until it first does."""
        last, running = latest(event), np.cumsum(amounts)
        before_event = (running - amounts)[last]
        return np.where(last == _NEVER, 0, running - before_event)

    def _persists(self, initiated: NDArray[np.int64], lapses_after: float) -> NDArray[np.bool_]:
        """Whether what was initiated at these time points has met no gap, and has not lapsed."""
        unbroken = (initiated != _NEVER) & (initiated >= latest(self.gap))
        return unbroken & (self.times - self.times[initiated] <= lapses_after)


def latest(event: Event) -> NDArray[np.int64]:
    """The last time point, up to each one, at which it happened; -1 until it first does."""
    return np.maximum.accumulate(np.where(event, np.arange(len(event)), _NEVER))


def _previous(values: NDArray[np.generic], first: int) -> NDArray[Any]:
    return np.insert(values, 0, first)[:-1]
