"""The cells of a table's wanted columns, block by block, from text or Parquet."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import text
from harnet.readers.options import ReadOptions, shown

Kind = Literal["time", "float32", "float64", "text"]

#: A word that begins a row of totals.
_TOTAL = r"(?i)(grand )?(totals?|sum|summary|average|mean|summe|gesamt)\b"

#: Totals are looked for in this many rows at a table's end.
_MAX_FOOTER_ROWS = 200


@dataclass(frozen=True)
class Block:
    cells: dict[str, pa.Array]
    first_line: int
    lines: list[int] | None = None

    def line(self, row: int) -> int:
        return self.first_line + (row + 1 if self.lines is None else self.lines[row])


def text_blocks(
    path: Path,
    dialect: text.Dialect,
    position: dict[str, int],
    kinds: dict[str, Kind],
    decimal: str,
    options: ReadOptions,
) -> Iterator[Block]:
    """Arrow parses each block if it can; a block with anything unusual goes through the csv module as text."""
    types = {str(position[name]): _arrow_type(kind, position[name], dialect) for name, kind in kinds.items()}
    types |= {str(position[name]): pa.string() for name in kinds if f"date of {name}" in kinds}  # 8.30 is no number.
    settings = (
        pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(len(dialect.header))]),
        pyarrow.csv.ParseOptions(delimiter=dialect.separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), decimal_point=decimal),
    )
    padded = "text" in kinds.values()  # Text tables are small, and their quoting is where Arrow and people differ.
    line = dialect.header_line
    for block, last in text.blocks(path, dialect):
        try:
            odd_end = b"\n\n" in block[-4:] or _ends_in_separator(block, dialect) or (last and _has_totals(block))
            tidy = not (padded and b'"' in block) and not odd_end
            table = pyarrow.csv.read_csv(pa.py_buffer(block), *settings) if tidy else None
        except pa.ArrowInvalid:
            table = None
        if table is not None and not _has_blank_row(table):
            yield Block({name: table[str(i)].combine_chunks() for name, i in position.items()}, line)
            line += table.num_rows
        else:
            clocks = [position[name] for name, kind in kinds.items() if kind == "time"]
            yield _untidy_block(path, text.decode(block, path, options), dialect, position, clocks, line, last)
            line += block.count(b"\n")


def _ends_in_separator(block: bytes, dialect: text.Dialect) -> bool:
    return block.endswith(dialect.separator.encode())


def _has_totals(block: bytes) -> bool:
    return bool(re.search(_TOTAL.encode(), block[-1024:]))


def _has_blank_row(table: pa.Table) -> bool:
    first = table.column(0)
    return bool(first.null_count or (pa.types.is_string(first.type) and pc.any(pc.equal(first, "")).as_py()))


def _untidy_block(
    path: Path,
    block: str,
    dialect: text.Dialect,
    position: dict[str, int],
    clocks: list[int],
    first_line: int,
    last: bool,
) -> Block:
    try:
        rows = list(text.rows(block, dialect))
    except csv.Error:
        raise HarnetError(
            f"{shown(path)}: a quote after line {first_line} is never closed. Close or remove it."
        ) from None
    width = max(i + 1 for i, cell in enumerate(dialect.header) if cell.strip())
    if last and clocks and (footer := _footer(rows, clocks)) is not None:
        warn(
            f"{shown(path)}: left out {counted(len(rows) - footer, 'row')} of totals, "
            f"from line {first_line + rows[footer][0]}."
        )
        rows = rows[:footer]
    elif rows and last:
        cells = rows[-1][1]
        usual = len(rows[-2][1]) if len(rows) > 1 else width
        unfinished = not block.endswith("\n") and re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", cells[-1])
        if unfinished or len(cells) <= max(position.values()) and len(cells) < min(usual, width):
            warn(f"{shown(path)}: left out 1 last line that was cut short (line {first_line + rows.pop()[0]}).")
    for number, cells in rows:
        if any(cells[len(dialect.header) :]):
            raise HarnetError(
                f"{shown(path)}, line {first_line + number}: {counted(len(cells), 'cell')} under "
                f"{counted(len(dialect.header), 'heading')}. "
                f'Put quotes round cells that hold "{dialect.separator}".'
            )
    columns = {name: [cells[i] if i < len(cells) else "" for _, cells in rows] for name, i in position.items()}
    return Block(
        {name: pa.array(cells, pa.string()) for name, cells in columns.items()}, first_line, [n for n, _ in rows]
    )


def _footer(rows: list[tuple[int, list[str]]], clocks: list[int]) -> int | None:
    """Where a block of totals begins: at a word such as Total, or at a new heading after an empty line.

    No row of it has times that are written like those above.
    """

    def spelling(cells: list[str]) -> tuple[str, ...]:
        return tuple(re.sub(r"\d+", "0", cells[i]) if i < len(cells) else "" for i in clocks)

    ending = rows[-_MAX_FOOTER_ROWS:]
    spellings = [spelling(cells) for _, cells in ending]
    for i, (line, cells) in list(enumerate(ending))[1:]:
        is_heading = line > ending[i - 1][0] + 1 and "0" not in "".join(spellings[i])
        if (is_heading or re.match(_TOTAL, next(filter(None, cells)))) and not set(spellings[i:]) & set(spellings[:i]):
            return len(rows) - len(ending) + i
    return None


def _arrow_type(kind: Kind, column: int, dialect: text.Dialect) -> pa.DataType:
    if kind != "time":
        return pa.string() if kind == "text" else pa.type_for_alias(kind)
    sample = [row[column] for row in dialect.sample if column < len(row)]
    if all(cell.isdigit() for cell in sample):
        return pa.int64()
    return pa.float64() if all(re.fullmatch(r"\d{1,13}([.,]\d*)?", cell) for cell in sample) else pa.string()


def open_parquet(path: Path) -> Any:
    try:
        return pyarrow.parquet.ParquetFile(path)
    except (pa.ArrowException, OSError):
        raise HarnetError(f"{shown(path)}: not a readable Parquet file. Export it again.") from None


def parquet_blocks(path: Path, position: dict[str, int], rows: int = 1 << 18) -> Iterator[Block]:
    file = open_parquet(path)
    stored_as = {name: file.schema_arrow.names[i] for name, i in position.items()}
    line = 0
    try:
        for batch in file.iter_batches(rows, columns=list(dict.fromkeys(stored_as.values()))):
            cells = {name: batch.column(column) for name, column in stored_as.items()}
            cells = {name: c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for name, c in cells.items()}
            yield Block(
                {n: c.cast(pa.string()) if pa.types.is_large_string(c.type) else c for n, c in cells.items()}, line
            )
            line += batch.num_rows
    except (pa.ArrowException, OSError):
        raise HarnetError(f"{shown(path)}: damaged after row {line}. Export it again.") from None
