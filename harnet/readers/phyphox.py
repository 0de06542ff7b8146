"""phyphox exports: a CSV per sensor with units in the header, and the clock in `meta/time.csv`."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.core.wording import counted
from harnet.readers.aliases import sensor_name
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.source import entries
from harnet.readers.streams import Export, tidy_stream
from harnet.readers.table import column_names, header, read_table, table_name
from harnet.readers.units import typical_magnitude
from harnet.readers.zones import offset_zone_in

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


def exports(files: list[Path], options: ReadOptions) -> list[list[Path]]:
    """The sensor tables among a folder's files, by export. A second table of one sensor means several exports."""
    mapped = set(map(plain_name, options.columns))
    described = {path: found for path in files if (found := _describe(path, options))}
    streams = {path: stream for path, (stream, columns) in described.items() if not mapped & {_TIME, *columns}}
    if len(set(streams.values())) == len(streams):
        return [list(streams)] if streams else []
    by_name = defaultdict(list)
    for path in streams:
        by_name[sensor_name(path.stem).rest].append(path)
    return list(by_name.values())


def clock_file(beside: list[Path]) -> Path | None:
    """The table of starts among an export's entries: `meta/time.csv`, or a workbook's sheet `Metadata Time`."""
    meta = [file for path in beside if plain_name(path.name) == "meta" and path.is_dir() for file in entries(path)]
    sheets = [path for path in beside if table_name(path) == "metadata_time"]
    return next(iter([path for path in meta if table_name(path) == "time"] + sheets), None)


def read(files: list[Path], clock_table: Path | None, options: ReadOptions) -> Export:
    starts, timezone = _starts(clock_table, options)
    streams = {}
    for path in files:
        if (found := _describe(path, options)) is None:
            continue
        stream, renames = found
        columns: dict[str, Kind] = {
            name: "float64" if name.endswith("tude") else "float32" for name in renames.values()
        }
        optional: dict[str, Kind] = {name: columns.pop(name) for name in ("speed", "accuracy") if name in columns}
        renaming = replace(options, columns=renames | {_TIME: "elapsed"})
        table = read_table(path, {"elapsed": "float64", **columns}, renaming, optional)
        elapsed = table.pop("elapsed").to_numpy()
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
    if starts is None and not options.start:
        folder, rows = "/".join(files[0].parent.parts[-2:]), sum(map(len, streams.values()))
        lack = "no START in meta/time.csv" if clock_table else "no meta/time.csv"
        warn(
            f"{folder}: {lack}, so its {counted(rows, 'row', 'has', 'have')} no date; "
            "placed on a day of their own in 1970."
        )
    return Export(streams, timezone)


def _starts(path: Path | None, options: ReadOptions) -> tuple[tuple[np.ndarray, np.ndarray] | None, str | None]:
    """The experiment time and the Unix time of each START; and a zone with the offset written there."""
    if path is None:
        return None, None
    columns: dict[str, Kind] = {"event": "text", "experiment_time": "float64", "system_time": "float64"}
    events: pd.DataFrame = read_table(path, columns, options, {"system_time_text": "text"})
    events = events[events["event"].str.upper() == "START"].sort_values("system_time")
    if events.empty:
        return None, None
    written = events["system_time_text"].iloc[0] if "system_time_text" in events else ""
    began = np.round(events["system_time"].to_numpy() * 1e6).astype(np.int64) * 1000
    return (events["experiment_time"].to_numpy(), began), offset_zone_in(written) or None
