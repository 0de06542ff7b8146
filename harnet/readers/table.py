"""The table reader that every format shares: it finds columns by name, and turns their cells into values."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harnet.core import memory
from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.readers import text, times
from harnet.readers.blocks import Kind, open_parquet, parquet_blocks, text_blocks
from harnet.readers.numbers import BadCell, parse_numbers
from harnet.readers.options import ReadOptions, plain_name, shown

SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")

_ALIASES = {"timestamp": "time", "datetime": "time", "lat": "latitude", "lon": "longitude", "lng": "longitude"}


def table_name(path: Path) -> str | None:
    """The plain name of a table's file without its suffix; None if it is no table."""
    name = path.name.strip().lower()
    return next((plain_name(name.removesuffix(suffix)) for suffix in SUFFIXES if name.endswith(suffix)), None)


def header(path: Path, options: ReadOptions | None = None) -> list[str]:
    """A table's column names as written; empty if it has none."""
    if path.suffix.lower() == ".parquet":
        return list(open_parquet(path).schema_arrow.names)
    dialect = text.sniff(path, options or ReadOptions(), lambda cells: sum(c[:1].isalpha() for c in cells))
    return [cell.strip() for cell in dialect.header] if dialect else []


def column_names(cells: list[str], renames: Mapping[str, Any]) -> list[str]:
    """Header cells as plain names, after the user's own `renames`."""
    own = {plain_name(key): plain_name(value) for key, value in renames.items() if isinstance(value, str)}
    names = [plain_name(cell.strip().lstrip("#").strip('" ')) for cell in cells]
    return [own.get(name, name) for name in names]


def _locate(cells: list[str], wanted: Mapping[str, Kind], renames: Mapping[str, Any]) -> dict[str, list[int]]:
    """Where each wanted column stands: under its own name, else with a unit in brackets or a common alias."""
    names = column_names(cells, renames)
    bare = [re.sub(r"_?[(\[].*[)\]]$", "", name) for name in names]
    found: dict[str, list[int]] = {}
    for spelling in ([_ALIASES.get(name, name) for name in bare], bare, names):
        found |= {name: [i for i, n in enumerate(spelling) if n == name] for name in wanted if name in spelling}
    return found


def read_table(
    path: Path,
    required: Mapping[str, Kind],
    options: ReadOptions,
    optional: Mapping[str, Kind] | None = None,
    other_numbers: bool = False,
) -> pd.DataFrame:
    """Read the named columns in the file's order. Rows that lack a required cell are left out, with a warning.

    Times become Unix nanoseconds. `other_numbers` adds every other numeric column, as float32.
    """
    try:
        return _read(path, required, optional or {}, other_numbers, options)
    except times.MonthFirst:
        return _read(path, required, optional or {}, other_numbers, replace(options, date_order="mdy"))


def _read(
    path: Path, required: Mapping[str, Kind], optional: Mapping[str, Kind], others: bool, options: ReadOptions
) -> pd.DataFrame:
    kinds = {**required, **optional}
    dialect, decimal = None, "."
    if path.suffix.lower() == ".parquet":
        cells = header(path)
    elif dialect := text.sniff(path, options, lambda cells: len(_locate(cells, kinds, options.columns))):
        cells = dialect.header
    else:
        return pd.DataFrame({name: _empty(kind) for name, kind in required.items()})
    position = _positions(path, cells, required, kinds, options)
    if others:
        numeric = _other_numbers(path, cells, dialect, position, options)
        position, kinds = position | numeric, kinds | dict.fromkeys(numeric, "float32")
    kinds = {name: kinds[name] for name in position}
    if dialect:
        numbers = [position[name] for name, kind in kinds.items() if kind != "text"]
        decimal = text.decimal_mark(path, dialect, numbers, options)
        blocks = text_blocks(path, dialect, position, kinds, decimal, options)
    else:
        blocks = parquet_blocks(path, position)

    unit = options.units.get("time")
    if unit is not None and unit not in times.TIME_UNITS:
        raise HarnetError(f"{shown(path)}: {unit!r} is no unit of time. Use one of {', '.join(times.TIME_UNITS)}.")
    parser = times.TimeParser(unit, options.date_order, decimal)
    clocks = [name for name, kind in kinds.items() if kind == "time"]
    spools, local = {name: memory.Spool() for name in kinds}, {name: memory.Spool() for name in clocks}
    for name, kind in kinds.items():
        spools[name].append(_empty(kind))
    any_local, incomplete = False, 0
    for block in blocks:
        columns, flags = {}, {}
        for name, kind in kinds.items():
            try:
                columns[name], flags[name] = _parse(block.cells[name], kind, parser)
            except BadCell as error:
                raise HarnetError(f"{shown(path)}, line {block.line(error.index)}, column {name}: {error}") from None
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                raise HarnetError(f"{shown(path)}: column {name} holds {block.cells[name].type}, not {kind}.") from None
        lacking = np.logical_or.reduce([_is_missing(columns[name]) for name in required])
        keep = ~lacking if lacking.any() else slice(None)
        incomplete += int(lacking.sum())
        for name in kinds:
            spools[name].append(columns[name][keep])
        for name in clocks:
            local[name].append(np.broadcast_to(flags[name], lacking.shape)[keep])
            any_local |= bool(np.any(flags[name]))
    if parser.guessed:
        raise HarnetError(
            f"{shown(path)}: the date {parser.guessed} may have its day or its month first. "
            'Set data.date_order=dmy or mdy, or "date_order" in person.yaml.'
        )
    if incomplete:
        warn(f"{shown(path)}: left out {incomplete} rows with empty cells.")
    table = {name: spool.finish() for name, spool in spools.items()}
    if any_local:
        _localise(path, [table[name] for name in clocks], [local[name].finish() for name in clocks], options)
    if clocks and unit is None:
        _check_epoch(path, table[clocks[0]])
    return pd.DataFrame(table, copy=False)


