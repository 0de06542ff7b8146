"""From the stretches worth asking about to questions that a person can answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harnet.adaptation.ask import choose_stretches
from harnet.adaptation.reminders import Reminders
from harnet.adaptation.wording import when
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps
from harnet.reports.questions import Answer, Question, Questionnaire
from harnet.training.model import Model

#: A shorter stretch cannot spare a step at each end.
FEWEST_STEPS_TO_TRIM = 3

#: The label of steps that an earlier question covers. Choosing reads only that they have one.
_ASKED = "asked"


def questionnaire(model: Model, steps: Steps, count: int, answered: Sequence[Answer] = ()) -> Questionnaire:
    """Up to `count` questions in time order, about none of the time that is labelled or `answered`."""
    chosen = choose_stretches(model, _marked_as_labelled(steps, answered), count)
    in_time_order = sorted(chosen, key=lambda stretch: stretch.start)
    stretches = [_clear_of_labels(stretch, steps) for stretch in in_time_order]
    predictions, reminders = model.predict(steps, embed=False), Reminders(steps)
    starts = [int(steps.start[stretch.start]) for stretch in stretches]
    ends = [int(steps[stretch].end[-1]) for stretch in stretches]
    ends[:-1] = map(min, ends, starts[1:])  # Steps may overlap in time, and answers must not.
    questions = [
        Question(start, end, when(steps, start, end), reminders.of(stretch), usual_activity(predictions[stretch]))
        for stretch, start, end in zip(stretches, starts, ends, strict=True)
    ]
    return Questionnaire(predictions, questions, answered, model.simulated or steps.simulated)


def usual_activity(predictions: Predictions) -> str:
    """What most of these steps are taken for; empty if none is taken for anything."""
    known = predictions.activity[predictions.activity != NONE]
    return predictions.classes[np.bincount(known).argmax()] if len(known) else ""


def _marked_as_labelled(steps: Steps, answered: Sequence[Answer]) -> Steps:
    """With a label on every step that touches an answer."""
    covered, end = np.zeros(len(steps), bool), steps.end
    for answer in answered:
        covered |= (steps.start < answer.end) & (end > answer.start)
    if not covered.any():
        return steps
    activities = tuple(dict.fromkeys([*steps.activities, _ASKED]))
    return replace(steps, labels=np.where(covered, activities.index(_ASKED), steps.labels), activities=activities)


def _clear_of_labels(stretch: slice, steps: Steps) -> slice:
    """A diary's entry may end within the first step that it does not label. An answer there would contradict it."""
    first, stop = int(stretch.start), int(stretch.stop)
    if stop - first < FEWEST_STEPS_TO_TRIM:
        return slice(first, stop)
    follows_label = first > 0 and steps.labels[first - 1] != NONE
    precedes_label = stop < len(steps) and steps.labels[stop] != NONE
    return slice(first + int(follows_label), stop - int(precedes_label))
