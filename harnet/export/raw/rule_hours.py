"""The two methods of the `hours` rule, as tables in the graph."""

import torch
from torch import Tensor, nn

from harnet.export.raw.rule_rows import UNKNOWN, Rows, likeliest
from harnet.rules.allowed_hours import DAY_MINUTES, AllowedHours
from harnet.rules.hours import SLOT_MINUTES, SLOTS
from harnet.rules.usual_hours import SATURDAY, UsualHours

MINUTE_S, WEEK_DAYS = 60, 7

#: The weekday of 1970-01-01, where Monday is 0.
THURSDAY = 3


def minute_of_day(seconds: Tensor) -> Tensor:
    """Always a row of the tables, also if float32 rounded the day's last instant up to midnight."""
    return _whole(seconds.floor(), MINUTE_S).clamp(max=DAY_MINUTES - 1.0)


def is_weekend(day: Tensor) -> Tensor:
    """By the calendar, as the tables were learned, whichever days the person has free."""
    since_a_monday = day + THURSDAY
    return since_a_monday - WEEK_DAYS * _whole(since_a_monday, WEEK_DAYS) >= SATURDAY


def _whole(count: Tensor, size: int) -> Tensor:
    """`count // size`. The half keeps it right in a runtime that multiplies by a rounded reciprocal."""
    return ((count + 0.5) / size).floor()


def _look_up(table: Tensor, row: Tensor) -> Tensor:
    return table.index_select(0, row.flatten().long())


class Weighing(nn.Module):
    """`UsualHours`."""

    weights: Tensor

    def __init__(self, rule: UsualHours, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.register_buffer("weights", torch.tensor(rule.weights(classes), dtype=torch.float32))

    def forward(self, rows: Rows) -> Rows:
        weights = _look_up(self.weights, _whole(rows.minute, SLOT_MINUTES) + SLOTS * rows.weekend)
        weighted = rows.probabilities * torch.where(rows.dated > 0, weights, 1.0)
        weighted = weighted / torch.where(rows.sensed > 0, weighted.sum(1, keepdim=True), 1.0)
        best, most_usual = likeliest(rows.probabilities), likeliest(weighted)
        is_open = (rows.activity == best) & (rows.activity_raw == best)
        return rows._replace(
            probabilities=weighted,
            activity_raw=torch.where(is_open, most_usual, rows.activity_raw),
            activity=torch.where(is_open, most_usual, rows.activity),
        )


class Forbidding(nn.Module):
    """`AllowedHours`. Like that, it reads the time of day even if there is no date."""

    allowed: Tensor

    def __init__(self, rule: AllowedHours, classes: tuple[str, ...]) -> None:
        super().__init__()
        allowed = torch.tensor([float(name not in rule.allowed) for name in classes]).repeat(DAY_MINUTES, 1)
        for name, intervals in rule.allowed.items():
            for first, last in intervals:
                allowed[first:last, classes.index(name)] = 1
        self.register_buffer("allowed", allowed)

    def forward(self, rows: Rows) -> Rows:
        allowed = _look_up(self.allowed, rows.minute)
        is_forbidden = (rows.chosen() * allowed).sum(1, keepdim=True) == 0
        has_another = allowed.sum(1, keepdim=True) > 0
        gives_way = (rows.activity != UNKNOWN) & is_forbidden & has_another
        best_allowed = likeliest(torch.where(allowed > 0, rows.probabilities, -1.0))
        return rows._replace(activity=torch.where(gives_way, best_allowed, rows.activity))
