"""Sequences of steps as tensors: what a network takes."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from torch import Tensor


class Batch(NamedTuple):
    """Only the steps that have a modality carry values for it, so encoders never compute on what is missing.

    Attributes:
        values: Per modality, [present steps, *shape].
        where: Per modality, the position of each of those in the flattened [sequences, steps].
        targets: [sequences, steps] of class indices; -1 for no label, and for padding.
        people: [sequences] of indices into the cohort.
    """

    values: dict[str, "Tensor"]
    where: dict[str, "Tensor"]
    targets: "Tensor"
    people: "Tensor | None" = None
