"""A person's past as the general model saw it, with their labels and the model's best guesses in hindsight."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.steps import CLOCK, NONE, Steps
from harnet.rules.decode import Decode
from harnet.training.history import History
from harnet.training.model import Model

#: An answer about one step spreads this many steps either way, as far as the model sees the same activity.
SPREAD_STEPS = 15

#: In hindsight the decoder may look far ahead. Each step's evidence is weak there, since neighbours err together.
PAST_STEPS, FUTURE_STEPS, EVIDENCE = 10, 40, 0.15

#: Local hours in which most people sleep, and in which most are at work on a workday.
NIGHT_ENDS_H, OFFICE_BEGINS_H, OFFICE_ENDS_H = 6, 10, 16


def decoder_of(model: Model) -> Decode | None:
    return next((rule for rule in model.rules.values() if isinstance(rule, Decode)), None)


def hindsight(predictions: Predictions, decoder: Decode | None) -> NDArray[np.float32]:
    """Probabilities smoothed both ways, if the model has learned transitions; NaN stays where there is no sensor."""
    if decoder is None or not len(predictions):
        return predictions.probabilities
    decoder = replace(decoder, past_steps=PAST_STEPS, future_steps=FUTURE_STEPS, evidence=EVIDENCE, favour={})
    smoothed = decoder.smooth(predictions)
    return np.where(predictions.sensed[:, None], smoothed, np.nan).astype(np.float32)


def spread_answers(steps: Steps, labels: NDArray[np.int64], guess: NDArray[np.float32]) -> NDArray[np.int64]:
    """Let each label that stands alone cover its surroundings, up to halfway to the next label."""
    known = np.flatnonzero(labels != NONE)
    if not len(known):
        return labels
    lone = ~np.isin(known - 1, known) & ~np.isin(known + 1, known)
    nearest = np.searchsorted((steps.start[known[1:]] + steps.start[known[:-1]]) // 2, steps.start)
    source, seen = known[nearest], np.nan_to_num(guess).argmax(axis=1)
    near = np.abs(steps.start - steps.start[source]) < clock.nanoseconds(SPREAD_STEPS * steps.window_s)
    return np.where((labels == NONE) & lone[nearest] & near & (seen == seen[source]), labels[source], labels)


def history_of(steps: Steps, predictions: Predictions, decoder: Decode | None) -> History:
    guess, hour = hindsight(predictions, decoder), clock.hour_of_day(steps.start, steps.timezone)
    label = spread_answers(steps, steps.targets(predictions.classes), guess)
    times = np.zeros((len(steps), 2), np.float32)
    if CLOCK in steps.modalities:
        workday = steps.values[CLOCK][:, steps.modalities[CLOCK].columns.index("free_day")] == 0
        times[:] = np.stack([hour < NIGHT_ENDS_H, workday & (hour >= OFFICE_BEGINS_H) & (hour < OFFICE_ENDS_H)], axis=1)
    rows = History(
        steps.start,
        predictions.embedding,
        predictions.probabilities,
        guess,
        label,
        times,
        np.ones(len(steps), np.float32),
    )
    return rows[steps.sensed]
