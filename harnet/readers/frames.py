"""Recordings from DataFrames, which get the same checks as files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.errors import HarnetError, warn
from harnet.core.predictions import UNKNOWN
from harnet.core.recording import STREAM_COLUMNS, WEEKEND, Recording, no_labels
from harnet.core.soundness import is_sound
from harnet.core.wording import counted
from harnet.readers import times
from harnet.readers.check import warn_of_suspects
from harnet.readers.frame_times import TimeReader, check_zone, dated_unit
from harnet.readers.options import ReadOptions, plain_name
from harnet.readers.streams import activity_name, assemble, tidy_labels, tidy_stream

#: The stream that a motion model adds to a recording.
_DERIVED = "low_level"
_TEXT_COLUMNS = ("bssid", "file", "activity")


def from_frames(
    streams: Mapping[str, pd.DataFrame],
    labels: pd.DataFrame | None = None,
    *,
    person: str,
    timezone: str,
    units: Mapping[str, str] | None = None,
    free_days: tuple[int | str, ...] = WEEKEND,
) -> Recording:
    """A recording from a table per stream of the plain format, read as its files are. The tables are not changed.

    Times may be a column or the index: datetimes, text, or Unix time in any unit. Those without a zone are local to
    `timezone`. `units` and `free_days` are as in `person.yaml`.
    """
    options = ReadOptions(timezone=timezone, units=dict(units or {}), free_days=free_days).checked(person)
    given = Recording(person, options.timezone or "UTC", dict(streams), no_labels() if labels is None else labels)
    recording = _tidied(given, options)
    if not recording.streams:
        raise HarnetError(f"{person}: has no usable row of any stream. Streams are: {', '.join(STREAM_COLUMNS)}.")
    return replace(recording, labels=recording.labels.assign(activity=recording.labels["activity"].map(activity_name)))


def checked(recording: Recording) -> Recording:
    """The recording as a reader would have given it. Streams that a reader made are passed at once."""
    if not isinstance(recording, Recording):
        raise HarnetError(f"Expected a Recording, not {type(recording).__name__}. harnet.from_frames makes one.")
    check_zone(recording.timezone, recording.person)
    options = ReadOptions(free_days=recording.free_days).checked(recording.person)
    return _tidied(recording, replace(options, timezone=recording.timezone))


def _tidied(recording: Recording, options: ReadOptions) -> Recording:
    person = recording.person
    streams = {name: table for name, table in recording.streams.items() if name in (*STREAM_COLUMNS, _DERIVED)}
    if unknown := [str(name) for name in recording.streams if name not in streams]:
        problem = f"{person}: {', '.join(unknown[:5])} is no stream"
        if not streams:
            raise HarnetError(f"{problem}. Use one of: {', '.join(STREAM_COLUMNS)}.")
        warn(f"{problem}, and is left out. Streams are: {', '.join(STREAM_COLUMNS)}.")
    fresh = {
        name: _columns(table, ("time", *STREAM_COLUMNS[name]), f"{person}/{name}")
        for name, table in streams.items()
        if name != _DERIVED and (options.units or not is_sound(table))
    }
    sound = [table["time"].to_numpy()[:1] for name, table in streams.items() if name not in fresh]
    if any(dated_unit(first) != "ns" for first in sound):
        reader = TimeReader(options, "ns")  # A reader laid this recording on a clock that starts in 1970.
    else:
        reader = TimeReader.of([table["time"] for table in fresh.values()], options, person)
    labels = _labels(recording.labels, f"{person}/labels", reader)
    if fresh:
        tidy = {name: _stream(name, table, f"{person}/{name}", reader) for name, table in fresh.items()}
        derived = {name: table for name, table in streams.items() if name == _DERIVED}
        whole = assemble(person, streams | tidy, options, labels)
        warn_of_suspects(replace(whole, streams={name: whole.streams[name] for name in tidy if len(tidy[name])}))
        streams = whole.streams | derived
    starts = recording.step_starts
    if starts is not None and fresh:
        starts = np.unique(reader(pd.Series(starts), f"{person}/step_starts"))
    free_days: Any = options.free_days
    return replace(recording, streams=streams, labels=labels, free_days=free_days, step_starts=starts)


def _columns(table: pd.DataFrame, required: tuple[str, ...], where: str) -> pd.DataFrame:
    """The table with these columns under their plain names. An index of times becomes a column."""
    if not isinstance(table, pd.DataFrame):
        raise HarnetError(f"{where}: is {type(table).__name__}. Give a DataFrame of {', '.join(required)}.")
    if table.empty and not set(required) <= set(table.columns):
        return pd.DataFrame(columns=list(required))
    plain = {name: plain_name(name).replace("timestamp", "time") for name in [*table.columns, table.index.name]}
    wanted = {
        name: plain_column
        for name, plain_column in plain.items()
        if plain_column in required and plain_column not in table.columns
    }
    table = table.rename(columns=wanted)
    if required[0] not in table and (table.index.name in wanted or isinstance(table.index, pd.DatetimeIndex)):
        table = table.reset_index(names=required[0])
    if missing := [name for name in required if name not in table]:
        seen = ", ".join(map(str, table.columns[:12]))
        raise HarnetError(f"{where}: column {', '.join(missing)} is missing (it has {seen}). Rename it.")
    if table.columns.has_duplicates:
        raise HarnetError(f"{where}: column {table.columns[table.columns.duplicated()][0]} appears twice. Drop one.")
    return table


def _values(column: pd.Series, where: str) -> NDArray[Any]:
    if column.name in _TEXT_COLUMNS:
        return column.to_numpy(object)
    try:
        dtype = np.float64 if column.name in ("latitude", "longitude") else np.float32
        with np.errstate(over="ignore"):
            return pd.to_numeric(column).to_numpy(dtype, na_value=np.nan)
    except (ValueError, TypeError) as error:
        raise HarnetError(f"{where}, column {column.name}: holds something that is no number ({error}).") from None


def _complete(columns: dict[str, NDArray[Any]], required: tuple[str, ...], where: str) -> pd.DataFrame:
    """Without the rows that lack a required cell."""
    table = pd.DataFrame(columns, copy=False)
    lacking = np.zeros(len(table), bool)
    for name in required:
        lacking |= columns[name] == times.MISSING if columns[name].dtype == np.int64 else pd.isna(columns[name])
    if lacking.any():
        warn(f"{where}: left out {counted(lacking.sum(), 'row')} with missing values.")
    return table[~lacking] if lacking.any() else table


def _stream(name: str, table: pd.DataFrame, where: str, reader: TimeReader) -> pd.DataFrame:
    if len(table) == 0:
        return table
    optional = [column for column in ("accuracy", "speed") if name == "location" and column in table]
    if name == "features":
        optional = [column for column in table.select_dtypes(["number", "bool"]) if column != "time"]
        if text := [str(column) for column in table if column not in ("time", *optional)]:
            warn(
                f"{where}: ignored {counted(len(text), 'column', 'that is', 'that are')} not numeric "
                f"({', '.join(text[:5])})."
            )
    columns = {"time": reader(table["time"], where)}
    columns |= {str(column): _values(table[column], where) for column in (*STREAM_COLUMNS[name], *optional)}
    rows = _complete(columns, ("time", *STREAM_COLUMNS[name]), where)
    if name == "audio":  # A clip may be samples with their rate, which cannot be compared to find repeats.
        clips = [str(Path(clip).absolute()) if isinstance(clip, str | Path) else clip for clip in rows["file"]]
        return rows.assign(file=pd.Series(clips, rows.index, object)).sort_values("time", ignore_index=True)
    try:
        return tidy_stream(name, rows, where, reader.options.units)
    except HarnetError as error:
        if "person.yaml" not in str(error):
            raise
        raise HarnetError(f"{error} In Python, pass that as units= to harnet.from_frames.") from None


def _labels(table: pd.DataFrame | None, where: str, reader: TimeReader) -> pd.DataFrame:
    """Sorted and disjoint. Names keep their case, since a program may look them up."""
    required = ("start", "end", "activity")
    if table is None or len(table := _columns(table, required, where)) == 0:
        return no_labels()
    columns = {name: reader(table[name], where) for name in ("start", "end")}
    labels = _complete(columns | {"activity": _values(table["activity"], where)}, required, where)
    start, end = labels["start"].to_numpy(), labels["end"].to_numpy()
    spelling = {activity_name(name): str(name) for name in labels["activity"].unique()}
    if (start < end).all() and (end[:-1] <= start[1:]).all() and UNKNOWN not in spelling:
        return labels.assign(activity=labels["activity"].map(str))
    labels = tidy_labels(labels, where, reader.options.timezone or "UTC")
    return labels.assign(activity=labels["activity"].map(spelling))
