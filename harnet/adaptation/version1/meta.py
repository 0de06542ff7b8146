"""Running the two meta-models that a model of 0.1.0 has stored. Nothing learns them any more."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.small_fit import Weights
from harnet.models.version1_heads import NEWEST, NEWEST_INPUTS, PersonalModel
from harnet.training.model import Model

#: Few hidden units, since there are only tens of people to learn from.
HIDDEN = 8

#: Bring log odds and the logarithms of run lengths to about 1.
ODDS_SCALE, LENGTH_SCALE = 2, 3

#: Where the personal model's estimate of the general one's error stands among the inputs about a class.
_ERROR_INPUT = NEWEST_INPUTS

#: How far an untrained merging model believes that estimate.
UNTRAINED_BELIEF = 0.7

#: Where the merged model's log odds stand among the inputs of the selection model.
_MERGED_INPUT = 1


def newest_weight(model: Model) -> float:
    """A model that takes one window at a time stays that way."""
    return NEWEST if model.neural.networks[0].state_size else 1.0


def _untrained_merging(class_inputs: int, step_inputs: int, classes: int) -> Weights:
    """With no people to learn from: believe the personal model's estimate of the error."""
    direct = torch.zeros(class_inputs, 1)
    direct[_ERROR_INPUT] = UNTRAINED_BELIEF
    hidden = {
        "hidden": torch.zeros(class_inputs, HIDDEN),
        "hidden_bias": torch.zeros(HIDDEN),
        "output": torch.zeros(HIDDEN, 1),
    }
    return hidden | {"direct": direct, "step": torch.zeros(step_inputs, classes)}


def merging_weights(model: Model, personal: PersonalModel) -> Weights:
    if stored := model.meta_models.merging:
        return {name: torch.from_numpy(array.copy()) for name, array in stored.items()}
    about_class, about_step = personal.arrange(torch.zeros(personal.classes), *torch.zeros(2, personal.size))
    return _untrained_merging(about_class.shape[1], len(about_step), personal.classes)


def selection_inputs(general: NDArray[np.float32], merged: NDArray[np.float32], guess: NDArray[np.float32]) -> Tensor:
    """About each step's guessed class: how sure hindsight, the merged and the general model are, and for how long."""
    rows, best = np.arange(len(guess)), guess.argmax(axis=1)
    first = np.flatnonzero(np.diff(best, prepend=-1))
    lengths = np.diff(first, append=len(best))
    length, since = np.repeat(lengths, lengths), rows - np.repeat(first, lengths)
    sure = np.clip([p[rows, best] for p in (guess, merged, general)], 1e-3, 1 - 1e-3)
    whole_run = np.repeat(np.add.reduceat(sure[_MERGED_INPUT], first) / lengths, lengths)
    columns = [
        *np.log(sure / (1 - sure)) / ODDS_SCALE,
        whole_run,
        np.log(length) / LENGTH_SCALE,
        np.log1p(np.minimum(since, length - 1 - since)) / LENGTH_SCALE,
    ]
    return torch.from_numpy(np.column_stack([*columns, np.eye(guess.shape[1])[best]])).float()


def chance_right(model: Model, inputs: Tensor) -> NDArray[np.float32]:
    """The second meta-model: how likely each guess is right. Untrained, it takes the merged model's own word."""
    if not (stored := model.meta_models.selection):
        return torch.sigmoid(ODDS_SCALE * inputs[:, _MERGED_INPUT]).numpy()
    return torch.sigmoid(inputs @ torch.tensor(stored["weights"]) + torch.tensor(stored["bias"])).numpy()
