"""Telling a user why labels cannot be scored: they miss the data in time, or name none of the model's classes."""

import difflib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.errors import HarnetError
from harnet.core.steps import NONE, Steps
from harnet.core.wording import counted, date_text, duration, time_text

#: A message lists so many labels, and its example merges so many.
LISTED_LABELS, MERGED_IN_EXAMPLE = 5, 2

#: A class is proposed for a label whose spelling is this alike: walk for walking, but not work.
LEAST_LIKENESS = 0.7


class LabelsMissData(HarnetError):
    """Nobody has a step with both a sensor and a label, though someone has labels."""


def labels_miss_data(steps: Steps) -> bool:
    """Whether a person has labels and data, and yet no step with both."""
    return bool(steps.activities and steps.sensed.any() and not (steps.sensed & (steps.labels != NONE)).any())


def miss_message(steps: Steps, labels: pd.DataFrame | None = None) -> str:
    """The person's table of `labels` makes it exact."""
    return f"{steps.person}: {_how_they_miss(steps, labels)}"


def _how_they_miss(steps: Steps, labels: pd.DataFrame | None) -> str:
    start, end = steps.start[steps.sensed], steps.end[steps.sensed]
    data = f"the data runs {_span(start[0], end[-1], steps.timezone)}"
    advice = "Check the labels' dates, and data.timezone and data.date_order."
    if clock.undated(start).all():
        advice = "If the labels have dates, give the data its own with data.start."
    if labels is None or labels.empty:
        return f"the labels miss the data in time, or are each too short for a step: {data}. {advice}"
    began, ended = labels["start"].to_numpy(np.int64), labels["end"].to_numpy(np.int64)
    if (np.searchsorted(end, began, "right") < np.searchsorted(start, ended)).any():
        return (
            f"the labels touch the data, but none covers enough of the {duration(steps.window_s)} that the model "
            "judges at a time. Check their starts and ends, or use a model of shorter steps."
        )
    labelled = f"they run {_span(began.min(), ended.max(), steps.timezone)}"
    in_pauses = ", with pauses where the labels are" if began.min() < end[-1] and start[0] < ended.max() else ""
    return f"the labels miss the data in time: {labelled}, and {data}{in_pauses}. {advice}"


def _span(first: int, last: int, timezone: str) -> str:
    times = np.array([first, last])
    if clock.undated(times).all():
        return f"for {duration((last - first) / clock.SECOND)} with no date"
    since, until = (f"{date_text(wall // clock.DAY)} {time_text(wall)}" for wall in clock.wall_clock(times, timezone))
    return f"from {since} to {until}"


def strange_labels_message(labels: Sequence[str], classes: Sequence[str]) -> str | None:
    """None if the model has a class for every label."""
    if not (strange := sorted(set(labels) - set(classes))):
        return None
    listed = ", ".join(strange[:LISTED_LABELS]) + (", …" if len(strange) > LISTED_LABELS else "")
    if len(strange) == len(set(labels)):
        problem = f"No label ({listed}) is a class of the model, so every score is 0."
    else:
        are_wrong = "is not a class of the model, and counts", "are not classes of the model, and count"
        problem = f"{counted(len(strange), 'activity', *are_wrong)} as wrong ({listed})."
    example = ", ".join(f"{label}: {_likely_class(label, classes)}" for label in strange[:MERGED_IN_EXAMPLE])
    return (
        f'{problem} Say which class each label means, as in data.merge="{{{example}}}"; null leaves a label out. '
        f"The classes are: {', '.join(classes)}."
    )


def _likely_class(label: str, classes: Sequence[str]) -> str:
    return next(iter(difflib.get_close_matches(label, classes, 1, LEAST_LIKENESS)), "CLASS")
