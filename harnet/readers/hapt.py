"""HAPT (Reyes-Ortiz et al. 2015): a waist phone's accelerometer and gyroscope at 50 Hz."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.errors import HarnetError
from harnet.core.recording import STANDARD_GRAVITY, Recording
from harnet.readers.options import ReadOptions, shown
from harnet.readers.source import Source
from harnet.readers.streams import assemble, tidy_labels
from harnet.readers.trials import trial_times, vectors

#: Activities 1 to 6. The others are transitions, and stay unlabelled.
CLASSES = ("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying")


def find(paths: list[Path], options: ReadOptions) -> list[Source]:
    people: dict[int, dict[int, Path]] = defaultdict(dict)
    for path in paths:
        if match := re.fullmatch(r"acc_exp(\d+)_user(\d+)\.txt", path.name):
            people[int(match[2])][int(match[1])] = path
    sources = []
    for number, trials in sorted(people.items()):
        files = [file for path in trials.values() for file in (path, _gyroscope(path), path.with_name("labels.txt"))]
        read = partial(_read, number, trials, replace(options, timezone=options.timezone or "UTC"))
        sources.append(Source(str(number), "hapt", tuple(file for file in files if file.exists()), read))
    return sources


def _gyroscope(path: Path) -> Path:
    return path.with_name(path.name.replace("acc_", "gyro_"))


def _numbers(path: Path, columns: int) -> np.ndarray:
    try:
        values = pd.read_csv(path, sep=r"\s+", header=None, dtype=np.float64).to_numpy()
    except ValueError:
        values = np.empty((0, 0))
    if values.shape[1] != columns or not np.isfinite(values).all():
        raise HarnetError(f"{shown(path)}: expected {columns} numbers on each line. Download HAPT again.")
    return values


def _read(number: int, trials: dict[int, Path], options: ReadOptions) -> Recording:
    parts = defaultdict(list)
    for trial, path in sorted(trials.items()):
        for stream, file, factor in [("accelerometer", path, STANDARD_GRAVITY), ("gyroscope", _gyroscope(path), 1)]:
            if file.exists():
                values = _numbers(file, 3) * factor
                parts[stream].append(vectors(trial_times(trial, len(values), 50), values))
    listing = path.with_name("labels.txt")
    intervals = [
        (*trial_times(trial, last + 1, 50)[[first - 1, last]], CLASSES[activity - 1])
        for trial, _, activity, first, last in (_numbers(listing, 5).astype(int) if listing.exists() else [])
        if trial in trials and activity <= len(CLASSES)
    ]
    labels = tidy_labels(pd.DataFrame(intervals, columns=["start", "end", "activity"]), shown(listing), "UTC")
    return assemble(
        str(number), {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}, options, labels
    )
