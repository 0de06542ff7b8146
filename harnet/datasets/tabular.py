"""The modalities that are a row of numbers per step."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times
from harnet.core.recording import STREAM_COLUMNS, Recording
from harnet.core.steps import Modality
from harnet.datasets.windows import Built, batches_of_steps, rows_between
from harnet.signals.windows import mean_windows, min_max_mean, reduce_windows

#: So many values are averaged at a time, to bound memory.
_BATCH_VALUES = 600_000


def tabular(values: NDArray[np.floating], columns: Sequence[str]) -> Built:
    """A step is present if any of its values is known."""
    modality = Modality("tabular", (len(columns),), tuple(columns))
    return Built(modality, values.astype(np.float32), ~np.isnan(values).all(axis=1))


def vital_sign(recording: Recording, name: str, start: Times, end: Times) -> pd.DataFrame:
    """A row for each step that has a reading, indexed by its start."""
    values = recording.streams[name][STREAM_COLUMNS[name][0]].to_numpy()
    summary = min_max_mean(recording.times(name), values, start, end)
    return pd.DataFrame(summary, start, ["min", "max", "mean"]).dropna(how="all")


def step_counts(recording: Recording, start: Times, end: Times) -> Built:
    counts = recording.streams["steps"][["steps"]].to_numpy()
    return tabular(reduce_windows(np.add, recording.times("steps"), counts, start, end), ("steps",))


def column_means(stream: pd.DataFrame, columns: Sequence[str], start: Times, end: Times) -> Built:
    values = np.full((len(start), len(columns)), np.nan, np.float32)
    for part in batches_of_steps(stream, start, rows=max(1, _BATCH_VALUES // len(columns))):
        times, rows = rows_between(stream, columns, start[part][0], end[part][-1])
        values[part] = mean_windows(times, rows.T, start[part], end[part])
    return tabular(values, columns)


def features(recording: Recording, start: Times, end: Times) -> dict[str, Built]:
    """Precomputed features. Columns named `sensor:name` form a modality per sensor, which can be missing on its own."""
    stream, groups = recording.streams["features"], defaultdict(list)
    for column in sorted(set(stream.columns) - {"time"}):
        groups[f"features:{column.split(':')[0]}" if ":" in column else "features"].append(column)
    return {name: column_means(stream, columns, start, end) for name, columns in groups.items()}


def time_of_day(recording: Recording, start: Times, needs_date: bool = False) -> Built:
    """Four harmonics of the local day; whether it is a free day; and the first harmonic again on workdays only."""
    angle = clock.hour_of_day(start, recording.timezone) * (2 * np.pi / 24)
    free = np.isin(clock.weekday(start, recording.timezone), recording.free_days)
    columns = {f"{wave.__name__}_{k}": wave(k * angle) for k in (1, 2, 3, 4) for wave in (np.sin, np.cos)}
    columns |= {"free_day": free * 1.0, "workday_sin": ~free * np.sin(angle), "workday_cos": ~free * np.cos(angle)}
    values = np.stack(list(columns.values()), axis=1)
    if needs_date:
        values[clock.undated(start)] = np.nan
    return tabular(values, list(columns))
