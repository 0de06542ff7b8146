"""Multi-classifier adaptive training (Cvetković 2016): rounds of self-training under two meta-models."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from harnet.adaptation import meta
from harnet.adaptation.history import History, hindsight, history_of
from harnet.adaptation.layers import retrain_output
from harnet.adaptation.personal import evidence, fit_personal, group_edges
from harnet.core.folder import prefixed
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.models.heads import Personal, PersonalModel, Retrained, trust
from harnet.training.model import Model

#: A guess joins the training set if it is at least this likely to be right, and among its class's surest.
LEAST_CHANCE, MOST_OF_CLASS = 0.65, 0.7

#: The ridge on the retrained output layer, and how far a selected step's guess moves in one round.
STIFFNESS, PACE = 1.0, 0.5


@dataclass(frozen=True)
class Round:
    """The unlabelled steps that one round took into the training set, and the class that each was given."""

    start: NDArray[np.int64]
    activity: NDArray[np.int64]

    def summary(self, classes: tuple[str, ...], truth: Steps | None = None) -> dict[str, Any]:
        """`truth` has labels that the adaptation did not see. Precision is over the steps that it labels."""
        counts = np.bincount(self.activity, minlength=len(classes))
        result: dict[str, Any] = {
            "taken": len(self.start),
            "by_class": dict(zip(classes, counts.tolist(), strict=True)),
        }
        known = (
            np.empty(0, np.int64) if truth is None else truth.targets(classes)[np.searchsorted(truth.start, self.start)]
        )
        right = (known == self.activity[: len(known)])[known != NONE]
        return result | {"checked": len(right), "precision": float(right.mean()) if len(right) else None}


@dataclass(frozen=True)
class Trained:
    heads: dict[str, nn.Module]
    history: History
    rounds: list[Round]


def _select(chance: NDArray[np.float32], best: NDArray[np.int64], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    taken = free & (chance >= LEAST_CHANCE)
    for target in np.unique(best[taken]):
        own = free & (best == target)
        taken &= ~own | (chance >= np.quantile(chance[own], 1 - MOST_OF_CLASS))
    return taken


@torch.no_grad()
def run_mcat(
    model: Model, steps: Steps, general: Predictions, earlier: History | None, rounds: int, seed: int
) -> Trained:
    """`general` are the predictions, with features, of the model without heads.

    `earlier` is a previous run's history.
    """
    decoder, edges, newest = meta.decoder_of(model), group_edges(model), meta.newest_weight(model)
    sensed, features = steps.sensed, torch.from_numpy(general.embedding)
    history, count = history_of(steps, general, decoder).after(earlier), int(sensed.sum())
    original = history.general
    scores = base = torch.from_numpy(np.log(general.probabilities + 1e-9))
    retrained: Retrained | None = None
    personal: PersonalModel = fit_personal(history, edges)
    weights, log = meta.trust_weights(model, personal), []
    for number in range(rounds):
        now, running = evidence(personal, steps, general.embedding, newest)
        merged = torch.softmax(scores + trust(weights, *personal.arrange(scores, now, running)), 1).numpy()
        guess = hindsight(replace(general, probabilities=merged), decoder)[sensed]
        chance = meta.chance_right(model, meta.selection_inputs(scores.exp().numpy()[sensed], merged[sensed], guess))
        taken = np.flatnonzero(_select(chance, guess.argmax(axis=1), history.label[:count] == NONE))
        log.append(Round(history.start[taken], guess[taken].argmax(axis=1)))

        guesses = history.guess.copy()
        guesses[taken] += PACE * (guess[taken] - guesses[taken])
        history = replace(history, guess=guesses)
        # Steps that are neither labelled nor taken hold the general model where it is, in place of its training set.
        teaches = history.label != NONE
        teaches[taken] = True
        targets = np.where(teaches[:, None], history.targets(), original)
        best = targets.argmax(axis=1)  # Sure guesses are mostly of common classes, which would crowd out the rare.
        chances = history.weight * np.bincount(best, history.weight)[best].astype(np.float32) ** -0.4
        retrained = retrain_output(history.features, original, targets, chances, STIFFNESS, seed + number)
        scores = retrained(base, features, base)[0]
        moved = retrained(torch.from_numpy(np.log(original + 1e-9)), torch.from_numpy(history.features), base)[0]
        personal = fit_personal(replace(history, general=moved.exp().numpy()), edges)
    head = Personal({**weights, "newest": newest, **prefixed(dict(personal.named_buffers()), "model")})  # type: ignore[arg-type]
    return Trained(({"retrained": retrained} if retrained else {}) | {"personal": head}, history, log)
