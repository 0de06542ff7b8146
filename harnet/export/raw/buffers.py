"""The buffers in which an app hands over a step's samples, and how a graph reads them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

#: A buffer has room for this rate. Android gives apps up to 200 Hz, and sensors run a little over what is asked.
MOST_RATE_HZ = 250

#: The time of an unfilled row, in seconds: after every real one, so that times stay in order.
NEVER_S = 1e9

#: No measurement is as large. NaN and infinity both fail a comparison with it.
HUGE = 1e30

#: A buffer's rows are counted and searched in blocks of so many, which keeps a number per row out of the file.
_BLOCK = 128


@dataclass(frozen=True)
class Buffer:
    """The input of one stream: `capacity` rows, each a time and then `columns`. `how` is for the app's author."""

    stream: str
    columns: tuple[str, ...]
    capacity: int
    how: str = ""
    rate_hz: float | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        return 1, self.capacity, 1 + len(self.columns)


class Rows(NamedTuple):
    """A buffer as the app filled it: `table` [1, capacity, 1 + columns], of which `filled` [1] rows count."""

    table: Tensor
    filled: Tensor

    def where(self, condition: Tensor, otherwise: "Rows") -> "Rows":
        return Rows(*(torch.where(condition, own, other) for own, other in zip(self, otherwise, strict=True)))


class Samples(NamedTuple):
    """`times` [windows, rows] in seconds since each window's start, in order; `values` [windows, columns, rows].

    An unfilled row lies at `NEVER_S`, and holds zeros.
    """

    times: Tensor
    values: Tensor


class Window(NamedTuple):
    """A modality's `values` [windows, *shape], and `present` [windows, 1] as 1 or 0."""

    values: Tensor
    present: Tensor


def capacity_for(span_s: float, rate_hz: float = MOST_RATE_HZ) -> int:
    return math.ceil(span_s * rate_hz) + 1


def time_slack_s(span_s: float) -> float:
    """Times within a span count as equal if they are this near: float32 rounds them, and so does each sum of them."""
    return 4 * float(np.spacing(np.float32(span_s))) + 1e-6


def counting(size: int) -> Tensor:
    """0, 1, … as floats [size]."""
    return torch.arange(size, dtype=torch.float32)


def counting_from(first: Tensor, size: int) -> Tensor:
    """`first` [windows, 1], `first + 1`, … as [windows, size]. An exporter would store a long `counting` whole."""
    blocks = first + _BLOCK * counting(math.ceil(size / _BLOCK))
    return (blocks[:, :, None] + counting(_BLOCK)).flatten(1)[:, :size]


def zeros_beside(column: Tensor, size: int) -> Tensor:
    """Zeros [windows, size] for a finite `column` [windows, 1], which an exporter will not store either."""
    return (column - column).expand(-1, size)


def samples_of(rows: Rows) -> Samples:
    columns = rows.table.transpose(1, 2)
    times = columns[:, 0]
    filled = (counting_from(-rows.filled[:, None], times.shape[1]) < 0) & (times.abs() < NEVER_S)
    return Samples(torch.where(filled, times, NEVER_S), torch.where(filled[:, None], columns[:, 1:], 0.0))


def during(times: Tensor, window_s: float, slack_s: float) -> Tensor:
    """Which times lie in a window that starts at 0, its end excluded."""
    return (times >= -slack_s) & (times < window_s - slack_s)


def rows_before(times: Tensor, at: Tensor) -> Tensor:
    """How many of the sorted `times` [1, rows] lie before each of a few instants `at` [instants, 1]."""
    padded = torch.nn.functional.pad(times, (0, _BLOCK - times.shape[1] % _BLOCK), value=NEVER_S)
    blocks = padded.reshape(-1, _BLOCK)
    whole = (blocks[:, -1] < at).float().sum(1).clamp(max=blocks.shape[0] - 1)
    rest = (blocks.index_select(0, whole.long()) < at).float().sum(1)
    return (_BLOCK * whole + rest)[:, None]


def take(values: Tensor, rows: Tensor) -> Tensor:
    """Of `values` [windows, columns, rows], each window's own `rows` [windows, taken], given as floats."""
    return values.gather(2, rows.long()[:, None].expand(-1, values.shape[1], -1))


def cut(samples: Samples, starts: Tensor, capacity: int, slack_s: float) -> Samples:
    """One long window as several short ones: `capacity` rows from each of `starts` [windows, 1] on."""
    rows = counting_from(rows_before(samples.times, starts - slack_s), capacity)
    last = samples.times.shape[1] - 1
    chosen = rows.clamp(max=last).long().flatten()
    times = samples.times[0].index_select(0, chosen).reshape(rows.shape)
    values = samples.values[0].index_select(1, chosen).reshape(-1, *rows.shape).transpose(0, 1)
    return Samples(torch.where(rows <= last, times - starts, NEVER_S), values)


def wrapped(numbers: Tensor, period: Tensor | float) -> Tensor:
    """The remainder, from 0 up to the period. It is exact for whole numbers."""
    rest = numbers - torch.floor(numbers / period) * period
    rest = torch.where(rest < 0, rest + period, rest)
    return torch.where(rest >= period, rest - period, rest)


def is_finite(values: Tensor) -> Tensor:
    """Per window, as [windows, 1]."""
    return (values.flatten(1).abs() < HUGE).float().amin(1, keepdim=True) > 0


def or_nan(values: Tensor, known: Tensor) -> Tensor:
    return torch.where(known, values, math.nan)
