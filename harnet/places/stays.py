"""A day as stays and trips, and what a person would say of the present one: since when, and after what."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import DAY, MINUTE, SECOND, Times
from harnet.core.rows import RowArrays
from harnet.core.stays import Stays
from harnet.core.steps import WALKING_G
from harnet.signals.windows import mean_windows

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: The deviation of the acceleration's magnitude, in g. Phones at rest show up to half of this.
TOUCH_G = 0.012

#: A phone that lies this differently from the step before was handled between their bursts.
TURNED_DEGREES = 5.0

#: Faster than GPS noise, and than a stroll.
TRAVEL_M_S = 1.5

#: Walking through most of this time is a trip. Less is a way to the kitchen.
WALK_TO_TRAVEL, WALKING_SHARE = 4 * MINUTE, 0.7

#: A move is a trip from this length on. A shorter one still ends a stay.
TRIP_M = 250.0

#: A shorter halt is part of the trip.
SHORTEST_STAY = 5 * MINUTE

#: For the length of a trip that fell between two sparse readings.
USUAL_PACE_M_S = 1.4

#: No feature looks further back than twice this, and none counts higher.
HORIZON = DAY

SHARE_MINUTES = (10, 60, 240)
COLUMNS = (
    *(f"since_{event}_min" for event in ("arrival", "trip", "touch", "walk")),
    "last_stay_min",
    "last_move_m",
    *(f"{state}_share_{minutes}" for state in ("touch", "walk", "move") for minutes in SHARE_MINUTES),
)


@dataclass(frozen=True)
class Cues(RowArrays):
    """What each sensed step says of where the person is and whether they move. NaN is not known.

    Attributes:
        shaking_g, up, speed_m_s: As in the portable features.
        stepping: 1 if a step counter or a worn sensor says that they walk, else 0.
        located: Whether a fix or a scan stands for the step.
        read: Whether it has one of its own.
        moved: Whether that one is at a new spot; `moved_m` is how far, if known.
    """

    start: Times
    shaking_g: Floats
    up: Floats
    speed_m_s: Floats
    stepping: Floats
    located: Mask
    read: Mask
    moved: Mask
    moved_m: Floats

    @property
    def touched(self) -> Floats:
        alike = (self.up * np.r_[self.up[:1], self.up[:-1]]).sum(axis=1)
        touched = (self.shaking_g > TOUCH_G) | (alike < np.cos(np.radians(TURNED_DEGREES)))
        return np.where(np.isnan(self.shaking_g), np.nan, touched)

    @property
    def walking(self) -> Floats:
        return np.fmax(np.where(np.isnan(self.shaking_g), np.nan, self.shaking_g > WALKING_G), self.stepping)

    @property
    def travelling(self) -> Mask:
        on_foot = (self.walking == 1) & (self.recent_share(self.walking, WALK_TO_TRAVEL) > WALKING_SHARE)
        return on_foot | (self.speed_m_s > TRAVEL_M_S)

    @property
    def leaving(self) -> Mask:
        """Where a stay ends or a trip goes on: by places, or without them by motion."""
        return np.where(self.located, self.moved, self.travelling)

    def recent_share(self, flags: Floats, span: int) -> Floats:
        return mean_windows(self.start, flags, self.start - span + 1, self.start + 1)


def stay_features(cues: Cues, longest_pause: int) -> Floats:
    """[steps, COLUMNS], each from its own step and earlier ones. After a longer pause, every count begins anew."""
    start, leaving = cues.start, cues.leaving
    resumed = np.r_[True, np.diff(start) > longest_pause]

    def latest(event: Mask) -> NDArray[np.int64]:
        return np.maximum.accumulate(np.where(event | resumed, np.arange(len(start)), 0))

    def minutes_since(event: Mask) -> Floats:
        return np.minimum(start - start[latest(event)], HORIZON) / MINUTE

    def if_watched(flags: Floats, values: Floats) -> Floats:
        return np.where(np.isnan(cues.recent_share(flags, longest_pause)), np.nan, values)

    touched, walking = cues.touched, cues.walking
    here_min = minutes_since(leaving)
    before_min = np.where(resumed, np.nan, np.r_[np.nan, here_min[:-1]])
    stay_ended = leaving & (before_min >= SHORTEST_STAY / MINUTE - 1)
    return np.column_stack(
        [
            here_min,
            minutes_since(cues.travelling | (cues.moved_m >= TRIP_M)),
            if_watched(touched, minutes_since(touched == 1)),
            if_watched(walking, minutes_since(walking == 1)),
            np.where(minutes_since(stay_ended) < HORIZON / MINUTE, before_min[latest(stay_ended)], np.nan),
            np.where(here_min < HORIZON / MINUTE, cues.moved_m[latest(leaving)], np.nan),
            *(
                cues.recent_share(flags, minutes * MINUTE)
                for flags in (touched, walking, leaving.astype(np.float64))
                for minutes in SHARE_MINUTES
            ),
        ]
    )


def cut_stays(cues: Cues, end: Times, place: NDArray[np.int64], role: NDArray[np.int64]) -> Stays:
    """The stays and trips of a finished recording, from each sensed step's `end`, `place` and `role` (-1 for none).

    A sparse sensor sees a trip only once it is over. It is then taken to have led up to that reading at walking pace,
    from the reading before at the earliest.
    """
    start, steps = cues.start, np.arange(len(cues.start))
    after_silence = np.r_[True, start[1:] - end[:-1] >= SHORTEST_STAY]
    on_trip = cues.leaving
    last_read = np.maximum.accumulate(np.where(cues.read | after_silence, steps, 0))
    for step in np.flatnonzero(cues.moved & ~after_silence):
        way = round(np.nan_to_num(cues.moved_m[step]) / USUAL_PACE_M_S * SECOND)
        on_trip[max(last_read[step - 1] + 1, np.searchsorted(start, start[step] - way)) : step] = True

    def runs() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        first = np.flatnonzero(after_silence | np.r_[True, on_trip[1:] != on_trip[:-1]])
        return first, np.r_[first[1:], len(start)] - 1

    first, last = runs()
    alone = after_silence[first] & np.r_[after_silence[first[1:]], True]
    on_trip |= np.repeat((end[last] - start[first] < SHORTEST_STAY) & ~alone, last - first + 1)
    first, last = runs()
    usual = np.array([a + _most_common(place[a : b + 1]) for a, b in zip(first, last, strict=True)], np.int64)
    trip = on_trip[first]
    until = np.minimum(end[last], np.r_[start[first[1:]], end[-1]])
    return Stays(start[first], until, trip, np.where(trip, -1, place[usual]), np.where(trip, -1, role[usual]))


def _most_common(places: NDArray[np.int64]) -> int:
    """Where it first stands."""
    _, first, counts = np.unique(places, return_index=True, return_counts=True)
    return int(first[counts.argmax()])
