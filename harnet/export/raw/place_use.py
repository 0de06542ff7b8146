"""The `place_use` modality, step by step: `places.use.UseLearner` in a state of fixed size.

The state has two tables of spots. One counts every step as it comes. At midnight the other becomes a copy of it, and
that one describes the steps of the new day. Time is counted in steps, which float32 adds exactly.
"""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from harnet.core.clock import DAY, HOUR, MINUTE, SECOND
from harnet.export.raw.points import POINT_WIDTH, as_points, cell_and_offset, distance_m, squared_length, way
from harnet.export.raw.slots import FAR, Slots, only_if, ratio, total
from harnet.places import use

#: Half the spots of `PlaceUse`, since the state is copied at every step. Ten weeks on a campus fill up to 535.
MOST_SPOTS = use.MAX_SPOTS // 2

_SLOTS = len(use.PERIODS["all"])

#: Spots whose nights are this close tie for home, and the more used one wins. It is above the rounding of their sums.
_SAME_NIGHTS = 1 - 1e-5

#: A likeness below e^-80 is as good as none, and smaller numbers would be denormal, which is slow.
_FAINTEST = 80.0


class Clock(NamedTuple):
    """The columns of the `clock` input, each [1, 1]."""

    seconds: Tensor
    day: Tensor
    free: Tensor
    skipped: Tensor


class _Table(NamedTuple):
    """A row per spot, and zeros in the unused rows.

    Attributes:
        spots: Points; or for wi-fi the place and the room, in place of a point's cell.
        steps: [spots, slots of the week]. `all_steps` and `nights` are their sums over all and over the night.
        nights_near: The nights at all spots, weighted by their likeness to this one. Finding home from scratch would
            compare every pair of spots at every step.
    """

    spots: Tensor
    steps: Tensor
    all_steps: Tensor
    arrivals: Tensor
    nights: Tensor
    nights_near: Tensor


_WIDTHS = (POINT_WIDTH, _SLOTS, 1, 1, 1, 1)


class Positions:
    """How spots of GPS compare."""

    @staticmethod
    def stored(spots: NDArray[np.float64]) -> Tensor:
        return as_points(spots)

    @staticmethod
    def likeness(spots: Tensor, spot: Tensor, reach: str) -> Tensor:
        exponent = squared_length(way(spots, spot)) / (2 * use.REACHES_M[reach] ** 2)
        return torch.where(exponent < _FAINTEST, torch.exp(-exponent.clamp(max=_FAINTEST)), 0.0)

    @staticmethod
    def from_home_m(home: Tensor, spot: Tensor) -> Tensor:
        return distance_m(home, spot)


class Rooms:
    """How spots of wi-fi compare."""

    @staticmethod
    def spot(place_and_room: Tensor) -> Tensor:
        return nn.functional.pad(place_and_room, (0, POINT_WIDTH - 2))

    @staticmethod
    def stored(spots: NDArray[np.float64]) -> Tensor:
        return Rooms.spot(torch.tensor(spots, dtype=torch.float32))

    @staticmethod
    def likeness(spots: Tensor, spot: Tensor, reach: str) -> Tensor:
        same_place = (spots[:, :1] == spot[:, :1]) & (spot[:, :1] > 0)  # The unknown place is many places.
        return (same_place & (spots[:, 1:2] == spot[:, 1:2]) if reach == "near" else same_place).float()

    @staticmethod
    def from_home_m(home: Tensor, spot: Tensor) -> Tensor:
        return only_if(Rooms.likeness(home, spot, "around") > 0, torch.zeros(1, 1))


