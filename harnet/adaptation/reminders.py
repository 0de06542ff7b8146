"""What brings a stretch back to mind: where the person was, or else what their sensors showed. No coordinates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.stays import Stays
from harnet.core.steps import CLOCK, STAYS, Steps
from harnet.core.wording import counted
from harnet.places.roles import RESIDENCE, WORK
from harnet.places.tree import UNKNOWN_PLACE
from harnet.places.use import PERIODS

#: What holds for more than this share of a stretch, or of a part of the week, is said of it.
MOST = 0.5

#: Fewer days make no habit: one lunch is not "most lunchtimes".
HABIT_DAYS = 3

#: A shorter time at a place on one day is passing by, and no visit.
SHORTEST_VISIT_S = 5 * 60

#: A place that is nearer to the residence is next door, and the distance is mostly the fix's error.
NEXT_DOOR_M = 100

#: A phone that is picked up for a moment still lay there. It must lie still for this share of a stretch.
STILL_SHARE = 0.9

_NO_PLACE = -1
_SATURDAY = 5


class _Habit(NamedTuple):
    """The words for a part of the week: after "most", and after "mostly"."""

    times: str
    at: str


#: By their names in `PERIODS`. The first that fits is said, so the narrower come first.
_HABITS = {
    "lunch": _Habit("lunchtimes", "at lunchtime"),
    "dinner": _Habit("dinnertimes", "at dinnertime"),
    "morning": _Habit("workday mornings", "on workday mornings"),
    "afternoon": _Habit("afternoons", "in the afternoon"),
    "evening": _Habit("evenings", "in the evening"),
    "night": _Habit("nights", "at night"),
    "office": _Habit("working hours", "in working hours"),
    "free_day": _Habit("free days", "on free days"),
}

_ROLE_PERIODS = {RESIDENCE: "night", WORK: "office"}
_ROLE_NAMES = {RESIDENCE: "where you sleep", WORK: "where you work"}


class Reminders:
    """One person's. A place is described by their whole recording."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._day, since_midnight = np.divmod(clock.wall_clock(steps.start, steps.timezone), clock.DAY)
        self._slot = since_midnight // clock.HOUR + 24 * _is_free_day(steps)
        self._is_dated = not clock.undated(steps.start[:1])[0]
        self._moving = steps.moving

    def of(self, stretch: slice) -> str:
        """Such as "the place where you spend most lunchtimes"; empty if the sensors show nothing to remember."""
        return self._trip(stretch) or self._place(stretch) or self._sensed(stretch)

    def _trip(self, stretch: slice) -> str:
        if (stays := self._steps.stays) is None:
            return ""
        start = self._steps.start[stretch]
        row = np.maximum(np.searchsorted(stays.start, start, "right") - 1, 0)
        on_trip = stays.is_trip[row] & (start < stays.end[row])
        if on_trip.mean() <= MOST:
            return ""
        first, last = row[on_trip][[0, -1]]
        origin, goal = _role_beside(stays, first, first - 1), _role_beside(stays, last, last + 1)
        if origin == goal:
            return f"on a round trip from {origin}" if origin else "on the move"
        return "on the way" + (f" from {origin}" if origin else "") + (f" to {goal}" if goal else "")

    def _place(self, stretch: slice) -> str:
        """By GPS, as in stays.csv; by wi-fi where that knows no place."""
        vaguely = ""
        for kind in ("gps", "wifi"):
            place = np.nan_to_num(_column(self._steps, kind, "place"), nan=_NO_PLACE).astype(np.int64)
            seen = place[stretch][place[stretch] != _NO_PLACE]
            if not len(seen):
                continue
            usual = np.bincount(seen).argmax()
            if (seen == usual).mean() <= MOST:
                vaguely = vaguely or "at several places"
            elif usual == UNKNOWN_PLACE:
                vaguely = vaguely or f"away from your usual places{self._distance(stretch)}"
            elif self._is_dated:
                here = place == usual
                role = int(_column(self._steps, kind, "role")[here][0])
                distance = "" if role in _ROLE_PERIODS else self._distance(stretch)
                return self._use(here, place != _NO_PLACE, role, stretch) + distance
        return vaguely

    def _use(self, here: NDArray[np.bool_], located: NDArray[np.bool_], role: int, stretch: slice) -> str:
        """How the person uses the place at which they are in the steps `here`."""
        periods = [_ROLE_PERIODS[role]] if role in _ROLE_PERIODS else list(_HABITS)
        during = {period: PERIODS[period][self._slot] for period in periods}
        for period, then in during.items():
            if self._visit_days(here & then) >= HABIT_DAYS and here[located & then].mean() > MOST:
                return f"the place where you spend most {_HABITS[period].times}"
        if role == RESIDENCE:
            return "a place where you seem to live"
        if role == WORK:
            return "a place where you seem to work"
        other_days = self._visit_days(here & ~np.isin(self._day, self._day[stretch]))
        if not other_days:
            return "a place that you visited only that day"
        visited = f"a place that you visited on {counted(other_days, 'other day')}"
        usual = [period for period, then in during.items() if then[here].mean() > MOST]
        return f"{visited}, mostly {_HABITS[usual[0]].at}" if usual and other_days + 1 >= HABIT_DAYS else visited

    def _visit_days(self, there: NDArray[np.bool_]) -> int:
        _, steps_a_day = np.unique(self._day[there], return_counts=True)
        return int((steps_a_day * self._steps.window_s >= SHORTEST_VISIT_S).sum())

    def _distance(self, stretch: slice) -> str:
        """To one significant figure, which is how people know it."""
        metres = _known(_column(self._steps, "place_use", "home_m")[stretch])
        if not len(metres) or np.median(metres) < NEXT_DOOR_M:
            return ""
        rounded = float(f"{np.median(metres):.1g}")
        way = f"{rounded:.0f} m" if rounded < 1000 else f"{rounded / 1000:,.0f} km"
        return f", about {way} from {_ROLE_NAMES[RESIDENCE]}"

    def _sensed(self, stretch: slice) -> str:
        signs = [self._motion(stretch), self._pulse(stretch)]
        return ", ".join(filter(None, signs))

    def _motion(self, stretch: slice) -> str:
        if self._moving[stretch].mean() > MOST:
            return "on the move"
        touched = _known(_column(self._steps, STAYS, "since_touch_min")[stretch]) == 0
        if not len(touched):
            return ""
        if touched.mean() > MOST:
            return "with your phone on you or in use"
        return "while your phone lay still" if (~touched).mean() >= STILL_SHARE else ""

    def _pulse(self, stretch: slice) -> str:
        beats = _known(_column(self._steps, "heart_rate", "mean")[stretch])
        return f"with a pulse of about {round(float(np.median(beats)), -1):.0f}" if len(beats) else ""


def _column(steps: Steps, modality: str, name: str) -> NDArray[np.floating]:
    """NaN wherever the steps lack it."""
    if modality not in steps.modalities or name not in (columns := steps.modalities[modality].columns):
        return np.full(len(steps), np.nan)
    return np.where(steps.present[modality], steps.values[modality][:, columns.index(name)], np.nan)


def _known(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return values[~np.isnan(values)]


def _is_free_day(steps: Steps) -> NDArray[np.bool_]:
    """The person's own free days, or weekends if the model reads no clock."""
    free = _column(steps, CLOCK, "free_day")
    return np.where(np.isnan(free), clock.weekday(steps.start, steps.timezone) >= _SATURDAY, free > 0)


def _role_beside(stays: Stays, trip: int, neighbour: int) -> str:
    """The words for the stay before or after a trip, if it has a role and no silence lies between."""
    if not 0 <= neighbour < len(stays.start):
        return ""
    earlier, later = sorted([trip, neighbour])
    adjoins = stays.start[later] - stays.end[earlier] < clock.MINUTE
    return _ROLE_NAMES.get(int(stays.role[neighbour]), "") if adjoins else ""
