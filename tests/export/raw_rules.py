"""Made-up predictions and rules, and `Refining` run over them as an app would."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import torch

from harnet import Predictions
from harnet.core import clock
from harnet.datasets.settings import StepSettings
from harnet.export.raw.rules import Refining
from harnet.rules.allowed_hours import AllowedHours
from harnet.rules.decode import Decode
from harnet.rules.eating import ExtendEating
from harnet.rules.engine import refine
from harnet.rules.orphans import Orphans
from harnet.rules.usual_hours import ROWS, UsualHours
from harnet.training.model import Model
from tests.samples import T0, minutes

CLASSES = ("eating", "home", "sleep", "work")


def model_with(rules, classes=CLASSES, abstain=0.0, window_s=60.0, hop_s=None):
    """As much of a model as the rules read."""
    settings = StepSettings(window_s=window_s, hop_s=hop_s)
    return SimpleNamespace(rules=rules, classes=classes, abstain=abstain, settings=settings)


def random_rules(random, classes=CLASSES, hop_s=60.0):
    """One of each built-in kind, as if learned."""
    count = len(classes)
    known = count - random.integers(2)  # The last class may have been added since.
    between = random.dirichlet(np.ones(known), known) * (1 - np.eye(known))
    hourly = random.dirichlet(np.ones(count), ROWS)
    edges = np.sort(random.choice(1440, (count, 20, 2)).reshape(count, -1)).reshape(count, -1, 2)
    return {
        "usual": UsualHours(
            shares=dict(zip(classes, hourly.mean(axis=0), strict=True)),
            hourly_shares=dict(zip(classes, map(tuple, hourly.T), strict=True)),
            timing=1.0,
        ),
        "allowed": AllowedHours(allowed=dict(zip(classes[random.integers(2) :], edges.tolist(), strict=False))),
        "decode": Decode(
            past_steps=int(random.choice([0, 1, 5, 19])),
            future_steps=int(random.choice([0, 2, 7, 13])),
            evidence=random.choice([0.4, 0.7, 1.5]),
            favour=[None, {}, {classes[1]: 3.0}][random.integers(3)],
            max_gap_s=random.choice([0, 2.5, 5]) * hop_s,
            mean_steps=tuple(random.uniform(6, 30, known)),
            phases=tuple(random.integers(1, 4, known).tolist()),
            transitions=tuple(map(tuple, between)),
            held_steps=int(random.choice([0, 0, 1, 4, 19])),
            heeds_earlier_rules=random.random() < 0.7,
        ),
        "orphans": Orphans(),
        "eating": ExtendEating(
            activity=[None, classes[1]][random.integers(2)],
            max_steps=int(random.choice([0, 1, 2, 2, 5])),
            longest_s=random.choice([4, 8.5, 60]) * hop_s,
            stride_s=hop_s * random.choice([1, 1, 2]),
            doubt=random.choice([0, 0.5, 0.8]),
        ),
    }


def random_predictions(random, model, count, first=T0, timezone="Europe/Vienna"):
    """Runs of activities with errors, doubt, movement, steps with no sensor and skipped ones."""
    classes, settings = model.classes, model.settings
    truth = random.integers(len(classes), size=count)[np.cumsum(random.random(count) < 0.12) % count]
    scores = np.exp(1.5 * np.eye(len(classes))[truth] + random.normal(size=(count, len(classes))))
    sensed = np.ones(count, bool)
    for start in np.flatnonzero(random.random(count) < 0.03):
        sensed[start : start + random.choice([1, 1, 5, 6, 7, 12])] = False
    hops = np.where(random.random(count) < 0.07, random.choice([2, 2, 3, 4, 6, 7, 700], count), 1)
    start = first + np.cumsum(hops) * clock.nanoseconds(settings.stride_s)
    steps = replace(minutes(truth, classes, sensed=sensed), start=start, window_s=settings.window_s, timezone=timezone)
    predictions = Predictions.from_probabilities(steps, classes, scores / scores.sum(axis=1, keepdims=True))
    return replace(predictions, moving=random.random(count) < 0.1)


def calls(predictions, model):
    """Each step's inputs but the state. A step with no sensor has NaN for its probabilities."""
    wall = clock.wall_clock(predictions.start, predictions.timezone)
    day = np.where(clock.undated(predictions.start), 0, wall // clock.DAY)
    skipped = np.r_[0, np.diff(predictions.start) // clock.nanoseconds(model.settings.stride_s) - 1]
    clocks = np.column_stack([wall % clock.DAY / clock.SECOND, day, 0 * day, skipped])
    flags = [predictions.sensed[:, None], predictions.moving[:, None]]
    arrays = [np.float32(array) for array in (predictions.probabilities, predictions.novelty, *flags, clocks)]
    return [[array[step : step + 1] for array in arrays] for step in range(len(predictions))]


def eagerly(refining):
    @torch.inference_mode()
    def run(inputs):
        return [output.numpy() for output in refining(*map(torch.from_numpy, inputs))]

    return run


def in_graph(predictions, model, run=None):
    """Each step's final and provisional activity. Empty steps at the end bring the last final ones out."""
    refining, inputs = Refining(model), calls(predictions, model)
    run, state = run or eagerly(refining), np.zeros((1, refining.state_size), np.float32)
    final, provisional = [], []
    for step in inputs + [[np.zeros_like(array) for array in inputs[0]]] * refining.delay_steps:
        activity, at_once, state = run([*step, state])
        final.append(activity.item())
        provisional.append(at_once.item())
    assert state.shape == (1, refining.state_size) and np.isfinite(state).all()
    assert final[: refining.delay_steps] == [-1] * refining.delay_steps
    return final[refining.delay_steps :], provisional[: len(inputs)]


def in_numpy(predictions, model):
    return refine(Model.abstaining(model, predictions), model.rules)
