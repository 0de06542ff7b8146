"""Choosing single steps to label, for a program that shows its user a moment. `harnet ask` takes whole stretches."""

import numpy as np
import torch
from numpy.typing import NDArray

from harnet.adaptation.history import SPREAD_STEPS, decoder_of, hindsight
from harnet.adaptation.personal import personal_scale
from harnet.core.clock import nanoseconds
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.datasets.validation import check_steps
from harnet.models.layers import squared_distances
from harnet.training.model import Model

#: Every pair of candidates is compared, so a longer recording is thinned to so many.
CANDIDATES = 2000

#: How sharply likeness falls with distance: gentler than in the personal model, since few questions must cover all.
SHARPNESS = 1.5

#: An answer says something of the steps for some way beyond those that it labels.
CARRY_STEPS = 4 * SPREAD_STEPS

#: Added to the model's doubt, since it is sometimes sure and wrong.
LEAST_WORTH = 0.25


@torch.no_grad()
def choose_questions(model: Model, steps: Steps, count: int = 30) -> NDArray[np.int64]:
    """The indices of up to `count` unlabelled steps, most useful first. No two overlap.

    Each is the step that best stands for the time that no earlier one stands for. Time counts more where the model is
    unsure. Steps that already have a label count as asked; what the label says is not read.
    """
    require(type(count) is int and count > 0, "count must be a whole number from 1.")
    check_steps(steps)
    predictions, rows = model.classify(steps), np.flatnonzero(steps.sensed)
    if len(rows) > (most := max(CANDIDATES, 2 * count)):
        rows = rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
    guess = torch.from_numpy(hindsight(predictions, decoder_of(model))[rows])
    edges = model.layout.edges
    features = torch.from_numpy(np.array(predictions.embedding[rows]))
    centre, weight = personal_scale(features, edges)
    z, start = (features - centre) * weight, steps.start[rows]
    apart = torch.from_numpy(np.abs(start[:, None] - start) / nanoseconds(steps.window_s)).float()
    # Alike in what the sensors show and in what the model makes of it; or so near in time that an answer carries over.
    alike = torch.exp(-SHARPNESS * squared_distances(z, z) / (len(edges) - 1)) * (guess.sqrt() @ guess.sqrt().T)
    stands_for = 0.5 * alike + 0.5 * alike.sqrt() * torch.exp(-apart / CARRY_STEPS)
    worth = 1 + LEAST_WORTH - torch.from_numpy(predictions.probabilities[rows]).amax(1)
    open_ = torch.from_numpy(steps.labels[rows] == NONE)
    covered = (stands_for * ~open_[:, None]).amax(0)
    questions: list[int] = []
    while len(questions) < count and open_.any():
        best = int(((stands_for - covered).clamp_(min=0) @ worth).masked_fill_(~open_, -1).argmax())
        questions.append(rows[best])
        covered, open_ = torch.maximum(covered, stands_for[best]), open_ & (apart[best] >= 0.999)
    return np.array(questions, np.int64)
