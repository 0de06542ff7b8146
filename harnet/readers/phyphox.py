"""phyphox exports: a CSV per sensor with units in the header, and the clock in `meta/time.csv`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.streams import Export, tidy_stream
from harnet.readers.table import column_names, header, read_table, table_name
from harnet.readers.units import typical_magnitude

_TIME = "time_(s)"
_LOCATION = {
    "latitude": "latitude",
    "longitude": "longitude",
    "speed": "speed",
    "velocity": "speed",
    "horizontal_accuracy": "accuracy",
}


def _describe(path: Path, options: ReadOptions) -> tuple[str, dict[str, str]] | None:
    """The stream in a file, and its own column names to plain ones; None if it is no sensor table of phyphox."""
    names = column_names(header(path, options), {}) if table_name(path) else []
    if _TIME not in names:
        return None
    bare = {name: re.sub(r"_?\(.*\)$", "", name) for name in names}
    if "latitude" in bare.values():
        return "location", {name: _LOCATION[word] for name, word in bare.items() if word in _LOCATION}
    axes = {name: word[-1] for name, word in bare.items() if re.fullmatch(r"(.*_)?[xyz]", word) and name != word}
    if sorted(axes.values()) != list(AXES):
        return None
    hint = f"{table_name(path)} {next(iter(axes))}"
    if "m/s^2" in hint or "m/s2" in hint:
        linear = "linear" in hint or "without_g" in hint
        return "linear_acceleration" if linear else "gravity" if "gravity" in hint else "accelerometer", axes
    if "rad/s" in hint:
        return "gyroscope", axes
    return ("magnetometer", axes) if hint.endswith("t)") else None


def matches(files: list[Path], options: ReadOptions) -> bool:
    return not options.columns and any(_describe(path, options) for path in files)


def clock_file(folder: Path) -> Path | None:
    found = (
        path for path in folder.glob("*/*") if (plain_name(path.parent.name), table_name(path)) == ("meta", "time")
    )
    return next(found, None)


def read(files: list[Path], options: ReadOptions) -> Export:
    starts, timezone = _starts(clock_file(files[0].parent), options)
    streams = {}
    for path in files:
        if (found := _describe(path, options)) is None:
            continue
        stream, renames = found
        columns: dict[str, Kind] = {
            name: "float64" if name.endswith("tude") else "float32" for name in renames.values()
        }
        optional: dict[str, Kind] = {name: columns.pop(name) for name in ("speed", "accuracy") if name in columns}
        own = replace(options, columns=renames | {_TIME: "elapsed"})
        table = read_table(path, {"elapsed": "float64", **columns}, own, optional)
        elapsed = table.pop("elapsed").to_numpy()
        if starts is None:
            warn(f"{shown(path)}: no meta/time.csv, so its {len(table)} rows have no date; read as from 1970-01-01.")
        first, began = (np.zeros(1), np.zeros(1, np.int64)) if starts is None else starts
        run = np.maximum(np.searchsorted(first, elapsed, "right") - 1, 0)
        table.insert(0, "time", began[run] + np.round((elapsed - first[run]) * SECOND).astype(np.int64))
        if stream == "location":
            table = table[~((table["latitude"] == -1) & (table["longitude"] == -1))]
        if stream == "accelerometer" and "accel" not in str(table_name(path)) and typical_magnitude(table) < 4:
            stream = "linear_acceleration"  # On iOS, "Raw Data.csv" has the same header with and without gravity.
        if stream in streams:
            raise HarnetError(f"{shown(path)}: a second table of {stream}. Give each export its own folder.")
        streams[stream] = tidy_stream(stream, table, shown(path))
    return Export(streams, timezone)


def _starts(path: Path | None, options: ReadOptions) -> tuple[tuple[np.ndarray, np.ndarray] | None, str | None]:
    """The experiment time and the Unix time of each START; and a zone with the offset written there, if it is whole."""
    if path is None:
        return None, None
    columns: dict[str, Kind] = {"event": "text", "experiment_time": "float64", "system_time": "float64"}
    events: pd.DataFrame = read_table(path, columns, options, {"system_time_text": "text"})
    events = events[events["event"].str.upper() == "START"].sort_values("system_time")
    if events.empty:
        return None, None
    offset = (
        re.search(r"UTC([-+]\d\d):00$", events["system_time_text"].iloc[0]) if "system_time_text" in events else None
    )
    began = np.round(events["system_time"].to_numpy() * 1e6).astype(np.int64) * 1000
    return (events["experiment_time"].to_numpy(), began), f"Etc/GMT{-int(offset[1]):+d}" if offset else None
