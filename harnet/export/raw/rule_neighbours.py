"""The rules that give a step its neighbours' activity, in the graph: `orphans` and `eating`."""

import torch
from torch import Tensor, nn

from harnet.export.raw.rule_rows import UNKNOWN, Grid, Rows, earlier, later, since
from harnet.rules.eating import ExtendEating


class RemovingOrphans(nn.Module):
    """`Orphans`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self.most_hops = grid.hops_over_pause()

    def forward(self, rows: Rows) -> Rows:
        linked = rows.linked(self.most_hops)
        before, after = earlier(rows.activity, first=UNKNOWN), later(rows.activity, last=UNKNOWN)
        is_lone = (before == after) & (before != UNKNOWN) & linked & (later(linked.float()) > 0)
        return rows.with_activity(torch.where(is_lone, before, rows.activity))


class ExtendingMeals(nn.Module):
    """`ExtendEating`, for the class with the index `eating`."""

    def __init__(self, rule: ExtendEating, eating: int, grid: Grid) -> None:
        super().__init__()
        self.eating, self.max_steps, self.doubt = float(eating), rule.max_steps, rule.doubt
        self.most_hops = grid.hops_over_pause()
        self.longest_steps, self.longest_hops = rule._longest_steps, grid.hops_within(rule.longest_s)

    def forward(self, rows: Rows) -> Rows:
        gap = ~rows.linked(self.most_hops) | (rows.sensed == 0)
        confidence = (rows.probabilities * rows.chosen()).sum(1, keepdim=True)
        doubtful = (rows.activity == UNKNOWN) | (confidence < self.doubt)
        interrupted = gap | (rows.moving > 0) | ~doubtful
        recognised_ago = since(rows.activity == self.eating, self.max_steps)

        meal = self._holds(recognised_ago, interrupted)
        started = meal & (gap | (earlier(meal.float()) == 0))
        eats = self._holds(recognised_ago, interrupted | self._overdue(started, rows.hops))
        return rows.with_activity(torch.where(eats, self.eating, rows.activity))

    def _holds(self, initiated_ago: Tensor, terminated_by: Tensor) -> Tensor:
        """`Narrative.fluent`: it has not lapsed, and has not been terminated since it was initiated."""
        return (initiated_ago <= self.max_steps) & (initiated_ago <= since(terminated_by, self.max_steps))

    def _overdue(self, started: Tensor, hops: Tensor) -> Tensor:
        elapsed = hops.clamp(max=float(self.most_hops)).cumsum(
            0
        )  # A longer pause ends the meal, and would cost digits.
        too_many_steps = since(started, self.longest_steps) > self.longest_steps
        return too_many_steps | (since(started, self.longest_steps, elapsed) > self.longest_hops)
