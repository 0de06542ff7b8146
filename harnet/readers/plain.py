"""The plain format: a table per stream, or one wide table of several."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES, STREAM_COLUMNS, Recording
from harnet.core.wording import counted
from harnet.readers import aliases, diary, excel, merge, timing
from harnet.readers.advice import lines_to_paste, unread_columns
from harnet.readers.blocks import Kind
from harnet.readers.clips import with_clips
from harnet.readers.headers import other_numbers_in
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.sheet import LABELS, Sheet, Signal, describe, renames
from harnet.readers.sheet_units import units_of
from harnet.readers.streams import Export, activity_name, tidy_labels, tidy_stream
from harnet.readers.table import Column, Table, read_columns
from harnet.readers.values import as_step_counts

_KINDS: dict[str, Kind] = {"latitude": "float64", "longitude": "float64", "bssid": "text", "file": "text"}

#: Streams whose sources, such as satellites and the network, complete each other.
_FROM_ANY_SOURCE = ("location", "wifi", "audio", "features")

#: A column with more values than these holds measurements, whatever it is called.
MAX_DEVICES = 20
MAX_ACTIVITIES = 200


def read(sheet: Sheet, options: ReadOptions, person: str | None = None, one_of_several: bool = False) -> Export:
    """A table's streams, and the labels of its label column. `person` picks one from a table of several people.

    `one_of_several` files of a stream may be in SI units while `units` speaks of the others.
    """
    where = shown(sheet.head.path)
    if not sheet.head.cells:
        warn(f"{where}: has 0 rows of data.")
        return Export({})
    if sheet.assumed:
        warn(f"{where}: {sheet.assumed}")
    if unread := unread_columns(sheet, options):
        warn(
            f"{where}: ignored {counted(len(unread), 'column')} of numbers ({', '.join(unread[:8])}). "
            'Map each to a stream or to ignore under "columns" in person.yaml.'
        )
    export = Export({})
    for signal in sheet.signals:
        try:
            table, stays = _rows(sheet, signal, options, person, with_labels=export.labels is None)
            labels = _labels(table, sheet) if "activity" in table else export.labels
            streams = _streams(table, sheet, signal, options, one_of_several)
        except HarnetError as error:
            if not sheet.named or signal.sensor in sheet.named or not export.streams:
                raise
            warn(f"{error} Until then, its {signal.stream} is left out.")
            continue
        # Times that all end in +00:00 are UTC, wherever the person was.
        tells_zone = any(stay.zone != clock.offset_zone(0) for stay in stays)
        export = Export(export.streams | streams, None, stays if tells_zone else (), labels)
    return export


def _rows(sheet: Sheet, signal: Signal, options: ReadOptions, person: str | None, with_labels: bool) -> Table:
    """A stream's rows as written, with their `device` and `activity` if the table has those."""
    where, role = shown(sheet.head.path), timing.time_role(sheet, signal)
    rate = None if role else timing.rate_hz(sheet, signal, options)
    if missing := ["time"] * (not role and not rate) + signal.missing:
        raise HarnetError(
            f"{where}: column {', '.join(missing)} is missing ({sheet.head.listing()}). {lines_to_paste(sheet)}"
        )
    columns = {"time": timing.time_column(sheet, role, options)} if role else {}
    columns |= _value_columns(sheet, signal, options, required=bool(role))
    tags = _tag_columns(sheet, signal, columns, with_labels, person is not None)
    if is_in_own_zones := "zone" in tags and timing.is_local_text(sheet, columns["time"]):
        columns["time"] = replace(columns["time"], utc=True)  # Until each row's zone is applied.
    start, sparse = timing.written_start(sheet), len(sheet.signals) > 1
    options = replace(options, start=start or options.start)
    table, stays = read_columns(sheet.head, columns | tags, options, sparse=sparse)
    if "person" in tags:
        table = _rows_of(str(person), table)
        stays = stays if len({stay.zone for stay in stays}) == 1 else ()  # Others' offsets are no journey.
    if "id" in tags:
        _warn_of_groups(table.pop("id"), sheet)
    if rate:
        table.insert(0, "time", timing.regular_times(len(table), rate))
        table = table.dropna(subset=list(STREAM_COLUMNS[signal.sensor]))
        if not options.start:
            warn(
                f"{where}: {counted(len(table), 'time', 'has', 'have')} no date; placed in 1970. "
                'Set "start" in person.yaml.'
            )
    elif isinstance(columns["time"].date, str):
        table["time"] = timing.past_midnights(table["time"].to_numpy())
    if "zone" in tags:
        table["time"], travelled = timing.in_own_zones(
            table["time"].to_numpy(), table.pop("zone"), is_in_own_zones, where
        )
        stays = tuple(travelled)
    if table.empty:
        warn(f"{where}: has 0 rows of {signal.stream if sparse else 'data'}.")
    elif start and table["time"].iloc[0] < clock.UNDATED_UNTIL:
        table = timing.shifted(table, timing.start_time(start, where, options))
    return Table(table, stays)


