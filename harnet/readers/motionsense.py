"""MotionSense (Malekzadeh et al. 2019): an iPhone in a pocket at 50 Hz, a folder per activity and trial."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from harnet.core.recording import AXES, STANDARD_GRAVITY, Recording
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions
from harnet.readers.source import Source, entries
from harnet.readers.streams import assemble
from harnet.readers.table import header, read_table
from harnet.readers.trials import trial_times, vectors

CLASSES = {"wlk": "walk", "jog": "jog", "ups": "upstairs", "dws": "downstairs", "sit": "sit", "std": "stand"}

_VECTORS = ("gravity", "useracceleration", "rotationrate")


def find(paths: list[Path], options: ReadOptions) -> list[Source]:
    people: dict[int, list[Path]] = defaultdict(list)
    for folder in paths:
        if re.fullmatch(rf"({'|'.join(CLASSES)})_\d+", folder.name) and folder.is_dir():
            for path in entries(folder):
                if match := re.fullmatch(r"sub_(\d+)\.csv", path.name):
                    people[int(match[1])].append(path)
    # The publisher's B and C folders have the same layout, and hold single sensors of the same trials.
    if not people or "gravity.x" not in header(next(iter(people.values()))[0]):
        return []
    options = replace(options, timezone=options.timezone or "UTC")
    return [
        Source(str(number), "motionsense", tuple(files), partial(_read, str(number), files, options))
        for number, files in sorted(people.items())
    ]


def _read(person: str, files: list[Path], options: ReadOptions) -> Recording:
    columns: dict[str, Kind] = {f"{vector}.{axis}": "float32" for vector in _VECTORS for axis in AXES}
    parts, intervals = defaultdict(list), []
    for trial, path in enumerate(sorted(files, key=lambda path: int(path.parent.name[4:]))):
        table = read_table(path, columns, options)
        gravity, user, rotation = (table[[f"{vector}.{axis}" for axis in AXES]].to_numpy() for vector in _VECTORS)
        times = trial_times(trial, len(table) + 1, 50)
        parts["accelerometer"].append(vectors(times[:-1], -(gravity + user) * STANDARD_GRAVITY))
        parts["gravity"].append(vectors(times[:-1], -gravity * STANDARD_GRAVITY))
        parts["gyroscope"].append(vectors(times[:-1], rotation))
        intervals.append((times[0], times[-1], CLASSES[path.parent.name[:3]]))
    streams = {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
    return assemble(person, streams, options, pd.DataFrame(intervals, columns=["start", "end", "activity"]))
