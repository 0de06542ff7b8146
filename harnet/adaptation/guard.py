"""Self-training can talk itself into a mistake. The guard holds some answers back, and judges each round."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.steps import NONE

#: Of each class's labelled steps, the last so many are held out.
HELD_OUT_SHARE = 0.25

#: A round may lose this share of the held-out steps, since a stretch's edges flip by chance.
TOLERANCE = 0.01

#: A class has collapsed if it keeps under this share of its steps. With fewer steps than the second, it may be noise.
COLLAPSED_SHARE, FEWEST_STEPS = 1 / 3, 10


@dataclass(frozen=True)
class Guard:
    """`held_out` has the labels that the rounds must not see, and `NONE` for every other step."""

    classes: tuple[str, ...]
    held_out: NDArray[np.int64]

    @classmethod
    def of(cls, classes: tuple[str, ...], labels: NDArray[np.int64]) -> Self:
        held_out = np.full(len(labels), NONE)
        for target in np.unique(labels[labels != NONE]):
            rows = np.flatnonzero(labels == target)
            held_out[rows[len(rows) - int(HELD_OUT_SHARE * len(rows)) :]] = target
        return cls(classes, held_out)

    def objection(self, start: NDArray[np.int64], before: NDArray[np.int64], after: NDArray[np.int64]) -> str | None:
        """Why a round must be undone, given each step's activity at the start of all rounds, before it and after."""
        asked = self.held_out != NONE
        right_before, right_after = ((said == self.held_out)[asked].sum() for said in (before, after))
        if right_after < right_before - TOLERANCE * asked.sum():
            return "it got fewer held-out answers right"
        for target, name in enumerate(self.classes):
            had, has = (start == target).sum(), (after == target).sum()
            if had >= FEWEST_STEPS and has < COLLAPSED_SHARE * had:
                return f"it left {name} with {has} of its {had} steps"
        return None