def _tag_columns(
    sheet: Sheet, signal: Signal, columns: dict[str, Column], with_labels: bool, with_people: bool
) -> dict[str, Column]:
    """The columns of text that say something of each row, less any that is already read as a value."""
    wanted = {
        "device": True,
        "activity": with_labels,
        "person": with_people,
        "zone": "time" in columns and timing.names_zones(sheet),
        "id": not with_people and _has_groups(sheet, signal),
    }
    taken = {column.position for column in columns.values()}
    positions = {tag: i for tag, i in sheet.roles.items() if wanted.get(tag) and i not in taken}
    return {tag: Column(i, "text", required=False) for tag, i in positions.items()}


def _rows_of(person: str, table: pd.DataFrame) -> pd.DataFrame:
    written = table.pop("person")
    return table[written.isin([name for name in written.unique() if activity_name(name) == activity_name(person)])]


def _warn_of_groups(ids: pd.Series, sheet: Sheet) -> None:
    if ids.nunique() > 1:
        heading = sheet.head.cells[sheet.roles["id"]].strip()
        warn(
            f"{shown(sheet.head.path)}: the column {heading} has {ids.nunique()} values, but all rows are taken as one "
            f'person\'s. Set "columns: {{{heading}: person}}" in person.yaml if they are people, or map it to ignore.'
        )


def _has_groups(sheet: Sheet, signal: Signal) -> bool:
    """Whether a column `id` repeats its values, as that of a person would. In wi-fi it is the scan's."""
    sample = sheet.head.sample(sheet.roles["id"]) if "id" in sheet.roles and signal.stream != "wifi" else []
    return len(set(sample)) < len(sample)


def _value_columns(sheet: Sheet, signal: Signal, options: ReadOptions, required: bool) -> dict[str, Column]:
    """Without times, no cell is `required`: an empty row still takes its share of the clock."""
    if signal.stream != "features":
        needed = STREAM_COLUMNS[signal.sensor] if required else ()
        return {name: Column(i, _KINDS.get(name, "float32"), name in needed) for name, i in signal.positions.items()}
    head, renaming = sheet.head, replace(options, columns=renames(options, "features"))
    timing_roles = (timing.time_role(sheet, signal), "person")
    taken = {
        i
        for role, i in sheet.roles.items()
        if role in timing_roles or (role != "title" and not head.is_numeric(i)) or plain_name(head.cells[i]) == "label"
    }
    if not (numeric := other_numbers_in(head, taken, renaming)):
        raise HarnetError(f"{shown(head.path)}: has no numeric column beside time. Add one, or remove the file.")
    return {name: Column(i, "float32", required=False) for name, i in numeric.items()}


