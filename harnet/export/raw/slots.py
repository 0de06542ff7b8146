"""Named parts of a stage's flat state, and the few tensor idioms that the stages of places share.

A state never holds NaN, and NaN never enters arithmetic: runtimes disagree on what `min` and `clamp` make of it.
"""

import math
from types import SimpleNamespace

import torch
from torch import Tensor

#: Further than any distance or value, yet finite.
FAR = 1e30

#: Counters stop here, where float32 still counts in ones. That is 16 years of minutes.
LONGEST_COUNT = 2.0**23

#: A share of a count is compared with this slack, so that rounding cannot break an exact tie such as 7 of 10.
TIE = 1e-3


class Slots:
    """A state [1, size] as parts of [1, width] each.

    >>> slots = Slots(age=1, point=3)
    >>> slots.unpack(slots.pack(age=torch.ones(1, 1), point=torch.zeros(1, 3))).age
    tensor([[1.]])
    """

    def __init__(self, **widths: int) -> None:
        self.widths = {name: width for name, width in widths.items() if width}
        self.size = sum(widths.values())

    def unpack(self, state: Tensor) -> SimpleNamespace:
        parts = state.split(list(self.widths.values()), 1) if len(self.widths) > 1 else [state][: len(self.widths)]
        return SimpleNamespace(**dict(zip(self.widths, parts, strict=True)))

    def pack(self, **parts: Tensor) -> Tensor:
        return torch.cat([parts[name].float() for name in self.widths], 1)


def known(values: Tensor) -> Tensor:
    return ~torch.isnan(values)


def or_zero(values: Tensor) -> Tensor:
    """With 0 in place of NaN."""
    return torch.where(torch.isnan(values), 0.0, values)


def only_if(condition: Tensor, values: Tensor) -> Tensor:
    """NaN where the condition fails."""
    return torch.where(condition, values, math.nan)


def ratio(top: Tensor, bottom: Tensor) -> Tensor:
    """NaN unless `bottom` is above 0."""
    defined = bottom > 0
    return only_if(defined, top / torch.where(defined, bottom, 1.0))


def total(values: Tensor) -> Tensor:
    """[rows, 1]: the sum of each row, or how many of its flags are set."""
    return values.float().sum(1, keepdim=True)


def pushed(newest: Tensor, queue: Tensor, when: Tensor) -> Tensor:
    """The queue [1, length] with `newest` in front and its oldest gone, or as it was."""
    return torch.where(when, torch.cat([newest, queue[:, :-1]], 1), queue)
