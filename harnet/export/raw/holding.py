"""Carrying a sparse sensor's reading on to the steps that have none, as `datasets.holding.Holder` does.

Times are counted in steps, which float32 holds exactly.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.clock import HOUR, nanoseconds
from harnet.datasets.settings import StepSettings
from harnet.export.raw.points import POINT_WIDTH, distance_m
from harnet.export.raw.slots import FAR, LONGEST_COUNT, TIE, Slots, known, only_if, or_zero, pushed, total
from harnet.signals import holding


class Holding(NamedTuple):
    """The reading that stands for a step. `values` [1, width] and `age_h` [1, 1] are NaN unless it is `present`.

    `present` is a boolean [1, 1].
    """

    values: Tensor
    age_h: Tensor
    present: Tensor


class Held(nn.Module):
    """`(reading [1, width], fresh [1, 1], skipped [1, 1], state)` to `(Holding, state)`.

    `fresh` says whether the step has a reading of its own, which may have NaN in some columns. Otherwise `reading` may
    hold anything. `skipped` is how many steps were left out since the last call. With `of_fixes`, a reading begins with
    a point, and holds for longer if the receiver reports only on movement.
    """

    def __init__(self, settings: StepSettings, width: int, of_fixes: bool = False) -> None:
        super().__init__()
        hold, stride = settings.hold, nanoseconds(settings.stride_s)
        self.rhythms, self.step_h = hold.rhythms, stride / HOUR
        self.first_limit = hold.rhythms * holding.FIRST_RHYTHM / stride
        self.longest, self.resting = nanoseconds(hold.longest_s) / stride, nanoseconds(hold.resting_s) / stride
        self.habit = _Habit() if of_fixes and hold.rhythms else None
        self.slots = Slots(
            started=1,
            age=1,
            pauses=holding.RHYTHM_PAUSES,
            limit=1,
            values=width,
            known=width,
            habit=self.habit.slots.size if self.habit else 0,
        )
        self.state_size = self.slots.size

    def forward(self, reading: Tensor, fresh: Tensor, skipped: Tensor, state: Tensor) -> tuple[Holding, Tensor]:
        old, fresh = self.slots.unpack(state), fresh.float() > 0
        pause = old.started * (old.age + 1 + skipped).clamp(max=LONGEST_COUNT)
        pauses = pushed(pause, old.pauses, fresh)
        new = {
            "started": fresh | (old.started > 0),
            "age": torch.where(fresh, 0.0, pause),
            "pauses": pauses,
            "limit": self._limit(pauses),
            "values": torch.where(fresh, or_zero(reading), old.values),
            "known": torch.where(fresh, known(reading).float(), old.known),
        }
        limit = new["limit"]
        if self.habit:
            way_m = old.started * distance_m(old.values[:, :POINT_WIDTH], new["values"][:, :POINT_WIDTH])
            on_movement, new["habit"] = self.habit(way_m, pause > old.limit, fresh, old.habit)
            limit = torch.where(on_movement, limit.clamp(min=self.resting), limit)
        present = fresh | (new["started"] & (new["age"] < limit))
        values = only_if(present & (new["known"] > 0), new["values"])
        return Holding(values, only_if(present, new["age"] * self.step_h), present), self.slots.pack(**new)

    def _limit(self, pauses: Tensor) -> Tensor:
        """For how many steps a reading holds, given the last pauses, with 0 for those that have not been yet."""
        count = total(pauses > 0)
        rank = torch.floor(holding.RHYTHM_QUANTILE * (count - 1)) + 1
        candidates = pauses.transpose(0, 1)
        no_longer = total((pauses > 0) & (pauses <= candidates))
        rhythm = torch.where(no_longer >= rank, candidates, FAR).amin(0, keepdim=True)
        return torch.where(count > 0, self.rhythms * rhythm, self.first_limit).clamp(max=self.longest)


class _Habit(nn.Module):
    """Whether a receiver reports only on movement: most of its last fixes had moved, and one woke in place."""

    def __init__(self) -> None:
        super().__init__()
        self.slots = Slots(fixes=1, moved=holding.HABIT_FIXES, waking_counts_for=1)

    def forward(self, way_m: Tensor, after_silence: Tensor, fresh: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        old = self.slots.unpack(state)
        fixes = (old.fixes + fresh.float()).clamp(max=float(holding.HABIT_FIXES))
        moved = pushed((way_m > holding.MOVED_M).float(), old.moved, fresh)
        woke_in_place = fresh & after_silence & (way_m < holding.WAKING_M)
        fading = torch.relu(old.waking_counts_for - fresh.float())
        waking_counts_for = torch.where(woke_in_place, float(holding.HABIT_FIXES), fading)
        on_movement = (total(moved) > holding.MOVED_SHARE * fixes - TIE) & (waking_counts_for > 0)
        return on_movement, self.slots.pack(fixes=fixes, moved=moved, waking_counts_for=waking_counts_for)
