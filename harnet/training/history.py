"""The steps of one person that an adapted model keeps, to be adapted again without their files."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.rows import RowArrays
from harnet.core.steps import NONE
from harnet.novelty.head import balanced


@dataclass(frozen=True)
class History(RowArrays):
    """A row per sensed step.

    Attributes:
        general: The general model's probabilities, as far as it had been retrained.
        guess: The probabilities in hindsight: with the steps on both sides, and later with self-training.
        label: The person's own label, or `NONE`.
        times: Whether it was night, and whether it was office hours.
        weight: How many steps the row stands for.
    """

    start: clock.Times
    features: NDArray[np.float32]
    general: NDArray[np.float32]
    guess: NDArray[np.float32]
    label: NDArray[np.int64]
    times: NDArray[np.float32]
    weight: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.start)

    def after(self, earlier: "History | None") -> "History":
        """These rows, and then those of an earlier adaptation that they do not replace."""
        if earlier is None:
            return self
        labelled_earlier = np.isin(self.start, earlier.start[earlier.label != NONE]) & (self.label == NONE)
        order = np.argsort(earlier.start)
        label = self.label.copy()
        label[labelled_earlier] = earlier.label[
            order[np.searchsorted(earlier.start[order], self.start[labelled_earlier])]
        ]
        outside = (
            (earlier.start < self.start[0]) | (earlier.start > self.start[-1]) | ~np.isin(earlier.start, self.start)
        )
        pairs = zip(vars(replace(self, label=label)).values(), vars(earlier[outside]).values(), strict=True)
        return History(*(np.concatenate([new, old.astype(new.dtype)]) for new, old in pairs))

    def sample(self, most: int, seed: int = 0) -> "History":
        """At most so many rows, reweighted to stand for all. Labelled ones get half, or whatever the others leave."""
        labelled, rest = np.flatnonzero(self.label != NONE), np.flatnonzero(self.label == NONE)
        room = max(most // 2, most - len(rest), most * len(labelled) // max(1, len(self)))
        labelled = labelled[balanced(self.label[labelled], room, seed)]
        rows = np.sort(np.r_[labelled, np.random.default_rng(seed).permutation(rest)[: most - len(labelled)]])
        kind, kept = self.label + 1, self[rows]
        total = np.bincount(kind, self.weight)[kind[rows]]
        return replace(
            kept, weight=(kept.weight * total / np.bincount(kind[rows], kept.weight)[kind[rows]]).astype(np.float32)
        )

    def taught(self) -> NDArray[np.bool_]:
        """Per class, whether the person has labelled it."""
        return np.isin(np.arange(self.guess.shape[1]), self.label)

    def targets(self) -> NDArray[np.float32]:
        """One-hot where labelled, and the guess elsewhere."""
        return np.where(
            self.label[:, None] == NONE, self.guess, np.eye(self.guess.shape[1], dtype=np.float32)[self.label]
        )