class UseLearner(nn.Module):
    """Goes on from the `stored` use, and gives `use.COLUMNS`. With no row left, a new spot replaces the least used."""

    periods: Tensor
    prior: Tensor
    stored: Tensor | None

    def __init__(self, stored: use.PlaceUse, capacity: int, step_min: float) -> None:
        super().__init__()
        self.space = Positions if stored.by_position else Rooms
        self.capacity, self.step_min = capacity, step_min
        periods = torch.tensor(np.stack(list(use.PERIODS.values()), axis=1), dtype=torch.float32)
        self.register_buffer("periods", periods)
        self.register_buffer("prior", use.PRIOR_MIN * periods.mean(0, keepdim=True))
        self.register_buffer("stored", self._stored_rows(stored) if len(stored.spots) else None)
        self.counted_until = divmod(int(stored.until[0]) / SECOND, DAY / SECOND)
        table = {name: capacity * width for name, width in zip(_Table._fields, _WIDTHS, strict=True)}
        self.slots = Slots(
            started=1,
            day=1,
            seconds=1,
            visited_today=capacity,
            **{f"{which}_{name}": size for which in ("earlier", "running") for name, size in table.items()},
        )

    def _stored_rows(self, stored: use.PlaceUse) -> Tensor:
        kept = np.argsort(-stored.minutes.sum(axis=1), kind="stable")[: self.capacity]
        spots = self.space.stored(stored.spots[kept])
        steps = torch.tensor(stored.minutes[kept] / self.step_min, dtype=torch.float32)
        arrivals = torch.tensor(stored.arrivals[kept, None], dtype=torch.float32)
        nights = total(steps[:, use.PERIODS["night"]])
        nights_near = torch.cat([self._nights_near(spots, nights, spot) for spot in spots.split(1)])
        return torch.cat(_Table(spots, steps, total(steps), arrivals, nights, nights_near), 1)

    def forward(
        self, spot: Tensor, present: Tensor, arrived: Tensor, clock: Clock, state: Tensor
    ) -> tuple[Tensor, Tensor]:
        """`spot` [1, 6] must be finite. Both it and the columns are meaningless unless the person is `present`."""
        old = self.slots.unpack(state)
        earlier, running = (
            _Table(*(getattr(old, f"{which}_{name}").view(self.capacity, -1) for name in _Table._fields))
            for which in ("earlier", "running")
        )
        first_call, counts = old.started == 0, present
        if self.stored is not None:
            initial = nn.functional.pad(self.stored, (0, 0, 0, self.capacity - len(self.stored)))
            running = _either(first_call, _Table(*initial.split(list(_WIDTHS), 1)), running)
            day, seconds = self.counted_until  # In UTC, since a model keeps no time zone.
            counts = present & ((clock.day > day) | ((clock.day == day) & (clock.seconds > seconds)))
        undated_midnight = (clock.day == 0) & (clock.seconds < old.seconds)
        new_day = first_call | (clock.day != old.day) | undated_midnight
        earlier = _either(new_day, running, earlier)

        hour = torch.floor(clock.seconds / (HOUR / SECOND))
        slot = (torch.arange(_SLOTS, dtype=torch.float32) == hour + _SLOTS // 2 * (clock.free > 0).float()).float()
        visited_today = torch.where(new_day, 0.0, old.visited_today).view(-1, 1)
        running, visited_today = self._count(running, visited_today, spot, slot, arrived, counts)
        tables = {
            f"{which}_{name}": part.reshape(1, -1)
            for which, table in {"earlier": earlier, "running": running}.items()
            for name, part in table._asdict().items()
        }
        state = self.slots.pack(
            started=torch.ones(1, 1),
            day=clock.day,
            seconds=clock.seconds,
            visited_today=visited_today.view(1, -1),
            **tables,
        )
        return self._describe(earlier, spot, slot), state

    def _count(
        self, table: _Table, visited_today: Tensor, spot: Tensor, slot: Tensor, arrived: Tensor, counts: Tensor
    ) -> tuple[_Table, Tensor]:
        """The table with one more step at the spot, if that `counts`; and which rows have had one today."""
        cell, offset = cell_and_offset(spot)
        same_cell = (squared_length(cell_and_offset(table.spots)[0] - cell) == 0) & (table.all_steps > 0)
        # Today's spots are spared, or else two new ones would keep replacing each other.
        worth = torch.where(visited_today > 0, FAR, table.all_steps)
        row = torch.where(same_cell, -1.0, worth).argmin(0)
        before = _Table(*(part.index_select(0, row) for part in table))
        is_known = same_cell.float().index_select(0, row)
        kept = _Table(*(part * is_known for part in before))

        all_steps, old_offset = kept.all_steps + 1, cell_and_offset(kept.spots)[1]
        centre = torch.cat([cell, old_offset + (offset - old_offset) / all_steps], 1)
        nights = kept.nights + slot @ self.periods[:, list(use.PERIODS).index("night"), None]
        after = _Table(centre, kept.steps + slot, all_steps, kept.arrivals + arrived.float(), nights, kept.nights_near)
        after = _either(counts, after, before)
        table = _Table(*(_with_row(part, row, new) for part, new in zip(table, after, strict=True)))

        lost, gained = (self.space.likeness(table.spots, at.spots, "near") for at in (before, after))
        nights_near = table.nights_near + (gained * after.nights - lost * before.nights)
        nights_near = _with_row(nights_near, row, (gained * table.nights).sum(0, keepdim=True))
        visited = torch.maximum(visited_today.index_select(0, row), counts.float())
        return table._replace(nights_near=nights_near), _with_row(visited_today, row, visited)

    def _nights_near(self, spots: Tensor, nights: Tensor, spot: Tensor) -> Tensor:
        return (self.space.likeness(spots, spot, "near") * nights).sum(0, keepdim=True)

    def _describe(self, table: _Table, spot: Tensor, slot: Tensor) -> Tensor:
        """`PlaceUse.describe`, with a row per reach until the end."""
        likeness = torch.cat([self.space.likeness(table.spots, spot, reach).view(1, -1) for reach in use.REACHES_M])
        minutes = torch.cat([likeness, torch.ones(1, self.capacity)]) @ table.steps * self.step_min
        here, everywhere = minutes.split([len(use.REACHES_M), 1])
        days, minutes_here, arrivals = total(everywhere) / (DAY / MINUTE), total(here), likeness @ table.arrivals
        in_periods = here @ self.periods
        per_reach = [
            ratio(in_periods, everywhere @ self.periods),
            ((in_periods + self.prior) / (minutes_here + use.PRIOR_MIN))[:, 1:],
            ratio(total(here * slot), total(everywhere * slot)),
            (minutes_here + use.PRIOR_MIN) / (arrivals + 1),
            arrivals / days.clamp(min=1.0),
        ]
        described = torch.cat([torch.cat(per_reach, 1).view(1, -1), self._from_home_m(table, spot)], 1)
        return torch.cat([only_if(days > 0, described), days.clamp(max=float(use.ENOUGH_DAYS))], 1)

    def _from_home_m(self, table: _Table, spot: Tensor) -> Tensor:
        slept_in = table.nights > 0
        nights_near = torch.where(slept_in, table.nights_near, 0.0)
        best = slept_in & (nights_near >= _SAME_NIGHTS * nights_near.amax(0, keepdim=True))
        home = table.spots.index_select(0, torch.where(best, table.all_steps, 0.0).argmax(0))
        return only_if(table.nights.sum(0, keepdim=True) > 0, self.space.from_home_m(home, spot))


def _either(condition: Tensor, one: _Table, other: _Table) -> _Table:
    return _Table(*(torch.where(condition, a, b) for a, b in zip(one, other, strict=True)))


def _with_row(table: Tensor, row: Tensor, values: Tensor) -> Tensor:
    return table.scatter(0, row[:, None].expand(1, table.shape[1]), values)
