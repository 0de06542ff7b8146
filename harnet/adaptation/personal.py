"""Fitting the small personal model, in closed form, and running it over a person's steps."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.history import History
from harnet.core.steps import NONE, Steps
from harnet.models.heads import REGRESSION_SHARPNESS, PersonalModel, running_mean
from harnet.models.layers import squared_distances
from harnet.training.model import Model
from harnet.training.novelty import feature_layout

LANDMARKS = 400

#: The ridge on a labelled step and on a guessed one.
LABEL_RIDGE, GUESS_RIDGE = 0.5, 3.0


def group_edges(model: Model) -> list[int]:
    """Where the embedding and each modality's descriptor begin and end among the features."""
    return list(
        dict.fromkeys([0, *(edge for span in feature_layout(model)[0].values() for edge in (span.start, span.stop))])
    )


def personal_scale(features: Tensor, edges: list[int]) -> tuple[Tensor, Tensor]:
    """A centre and weights under which two of the person's steps lie, in each group, about 1 apart."""
    spread = features.std(0, correction=0)
    weight = torch.zeros_like(spread)
    for a, b in pairwise(edges):
        own = 1 / (spread[a:b] + 0.3 * spread[a:b].max().clamp(1e-3, 1))
        weight[a:b] = own / (2 * (spread[a:b] * own).square().sum() + 0.1).sqrt()
    return features.mean(0), weight


def fit_personal(history: History, edges: list[int]) -> PersonalModel:
    classes = history.guess.shape[1]
    centre, weight = personal_scale(torch.from_numpy(history.features[:: 1 + len(history) // 4000]), edges)
    known = history.label != NONE
    counts = torch.from_numpy(np.bincount(history.label[known], history.weight[known], classes)).float()
    kept = history.sample(LANDMARKS)
    z = ((torch.from_numpy(kept.features) - centre) * weight)[:, : edges[-1]]
    targets, labelled = torch.from_numpy(kept.targets()), torch.from_numpy(kept.label != NONE)
    share = torch.from_numpy(kept.weight / kept.weight.sum())[:, None]
    prior, own, times = (targets * share).sum(0), targets * labelled[:, None], torch.from_numpy(kept.times) * share
    votes = [targets * share / (prior + 0.01), own / (own.sum(0) + 1e-6), times / (times.sum(0) + 0.01), share]

    sensors = z[:, edges[1] :]
    kernel = torch.exp(-REGRESSION_SHARPNESS * squared_distances(sensors, sensors) / (len(edges) - 2))
    wanted = torch.cat([targets - prior, targets - torch.from_numpy(kept.general)], 1)
    coefficients = torch.linalg.solve(kernel + torch.diag(torch.where(labelled, LABEL_RIDGE, GUESS_RIDGE)), wanted)

    total = counts.sum().expand(classes)
    facts = [
        (prior + 0.01).log() / 2 + 1,
        counts.log1p() / 3,
        counts > 0,
        total.log1p() / 5,
        total > 0,
        2 * counts / (total + 1),
    ]
    return PersonalModel(
        {
            "edges": torch.tensor(edges),
            "centre": centre,
            "weight": weight,
            "landmarks": z,
            "votes": torch.cat(votes, 1),
            "vote_known": torch.cat([torch.ones(classes), counts > 0, times.sum(0) > 0]),
            "coefficients": coefficients,
            "offset": torch.cat([prior, torch.zeros(classes)]),
            "facts": torch.cat([torch.stack(facts, 1), torch.eye(classes)], 1),
        }
    )


def pieces(steps: Steps) -> Iterator[tuple[slice, bool]]:
    """Short runs of each segment, and whether one goes on from the last."""
    for segment in steps.segments():
        for first in range(segment.start, segment.stop, 256):
            yield slice(first, min(first + 256, segment.stop)), first > segment.start


@torch.no_grad()
def evidence(
    personal: PersonalModel, steps: Steps, features: NDArray[np.float32], newest: float
) -> tuple[Tensor, Tensor]:
    """What the personal model says of each step, and its running mean, as the adapted model will compute them."""
    now, running = torch.zeros(len(steps), personal.size), torch.zeros(len(steps), personal.size)
    state = torch.zeros(1, personal.size + 1)
    for part, goes_on in pieces(steps):
        now[part] = personal(torch.from_numpy(features[part]))
        running[part], state = running_mean(now[None, part], state * goes_on, torch.tensor(newest))
    return now, running
