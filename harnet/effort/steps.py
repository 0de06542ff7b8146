"""A recording as six-minute steps of heart rate, wrist motion and steps, each scaled from 0 to 1."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import memory
from harnet.core.clock import SECOND, Times
from harnet.core.errors import warn
from harnet.core.recording import AXES, Recording
from harnet.core.steps import NONE, Modality, Steps
from harnet.core.wording import counted
from harnet.datasets.settings import StepSettings
from harnet.datasets.windows import label_steps, step_starts
from harnet.readers.frames import checked

Floats = NDArray[np.floating]

WINDOW_S, SAMPLES = 360, 36
SIGNALS = ("heart_rate", "wrist", "steps")
LEVELS = ("low", "medium", "high")

#: What counts as 1: beats over the resting rate; wrist counts, or m/s² off gravity; and steps, all per second.
FULL_BPM, FULL_COUNTS, FULL_ACCELERATION, FULL_STEPS = 70.0, 250.0, 4.0, 2.0

#: Rest is this quantile of the heart rate, within these bounds. A recording shorter than this may hold no rest, and
#: gets the usual rate.
RESTING_QUANTILE, RESTING_RANGE_BPM = 0.05, (40, 85)
LEAST_RESTING_S, USUAL_RESTING_BPM = 2 * 3600, 60

#: A pause of more than so many usual ones is a gap. However sparse a stream, its usual pause is at most this.
GAP_PAUSES, LONGEST_USUAL_S = 1.5, 900.0

#: Context stops at a longer time with no signal.
MAX_GAP_S = 1800

_LEVEL_NAMES = {text: level for number, level in enumerate(LEVELS, start=1) for text in (f"{number}", f"{number}.0")}


class Readings(NamedTuple):
    """One signal, in which 1 is full effort. Each value covers the time up to its own."""

    times: Times
    values: Floats


def _heart_rate(recording: Recording) -> Readings | None:
    if "heart_rate" not in recording.streams:
        return None
    times, bpm = recording.times("heart_rate"), recording.streams["heart_rate"]["bpm"].to_numpy(np.float64)
    is_long = _spans(times).sum() > LEAST_RESTING_S
    resting = np.clip(np.quantile(bpm, RESTING_QUANTILE), *RESTING_RANGE_BPM) if is_long else USUAL_RESTING_BPM
    return Readings(times, (bpm - resting) / FULL_BPM)


def _wrist(recording: Recording) -> Readings | None:
    if "wrist_accelerometer" in recording.streams:
        return _off_gravity(recording.streams["wrist_accelerometer"])
    if "wrist_counts" in recording.streams.get("features", ()):
        return _per_second(
            recording.streams["features"][["time", "wrist_counts"]].dropna(), "wrist_counts", FULL_COUNTS
        )
    return None


def _steps(recording: Recording) -> Readings | None:
    return _per_second(recording.streams["steps"], "steps", FULL_STEPS) if "steps" in recording.streams else None


def _off_gravity(stream: pd.DataFrame) -> Readings:
    """Per second, how far the acceleration's magnitude lies from its median, which stands for gravity."""
    columns = [stream[name].to_numpy() for name in ("time", *AXES)]
    ends, means = [], []
    for part in memory.chunks(*columns):
        time, *xyz = (column[part] for column in columns)
        seconds, second, counts = np.unique(time // SECOND, return_inverse=True, return_counts=True)
        magnitude = np.linalg.norm(xyz, axis=0)
        ends.append((seconds + 1) * SECOND)
        means.append(np.bincount(second, np.abs(magnitude - np.median(magnitude))) / counts)
    return Readings(np.concatenate(ends), np.concatenate(means) / FULL_ACCELERATION)


def _per_second(stream: pd.DataFrame, column: str, full: float) -> Readings:
    times = stream["time"].to_numpy()
    return Readings(times, stream[column].to_numpy() / np.maximum(_spans(times), 1e-3) / full)


def _spans(times: Times) -> Floats:
    """The seconds that each reading covers: back to the one before, but not across a gap."""
    intervals = np.diff(times) / SECOND
    usual = min(float(np.median(intervals)), LONGEST_USUAL_S) if len(intervals) else 1.0
    return np.r_[usual, np.where(intervals > GAP_PAUSES * usual, usual, intervals)]


def _binned(times: Times, values: Floats, start: Times) -> tuple[Floats, NDArray[np.bool_]]:
    """Means over each window's bins, empty ones filled from their neighbours; and whether half of it is covered."""
    ends, spans = (times - start[0]) / SECOND, _spans(times)
    knots = np.stack([ends - spans, ends], axis=1).ravel()
    edges = (start - start[0])[:, None] / SECOND + np.linspace(0, WINDOW_S, SAMPLES + 1)

    def integral(amounts: Floats) -> Floats:
        after = np.cumsum(amounts)
        return np.diff(np.interp(edges, knots, np.stack([after - amounts, after], axis=1).ravel()))

    covered = integral(spans)
    means = integral(spans * values) / np.maximum(covered, 1e-9)
    present = covered.sum(axis=1) >= WINDOW_S / 2 - 1e-6
    for i in np.flatnonzero(present & (covered < 0.5).any(axis=1)):
        known = np.flatnonzero(covered[i] >= 0.5)
        means[i] = np.interp(np.arange(SAMPLES), known, means[i, known])
    return means, present


def _level_labels(recording: Recording) -> pd.DataFrame:
    names = recording.labels["activity"].replace(_LEVEL_NAMES)
    if others := sorted(set(names) - set(LEVELS)):
        strays = counted(len(others), "label", "is no level", "are no levels")
        warn(f"{recording.person}: {strays} (such as {others[0]}). data.merge maps labels to low, medium or high.")
    return recording.labels.assign(activity=names)[names.isin(LEVELS)]


def effort_steps(recording: Recording) -> Steps:
    """Labels named low, medium and high, or 1, 2 and 3, label the windows that lie wholly inside them."""
    recording = checked(recording)
    window = WINDOW_S * SECOND
    start = np.unique(step_starts(recording, StepSettings(WINDOW_S)) // window) * window
    values, present = {}, {}
    for name, read in zip(SIGNALS, (_heart_rate, _wrist, _steps), strict=True):
        if readings := read(recording):
            means, present[name] = _binned(readings.times, readings.values, start)
            power = 1 if name == "heart_rate" else 0.5  # Most motion is slight, and the root spreads it out.
            values[name] = (np.clip(means, 0, 1) ** power).astype(np.float32)
    labels, activities = label_steps(_level_labels(recording), start, start + window, share=1.0)
    steps = Steps(
        person=recording.person,
        timezone=recording.timezone,
        start=start,
        window_s=WINDOW_S,
        max_gap_s=MAX_GAP_S,
        modalities=dict.fromkeys(values, Modality("tabular", (SAMPLES,))),
        values=values,
        present=present,
        labels=labels,
        activities=activities,
        simulated=recording.simulated,
        streams=tuple(recording.streams),
    )
    return steps.keep_labels(steps.sensed & (labels != NONE))
