"""What one round of self-training did."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harnet.core.steps import NONE, Steps


@dataclass(frozen=True)
class Round:
    """The unlabelled steps that it took into the training set, the class that each was given, and why it was undone."""

    start: NDArray[np.int64]
    activity: NDArray[np.int64]
    undone: str | None = None

    def summary(self, classes: tuple[str, ...], truth: Steps | None = None) -> dict[str, Any]:
        """`truth` has labels that the adaptation did not see. Precision is over the steps that it labels."""
        known = np.full(len(self.start), NONE)
        if truth is not None:
            known = truth.targets(classes)[np.searchsorted(truth.start, self.start)]
        right = (known == self.activity)[known != NONE]
        counts = np.bincount(self.activity, minlength=len(classes))
        return {
            "taken": len(self.start),
            "by_class": dict(zip(classes, counts.tolist(), strict=True)),
            "checked": len(right),
            "precision": float(right.mean()) if len(right) else None,
            "undone": self.undone,
        }
