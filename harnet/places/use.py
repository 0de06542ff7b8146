"""How a person uses the spot where they are: when, how often and for how long they were there on other days."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from harnet.core.clock import Times
from harnet.core.rows import RowArrays
from harnet.places.gps import CELL_M

Floats = NDArray[np.float64]

#: How far a spot reaches: about a building, and about a block. Wi-fi has the room and the place instead.
REACHES_M = {"near": 25.0, "around": 80.0}

#: Only the most used spots are remembered. The others lie on roads.
MAX_SPOTS = 2000

_HOUR, _FREE = np.tile(np.arange(24), 2), np.repeat([False, True], 24)

#: Parts of the week, over its 48 slots: the hours of a workday, and then those of a free day.
PERIODS = {
    "all": _HOUR >= 0,
    "night": _HOUR < 6,
    "office": ~_FREE & (_HOUR >= 9) & (_HOUR < 17),
    "morning": ~_FREE & (_HOUR >= 8) & (_HOUR < 12),
    "lunch": (_HOUR >= 12) & (_HOUR < 14),
    "afternoon": (_HOUR >= 14) & (_HOUR < 17),
    "dinner": (_HOUR >= 17) & (_HOUR < 20),
    "evening": _HOUR >= 20,
    "free_day": _FREE,
}

_PER_REACH = (
    *(f"{period}_share" for period in PERIODS),
    *(f"{period}_part" for period in PERIODS if period != "all"),
    "hour_share",
    "visit_min",
    "visits_a_day",
)
COLUMNS = (*(f"{reach}:{name}" for reach in REACHES_M for name in _PER_REACH), "home_m", "known_days")

#: A spot's parts and its length of visit begin at those of the whole week, with the weight of so many minutes.
PRIOR_MIN = 30.0

#: Past a fortnight, more days make the shares no surer.
ENOUGH_DAYS = 14


@dataclass(frozen=True)
class Presence(RowArrays):
    """Where a person was, a row per step.

    Attributes:
        spot: A position [3] in metres; or for wi-fi, the place and the room.
        slot: The hour of the day, plus 24 on a free day.
        arrived: Whether they came there in this step.
    """

    start: Times
    day: NDArray[np.int64]
    slot: NDArray[np.int64]
    spot: Floats
    arrived: NDArray[np.bool_]


@dataclass(frozen=True)
class PlaceUse:
    """The minutes [spots, slots] and the arrivals [spots] at each spot, up to the time `until`. Private."""

    spots: Floats
    minutes: Floats
    arrivals: Floats
    until: Times

    @classmethod
    def empty(cls, width: int) -> Self:
        return cls(np.empty((0, width)), np.empty((0, len(_HOUR))), np.empty(0), np.array([np.iinfo(np.int64).min]))

    @property
    def by_position(self) -> bool:
        return self.spots.shape[1] == 3

    def adding(self, presence: Presence, step_min: float) -> "PlaceUse":
        """With those of the steps that it has not counted yet."""
        new = presence[presence.start > self.until[0]]
        if not len(new.start):
            return self
        distinct, step_spot = _distinct(new.spot)
        minutes = np.zeros((len(distinct), len(_HOUR)))
        np.add.at(minutes, (step_spot, new.slot), step_min)
        spots, minutes, arrivals = self._merged(
            np.r_[self.spots, distinct],
            np.r_[self.minutes, minutes],
            np.r_[self.arrivals, np.bincount(step_spot, new.arrived)],
        )
        kept = np.argsort(-minutes.sum(axis=1), kind="stable")[:MAX_SPOTS]
        return PlaceUse(spots[kept], minutes[kept], arrivals[kept], new.start[-1:])

    def _merged(self, spots: Floats, minutes: Floats, arrivals: Floats) -> tuple[Floats, Floats, Floats]:
        """One row for each room, or for each cell of space, at the mean of the positions in it."""
        cells, cell = np.unique(np.round(spots / CELL_M) if self.by_position else spots, axis=0, return_inverse=True)
        members = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
        weights = minutes.sum(axis=1, keepdims=True)
        centres = members @ (spots * weights) / (members @ weights) if self.by_position else cells
        return centres, members @ minutes, members @ arrivals

    def describe(self, presence: Presence) -> Floats:
        """[steps, COLUMNS]. A `share` is of the person's time in a period; a `part` is of their time at the spot."""
        everywhere = self.minutes.sum(axis=0)
        days = everywhere.sum() / (24 * 60)
        if not days:
            unknown = np.full((len(presence.start), len(COLUMNS)), np.nan)
            unknown[:, COLUMNS.index("known_days")] = 0
            return unknown
        spots, step_spot = _distinct(presence.spot)
        periods = np.stack(list(PERIODS.values()), axis=1)
        in_period = everywhere @ periods
        columns: list[Floats] = []
        for likeness in self._likeness(spots):
            here = likeness @ self.minutes
            total, arrivals = here.sum(axis=1), likeness @ self.arrivals
            shares = _ratio(here @ periods, in_period)
            parts = (here @ periods + PRIOR_MIN * periods.mean(axis=0)) / (total[:, None] + PRIOR_MIN)
            hour_share = _ratio(here[step_spot, presence.slot], everywhere[presence.slot])
            visit_min = (total + PRIOR_MIN) / (arrivals + 1)
            columns += [shares[step_spot], parts[step_spot, 1:], hour_share]
            columns += [visit_min[step_spot], arrivals[step_spot] / max(days, 1)]
        known_days = np.full(len(step_spot), min(days, ENOUGH_DAYS))
        return np.column_stack([*columns, self._from_home_m(spots)[step_spot], known_days])

    def _likeness(self, spots: Floats) -> list[Floats]:
        """Per reach, [given spots, known spots] from 1 for the same spot to 0."""
        from scipy.spatial.distance import cdist

        if self.by_position:
            squares = cdist(spots, self.spots, "sqeuclidean")
            return [np.exp(-squares / (2 * reach_m**2)) for reach_m in REACHES_M.values()]
        same_place, same_room = (spots[:, None] == self.spots).transpose(2, 0, 1)
        same_place &= spots[:, :1] > 0  # The unknown place is many places.
        return [1.0 * (same_place & same_room), 1.0 * same_place]

    def _from_home_m(self, spots: Floats) -> Floats:
        """Home is the spot of the most nights. Wi-fi knows only whether this is it."""
        nights = self.minutes @ PERIODS["night"]
        if not nights.any():
            return np.full(len(spots), np.nan)
        slept_in = self.spots[nights > 0]
        home = slept_in[(self._likeness(slept_in)[0] @ nights).argmax()]
        if self.by_position:
            return np.linalg.norm(spots - home, axis=1)
        return np.where((spots[:, 0] == home[0]) & (home[0] > 0), 0.0, np.nan)