def _labels(table: pd.DataFrame, sheet: Sheet) -> pd.DataFrame | None:
    """Take the label column out of the table. That of a stream of features may be a feature, and then stays."""
    if table["activity"].dtype.kind == "f":
        return None
    labels = table.pop("activity").to_numpy()
    distinct = pd.unique(labels)
    are_readings = any(pd.Series(distinct, dtype=object).str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*"))
    if len(distinct) > MAX_ACTIVITIES or are_readings:
        heading = sheet.head.cells[sheet.roles["activity"]].strip()
        unfit = counted(len(distinct), "value", "is no label", "are no labels")
        warn(f"{shown(sheet.head.path)}: ignored the column {heading}, whose {unfit}.")
        return None
    return diary.from_rows(table["time"].to_numpy(), labels)


def _streams(
    table: pd.DataFrame, sheet: Sheet, signal: Signal, options: ReadOptions, one_of_several: bool
) -> dict[str, pd.DataFrame]:
    where = shown(sheet.head.path)
    found = defaultdict(list)
    for stream, device, rows in _by_device(table, sheet, signal, options):
        units = units_of(rows, sheet, replace(signal, stream=stream), options, one_of_several)
        if stream == "steps":
            rows = as_step_counts(rows, units.pop("steps", None), where)
        if stream == "audio":
            rows = with_clips(rows, sheet.head.path)
        found[stream].append(merge.Recorded(device, tidy_stream(stream, rows, where, units)))
    heading = sheet.head.cells[sheet.roles["device"]].strip() if "device" in sheet.roles else ""
    remedy = (
        f'The column "{heading}" holds several devices: choose one with "device" in person.yaml, '
        f'or set "columns: {{{heading}: person}}" if they are different people\'s.'
    )
    return {stream: merge.join(stream, recorded, where, remedy, exclusive=True) for stream, recorded in found.items()}


def _by_device(
    table: pd.DataFrame, sheet: Sheet, signal: Signal, options: ReadOptions
) -> list[tuple[str, str, pd.DataFrame]]:
    """The stream, name and rows of each device. A name such as "watch" or "gyroscope" tells the stream."""
    if "device" not in table or table["device"].dtype.kind == "f":
        return [(signal.stream, "", table)]
    written = table.pop("device")
    if signal.stream in _FROM_ANY_SOURCE and not (written == options.device).any():
        return [(signal.stream, "", table)]
    device = written.where(written != "").ffill().bfill().fillna("")  # Some apps name it only when it changes.
    devices = list(device.unique())
    if chosen := [name for name in devices if options.device and plain_name(name) == plain_name(options.device)]:
        return [(signal.stream, chosen[0], table[device == chosen[0]])]
    if options.device and len(devices) > 1:
        raise HarnetError(
            f"{shown(sheet.head.path)}: has no device {options.device!r}. Use one of: {', '.join(devices[:10])}."
        )
    if len(devices) > MAX_DEVICES:
        warn(f'{shown(sheet.head.path)}: joined the rows of {len(devices)} devices. "columns" can make them people.')
    if not 1 < len(devices) <= MAX_DEVICES:
        return [(signal.stream, "", table)]
    said = {name: aliases.sensor_name(name) for name in devices}
    streams = {name: aliases.worn_at(meaning.place, signal.stream) for name, meaning in said.items()}
    sensors = {
        name: meaning.stream
        for name, meaning in said.items()
        if meaning.stream and STREAM_COLUMNS.get(meaning.stream) == AXES
    }
    if sensors and "x" in table:
        streams = sensors
        if others := [name for name in devices if name not in sensors]:
            warn(
                f"{shown(sheet.head.path)}: left out {counted(device.isin(others).sum(), 'row')} "
                f"of {', '.join(others)}."
            )
    return [(stream, name, table[device == name]) for name, stream in streams.items()]


def with_labels_from(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """The recording with the labels of one more table."""
    if not path.is_file():
        raise HarnetError(f"{path}: no such file. data.labels names a table of start, end and activity.")
    options = replace(options, timezone=recording.timezone, files={"*": LABELS})
    tables = excel.sheets(path) if excel.is_workbook(path) else [path]
    sheets = [describe(table, options) for table in tables]
    diaries = [sheet for sheet in sheets if "activity" in sheet.roles] or sheets[:1]
    more = [diary.read_diary(sheet, options, recording.person, shared=True) for sheet in diaries]
    labels = pd.concat([recording.labels, *more], ignore_index=True)
    return replace(recording, labels=tidy_labels(labels, shown(path), recording.timezone))
