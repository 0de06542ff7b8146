"""Multi-classifier adaptive training (Cvetković 2016).

A general model and a personal one each judge every step, and a meta-model says which to trust. Another selects the
guesses that are likely right. The general model is retrained on those and the person's labels, and the round repeats.
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray

from harnet.adaptation import retraining
from harnet.adaptation.guard import Guard
from harnet.adaptation.history import decoder_of, history_of
from harnet.adaptation.meta import MetaPair, selection_inputs
from harnet.adaptation.personal import PersonalKind, fit_likeness, fit_personal, personal_probabilities
from harnet.adaptation.rounds import Round
from harnet.adaptation.stretches import smoothed, stable_stretches
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.models.network import Network
from harnet.models.personal import Merging
from harnet.models.recogniser import Recogniser
from harnet.training.history import History
from harnet.training.inference import recognise
from harnet.training.model import Model

Beliefs = NDArray[np.float32]
Labels = NDArray[np.int64]

#: A stretch is selected if it is at least this likely to be right.
LEAST_CHANCE = 0.6

#: How far a step's target moves, from what the model says now, towards a label and towards a selected guess.
LABEL_PACE, GUESS_PACE = 0.9, 0.5

#: A class weighs its steps to the minus this power, so that sure guesses of common classes do not crowd out the rare.
#: It is taken to have a few steps more, so that one stray stretch does not rule.
CLASS_BALANCE, FEW_STEPS = 0.5, 5

#: A labelled step weighs so many guessed ones.
LABEL_WEIGHT = 3.0

#: The person's own statistics are taken only if this share of the classes is seen. Those of a day of sitting would
#: make every later movement look violent.
STATISTICS_CLASSES = 0.5


@dataclass(frozen=True)
class Trained:
    """`retrained` is None if no round has been kept."""

    retrained: Network | None
    merging: Merging
    history: History
    rounds: list[Round]


@dataclass(frozen=True)
class _State:
    """What is believed of each step between two rounds.

    Attributes:
        general: The general model's probabilities, with the `network` as it is retrained so far.
        merged: Those and the personal model's, by the trust in each.
        guess: The merged ones, smoothed.
    """

    network: Network | None
    general: Beliefs
    merged: Beliefs
    guess: Beliefs

    @property
    def activity(self) -> Labels:
        return np.where(np.isnan(self.guess[:, 0]), NONE, self.guess.argmax(axis=1))


class Mcat:
    """One adaptation. `model` is the general one, and `original` its predictions of the `steps`, with features.

    `earlier` has the steps of previous adaptations.
    """

    def __init__(
        self,
        model: Model,
        steps: Steps,
        original: Predictions,
        earlier: History | None,
        personal: PersonalKind,
        meta: MetaPair,
        seed: int,
    ) -> None:
        self.model, self.steps, self.original = model, steps, original
        self.kind, self.meta, self.seed = personal, meta, seed
        self.rows = np.flatnonzero(steps.sensed)
        self.history = history_of(steps, original, decoder_of(model)).after(earlier)
        self.likeness = fit_likeness(model, self.history.features)
        self.first_network = model.neural.networks[0]
        self.offsets = np.zeros_like(original.probabilities)
        if len(model.neural.networks) > 1:
            self.offsets = _log(original.probabilities) - self._scores(self.first_network)

    @torch.no_grad()
    def run(self, rounds: int, network: Network | None) -> Trained:
        """`network` is what previous adaptations have retrained."""
        all_labels = np.full(len(self.steps), NONE)
        all_labels[self.rows] = self.history.label[: len(self.rows)]
        log: list[Round] = []
        if rounds:
            network, log = self._self_train(rounds, network, all_labels)
        history = self._history_with(all_labels, self._general(network))
        return Trained(network, self._merging(history), history, log)

    def _self_train(
        self, rounds: int, network: Network | None, all_labels: Labels
    ) -> tuple[Network | None, list[Round]]:
        guard = Guard.of(self.model.classes, all_labels)
        labels = np.where(guard.held_out == NONE, all_labels, NONE)
        start = state = self._state(network, labels)
        if network is None and (normalised := self._normalised(start, labels)):
            proposal = self._state(normalised, labels)
            state = start if guard.objection(start.activity, start.activity, proposal.activity) else proposal
        log = []
        for number in range(rounds):
            selected = self._select(state, free=labels == NONE)
            taken = np.flatnonzero((selected != NONE) & (all_labels == NONE))
            proposal = self._state(self._retrain(state, labels, selected, self.seed + number), labels)
            objection = guard.objection(start.activity, state.activity, proposal.activity)
            log.append(Round(self.steps.start[taken], selected[taken], objection))
            state = state if objection else proposal
        return state.network, log

    def _state(self, network: Network | None, labels: Labels) -> _State:
        general = self._general(network)
        history = self._history_with(labels, general)
        merging = self._merging(history)
        personal = personal_probabilities(merging.personal, history[: len(self.rows)])
        merged = general.copy()
        merged[self.rows] = merging.merge(torch.from_numpy(general[self.rows]), personal).numpy()
        return _State(network, general, merged, self._smoothed(merged))

    def _general(self, network: Network | None) -> Beliefs:
        if network is None:
            return self.original.probabilities
        return torch.softmax(torch.from_numpy(self._scores(network) + self.offsets), 1).numpy()

    def _history_with(self, labels: Labels, general: Beliefs) -> History:
        """The history, in which these steps have these labels, and what this general model says of them."""
        now = replace(self.history[: len(self.rows)], label=labels[self.rows], general=general[self.rows])
        return now.then(self.history[len(self.rows) :])

    def _merging(self, history: History) -> Merging:
        return Merging(fit_personal(self.kind, history, self.likeness, self.seed), self.meta.trust, history.taught())

    def _select(self, state: _State, free: NDArray[np.bool_]) -> Labels:
        """The guess of each step whose whole stretch is likely right, and `NONE` for the others."""
        stretches = stable_stretches(self.steps, state.guess, free)
        inputs = selection_inputs(stretches, state.guess, state.merged, state.general)
        chance_right = self.meta.selection(inputs)[:, 1].numpy() if len(stretches) else np.empty(0)
        return stretches[chance_right >= LEAST_CHANCE].as_labels(len(self.steps))

    def _normalised(self, state: _State, labels: Labels) -> Network | None:
        """The network with the person's own statistics, if it judges single windows and enough has been seen."""
        activity = np.where(labels == NONE, state.activity, labels)
        seen = np.bincount(activity[activity != NONE], minlength=len(self.model.classes)) >= FEW_STEPS
        if self.first_network.state_size or seen.mean() < STATISTICS_CLASSES:
            return None
        return retraining.with_own_statistics(self.first_network, self.steps, _class_weights(activity), self.seed)

    def _retrain(self, state: _State, labels: Labels, selected: Labels, seed: int) -> Network:
        """A step with neither a label nor a selected guess keeps what is said of it, which keeps the model as it is."""
        is_labelled = labels != NONE
        taught = np.where(is_labelled, labels, selected)
        pace = np.select([is_labelled, selected != NONE], [LABEL_PACE, GUESS_PACE], 0)[:, None]
        said = np.nan_to_num(state.general)
        targets = said + pace * (np.eye(len(self.model.classes))[taught] - said)
        balance = _class_weights(np.where(is_labelled, labels, state.activity))
        lesson = retraining.Lesson(targets, balance * np.where(is_labelled, LABEL_WEIGHT, 1), self.offsets)

        network = state.network or self.first_network
        return retraining.retrained(network, self.steps, lesson, float(self.model.neural.temperature), seed)

    def _scores(self, network: Network) -> Beliefs:
        """The log probabilities of one network."""
        alone = Recogniser([network])
        alone.temperature.copy_(self.model.neural.temperature)
        return _log(recognise(alone, self.steps, self.model.classes, embed=False).probabilities)

    def _smoothed(self, probabilities: Beliefs) -> Beliefs:
        probabilities = np.where(self.original.sensed[:, None], probabilities, np.float32(np.nan))
        return smoothed(self.model, self.steps, replace(self.original, probabilities=probabilities))


def _log(probabilities: Beliefs) -> Beliefs:
    """0 for a step with no sensor."""
    return np.nan_to_num(np.log(probabilities + 1e-12))


def _class_weights(activity: Labels) -> NDArray[np.float64]:
    _, of_step, counts = np.unique(activity, return_inverse=True, return_counts=True)
    return np.where(activity == NONE, 0, (counts[of_step] + FEW_STEPS) ** -CLASS_BALANCE)
