"""What the rules read and write inside the graph: `Predictions`, as a fixed number of rows of float32."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from harnet.core.clock import nanoseconds
from harnet.core.steps import NONE

UNKNOWN = float(NONE)

#: How long ago an event that never happened was: more than any count of steps, and finite, so that sums stay numbers.
NEVER = 1e9


class Rows(NamedTuple):
    """Consecutive steps, oldest first. All but `probabilities` are [steps, 1], and a flag is 1 or 0.

    A row of zeros stands for the time before the first step, so a state of zeros is an empty past.

    Attributes:
        probabilities: [steps, classes]; zeros for a step with no sensor.
        hops: From the start of the step before: 1, or more if steps were skipped.
        minute: Of the local day, at the step's start.
    """

    probabilities: Tensor
    activity_raw: Tensor
    activity: Tensor
    sensed: Tensor
    moving: Tensor
    hops: Tensor
    minute: Tensor
    weekend: Tensor
    dated: Tensor

    @classmethod
    def widths(cls, classes: int) -> list[int]:
        return [classes if name == "probabilities" else 1 for name in cls._fields]

    @classmethod
    def from_table(cls, table: Tensor, classes: int) -> "Rows":
        rows = cls(*table.split(cls.widths(classes), 1))
        return rows.with_activity(rows.activity)

    def table(self) -> Tensor:
        return torch.cat(list(self), 1)

    def with_activity(self, activity: Tensor) -> Self:
        """A step with no sensor stays unknown."""
        return self._replace(activity=torch.where(self.sensed > 0, activity, UNKNOWN))

    @property
    def exists(self) -> Tensor:
        return self.hops > 0

    def linked(self, most_hops: int) -> Tensor:
        """Whether each step follows the one before with no gap."""
        return (earlier(self.hops) > 0) & (self.hops <= most_hops)

    def chosen(self) -> Tensor:
        """[steps, classes]: 1 for each step's activity. An unknown step has none."""
        return (self.activity == torch.arange(self.probabilities.shape[1], dtype=torch.float32)).float()


@dataclass(frozen=True)
class Grid:
    """The model's steps, which turn the rules' seconds into whole hops."""

    window_s: float
    hop_s: float

    def hops_over_pause(self, pause_s: float | None = None) -> int:
        """The most from a step to the next, for `Predictions.linked` with this pause."""
        window = nanoseconds(self.window_s)
        pause = window // 2 if pause_s is None else nanoseconds(pause_s)
        return (window + pause) // nanoseconds(self.hop_s)

    def hops_within(self, duration_s: float) -> int:
        """The most from a step to a later one that ends within this time of its start."""
        return (nanoseconds(duration_s) - nanoseconds(self.window_s)) // nanoseconds(self.hop_s)


def likeliest(scores: Tensor) -> Tensor:
    return scores.argmax(1, keepdim=True).float()


def earlier(column: Tensor, steps: int = 1, first: float = 0.0) -> Tensor:
    """Each row's value so many steps before it; `first` where there is none."""
    return torch.cat([torch.full((steps, 1), first), column])[:-steps]


def later(column: Tensor, last: float = 0.0) -> Tensor:
    """Each row's value one step after it; `last` where there is none."""
    return torch.cat([column, torch.full((1, 1), last)])[1:]


def since(event: Tensor, within: int, times: Tensor | None = None) -> Tensor:
    """The steps since it last happened, or the difference in `times`. About `NEVER` if it is not found.

    It is sought at least `within` steps back. Not every runtime has a running maximum, so the reach doubles instead.

    >>> since(torch.tensor([[True], [False], [False], [True]]), within=2).flatten().tolist()
    [0.0, 1.0, 2.0, 0.0]
    """
    times = torch.arange(event.shape[0], dtype=torch.float32)[:, None] if times is None else times
    latest = torch.where(event, times, -NEVER)
    for doubling in range(within.bit_length()):
        latest = torch.maximum(latest, earlier(latest, 2**doubling, -NEVER))
    return times - latest
