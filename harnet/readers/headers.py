"""A table's header: its cells, a sample of what stands below each, and where named columns are."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import aliases, text
from harnet.readers.blocks import Kind, open_parquet, parquet_blocks
from harnet.readers.options import ReadOptions, plain_name, shown

SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")

_NOT_TEXT = re.compile(r"-?(nan?|inf|infinity)|#?n/a|null|none|true|false")


@dataclass(frozen=True)
class Header:
    """`cells` are the column names as written; none for an empty file. A Parquet file has no `dialect`."""

    path: Path
    cells: list[str]
    dialect: text.Dialect | None = None

    def sample(self, position: int) -> list[str]:
        """The first cells of a column that hold something."""
        rows = self.dialect.sample if self.dialect else self._parquet_sample
        return [row[position].strip() for row in rows if position < len(row) and row[position].strip()]

    @cached_property
    def _parquet_sample(self) -> list[list[str]]:
        position = {str(i): i for i in range(len(self.cells))}
        block = next(parquet_blocks(self.path, position, text.SAMPLE_ROWS), None)
        columns = [cells.to_pylist() for cells in block.cells.values()] if block else []
        return [["" if cell is None else str(cell) for cell in row] for row in zip(*columns, strict=True)]

    def is_numeric(self, position: int) -> bool:
        if self.dialect is None:
            kind = open_parquet(self.path).schema_arrow[position].type
            return bool(pa.types.is_primitive(kind) and not pa.types.is_temporal(kind))
        sample = [cell.lower() for cell in self.sample(position)]
        words = sum(bool(re.search(r"[a-df-z]|\d[:/]|\d-\d", c)) and not _NOT_TEXT.fullmatch(c) for c in sample)
        return words == 0 or words < len(sample) / 2

    def listing(self) -> str:
        """The columns, for a message."""
        if self.dialect and self.dialect.numbered:
            return f"it has {counted(len(self.cells), 'column')} and no header"
        more = ", …" if len(self.cells) > 20 else ""
        return "the header has " + ", ".join(repr(cell.strip()[:40]) for cell in self.cells[:20]) + more

    def positions(
        self, required: Mapping[str, Kind], kinds: Mapping[str, Kind], options: ReadOptions
    ) -> dict[str, int]:
        """Where each of `kinds` stands. The `required` ones must be there."""
        found = locate(self.cells, kinds, options.columns)
        if missing := [name for name in required if name not in found]:
            raise HarnetError(
                f"{shown(self.path)}: column {', '.join(missing)} is missing ({self.listing()}). "
                f'Rename it, or map it with "columns: {{your name: {missing[0]}}}" in person.yaml.'
            )
        if twice := [name for name, places in found.items() if len(places) > 1]:
            raise doubled(self.path, twice[0])
        return {name: found[name][0] for name in kinds if name in found}


def doubled(path: Path, column: str) -> HarnetError:
    return HarnetError(f"{shown(path)}: column {column} appears twice. Remove or rename one.")


def table_name(path: Path) -> str | None:
    """The plain name of a table's file without its suffix; None if it is no table."""
    name = path.name.strip().lower()
    return next((plain_name(name.removesuffix(suffix)) for suffix in SUFFIXES if name.endswith(suffix)), None)


def read_header(path: Path, options: ReadOptions, score: Callable[[list[str]], int], numbering: bool = False) -> Header:
    """The line that `score` likes best. With `numbering`, a table may have none."""
    if path.suffix.lower() == ".parquet":
        return Header(path, list(open_parquet(path).schema_arrow.names))
    dialect = text.sniff(path, options, score, numbering)
    return Header(path, dialect.header if dialect else [], dialect)


def header(path: Path, options: ReadOptions | None = None) -> list[str]:
    """A table's column names as written; empty if it has none."""
    try:
        status = path.stat()
    except OSError as error:
        raise HarnetError(f"{shown(path)}: cannot be read ({error.strerror}).") from None
    return list(_header(path, options and options.encoding, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=256)  # Each format in turn asks for the headers of a folder's files.
def _header(path: Path, encoding: str | None, *_version: int) -> tuple[str, ...]:
    found = read_header(path, ReadOptions(encoding=encoding), lambda cells: sum(c[:1].isalpha() for c in cells))
    return tuple(cell.strip() for cell in found.cells)


def column_names(cells: list[str], renames: Mapping[str, Any]) -> list[str]:
    """Header cells as plain names, after the user's own `renames`."""
    renamed = {plain_name(key): plain_name(value) for key, value in renames.items() if isinstance(value, str)}
    names = [plain_name(cell.strip().lstrip("#").strip('" ')) for cell in cells]
    return [renamed.get(name, name) for name in names]


def locate(cells: list[str], wanted: Mapping[str, Kind], renames: Mapping[str, Any]) -> dict[str, list[int]]:
    """Where each wanted column stands: under its own name, else with a unit in brackets, else under an alias."""
    names = column_names(cells, renames)
    bare = [re.sub(r"_?[(\[].*[)\]]$", "", name) for name in names]
    meant = [aliases.meaning(name).column for name in names]
    aliased = set(wanted) & set(meant) & {"time", "latitude", "longitude"}
    found = {name: [meant.index(name)] for name in aliased}
    for spelling in (["time" if name == "timestamp" else "" for name in bare], bare, names):
        found |= {name: [i for i, n in enumerate(spelling) if n == name] for name in wanted if name in spelling}
    return found


def other_numbers_in(head: Header, taken: set[int], options: ReadOptions) -> dict[str, int]:
    """The numeric columns that are not yet taken, by their plain names."""
    numeric, skipped = {}, []
    for i, name in enumerate(column_names(head.cells, options.columns)):
        if i in taken or name in ("", aliases.IGNORE) or name.startswith(("unnamed:", "_index_level")):
            continue
        if name in numeric:
            raise doubled(head.path, name)
        if head.is_numeric(i):
            numeric[name] = i
        else:
            skipped.append(name)
    if skipped:
        warn(f"{shown(head.path)}: ignored {counted(len(skipped), 'column')} of text ({', '.join(skipped[:5])}).")
    return numeric
