"""The rounds of 0.1.0: they refit the personal model and a linear correction, and leave the networks alone."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from harnet.adaptation.history import decoder_of, hindsight, history_of
from harnet.adaptation.layers import Floats, retrain_output
from harnet.adaptation.rounds import Round
from harnet.adaptation.small_fit import Weights
from harnet.adaptation.version1 import meta
from harnet.adaptation.version1.personal import evidence, fit_personal
from harnet.core.folder import prefixed
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.models.heads import Retrained
from harnet.models.version1_heads import Personal, PersonalModel, merging_shift
from harnet.training.history import History
from harnet.training.model import Model

#: A guess joins the training set if it is at least this likely to be right, and among its class's surest.
LEAST_CHANCE, MOST_OF_CLASS = 0.65, 0.7

#: The ridge on the retrained output layer, and how far a selected step's guess moves in one round.
STIFFNESS, PACE = 2.0, 0.5

#: Rounds of scaling classes and steps in turn, after which both totals are close enough.
BALANCING_ROUNDS = 10


@dataclass(frozen=True)
class Trained:
    heads: dict[str, nn.Module]
    history: History
    rounds: list[Round]


def _select(chance: NDArray[np.float32], best: NDArray[np.int64], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    taken = free & (chance >= LEAST_CHANCE)
    for target in np.unique(best[taken]):
        of_class = free & (best == target)
        taken &= ~of_class | (chance >= np.quantile(chance[of_class], 1 - MOST_OF_CLASS))
    return taken


def _merged_alone(rows: History, personal: PersonalModel, weights: Weights) -> Floats:
    """The merged probabilities of remembered steps, whose neighbours are gone."""
    if not len(rows):
        return rows.general
    scores, now = torch.from_numpy(np.log(rows.general + 1e-9)), personal(torch.from_numpy(rows.features))
    return torch.softmax(scores + merging_shift(weights, *personal.arrange(scores, now, now)), 1).numpy()


def _targets(history: History, said: Floats, taken: NDArray[np.int64], guess: Floats) -> Floats:
    """Part of the way from what the model said to the labels and the taken guesses.

    Sure guesses are mostly of common classes, and would crowd out the rare. So they change no class's total.
    """
    targets, labelled = said.copy(), history.label != NONE
    targets[taken] += PACE * (guess - said[taken])
    for _ in range(BALANCING_ROUNDS):
        targets *= (said.sum(axis=0) + 1e-9) / (targets.sum(axis=0) + 1e-9)
        targets /= targets.sum(axis=1, keepdims=True)
    targets[labelled] += PACE * (history.targets() - targets)[labelled]
    return targets


@torch.no_grad()
def run_mcat(
    model: Model, steps: Steps, general: Predictions, earlier: History | None, rounds: int, seed: int
) -> Trained:
    """`general` are the predictions, with features, of the model without heads.

    `earlier` is a previous run's history.
    """
    decoder, layout, newest = decoder_of(model), model.layout, meta.newest_weight(model)
    sensed, features = steps.sensed, torch.from_numpy(general.embedding)
    history, count = history_of(steps, general, decoder).after(earlier), int(sensed.sum())
    scores = base = torch.from_numpy(np.log(general.probabilities + 1e-9))
    retrained: Retrained | None = None
    personal: PersonalModel = fit_personal(history, layout)
    weights, log = meta.merging_weights(model, personal), []
    for number in range(rounds):
        now, running = evidence(personal, steps, general.embedding, newest)
        move = merging_shift(weights, *personal.arrange(scores, now, running))
        merged = torch.softmax(scores + move, 1).numpy()
        guess = hindsight(replace(general, probabilities=merged), decoder)[sensed]
        chance = meta.chance_right(model, meta.selection_inputs(scores.exp().numpy()[sensed], merged[sensed], guess))
        taken = np.flatnonzero(_select(chance, guess.argmax(axis=1), history.label[:count] == NONE))
        log.append(Round(history.start[taken], guess[taken].argmax(axis=1)))

        guesses = history.guess.copy()
        guesses[taken] += PACE * (guess[taken] - guesses[taken])
        history = replace(history, guess=guesses)
        personal = fit_personal(history, layout)
        # The layer learns only what the merged model still misses, or the two would make the same correction twice.
        said = np.r_[torch.softmax(base + move, 1).numpy()[sensed], _merged_alone(history[count:], personal, weights)]
        targets = _targets(history, said, taken, guess[taken])
        retrained = retrain_output(history.features, said, targets, history.weight, STIFFNESS, seed + number)
        scores = retrained(base, features, base)[0]
    head = Personal({**weights, "newest": newest, **prefixed(dict(personal.named_buffers()), "model")})  # type: ignore[arg-type]
    return Trained(({"retrained": retrained} if retrained else {}) | {"personal": head}, history, log)
