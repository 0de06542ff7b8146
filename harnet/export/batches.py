"""A TorchScript step that takes a batch: a row of every input for each person."""

from typing import Any

import torch
from torch import Tensor, nn

#: A batch's rows may differ by this from single calls, since larger products are summed in another order.
_TOLERANCE = 1e-3


def for_batches(step: nn.Module, traced: Any, example: tuple[Tensor, ...]) -> Any:
    """The traced step itself if it handles rows side by side; otherwise, one that gives it a row at a time."""
    if _handles_rows(traced, example):
        return traced
    row_by_row = torch.jit.script(_RowByRow(torch.jit.trace(_Listed(step), (list(example),), check_trace=False)))
    return torch.jit.freeze(torch.jit.trace(_Unlisted(row_by_row).eval(), example, check_trace=False))


def _handles_rows(traced: Any, example: tuple[Tensor, ...]) -> bool:
    rows = [example, tuple(map(torch.zeros_like, example)), example]
    with torch.jit.optimized_execution(False):
        try:
            together = traced(*map(torch.cat, zip(*rows, strict=True)))
        except RuntimeError:  # Its shapes are fixed.
            return False
        apart = map(torch.cat, zip(*(traced(*row) for row in rows), strict=True))
    return all(
        found.shape == wanted.shape and torch.allclose(found, wanted, _TOLERANCE, _TOLERANCE)
        for found, wanted in zip(together, apart, strict=True)
    )


class _Listed(nn.Module):
    """TorchScript has no `*inputs`, so the loop over rows works on lists."""

    def __init__(self, step: nn.Module) -> None:
        super().__init__()
        self.step = step

    def forward(self, inputs: list[Tensor]) -> list[Tensor]:
        return list(self.step(*inputs))


class _RowByRow(nn.Module):
    def __init__(self, step: nn.Module) -> None:
        super().__init__()
        self.step = step

    def forward(self, inputs: list[Tensor]) -> list[Tensor]:
        rows = inputs[0].shape[0]
        for tensor in inputs:
            assert tensor.shape[0] == rows, "Every input needs the same number of rows."
        results = [self.step([tensor[row : row + 1] for tensor in inputs]) for row in range(rows)]
        return [torch.cat([result[output] for result in results]) for output in range(len(results[0]))]


class _Unlisted(nn.Module):
    def __init__(self, step: nn.Module) -> None:
        super().__init__()
        self.step = step

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return tuple(self.step(list(inputs)))
