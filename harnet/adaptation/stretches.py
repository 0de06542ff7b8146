"""Stretches: runs of steps in which a person seems to do one thing at one spot. They are selected, and asked about."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from harnet.adaptation.history import decoder_of, hindsight
from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.rows import RowArrays
from harnet.core.steps import NONE, Steps
from harnet.training.model import Model

#: With no decoder to smooth by, a guess is the mean of so many steps.
NEIGHBOURS = 9

#: A stretch goes on over a pause of so many steps, as phones skip a few.
LONGEST_PAUSE_STEPS = 5


@dataclass(frozen=True)
class Stretches(RowArrays):
    """Each runs from step `first` up to step `stop`, and is guessed to be `activity`."""

    first: NDArray[np.int64]
    stop: NDArray[np.int64]
    activity: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.first)

    @property
    def length(self) -> NDArray[np.int64]:
        return self.stop - self.first

    def slices(self) -> list[slice]:
        return list(map(slice, self.first.tolist(), self.stop.tolist()))

    def means(self, values: NDArray[np.floating]) -> NDArray[np.float64]:
        """Of [steps, columns], over each stretch."""
        summed = np.pad(np.cumsum(np.nan_to_num(values), axis=0, dtype=np.float64), ((1, 0), (0, 0)))
        return (summed[self.stop] - summed[self.first]) / self.length[:, None]

    def as_labels(self, count: int) -> NDArray[np.int64]:
        """For so many steps: the activity of each one's stretch, or `NONE`."""
        labels = np.full(count, NONE)
        for part, activity in zip(self.slices(), self.activity, strict=True):
            labels[part] = activity
        return labels

    def no_longer_than(self, steps: int) -> Self:
        """With each longer one cut into equal pieces."""
        pieces = -(-self.length // steps)
        whole = self[np.repeat(np.arange(len(self)), pieces)]
        number = np.arange(len(whole)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        first, stop = (whole.first + whole.length * k // np.repeat(pieces, pieces) for k in (number, number + 1))
        return replace(whole, first=first, stop=stop)


def smoothed(model: Model, steps: Steps, predictions: Predictions) -> NDArray[np.float32]:
    """Each step's probabilities in the light of the steps on both sides; NaN where it has no sensor."""
    if (decoder := decoder_of(model)) is not None:
        return hindsight(predictions, decoder)
    guess = predictions.probabilities.copy()
    sensed = np.flatnonzero(predictions.sensed)
    for run in clock.runs(steps.start[sensed], clock.nanoseconds(steps.window_s + steps.max_gap_s)):
        guess[sensed[run]] = uniform_filter1d(guess[sensed[run]], NEIGHBOURS, axis=0, mode="reflect")
    return guess


def stable_stretches(steps: Steps, guess: NDArray[np.float32], free: NDArray[np.bool_]) -> Stretches:
    """Of the `free` steps. One ends where the guess changes, at a pause, and where the person goes elsewhere."""
    activity = np.where(free & steps.sensed, np.nan_to_num(guess).argmax(axis=1), NONE)
    paused = np.diff(steps.start) > clock.nanoseconds(LONGEST_PAUSE_STEPS * steps.window_s)
    begins = np.r_[True, (np.diff(activity) != 0) | paused | _changes_spot(steps)][: len(steps)]
    first = np.flatnonzero(begins)
    stretches = Stretches(first, np.r_[first[1:], len(steps)][: len(first)], activity[first])
    return stretches[stretches.activity != NONE]


def _changes_spot(steps: Steps) -> NDArray[np.bool_]:
    """From each step to the next: whether a stay ends, or GPS finds another building.

    The rooms of wi-fi are left out, since they flicker while a person sits still.
    """
    changes = np.zeros(max(0, len(steps) - 1), bool)
    if steps.stays is not None:
        changes |= np.diff(np.searchsorted(steps.stays.start, steps.start, "right")) != 0
    if "gps" in steps.modalities:
        changes |= np.diff(steps.values["gps"][:, steps.modalities["gps"].columns.index("room")]) != 0
    return changes
