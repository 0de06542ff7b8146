"""Fitting the small personal model, in closed form, and running it over a person's steps."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.personal import personal_scale
from harnet.core.features import Layout
from harnet.core.steps import NONE, Steps
from harnet.models.layers import squared_distances
from harnet.models.version1_heads import REGRESSION_SHARPNESS, PersonalModel, log_share_input, running_mean
from harnet.training.history import History

#: The steps that the personal model remembers. A phone compares every new step with each.
LANDMARKS = 400

#: The ridge on a labelled step and on a guessed one.
LABEL_RIDGE, GUESS_RIDGE = 0.5, 3.0

#: A mean and a spread need no more rows than this.
SCALE_ROWS = 4000

#: Added to a share of the person's time, so that a class or an hour that they hardly have casts no large vote.
RARE_SHARE = 0.01

#: Bring the logarithms of a class's and of all labels' counts to about 1.
CLASS_COUNT_SCALE, TOTAL_COUNT_SCALE = 3, 5

#: The running mean's cost grows with the square of a piece's length.
PIECE_STEPS = 256


def fit_personal(history: History, layout: Layout) -> PersonalModel:
    edges = layout.edges
    classes = history.guess.shape[1]
    centre, weight = personal_scale(torch.from_numpy(history.features[:: 1 + len(history) // SCALE_ROWS]), edges)
    known = history.label != NONE
    counts = torch.from_numpy(np.bincount(history.label[known], history.weight[known], classes)).float()
    kept = history.sample(LANDMARKS)
    z = ((torch.from_numpy(kept.features) - centre) * weight)[:, : edges[-1]]
    targets, labelled = torch.from_numpy(kept.targets()), torch.from_numpy(kept.label != NONE)
    share = torch.from_numpy(kept.weight / kept.weight.sum())[:, None]
    prior, labels, times = (targets * share).sum(0), targets * labelled[:, None], torch.from_numpy(kept.times) * share
    votes = [
        targets * share / (prior + RARE_SHARE),
        labels / (labels.sum(0) + 1e-6),
        times / (times.sum(0) + RARE_SHARE),
        share,
    ]

    sensors = z[:, layout.embedding_size :]
    kernel = torch.exp(-REGRESSION_SHARPNESS * squared_distances(sensors, sensors) / len(layout.descriptor_sizes))
    wanted = torch.cat([targets - prior, targets - torch.from_numpy(kept.general)], 1)
    coefficients = torch.linalg.solve(kernel + torch.diag(torch.where(labelled, LABEL_RIDGE, GUESS_RIDGE)), wanted)

    total = counts.sum().expand(classes)
    facts = [
        log_share_input((prior + RARE_SHARE).log()),
        counts.log1p() / CLASS_COUNT_SCALE,
        counts > 0,
        total.log1p() / TOTAL_COUNT_SCALE,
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
        for first in range(segment.start, segment.stop, PIECE_STEPS):
            yield slice(first, min(first + PIECE_STEPS, segment.stop)), first > segment.start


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
