"""A person's past as the general model saw it, with their labels and the model's best guesses in hindsight."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.steps import CLOCK, NONE, Steps
from harnet.novelty.head import balanced
from harnet.rules.decode import Decode

#: An answer about one step spreads this many steps either way, as far as the model sees the same activity.
SPREAD_STEPS = 15


@dataclass(frozen=True)
class History:
    """A row per sensed step.

    Attributes:
        general: The general model's probabilities.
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

    def __getitem__(self, rows: Any) -> "History":
        return History(*(array[rows] for array in vars(self).values()))

    def after(self, earlier: "History | None") -> "History":
        """These rows, and then those of an earlier adaptation that they do not replace."""
        if earlier is None:
            return self
        own = np.isin(self.start, earlier.start[earlier.label != NONE]) & (self.label == NONE)
        order = np.argsort(earlier.start)
        label = self.label.copy()
        label[own] = earlier.label[order[np.searchsorted(earlier.start[order], self.start[own])]]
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

    def targets(self) -> NDArray[np.float32]:
        """One-hot where labelled, and the guess elsewhere."""
        return np.where(
            self.label[:, None] == NONE, self.guess, np.eye(self.guess.shape[1], dtype=np.float32)[self.label]
        )


def hindsight(predictions: Predictions, decoder: Decode | None) -> NDArray[np.float32]:
    """Probabilities smoothed both ways, if the model has learned transitions; NaN stays where there is no sensor."""
    if decoder is None or not len(predictions):
        return predictions.probabilities
    smoothed = replace(decoder, past_steps=10, future_steps=40, evidence=0.15, favour={}).smooth(predictions)
    return np.where(predictions.sensed[:, None], smoothed, np.nan).astype(np.float32)


def spread_answers(steps: Steps, labels: NDArray[np.int64], guess: NDArray[np.float32]) -> NDArray[np.int64]:
    """Let each label that stands alone cover its surroundings, up to halfway to the next label."""
    known = np.flatnonzero(labels != NONE)
    if not len(known):
        return labels
    lone = np.minimum(np.diff(known, prepend=-9), np.diff(known, append=len(labels) + 9)) > 1
    nearest = np.searchsorted((steps.start[known[1:]] + steps.start[known[:-1]]) // 2, steps.start)
    source, seen = known[nearest], np.nan_to_num(guess).argmax(axis=1)
    near = np.abs(steps.start - steps.start[source]) < clock.nanoseconds(SPREAD_STEPS * steps.window_s)
    return np.where((labels == NONE) & lone[nearest] & near & (seen == seen[source]), labels[source], labels)


def history_of(steps: Steps, predictions: Predictions, decoder: Decode | None) -> History:
    guess, hour = hindsight(predictions, decoder), clock.hour_of_day(steps.start, steps.timezone)
    label = spread_answers(steps, steps.targets(predictions.classes), guess)
    times = np.zeros((len(steps), 2), np.float32)
    if CLOCK in steps.modalities:
        workday = steps.values[CLOCK][:, steps.modalities[CLOCK].columns.index("free_day")] == 0
        times[:] = np.stack([hour < 6, workday & (hour >= 10) & (hour < 16)], axis=1)
    rows = History(
        steps.start,
        predictions.embedding,
        predictions.probabilities,
        guess,
        label,
        times,
        np.ones(len(steps), np.float32),
    )
    return rows[steps.sensed]
