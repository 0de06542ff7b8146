"""Which of a person's places is their residence, and which is work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.places.tree import UNKNOWN_PLACE

ROLES = ("elsewhere", "residence", "work")
ELSEWHERE, RESIDENCE, WORK = range(3)

#: What share of the person's time each place holds: overall, and in three parts of the week. Then how many days saw it.
PATTERN = ("share", "night_share", "office_hours_share", "free_day_share", "days_share")


@dataclass(frozen=True)
class Visits:
    """The place of each observed minute, with its local time."""

    place: NDArray[np.int64]
    day: NDArray[np.int64]
    hour: NDArray[np.float64]
    free: NDArray[np.bool_]
    places: int

    @classmethod
    def of(cls, place: NDArray[np.int64], start: clock.Times, timezone: str, free_days: tuple[int, ...]) -> "Visits":
        day = clock.wall_clock(start, timezone) // clock.DAY
        free = np.isin(clock.weekday(start, timezone), free_days)
        return cls(place, day, clock.hour_of_day(start, timezone), free, int(place.max(initial=0)) + 1)

    def minutes(self, when: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.int64]:
        return np.bincount(self.place[when], minlength=self.places)

    def share(self, when: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.float64]:
        minutes = self.minutes(when)
        return minutes / max(1, minutes.sum())

    def importance(self) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.bool_]]:
        """[days, places] of each place's share of that day's observed time; the days; and which are free."""
        days, first, row = np.unique(self.day, return_index=True, return_inverse=True)
        table = np.zeros((len(days), self.places))
        np.add.at(table, (row, self.place), 1)
        return table / np.maximum(table.sum(axis=1, keepdims=True), 1), days, self.free[first]

    def pattern(self) -> NDArray[np.float32]:
        """[places, PATTERN]."""
        office = ~self.free & (self.hour >= 9) & (self.hour < 17)
        visited = self.importance()[0] > 0
        shares = [self.share(), self.share(self.hour < 6), self.share(office), self.share(self.free)]
        return np.stack([*shares, visited.sum(axis=0) / max(1, len(visited))], axis=1).astype(np.float32)


def assign_roles(visits: Visits, rule: str) -> NDArray[np.int64]:
    """An index into `ROLES` for each place."""
    residence, work = {"default": _by_nights, "cvetkovic": _cvetkovic, "lustrek": _lustrek}[rule](visits)
    roles = np.where(residence, RESIDENCE, np.where(work, WORK, ELSEWHERE))
    roles[UNKNOWN_PLACE] = ELSEWHERE
    return roles


Flags = tuple[NDArray[np.bool_], NDArray[np.bool_]]


def _by_nights(visits: Visits) -> Flags:
    """Residence: where the most nights are spent, or a quarter of them. Work: a tenth of office hours, seldom more."""
    overall, night, office, free, _ = visits.pattern().T
    if not night[1:].any():
        night = visits.share(visits.free | (visits.hour < 8) | (visits.hour >= 19))
    residence = (night >= 0.25) | ((night == night[1:].max(initial=0)) & (night > 0))
    return residence, (office >= 0.1) & (office > 2 * free) & (office >= overall)


def _cvetkovic(visits: Visits) -> Flags:
    """Cvetković 2016. "Highest" is read as first on some free day, and "50% of the time" as of the time away."""
    importance, _, free = visits.importance()
    importance[:, UNKNOWN_PLACE] = 0
    on_workdays = importance[~free].sum(axis=0)
    residence = np.isin(np.arange(visits.places), importance[free].argmax(axis=1)) & (on_workdays > 0)
    candidates = np.where(importance[free].any(axis=0) | residence, 0, on_workdays)
    order = np.argsort(-candidates, kind="stable")
    work = np.zeros(visits.places, bool)
    work[order] = np.cumsum(candidates[order]) - candidates[order] < 0.5 * on_workdays[~residence].sum()
    return residence, work & (candidates > 0)


def _lustrek(visits: Visits) -> Flags:
    """Luštrek 2015. A place can pass both of its tests; it then takes the role whose hours it has more of."""
    total = np.maximum(visits.minutes(), 1)
    midday = (visits.hour >= 10) & (visits.hour < 16)
    weekend, outside = visits.minutes(visits.free) / total, visits.minutes(~visits.free & ~midday) / total
    at_work = visits.minutes(~visits.free & midday) / total
    work = at_work >= 0.25
    return ((weekend >= 0.25) | (outside >= 0.25)) & ~(work & (at_work > weekend + outside)), work
