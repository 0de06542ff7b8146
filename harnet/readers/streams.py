"""From a reader's raw tables to a sound Recording: units, impossible values, order, repeats and stray rows."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.errors import HarnetError, warn
from harnet.core.predictions import UNKNOWN
from harnet.core.recording import AXES, STREAM_COLUMNS, Recording, no_labels
from harnet.core.soundness import mark_sound
from harnet.core.wording import counted
from harnet.readers.options import ReadOptions
from harnet.readers.order import Columns, in_order, keep_rows
from harnet.readers.units import check_unit, unit_factor
from harnet.readers.zones import Stay

MAX_YEARS = 10
MAX_RATE_HZ = 10_000
STRAY_GAP = 36 * clock.HOUR

#: What a column can physically be. A row outside is left out.
POSSIBLE = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "rssi": (-127, -1),
    "bpm": (25, 250),
    "breaths_per_minute": (2, 90),
    "steps": (0, 200_000),
    **dict.fromkeys(AXES, (-1e4, 1e4)),
}


class Export(NamedTuple):
    """What an app's reader found: tidy streams, and the time zone if the app names one.

    A plain table may add the zones that its times name, and `labels` from a column.
    """

    streams: dict[str, pd.DataFrame]
    timezone: str | None = None
    stays: tuple[Stay, ...] = ()
    labels: pd.DataFrame | None = None

    def span(self) -> tuple[int, int] | None:
        """The first and last time of any stream."""
        times = [table["time"] for table in self.streams.values() if len(table)]
        return (int(min(time.iloc[0] for time in times)), int(max(time.iloc[-1] for time in times))) if times else None


def join_tables(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Tables of one stream, end to end, on disk if large. A column that only some have is NaN in the others."""
    spools: dict[str, memory.Spool] = defaultdict(memory.Spool)
    rows = 0
    for table in tables:
        for name in dict.fromkeys([*spools, *table.columns]):
            if rows and name not in spools:
                spools[name].append(np.full(rows, np.nan, np.float32))
            spools[name].append(table[name].to_numpy() if name in table else np.full(len(table), np.nan, np.float32))
        rows += len(table)
    return pd.DataFrame({name: spool.finish() for name, spool in spools.items()}, copy=False)


def total_acceleration(linear: pd.DataFrame, gravity: pd.DataFrame) -> pd.DataFrame:
    """Linear acceleration plus gravity, at those of its times that lie within a second of a gravity sample."""

    def parts() -> Iterator[pd.DataFrame]:
        known = gravity["time"].to_numpy()
        for part in memory.chunks(*(linear[name].to_numpy() for name in linear), rows=200_000):
            time = linear["time"].to_numpy()[part]
            rows = slice(max(0, np.searchsorted(known, time[0]) - 1), np.searchsorted(known, time[-1]) + 1)
            at, given = time - time[0], known[rows] - time[0]
            after = np.minimum(np.searchsorted(given, at), len(given) - 1)
            near = np.minimum(abs(given[after] - at), abs(given[np.maximum(after - 1, 0)] - at)) <= clock.SECOND
            total = {a: linear[a].to_numpy()[part] + np.interp(at, given, gravity[a].to_numpy()[rows]) for a in AXES}
            memory.release(*(gravity[name].to_numpy() for name in gravity))
            yield pd.DataFrame({"time": time, **{a: total[a].astype(np.float32) for a in AXES}})[near]

    return join_tables(parts())


def tidy_stream(name: str, table: pd.DataFrame, where: str, units: dict[str, str] | None = None) -> pd.DataFrame:
    """Convert to SI units, sort by time, and leave out repeats, impossible values and stray rows."""
    units = units or {}
    columns = {str(column): table[column].to_numpy() for column in table}
    if name in units:
        factor = unit_factor(name, units[name], where)
        for column in ("speed",) if name == "location" else STREAM_COLUMNS[name]:
            if column in columns:
                columns[column] = _scaled(columns[column], factor)
    if name == "location" and "speed" in units and "speed" in columns:
        columns["speed"] = _scaled(columns["speed"], unit_factor("location", units["speed"], where))
    if name == "wifi":
        codes, heard = pd.factorize(columns["bssid"])
        names, merged = np.unique(np.array([str(bssid).lower() for bssid in heard], object), return_inverse=True)
        columns["bssid"] = merged[codes].astype(np.int32)
    check_unit(name, columns, where, units.get(name))
    columns = in_order(name, _possible(name, columns, where), where)
    columns = _without_strays(columns, where)
    check_limits(columns["time"], name, where)
    stream = pd.DataFrame(columns, copy=False)
    if name == "wifi":
        stream["bssid"] = pd.Categorical.from_codes(columns["bssid"], names).remove_unused_categories()
    return stream


def _scaled(column: NDArray[np.floating], factor: float) -> NDArray[np.floating]:
    result = memory.zeros(column.shape, column.dtype)
    for part in memory.chunks(column, result):
        result[part] = column[part] * factor
    return result


def _possible(name: str, columns: Columns, where: str) -> Columns:
    if name == "features":
        values = {key: column for key, column in columns.items() if key != "time"}
        if infinite := sum(int(np.isinf(column).sum()) for column in values.values()):
            warn(f"{where}: took {counted(infinite, 'infinite value')} as missing.")
            return columns | {key: np.where(np.isinf(column), np.nan, column) for key, column in values.items()}
        return columns
    keep = np.ones(len(columns["time"]), bool)
    zero_is_void = name == "location" or "accelerometer" in name or name in ("gravity", "magnetometer")
    for part in memory.chunks(*columns.values()):
        for column in set(STREAM_COLUMNS[name]) & set(POSSIBLE):
            (low, high), readings = POSSIBLE[column], columns[column][part]
            keep[part] &= (readings >= low) & (readings <= high)
        if zero_is_void:
            keep[part] &= np.logical_or.reduce([columns[column][part] != 0 for column in STREAM_COLUMNS[name]])
    if not keep.all():
        example = ", ".join(
            f"{column} {columns[column][keep.argmin()]:g}" for column in STREAM_COLUMNS[name] if column in POSSIBLE
        )
        warn(f"{where}: left out {counted((~keep).sum(), 'row')} with impossible values (such as {example}).")
    for column in {"accuracy", "speed"} & set(columns):  # Phones write a negative number for "not known".
        columns[column] = np.where((columns[column] >= 0) & np.isfinite(columns[column]), columns[column], np.nan)
    return keep_rows(columns, keep)


