"""Where a recording's steps begin, and which label each has. Labels have no say in the first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.clock import Times, nanoseconds
from harnet.core.errors import HarnetError
from harnet.core.recording import Recording
from harnet.core.steps import NONE, Modality
from harnet.datasets.settings import StepSettings
from harnet.readers.audio import clip_duration

MAX_STEPS = 10_000_000


@dataclass(frozen=True)
class Built:
    """One modality of one person."""

    modality: Modality
    values: NDArray[np.floating]
    present: NDArray[np.bool_]


def step_starts(recording: Recording, settings: StepSettings) -> Times:
    if recording.step_starts is not None:
        return recording.step_starts
    hop, window = nanoseconds(settings.stride_s), nanoseconds(settings.window_s)
    if settings.align == "clock":
        grids = [(first // hop * hop, last) for first, last in _spans(recording, list(recording.streams), clock.DAY)]
    else:
        moving = [name for name in recording.streams if "accelerometer" in name]
        leading = moving if moving and any(map(settings.uses, ("imu", "wrist_imu", "chest_imu"))) else ["audio"]
        leading = [name for name in leading if name in recording.streams] or list(recording.streams)
        spans = _spans(recording, leading, nanoseconds(settings.max_gap_s))
        # A window's last sample comes one period before its end. A clip shorter than a window still gets one.
        slack = nanoseconds(1 / settings.imu.rate_hz)
        grids = [(a, max(a, b + slack - window) if leading == ["audio"] else b + slack - window) for a, b in spans]
    if (count := sum(max(0, (last - first) // hop + 1) for first, last in grids)) > MAX_STEPS:
        raise HarnetError(
            f"{recording.person}: {count:,} steps is past the limit of {MAX_STEPS:,}. Split the recording, or raise steps.hop_s."
        )
    return np.concatenate([np.empty(0, np.int64), *(np.arange(first, last + 1, hop) for first, last in grids)])


def step_ends(recording: Recording, start: Times, settings: StepSettings) -> Times:
    """Up to when each step takes samples. A publisher's steps never share any."""
    end = start + nanoseconds(settings.window_s)
    return end if recording.step_starts is None else np.minimum(end, np.r_[start[1:], end[-1:]])


def _spans(recording: Recording, streams: list[str], max_gap: int) -> list[tuple[int, int]]:
    """The first and last instant of each stretch in which the streams, together, never pause for longer."""
    spans = []
    for name in streams:
        times = recording.times(name)
        if name == "audio":
            files = recording.streams[name]["file"]
            spans += [(int(t), int(t) + max(0, clip_duration(file) - 1)) for t, file in zip(times, files, strict=True)]
            continue
        for part in memory.chunks(times):
            piece = times[part]
            spans += [(int(piece[run.start]), int(piece[run.stop - 1])) for run in clock.runs(piece, max_gap)]
    merged: list[tuple[int, int]] = []
    for first, last in sorted(spans):
        if merged and first - merged[-1][1] <= max_gap:
            merged[-1] = (merged[-1][0], max(merged[-1][1], last))
        else:
            merged.append((first, last))
    return merged


def label_steps(
    labels: pd.DataFrame, start: Times, end: Times, share: float
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """The activity that covers most of each step, if it covers at least `share` of it."""
    activities = tuple(sorted(labels["activity"].unique()))
    chosen, most = np.full(len(start), NONE), np.zeros(len(start), np.int64)
    for index, activity in enumerate(activities):
        own = labels[labels["activity"] == activity]
        first, length = own["start"].to_numpy(np.int64), (own["end"] - own["start"]).to_numpy(np.int64)
        times = np.stack([start, end])
        latest = np.maximum(np.searchsorted(first, times, "right") - 1, 0)
        so_far = (np.cumsum(length) - length)[latest] + np.clip(times - first[latest], 0, length[latest])
        covered = so_far[1] - so_far[0]
        # The millisecond forgives times that were rounded in a file.
        chosen[(covered > most) & (covered >= share * (end - start) - 10**6)] = index
        most = np.maximum(most, covered)
    return chosen, activities


def rows_between(stream: pd.DataFrame, columns: Any, first: int, last: int) -> tuple[Times, NDArray[np.float32]]:
    """The times from `first` up to `last`, and their values as [columns, rows]."""
    times = stream["time"].to_numpy()
    rows = slice(*np.searchsorted(times, [first, last]))
    arrays = [stream[column].to_numpy() for column in columns]
    result = np.array(times[rows]), np.stack([array[rows] for array in arrays]).astype(np.float32, copy=False)
    memory.release(times, *arrays)
    return result


def batches_of_steps(stream: pd.DataFrame, start: Times, rows: int = 200_000) -> Iterator[slice]:
    """Runs of steps that together span a bounded number of a stream's rows."""
    times = stream["time"].to_numpy()
    marks = [times[part.start] for part in memory.chunks(times, rows=rows)]
    edges = np.unique([0, *np.searchsorted(start, marks[1:]), *range(0, len(start), 4096), len(start)])
    return (slice(int(first), int(last)) for first, last in zip(edges[:-1], edges[1:], strict=True))