def _positions(
    path: Path, cells: list[str], required: Mapping[str, Kind], kinds: Mapping[str, Kind], options: ReadOptions
) -> dict[str, int]:
    found = _locate(cells, kinds, options.columns)
    if missing := [name for name in required if name not in found]:
        seen = ", ".join(repr(cell.strip()[:30]) for cell in cells[:12])
        raise HarnetError(
            f"{shown(path)}: column {', '.join(missing)} is missing (the header has {seen}). "
            f'Rename it, or map it with "columns: {{your name: {missing[0]}}}" in person.yaml.'
        )
    if twice := [name for name, places in found.items() if len(places) > 1]:
        raise HarnetError(f"{shown(path)}: column {twice[0]} appears twice. Remove or rename one.")
    return {name: found[name][0] for name in kinds if name in found}


def _other_numbers(
    path: Path, cells: list[str], dialect: text.Dialect | None, taken: dict[str, int], options: ReadOptions
) -> dict[str, int]:
    schema = None if dialect else open_parquet(path).schema_arrow
    numeric, skipped = {}, []
    for i, name in enumerate(column_names(cells, options.columns)):
        if i in taken.values() or not name or name.startswith(("unnamed:", "_index_level")):
            continue
        if name in numeric:
            raise HarnetError(f"{shown(path)}: column {name} appears twice. Remove or rename one.")
        if dialect:
            sample = [row[i].strip().lower() for row in dialect.sample if i < len(row)]
            words = sum(
                bool(re.search(r"[a-df-z]|\d[:/]|\d-\d", cell)) and not _NOT_TEXT.fullmatch(cell) for cell in sample
            )
            is_number = words == 0 or words < len([cell for cell in sample if cell]) / 2
        else:
            is_number = schema is not None and pa.types.is_primitive(schema[i].type)
            is_number = is_number and schema is not None and not pa.types.is_temporal(schema[i].type)
        if is_number:
            numeric[name] = i
        else:
            skipped.append(name)
    if skipped:
        warn(f"{shown(path)}: ignored {len(skipped)} columns of text ({', '.join(skipped[:5])}).")
    return numeric


_NOT_TEXT = re.compile(r"-?(nan?|inf|infinity)|#?n/a|null|none|true|false")


def _parse(cells: pa.Array, kind: Kind, parser: times.TimeParser) -> tuple[NDArray[Any], NDArray[np.bool_] | bool]:
    if kind == "time":
        return parser(cells)
    if kind == "text":
        # Equal texts share one Python string, which keeps millions of wi-fi rows small.
        coded = pc.fill_null(pc.utf8_trim_whitespace(cells.cast(pa.string())), "").dictionary_encode()
        return coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()], False
    return parse_numbers(cells, parser.decimal, kind), False


def _empty(kind: Kind) -> NDArray[Any]:
    return np.empty(0, {"time": "int64", "text": "object"}.get(kind, kind))


def _is_missing(column: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isnan(column) if column.dtype.kind == "f" else column == ("" if column.dtype == object else times.MISSING)


def _localise(
    path: Path, columns: list[NDArray[np.int64]], flags: list[NDArray[np.bool_]], options: ReadOptions
) -> None:
    """Turn the local readings among the times into UTC, in place. A row's start and end count as consecutive."""
    if options.timezone is None:
        raise HarnetError(
            f"{shown(path)}: its times have no UTC offset and the time zone is unknown. "
            'Set data.timezone, or "timezone" in person.yaml.'
        )
    unclear, offsets = 0, set()
    for part in memory.chunks(*columns, *flags, rows=1 << 21):
        wall = np.stack([column[part] for column in columns], axis=1)
        local = np.stack([flag[part] for flag in flags], axis=1) & (wall != times.MISSING)
        utc, count = times.to_utc(wall[local], options.timezone)
        unclear += count
        offsets |= set(pd.unique(wall[local] - utc))
        wall[local] = utc
        for i, column in enumerate(columns):
            column[part] = wall[:, i]
    if unclear or len(offsets) > 1:
        warn(
            f"{shown(path)}: its local times cross a clock change in {options.timezone}; "
            f"{unclear} fall in the repeated "
            "or skipped hour and were placed by their order. Times with a UTC offset avoid this."
        )


def _check_epoch(path: Path, column: NDArray[np.int64]) -> None:
    if len(column) == 0 or (middle := column[len(column) // 2]) > 10**8 * SECOND:
        return
    if min(column[0], column[-1]) > 30_000 * SECOND and max(column[0], column[-1]) < 60_000 * SECOND:
        raise HarnetError(
            f"{shown(path)}: the time {middle / SECOND:.5f} may be a spreadsheet's day number. "
            'Set "units: {time: excel}" in person.yaml, or {time: s} if it is in seconds.'
        )
    warn(
        f'{shown(path)}: {len(column)} times have no date; read as seconds from 1970. "units: '
        f'{{time: ms}}" changes the unit.'
    )
