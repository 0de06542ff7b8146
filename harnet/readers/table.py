"""The table reader that every format shares: it finds columns by name, and turns their cells into values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import text, times
from harnet.readers.blocks import Block, Kind, parquet_blocks, text_blocks
from harnet.readers.headers import Header, column_names, header, locate, other_numbers_in, read_header, table_name
from harnet.readers.numbers import BadCell, parse_numbers
from harnet.readers.options import ReadOptions, shown
from harnet.readers.zones import MISSING, Stay, to_utc

__all__ = ["Column", "Table", "column_names", "header", "read_columns", "read_table", "table_name"]

#: Unreadable cells are slips, and their rows are left out, up to this share of a table's rows ...
SLIP_SHARE = 0.01
#: ... or in a short table up to this many, if they are at most a tenth of it. More mean a misread column.
FEW_SLIPS = 20


@dataclass(frozen=True)
class Column:
    """A column to read.

    Attributes:
        required: A row is left out if this cell is empty.
        forgiving: A few unreadable cells count as empty.
        date: For a time of day: the position of the column that has its date, or that date.
        unit: For a time: what its numbers count.
        utc: For a time: it is UTC even without an offset.
    """

    position: int
    kind: Kind
    required: bool = True
    forgiving: bool = True
    date: int | str | None = None
    unit: str | None = None
    utc: bool = False


class Table(NamedTuple):
    """Rows, and the zones that their times named."""

    rows: pd.DataFrame
    stays: tuple[Stay, ...] = ()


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
    kinds = {**required, **(optional or {})}
    head = read_header(path, options, lambda cells: len(locate(cells, kinds, options.columns)))
    if not head.cells:
        return pd.DataFrame({name: _empty(kind) for name, kind in required.items()})
    position = head.positions(required, kinds, options)
    if other_numbers:
        position |= other_numbers_in(head, set(position.values()), options)
    columns = {
        name: Column(i, kinds.get(name, "float32"), name in required, forgiving=kinds.get(name) == "time")
        for name, i in position.items()
    }
    return read_columns(head, columns, options).rows


def read_columns(
    head: Header, columns: dict[str, Column], options: ReadOptions, lines: bool = False, sparse: bool = False
) -> Table:
    """Read columns by position. `lines` adds each row's `line`. In a `sparse` table, empty cells are no surprise."""
    try:
        return _Reading(head, columns, options).read(lines, sparse)
    except times.MonthFirst:
        return _Reading(head, columns, replace(options, date_order="mdy")).read(lines, sparse)


