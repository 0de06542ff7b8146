"""Labels: from a table of intervals, or from a label on each row of a stream."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.predictions import UNKNOWN
from harnet.core.recording import no_labels
from harnet.core.wording import counted
from harnet.readers import timing
from harnet.readers.advice import lines_to_paste
from harnet.readers.numbers import MISSING as NO_VALUE
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.order import usual_interval
from harnet.readers.sheet import Sheet
from harnet.readers.streams import activity_name, tidy_labels
from harnet.readers.table import Column, read_columns
from harnet.readers.zones import to_utc

#: An entry that ends before it starts ran past midnight, unless it would then last longer than a long night or shift.
LONGEST_NIGHT = 16 * clock.HOUR

#: A row's label holds until the next row, unless that is later than this and than five usual intervals.
LONGEST_HOLD = clock.MINUTE

_DURATION_UNITS = {"ms": clock.SECOND // 1000, "s": clock.SECOND, "min": clock.MINUTE, "h": clock.HOUR}


def read_diary(sheet: Sheet, options: ReadOptions, person: str, shared: bool = False) -> pd.DataFrame:
    """A labels table. If it names several people, as a filled-in questions.csv may, only this person's rows.

    A `shared` table may well hold nothing of this person.
    """
    where, timezone = shown(sheet.head.path), options.timezone or "UTC"
    columns = _columns(sheet, options) if sheet.head.cells else {}
    table = read_columns(sheet.head, columns, options, lines=True).rows if columns else no_labels()
    if table.empty:
        warn(f"{where}: has 0 labels.")
        return no_labels()
    if sheet.assumed:
        warn(f"{where}: {sheet.assumed}")
    if "person" in table and table["person"].nunique() > 1:
        is_theirs = table["person"].map(activity_name) == activity_name(person)
        is_of_people = shared or plain_name(sheet.head.cells[sheet.roles["person"]]) == "person"
        table = table[is_theirs] if is_theirs.any() or is_of_people else table  # A "subject" may be mathematics.
    if "duration" in table:
        table = table.assign(end=table["start"] + _durations(table, sheet.unit_of("duration"), where))
    elif "end" not in table:
        table = _until_the_next(table, where)
    return tidy_labels(_past_midnight(table, columns, where, timezone), where, timezone)


def _columns(sheet: Sheet, options: ReadOptions) -> dict[str, Column]:
    roles = sheet.roles
    start = next((role for role in ("start", "time", "start_date") if role in roles), None)
    end = next((role for role in ("end", "end_date") if role in roles), None)
    # A log of changes has a time for each; a table with a start is meant to have an end.
    has_end = end or "duration" in roles or start == "time"
    if missing := [
        name for name, has in [("start", start), ("end", has_end), ("activity", "activity" in roles)] if not has
    ]:
        raise HarnetError(
            f"{shown(sheet.head.path)}: column {', '.join(missing)} is missing ({sheet.head.listing()}). "
            + lines_to_paste(sheet)
        )
    columns = {
        name: timing.time_column(sheet, role, options) for name, role in [("start", start), ("end", end)] if role
    }
    columns["activity"] = Column(roles["activity"], "text")
    if end is None and "duration" in roles:
        columns["duration"] = Column(roles["duration"], "text")
    if "person" in roles:
        columns["person"] = Column(roles["person"], "text", required=False)
    return columns


def _durations(table: pd.DataFrame, unit: str | None, where: str) -> NDArray[np.int64]:
    def length(text: str, line: int) -> int:
        if hours := re.fullmatch(r"(\d{1,3}):(\d\d)(?::(\d\d))?", text):
            return int(hours[1]) * clock.HOUR + int(hours[2]) * clock.MINUTE + int(hours[3] or 0) * clock.SECOND
        if unit in _DURATION_UNITS and re.fullmatch(r"\d{1,9}([.,]\d+)?", text):
            return min(round(float(text.replace(",", ".")) * _DURATION_UNITS[unit]), 366 * clock.DAY)
        raise HarnetError(
            f"{where}, line {line}, column duration: {text[:40]!r} is no length of time. "
            'Write it as 01:30, or name the unit in the header, as in "duration (min)".'
        )

    return np.array(list(map(length, table["duration"], table["line"])), np.int64)


def _until_the_next(table: pd.DataFrame, where: str) -> pd.DataFrame:
    warn(
        f"{where}: has no column end, so each of its {len(table)} labels lasts until the next, and the last is unused."
    )
    table = table.sort_values("start", kind="stable")
    return table[:-1].assign(end=table["start"].to_numpy()[1:])


def _past_midnight(table: pd.DataFrame, columns: dict[str, Column], where: str, timezone: str) -> pd.DataFrame:
    """Move the end of a night to the next day, and with it the entries that carry on from there under the same date."""

    def next_day(time: int) -> int:
        return int(to_utc(clock.wall_clock(np.array([time]), timezone) + clock.DAY, timezone)[0][0])

    start, end, line = (table[name].to_numpy().copy() for name in ("start", "end", "line"))
    moved = np.zeros(len(table), bool)
    for i in range(len(table)) if (end < start).any() else ():
        if i and moved[i - 1] and start[i] < start[i - 1] and next_day(start[i]) == end[i - 1]:
            start[i], end[i], moved[i] = end[i - 1], next_day(end[i]), True
        if end[i] < start[i]:
            later = next_day(end[i])
            # 11:30 to 1:00, with other entries that afternoon, is a slip of a 12-hour clock and not a night.
            is_free = not ((start > start[i]) & (start < later)).any()
            if is_free and 0 < later - start[i] <= LONGEST_NIGHT:
                end[i], moved[i] = later, True
    if moved.any() and "end" in columns and columns["end"].date is None:
        reversed_labels = counted(
            moved.sum(), "label", "ends before it starts, and is", "end before they start, and are"
        )
        warn(f"{where}: {reversed_labels} taken to end on the next day (line {_listed(line[moved])}).")
    if (backward := end <= start).any():
        lines = _listed(line[backward])
        left_out = counted(
            backward.sum(), "label", "that does not end after it starts", "that do not end after they start"
        )
        warn(f"{where}: left out {left_out} (line {lines}).")
    return table.assign(start=start, end=end)[~backward]


def _listed(lines: NDArray[np.int64]) -> str:
    return ", ".join(map(str, lines[:5])) + ", …" * (len(lines) > 5)


def _longest_hold(time: clock.Times) -> int:
    return max(LONGEST_HOLD, 5 * usual_interval(time))


def from_rows(time: clock.Times, labels: NDArray[np.object_]) -> pd.DataFrame:
    """The runs of one label among rows in any order. Each lasts until the next row, or one interval before a gap."""
    if len(time) == 0:
        return no_labels()
    order = np.argsort(time, kind="stable")
    codes, written = pd.factorize(labels)
    spelling, names = pd.factorize(np.array([activity_name(name) for name in written], object))
    time, codes = time[order], spelling[codes][order]
    gap = np.r_[np.diff(time) > _longest_hold(time), True]
    lasts = np.flatnonzero(np.r_[codes[1:] != codes[:-1], True] | gap)
    firsts = np.r_[0, lasts[:-1] + 1]
    ends = np.where(gap[lasts], time[lasts] + usual_interval(time), time[np.minimum(lasts + 1, len(time) - 1)])
    activities = names[codes[firsts]]
    runs = pd.DataFrame({"start": time[firsts], "end": ends, "activity": pd.Series(activities, dtype=object)})
    return runs[~runs["activity"].isin([*NO_VALUE, UNKNOWN]) & (runs["end"] > runs["start"])]


def throughout(streams: Iterable[pd.DataFrame], activity: str) -> pd.DataFrame:
    """One label for as long as the densest of some streams ran."""
    time = max(streams, key=len)["time"].to_numpy()
    spans = [(time[run.start], time[run.stop - 1]) for run in clock.runs(time, _longest_hold(time))]
    spans = [(start, end) for start, end in spans if end > start]
    return pd.DataFrame(spans, columns=["start", "end"], dtype=np.int64).assign(activity=activity_name(activity))


def overlaid(tables: list[pd.DataFrame], where: str) -> pd.DataFrame:
    """Labels that were derived from several streams, which may differ a little. The one that started first holds."""
    labels = pd.concat([no_labels(), *tables], ignore_index=True).sort_values("start", kind="stable")
    covered = np.maximum.accumulate(np.r_[labels["start"][:1], labels["end"].to_numpy()])[:-1] if len(labels) else 0
    labels = labels.assign(start=np.maximum(labels["start"], covered))
    return tidy_labels(labels[labels["end"] > labels["start"]], where, "UTC")
