"""Decoding with learned transitions and durations: a fixed-lag smoother over a semi-Markov chain. Not in the papers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import nanoseconds
from harnet.core.defaults import config_file
from harnet.core.predictions import Predictions
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.rules.base import Rule, require_classes
from harnet.rules.held_readings import mean_ahead, usual_held_steps

#: Each phase is a state of the chain, and costs time.
MAX_PHASES = 3

#: After more steps with no sensor, the chain starts afresh.
MAX_EMPTY_STEPS = 5

#: The mean length of an activity that no label shows; and the least, so that every activity can outlast one step.
UNSEEN_MEAN_STEPS, LEAST_MEAN_STEPS = 10.0, 1.5

#: Chosen by trial.
DEFAULT_FAVOUR = {"eating": 1.4}

#: Added to each probability, so that no one step rules a class out.
LEAST_PROBABILITY = 1e-6

#: Products of probabilities are rescaled after so many steps, before they underflow.
RESCALE_EVERY = 8

#: Every step has a window of its own. So many of them run side by side.
BLOCK_STEPS = 2048


_DEFAULT = config_file("rules/default")["decode"]


@dataclass(frozen=True)
class Decode(Rule):
    """
    Each activity is a chain of up to three phases, which gives its duration a negative binomial distribution: more
    phases for one whose lengths are alike. A step's class is the likeliest given the steps around it.

    A step that an earlier rule changed keeps that activity, and counts as certain for the steps around it.

    Attributes:
        past_steps, future_steps: How many steps on either side count.
        evidence: The power on each step's probabilities. Below 1, since neighbouring steps err together.
        favour: A factor on a class's probabilities. Smoothing wears away short activities, and meals matter most.
            None: 1.4 for eating, if the model has it.
        max_gap_s: A longer pause between steps ends the chain.
        anticipate: A sparse sensor shows a change only at its next reading, so the model is late. With this, a step is
            judged by the mean probabilities up to one reading ahead. Those steps are part of `future_steps`.
        mean_steps, phases, transitions: Learned, per class.
        held_steps: Learned: how many steps usually repeat a reading before the next one comes.
        heeds_earlier_rules: Set by learning. A model of 0.1.0 lacks it, and goes on overruling them as it did.
    """

    past_steps: int = _DEFAULT["past_steps"]
    future_steps: int = _DEFAULT["future_steps"]
    evidence: float = _DEFAULT["evidence"]
    favour: dict[str, float] | None = _DEFAULT["favour"]
    max_gap_s: float = float(_DEFAULT["max_gap_s"])
    anticipate: bool = _DEFAULT["anticipate"]
    mean_steps: tuple[float, ...] = ()
    phases: tuple[int, ...] = ()
    transitions: tuple[tuple[float, ...], ...] = ()
    held_steps: int = 0
    heeds_earlier_rules: bool = False

    def __post_init__(self) -> None:
        require(
            min(self.past_steps, self.future_steps) >= 0 and self.evidence > 0, "rules.decode needs positive settings."
        )

    @property
    def lookback(self) -> int:
        return self.past_steps + MAX_EMPTY_STEPS + 1

    @property
    def lookahead(self) -> int:
        return self.future_steps

    def check(self, classes: tuple[str, ...]) -> None:
        require_classes("rules.decode", tuple(self.favour or ()), classes)

    def learn(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        counts = 1 - np.eye(len(classes)) if len(classes) > 1 else np.ones((1, 1))
        durations: list[list[int]] = [[] for _ in classes]
        for steps in cohort:
            targets = steps.targets(classes)
            start, targets = steps.start[targets != NONE], targets[targets != NONE]
            joined = np.diff(start) <= nanoseconds(steps.window_s + self.max_gap_s)
            changed = np.diff(targets) != 0
            np.add.at(counts, (targets[:-1][joined & changed], targets[1:][joined & changed]), 1)
            firsts = np.flatnonzero(np.r_[True, changed | ~joined][: len(targets)])
            for activity, length in zip(targets[firsts], np.diff(firsts, append=len(targets)), strict=True):
                durations[activity].append(int(length))
        means = np.array(
            [max(np.mean(lengths), LEAST_MEAN_STEPS) if lengths else UNSEEN_MEAN_STEPS for lengths in durations]
        )
        spreads = np.array([np.var(lengths) if len(lengths) > 1 else np.inf for lengths in durations])
        phases = np.clip(np.round(means**2 / (spreads + means)), 1, np.clip(means // 2, 1, MAX_PHASES))
        return replace(
            self,
            mean_steps=tuple(means.tolist()),
            phases=tuple(phases.astype(int).tolist()),
            transitions=tuple(map(tuple, (counts / counts.sum(axis=1, keepdims=True)).tolist())),
            held_steps=usual_held_steps(cohort) if self.anticipate else 0,
            heeds_earlier_rules=True,
        )

    def personalise(self, steps: Steps, classes: tuple[str, ...]) -> Self:
        return replace(self, held_steps=usual_held_steps([steps])) if self.anticipate else self

    def chain(self, classes: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """The transition matrix between phases, and each phase's class.

        A class added after learning is an average one.
        """
        known, added = len(self.phases), classes - len(self.phases)
        phases = np.array([*self.phases, *[1] * added])
        means = np.array([*self.mean_steps, *[np.median(self.mean_steps or UNSEEN_MEAN_STEPS)] * added])
        between = np.full((classes, classes), 1 / classes)
        between[:known, :known] = self.transitions
        owner, first = np.repeat(np.arange(classes), phases), np.cumsum(phases) - phases
        leave = (phases / means)[owner]
        matrix = np.diag(1 - leave)
        for state, activity in enumerate(owner):
            if state + 1 < first[activity] + phases[activity]:
                matrix[state, state + 1] += leave[state]
            else:
                matrix[state, first] += leave[state] * between[activity] / between[activity].sum()
        return matrix, owner

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        activity = predictions.activity
        settled = (activity != predictions.activity_raw) & (activity != NONE) & self.heeds_earlier_rules
        ahead = min(self.held_steps, self.future_steps)
        probabilities = mean_ahead(predictions, ahead, self.max_gap_s)
        probabilities[settled] = np.eye(len(predictions.classes))[activity[settled]]
        smoother = replace(self, future_steps=self.future_steps - ahead)
        decoded = smoother.smooth(replace(predictions, probabilities=probabilities)).argmax(axis=1)
        return np.where(settled | (activity == NONE), activity, decoded)

    def smooth(self, predictions: Predictions) -> NDArray[np.float64]:
        """Each step's class probabilities given its surroundings."""
        classes, count = len(predictions.classes), len(predictions)
        matrix, owner = self.chain(classes)
        past, future = self.past_steps, self.future_steps
        evidence = np.pad(self._evidence(predictions), ((past, future), (0, 0)), constant_values=1)
        breaks = np.pad(self._breaks(predictions), (past, future + 1), constant_values=True)
        afresh = (1 / np.bincount(owner)[owner] / classes)[:, None]
        result = np.empty((count, classes))
        for first in range(0, count, BLOCK_STEPS):
            n = min(BLOCK_STEPS, count - first)
            seen = evidence[first : first + n + past + future].T[owner]
            cut = breaks[first : first + n + past + future + 1]
            forward, backward = afresh * seen[:, :n], np.ones((len(owner), n))
            for k in range(1, past + 1):
                forward = matrix.T @ forward
                forward[:, cut[k : k + n]] = afresh
                forward *= seen[:, k : k + n]
                if k % RESCALE_EVERY == 0:
                    forward /= forward.sum(axis=0)
            for k in range(past + future, past, -1):
                backward = matrix @ (backward * seen[:, k : k + n])
                backward[:, cut[k : k + n]] = 1
                if k % RESCALE_EVERY == 0:
                    backward /= backward.sum(axis=0)
            result[first : first + n] = (forward * backward).T @ np.eye(classes)[owner]
        return result / result.sum(axis=1, keepdims=True)

    def _evidence(self, predictions: Predictions) -> NDArray[np.float64]:
        """[steps, classes]: 1 for each step's likeliest class, and for every class of a step with no sensor."""
        favour = DEFAULT_FAVOUR if self.favour is None else self.favour
        favoured = (predictions.probabilities + LEAST_PROBABILITY) * [favour.get(c, 1) for c in predictions.classes]
        evidence = np.nan_to_num(favoured, nan=1.0) ** self.evidence
        return evidence / evidence.max(axis=1, keepdims=True)

    def _breaks(self, predictions: Predictions) -> NDArray[np.bool_]:
        """Where the chain starts afresh: after a pause between steps, or too many steps with no sensor."""
        index = np.arange(len(predictions))
        empty_for = index - np.maximum.accumulate(np.where(predictions.sensed, index, -1))
        return ~predictions.linked(self.max_gap_s) | np.r_[False, empty_for[:-1] > MAX_EMPTY_STEPS][: len(index)]