class UseLearner:
    """Describes each step by the days before its own. Steps may come in any pieces, in order."""

    def __init__(self, use: PlaceUse, step_min: float) -> None:
        self._use, self._step_min = use, step_min
        self._today: Presence | None = None

    @property
    def use(self) -> PlaceUse:
        """All that it has seen."""
        return self._use if self._today is None else self._use.adding(self._today, self._step_min)

    def describe(self, presence: Presence) -> Floats:
        described = [np.empty((0, len(COLUMNS)))]
        for rows in np.split(np.arange(len(presence.day)), np.flatnonzero(np.diff(presence.day)) + 1):
            if not len(rows):
                continue
            piece = presence[rows]
            if self._today is not None and self._today.day[0] != piece.day[0]:
                self._use, self._today = self.use, None
            self._today = piece if self._today is None else self._today.then(piece)
            described.append(self._use.describe(piece))
        return np.concatenate(described)

    def describe_in_hindsight(self, presence: Presence) -> Floats:
        """By the whole recording, later days too."""
        self._use = self._use.adding(presence, self._step_min)
        return self.describe(presence)


def _distinct(spots: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """The spots without the repeats of a held reading, and which of them each step has."""
    changed = np.r_[True, (spots[1:] != spots[:-1]).any(axis=1)]
    return spots[changed], np.cumsum(changed) - 1


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)
