"""Abstaining and the built-in rules, one step at a time, with the results of `rules.engine.refine`.

A rule that looks ahead cannot yet settle its newest steps. So each rule hands the next one a step that has just become
final, and after it all newer steps as they would be if the recording ended now. Of what the last rule hands on, the
first is the final activity, and the last the provisional one.
"""

import torch
from torch import Tensor, nn

from harnet.export.raw.rule_decode import Decoding
from harnet.export.raw.rule_hours import Forbidding, Weighing, is_weekend, minute_of_day
from harnet.export.raw.rule_neighbours import ExtendingMeals, RemovingOrphans
from harnet.export.raw.rule_rows import UNKNOWN, Grid, Rows, likeliest
from harnet.rules.allowed_hours import AllowedHours
from harnet.rules.base import Rule
from harnet.rules.decode import Decode
from harnet.rules.eating import ExtendEating
from harnet.rules.engine import Rules, is_built_in
from harnet.rules.orphans import Orphans
from harnet.rules.usual_hours import UsualHours
from harnet.training.model import Model


class Refining(nn.Module):
    """From one step's probabilities to the final activity of `delay_steps` calls ago, and this step's provisional one.

    Attributes:
        rules: The built-in rules, whose results it gives. `left_out` names the others, which are Python code.
        needs_clock: Whether a rule reads the time of day. If none does, `clock` may be None.
        state_size: 0 if no rule reads another step. The state is then handed back as it came.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.rules: Rules = {name: rule for name, rule in model.rules.items() if is_built_in(rule)}
        self.left_out = tuple(name for name in model.rules if name not in self.rules)
        self.abstain = float(model.abstain)
        grid = Grid(model.settings.window_s, model.settings.stride_s)

        stages, self.delay_steps = [], 0
        for rule in self.rules.values():
            length = rule.lookback + rule.lookahead + 1 + self.delay_steps
            if (module := _in_graph(rule, model.classes, grid, length)) is not None:
                stages.append(_Remembering(module, rule, len(model.classes)))
                self.delay_steps += rule.lookahead
        self.stages = nn.ModuleList(stages)
        self.state_sizes = [stage.state_size for stage in stages]
        self.state_size = sum(self.state_sizes)
        self.needs_clock = any(isinstance(stage.module, Weighing | Forbidding) for stage in stages)

    def forward(
        self,
        probabilities: Tensor,
        novelty: Tensor,
        sensed: Tensor,
        moving: Tensor,
        clock: Tensor | None,
        state: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """`novelty` changes no activity: as in `predict`, a neural model's novel step keeps its class."""
        if clock is None and self.needs_clock:
            raise ValueError("The hours rule needs a clock.")
        rows = self._this_step(probabilities, sensed, moving, torch.zeros(1, 4) if clock is None else clock)
        memories, used = [], 0
        for stage, size in zip(self.stages, self.state_sizes, strict=True):
            rows, memory = stage(rows, state[:, used : used + size] if size else None)
            memories += [memory] if size else []
            used += size
        activities = rows.activity.flatten()
        return activities[:1], activities[-1:], torch.cat(memories, 1) if memories else state

    def _this_step(self, probabilities: Tensor, sensed: Tensor, moving: Tensor, clock: Tensor) -> Rows:
        is_sensed = (sensed > 0) & (probabilities[:, :1] >= 0)  # NaN means no sensor, as in `Predictions`.
        probabilities = torch.where(is_sensed, probabilities, 0.0)
        is_known = is_sensed & (probabilities.amax(1, keepdim=True) >= self.abstain)
        activity = torch.where(is_known, likeliest(probabilities), UNKNOWN)
        seconds, day, _, skipped = torch.where(clock > 0, clock, 0.0).split(1, 1)  # So that NaN indexes no table.
        return Rows(
            probabilities=probabilities,
            activity_raw=activity,
            activity=activity,
            sensed=is_sensed.float(),
            moving=(moving > 0).float(),
            hops=1 + skipped,
            minute=minute_of_day(seconds),
            weekend=is_weekend(day).float(),
            dated=(day > 0).float(),
        )


class _Remembering(nn.Module):
    """Runs a rule on the steps that it is handed, behind those final ones that it still needs."""

    def __init__(self, module: nn.Module, rule: Rule, classes: int) -> None:
        super().__init__()
        self.module, self.classes = module, classes
        self.lookback, self.kept = rule.lookback, rule.lookback + rule.lookahead
        self.state_size = self.kept * sum(Rows.widths(classes))

    def forward(self, rows: Rows, memory: Tensor | None) -> tuple[Rows, Tensor | None]:
        if memory is None:
            return self.module(rows), None
        table = torch.cat([memory.reshape(self.kept, -1), rows.table()])
        refined = self.module(Rows.from_table(table, self.classes))
        handed_on = Rows(*(column[self.lookback :] for column in refined))
        return handed_on, table[1 : 1 + self.kept].reshape(1, -1)


def _in_graph(rule: Rule, classes: tuple[str, ...], grid: Grid, length: int) -> nn.Module | None:
    """The rule for so many rows; None if it would never change a step of this model."""
    match rule:
        case UsualHours():
            return Weighing(rule, classes) if rule.shares else None
        case AllowedHours():
            return Forbidding(rule, classes) if rule.allowed else None
        case Decode():
            return Decoding(rule, classes, grid, length)
        case Orphans():
            return RemovingOrphans(grid)
        case ExtendEating():
            meal = rule.activity or "eating"
            return ExtendingMeals(rule, classes.index(meal), grid) if meal in classes else None
    raise NotImplementedError(f"The built-in rule {type(rule).__name__} has no form for the raw export.")
