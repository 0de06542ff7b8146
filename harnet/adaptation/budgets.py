"""How many of a person's labels a method may see in an evaluation: Table 1 of Cvetković 2016, and more."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harnet.adaptation.ask import candidates
from harnet.adaptation.stretches import LONGEST_PAUSE_STEPS
from harnet.core.clock import HOUR, nanoseconds
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.training.model import Model

#: Each method's own budget.
BUDGETS = {"pd": "all", "pi": "none", "pia": "activities", "piah": "activities", "mcat": "first", "finetune": "all"}


def first_occurrences(steps: Steps, activities: tuple[str, ...]) -> NDArray[np.bool_]:
    """The first unbroken run of each activity, for at most an hour."""
    targets, keep = steps.targets(activities), np.zeros(len(steps), bool)
    unbroken = np.diff(steps.start, prepend=steps.start[:1]) <= nanoseconds(LONGEST_PAUSE_STEPS * steps.window_s)
    for target in np.unique(targets[targets != NONE]):
        first = int(np.argmax(targets == target))
        goes_on = (targets[first:] == target) & (steps.start[first:] - steps.start[first] < HOUR)
        goes_on[1:] &= unbroken[first + 1 :]
        keep[first:] |= np.logical_and.accumulate(goes_on)
    return keep


def random_stretches(model: Model, steps: Steps, predictions: Predictions, count: int, seed: int) -> list[slice]:
    """The stretches around moments drawn at random, cut as `ask` cuts them."""
    stretches = candidates(model, steps.keep_labels(False), predictions, count)
    waiting = np.random.default_rng(seed).exponential(1 / stretches.length)  # A longer one is hit sooner.
    return stretches[np.argsort(waiting)[:count]].slices()


def answered(steps: Steps, questions: list[slice]) -> Steps:
    """Each stretch is labelled throughout by its most common truth. If that is no label, the question is spent."""
    labels = np.full(len(steps), NONE)
    for stretch in questions:
        truths, counts = np.unique(steps.labels[stretch], return_counts=True)
        labels[stretch] = truths[counts.argmax()]
    return replace(steps, labels=labels).keep_labels(True)