def _without_strays(columns: Columns, where: str) -> Columns:
    """Leave out up to three instants at either end that lie days from a stream that is otherwise much denser."""
    time = columns["time"]
    head, tail = np.unique(time[:2000]), np.unique(time[-2000:])
    if len(head) < 5:
        return columns
    limit = max(STRAY_GAP, 20 * float(np.median(np.diff(head))))
    reach = min(3, max(1, len(head) // 10))
    early = np.flatnonzero(np.diff(head[: reach + 1]) > limit)
    late = np.flatnonzero(np.diff(tail[-reach - 1 :]) > limit)
    first = int(np.searchsorted(time, head[early[-1] + 1])) if len(early) else 0
    last = int(np.searchsorted(time, tail[-reach - 1 :][late[0]], "right")) if len(late) else len(time)
    if strays := first + len(time) - last:
        warn(f"{where}: left out {counted(strays, 'stray row')} dated days from the rest.")
    return {key: column[first:last] for key, column in columns.items()}


def check_limits(time: clock.Times, name: str, where: str) -> None:
    if len(time) < 2:
        return
    span_s = (int(time[-1]) - int(time[0])) / clock.SECOND
    if (years := span_s / 86_400 / 365.25) > MAX_YEARS:
        raise HarnetError(f"{where}: its times span {years:.0f} years, past the limit of {MAX_YEARS}. Check the dates.")
    if name != "wifi" and len(time) > 10 and (rate := (len(time) - 1) / span_s) > MAX_RATE_HZ:
        raise HarnetError(
            f"{where}: {rate:.0f} rows a second is past the limit of {MAX_RATE_HZ}. Check the unit of its times."
        )


def activity_name(text: object) -> str:
    r"""A label in lower case with single spaces, less control codes and the apostrophe that guards a formula.

    >>> activity_name("\x1b[32m Work  out\0"), activity_name("'=A1")
    ('work out', '=a1')
    """
    visible = re.sub(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\x7f\u200b]", "", str(text))
    name = " ".join(unicodedata.normalize("NFC", visible).split()).lower()
    return re.sub(r"^'(?=[=+\-@])", "", name)


def tidy_labels(table: pd.DataFrame, where: str, timezone: str) -> pd.DataFrame:
    """Sorted, disjoint intervals. Overlapping labels merge if they agree, and are refused if they do not."""
    table = table[["start", "end", "activity"]].assign(activity=table["activity"].map(activity_name).astype(object))
    for bad, reason in [
        (table["end"] <= table["start"], "whose end is not after the start"),
        (table["activity"] == UNKNOWN, f'named "{UNKNOWN}", which stands for no label'),
    ]:
        if bad.any():
            warn(f"{where}: left out {counted(bad.sum(), 'label')} {reason}.")
            table = table[~bad.reindex(table.index)]
    merged: list[list[Any]] = []
    for start, end, activity in sorted(table.itertuples(index=False, name=None)):
        if not merged or start >= merged[-1][1]:
            merged.append([start, end, activity])
        elif activity == merged[-1][2]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            raise HarnetError(
                f"{where}: the labels {merged[-1][2]!r} and {activity!r} overlap at "
                f"{clock.iso(np.array([start]), timezone)[0]}. End the first before the second starts."
            )
    return pd.DataFrame(merged, columns=["start", "end", "activity"]) if merged else no_labels()


def assemble(
    person: str,
    streams: dict[str, pd.DataFrame],
    options: ReadOptions,
    labels: pd.DataFrame | None = None,
    step_starts: clock.Times | None = None,
) -> Recording:
    """Put tidy streams together, and warn if they were not recorded at the same time."""
    if options.timezone is None:
        warn(f'{person}: no time zone, so UTC is used. Set data.timezone, or "timezone" in person.yaml.')
    recorded = {name for name, table in streams.items() if len(table)}
    if "accelerometer" not in recorded and recorded >= {"linear_acceleration", "gravity"}:
        streams = streams | {"accelerometer": total_acceleration(streams["linear_acceleration"], streams["gravity"])}
    streams = {name: streams[name] for name in STREAM_COLUMNS if len(streams.get(name, ()))}
    spans = {name: (table["time"].iloc[0], table["time"].iloc[-1] + clock.MINUTE) for name, table in streams.items()}
    if labels is not None and len(labels):
        spans["labels"] = (labels["start"].min(), labels["end"].max())
    apart = [
        name
        for name, (start, end) in spans.items()
        if len(spans) > 1 and not any(other != name and a <= end and start <= b for other, (a, b) in spans.items())
    ]
    if apart:
        warn(
            f"{person}: {counted(len(apart), 'stream', 'overlaps', 'overlap')} no other in time ({', '.join(apart)}). "
            "Check their clocks and zone."
        )
    free_days = cast(tuple[int, ...], options.free_days)
    labels = no_labels() if labels is None else labels
    return mark_sound(
        Recording(person, options.timezone or "UTC", streams, labels, free_days, bool(options.simulated), step_starts)
    )
