"""Predictions that are written by hand, for the tests of pages."""

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.predictions import Predictions

ZONE = "Europe/Vienna"
CLASSES = ("eating", "exercise", "home", "out", "sleep", "transport", "work")


def at(local_time):
    return pd.Timestamp(local_time, tz=ZONE).value


def a_day(wakes=7 * 60 + 4, walk=40):
    """Its 1,440 activities. It has three meals, and an hour out."""
    parts = [("sleep", wakes), ("eating", 20), ("home", 700 - wakes), ("eating", 30), ("transport", 10), ("out", 50)]
    parts += [("exercise", walk), ("home", 270 - walk), ("eating", 30), ("home", 330)]
    return [name for name, minutes in parts for _ in range(minutes)]


def predicted(activities, first, step_s=60, classes=CLASSES, person="ana", novelty=np.nan):
    """A step for each activity, from the time `first`. "unknown" is an abstention, and None a step with no sensor."""
    count = len(activities)
    start = first + np.arange(count) * clock.nanoseconds(step_s)
    activity = np.array([classes.index(name) if name in classes else -1 for name in activities])
    probabilities = np.eye(len(classes), dtype=np.float32)[activity]
    probabilities[[name is None for name in activities]] = np.nan
    scores = np.broadcast_to(np.float32(novelty), count)
    return Predictions(
        person=person,
        timezone=ZONE,
        classes=classes,
        start=start,
        end=start + clock.nanoseconds(step_s),
        probabilities=probabilities,
        activity_raw=activity,
        activity=activity,
        rule=np.full(count, "", object),
        moving=np.zeros(count, bool),
        novelty=scores,
        is_novel=scores > 1,
        embedding=np.empty((count, 0), np.float32),
    )


def a_fortnight(**options):
    """Eight days as usual, six with two hours less sleep, and a last one that ends at 09:40."""
    return predicted(8 * a_day() + 6 * a_day(wakes=5 * 60 + 4) + a_day()[: 9 * 60 + 40], at("2024-05-01"), **options)