class _Reading:
    """One pass over a table."""

    def __init__(self, head: Header, columns: dict[str, Column], options: ReadOptions) -> None:
        self.head, self.columns, self.options = head, columns, options
        self.where = shown(head.path)
        self.clocks = [name for name, column in columns.items() if column.kind == "time"]
        unit = options.units.get("time") or next((columns[name].unit for name in self.clocks), None)
        if unit is not None and unit not in times.TIME_UNITS:
            raise HarnetError(f"{self.where}: {unit!r} is no unit of time. Use one of {', '.join(times.TIME_UNITS)}.")
        numbers = [column.position for column in columns.values() if column.kind != "text"]
        decimal = text.decimal_mark(head.path, head.dialect, numbers, options) if head.dialect else "."
        self.parser = times.TimeParser(unit, options.date_order, decimal, options.timezone)
        self.first_slip = ""

    def read(self, lines: bool, sparse: bool) -> Table:
        kinds = {name: column.kind for name, column in self.columns.items()}
        spools = {name: memory.Spool() for name in kinds}
        local = {name: memory.Spool() for name in self.clocks}
        for name, kind in kinds.items():
            spools[name].append(_empty(kind))
        required = [name for name, column in self.columns.items() if column.required]
        line_numbers, any_local = list[int](), False
        rows = slips = incomplete = 0
        for block in self._blocks():
            parsed = {name: self._cells(block, name) for name in kinds}
            lacking = np.zeros(len(next(iter(parsed.values())).values), bool)
            for name in required:
                lacking |= _is_missing(parsed[name].values)
            slipped = np.unique(np.concatenate([cells.slips for cells in parsed.values()]))
            keep = ~lacking if lacking.any() else slice(None)
            rows += len(lacking)
            slips += len(slipped)
            incomplete += int(lacking.sum() - lacking[slipped].sum())
            for name, cells in parsed.items():
                spools[name].append(cells.values[keep])
            for name in self.clocks:
                local[name].append(np.broadcast_to(parsed[name].local, lacking.shape)[keep])
                any_local |= bool(np.any(parsed[name].local))
            line_numbers += [block.line(row) for row in np.flatnonzero(~lacking).tolist()] if lines else []
        self._report(rows, slips, 0 if sparse else incomplete)
        table = {name: spool.finish() for name, spool in spools.items()}
        if any_local:
            flags = [local[name].finish() for name in self.clocks]
            _localise(self.where, [table[name] for name in self.clocks], flags, self.options)
        if self.clocks and "time" not in self.options.units and not self.options.start:
            _check_epoch(self.where, table[self.clocks[0]], self.parser.unit)
        table |= {"line": np.array(line_numbers, np.int64)} if lines else {}
        return Table(pd.DataFrame(table, copy=False), tuple(self.parser.stays))

    def _blocks(self) -> Iterator[Block]:
        position = {name: column.position for name, column in self.columns.items()}
        kinds = {name: column.kind for name, column in self.columns.items()}
        for name, column in self.columns.items():
            if isinstance(column.date, int):
                position[f"date of {name}"], kinds[f"date of {name}"] = column.date, "text"
        if self.head.dialect is None:
            return parquet_blocks(self.head.path, position)
        return text_blocks(self.head.path, self.head.dialect, position, kinds, self.parser.decimal, self.options)

    def _cells(self, block: Block, name: str) -> "_Cells":
        column, cells = self.columns[name], block.cells[name]
        slips = np.empty(0, np.int64)
        try:
            if column.date is not None:
                dates = (
                    pa.repeat(column.date, len(cells))
                    if isinstance(column.date, str)
                    else block.cells[f"date of {name}"]
                )
                cells = times.with_dates(cells, dates)
            while True:
                try:
                    values, local = _parse(cells, column.kind, self.parser)
                    return _Cells(values, False if column.utc else local, slips)
                except BadCell as error:
                    problem = f"line {block.line(error.index)}, column {name}: {error}"
                    if not column.forgiving:
                        raise HarnetError(f"{self.where}, {problem}") from None
                    self.first_slip = self.first_slip or problem
                    slips = np.r_[slips, error.rows]
                    cells = pc.if_else(np.isin(np.arange(len(cells)), error.rows), None, cells)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise HarnetError(f"{self.where}: column {name} holds {cells.type}, not {column.kind}.") from None

    def _report(self, rows: int, slips: int, incomplete: int) -> None:
        if slips > max(SLIP_SHARE * rows, min(FEW_SLIPS, rows / 10)):
            raise HarnetError(f"{self.where}, {self.first_slip}")
        if self.parser.guessed:
            raise HarnetError(
                f"{self.where}: the date {self.parser.guessed} may have its day or its month first. "
                'Set data.date_order=dmy or mdy, or "date_order" in person.yaml.'
            )
        if slips:
            warn(
                f"{self.where}: left out {counted(slips, 'row')} with an unreadable cell. "
                f"The first is in {self.first_slip}"
            )
        if incomplete:
            warn(f"{self.where}: left out {counted(incomplete, 'row')} with empty cells.")


class _Cells(NamedTuple):
    """A block's column: its values, which of them are local times, and the rows that were unreadable."""

    values: NDArray[Any]
    local: NDArray[np.bool_] | bool
    slips: NDArray[np.int64]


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
    return np.isnan(column) if column.dtype.kind == "f" else column == ("" if column.dtype == object else MISSING)


def _localise(
    where: str, columns: list[NDArray[np.int64]], flags: list[NDArray[np.bool_]], options: ReadOptions
) -> None:
    """Turn the local readings among the times into UTC, in place. A row's start and end count as consecutive."""
    if options.timezone is None:
        raise HarnetError(
            f"{where}: its times have no UTC offset and the time zone is unknown. "
            'Set data.timezone, or "timezone" in person.yaml.'
        )
    unclear, offsets = 0, set()
    for part in memory.chunks(*columns, *flags, rows=1 << 21):
        wall = np.stack([column[part] for column in columns], axis=1)
        local = np.stack([flag[part] for flag in flags], axis=1) & (wall != MISSING)
        utc, count = to_utc(wall[local], options.timezone)
        unclear += count
        offsets |= set(pd.unique(wall[local] - utc))
        wall[local] = utc
        for i, column in enumerate(columns):
            column[part] = wall[:, i]
    if unclear or len(offsets) > 1:
        warn(
            f"{where}: its local times cross a clock change in {options.timezone}; "
            f"{unclear} fall in the repeated "
            "or skipped hour and were placed by their order. Times with a UTC offset avoid this."
        )


def _check_epoch(where: str, column: NDArray[np.int64], unit: str | None) -> None:
    if len(column) == 0 or (middle := column[len(column) // 2]) > clock.UNDATED_UNTIL:
        return
    if unit is None and min(column[0], column[-1]) > 30_000 * SECOND and max(column[0], column[-1]) < 60_000 * SECOND:
        raise HarnetError(
            f"{where}: the time {middle / SECOND:.5f} may be a spreadsheet's day number. "
            'Set "units: {time: excel}" in person.yaml, or {time: s} if it is in seconds.'
        )
    warn(
        f"{where}: {counted(len(column), 'time', 'has', 'have')} no date; read as {unit or 'seconds'} from 1970. "
        "In person.yaml, "
        '"start" gives the date and "units: {time: ms}" changes the unit.'
    )
