"""Choosing the stretches most worth asking a person about, from unlabelled data alone."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.personal import fit_likeness
from harnet.adaptation.stretches import Stretches, smoothed, stable_stretches
from harnet.core.clock import DAY
from harnet.core.predictions import Predictions
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.datasets.prepare import conform
from harnet.datasets.validation import check_steps
from harnet.training.model import Model

#: One answer labels a whole stretch, and a longer one than this seldom holds just one activity.
LONGEST_STEPS = 90

#: Every pair of candidates is compared, so only so many of the latest are kept, and so many labelled steps.
CANDIDATES, ANSWERED_STEPS = 2000, 300

#: How unsure an answer about a stretch of `USUAL_STEPS` leaves the model. A shorter one is remembered less well.
ANSWER_NOISE, USUAL_STEPS = 0.5, 30

#: Doubt about a class counts by its share of the time to the minus this power, so that rare classes are asked about.
#: The share is taken to be a little larger, since the model may see a class that the person never does.
RARITY, RARE_SHARE = 0.5, 0.01

#: Added to the model's doubt, since it is sometimes sure and wrong.
LEAST_DOUBT = 0.02

#: A question is worth this share more if it is about today. The bonus halves with each of so many days.
RECENT_BONUS, HALF_LIFE_DAYS = 1.0, 7


@torch.no_grad()
def choose_stretches(model: Model, steps: Steps, count: int = 30) -> list[slice]:
    """Up to `count` runs of unlabelled steps to ask about, most useful first. No two overlap in time.

    Each is the one whose answer would clear the most doubt about all the time that is like it. Steps that have a label
    count as asked; what the label says is not read.
    """
    require(type(count) is int and count > 0, "count must be a whole number from 1.")
    check_steps(steps)
    steps = conform(steps, model.modalities)
    predictions = model.classify(steps)
    stretches = candidates(model, steps, predictions, count)[-CANDIDATES:]
    if not len(stretches):
        return []
    answered = np.flatnonzero(steps.sensed & (steps.labels != NONE))
    answered = answered[:: 1 + len(answered) // ANSWERED_STEPS]
    features = torch.from_numpy(predictions.embedding[np.r_[(stretches.first + stretches.stop) // 2, answered]])
    covariance = fit_likeness(model, predictions.embedding[steps.sensed])(features, features)
    covariance /= covariance.diagonal().max()
    covariance = _given_the_last(covariance, len(answered))

    age_days = (steps.start[-1] - steps.start[stretches.first]) / DAY
    appeal = 1 + RECENT_BONUS * 0.5 ** (age_days / HALF_LIFE_DAYS)
    noise = ANSWER_NOISE * USUAL_STEPS / stretches.length
    doubt = _doubt(stretches, predictions)
    chosen = _most_telling(covariance, _floats(doubt), _floats(noise), _floats(appeal), count)
    return stretches[np.array(chosen)].slices()


def candidates(model: Model, steps: Steps, predictions: Predictions, count: int) -> Stretches:
    """The unlabelled stretches, cut short enough to answer, and for a brief recording short enough to give `count`."""
    stretches = stable_stretches(steps, smoothed(model, steps, predictions), free=steps.labels == NONE)
    stretches = stretches.no_longer_than(int(np.clip(stretches.length.sum() // count, 1, LONGEST_STEPS)))
    # Overlapping windows would make one stretch last into the next.
    next_begins = np.append(steps.start, np.iinfo(np.int64).max)[stretches.stop]
    slack = np.diff(steps.start, append=steps.end[-1:]).min(initial=DAY) // 2
    clear = np.searchsorted(steps.end, np.minimum(next_begins, steps.end[-1] + DAY) + slack, "right")
    stretches = replace(stretches, stop=np.minimum(stretches.stop, clear))
    return stretches[stretches.length > 0]


def _doubt(stretches: Stretches, predictions: Predictions) -> NDArray[np.float64]:
    """Per stretch, summed over its steps."""
    beliefs = stretches.means(predictions.probabilities)
    shares = np.average(beliefs, axis=0, weights=stretches.length)
    beliefs = beliefs**2 / (beliefs**2).sum(axis=1, keepdims=True)  # Smoothed labels leave every class a little.
    per_class = beliefs * (1 - beliefs) / (shares + RARE_SHARE) ** RARITY
    return stretches.length * (per_class.sum(axis=1) + LEAST_DOUBT)


def _given_the_last(covariance: Tensor, known: int) -> Tensor:
    """The covariance of the other rows, once the last so many are answered."""
    rest = len(covariance) - known
    across, among = covariance[:rest, rest:], covariance[rest:, rest:] + ANSWER_NOISE * torch.eye(known)
    return covariance[:rest, :rest] - across @ torch.linalg.solve(among, across.T)


def _most_telling(covariance: Tensor, doubt: Tensor, noise: Tensor, appeal: Tensor, count: int) -> list[int]:
    """One by one, the row whose answer takes the most variance out of the doubtful rows, as in a Gaussian process."""
    chosen: list[int] = []
    for _ in range(min(count, len(covariance))):
        variance = covariance.diagonal() + noise
        worth = appeal * (covariance.square() @ doubt) / variance
        worth[chosen] = -1
        chosen.append(best := int(worth.argmax()))
        covariance = covariance - torch.outer(covariance[best], covariance[best]) / variance[best]
    return chosen


def _floats(values: NDArray[np.floating]) -> Tensor:
    return torch.from_numpy(values).float()
