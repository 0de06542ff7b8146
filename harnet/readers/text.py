"""Delimited text: its encoding, separator, header and decimal mark, and its rows in blocks."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers.options import ReadOptions, shown

BLOCK_BYTES = 8 << 20
HEAD_BYTES = 128 << 10
MAX_INFLATION = 250
SEPARATORS = ",;\t|"
SAMPLE_ROWS = 200

#: The header is looked for in this many lines.
_TITLE_LINES = 60

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMA = re.compile(r"[-+−]?[\d.]*,\d+([eE][-+]?\d+)?")
_POINT = re.compile(r"[-+−]?[\d,]*\.\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(?:(,\d{3})+|(\.\d{3})+)")


@dataclass(frozen=True)
class Dialect:
    """Where a table's header is and how its cells are written. `sample` holds the first rows below the header.

    `preamble` is the text above it. A table with no header has its columns numbered from 1, and `numbered` set.
    """

    separator: str
    header: list[str]
    header_line: int
    sample: list[list[str]]
    preamble: str = ""
    numbered: bool = False


@contextmanager
def _open(path: Path) -> Iterator[BinaryIO]:
    """The file as bytes in an encoding that extends ASCII, whatever its compression."""
    try:
        with path.open("rb") as file:
            stream = cast(BinaryIO, gzip.GzipFile(fileobj=file)) if file.peek(2)[:2] == b"\x1f\x8b" else file
            head = stream.read(512)
            stream.seek(3 if head.startswith(codecs.BOM_UTF8) else 0)
            wide = next((name for mark, name in _MARKS if head.startswith(mark)), None)
            if wide is None and head.count(0) > len(head) // 4:
                wide = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
            yield cast(BinaryIO, codecs.EncodedFile(stream, "utf-8", wide, "replace")) if wide else stream
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise HarnetError(f"{shown(path)}: the compressed file is damaged or cut short. Copy it again.") from None
    except (PermissionError, FileNotFoundError) as error:
        raise HarnetError(f"{shown(path)}: cannot be read ({error.strerror}).") from None


def decode(block: bytes, path: Path, options: ReadOptions, quiet: bool = False) -> str:
    try:
        return block.decode("utf-8")
    except UnicodeDecodeError:
        if options.encoding:
            return block.decode(options.encoding, "replace")
    mended = block.decode("utf-8", "replace")
    broken = mended.count("\ufffd")
    # Other code pages seldom happen to be valid UTF-8, so a text that nearly all is has only a damaged byte or two.
    is_utf8 = len(mended) - len(mended.encode("ascii", "ignore")) > 3 * broken
    if not quiet:
        problem = f"{counted(broken, 'byte', 'is', 'are')} not UTF-8" if is_utf8 else "not UTF-8; read as Windows-1252"
        warn(f"{shown(path)}: {problem}. If names look wrong, set data.encoding.")
    return mended if is_utf8 else block.decode("cp1252", "replace")


def _unix_lines(block: bytes) -> bytes:
    return block if b"\n" in block else block.replace(b"\r", b"\n")


def _cells(line: str, separator: str) -> list[str]:
    if line and '"' not in line and " " not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def sniff(
    path: Path, options: ReadOptions, score: Callable[[list[str]], int], numbering: bool = False
) -> Dialect | None:
    """Take as the header the earliest line, under any separator, that `score` likes best. None for an empty file.

    With `numbering`, a table may have no header, and its numbers may be separated by spaces.
    """
    with _open(path) as stream:
        head = _unix_lines(stream.read(HEAD_BYTES))
    head = head[: head.rfind(b"\n") + 1] if len(head) >= HEAD_BYTES // 2 and b"\n" in head else head
    wanted = _TITLE_LINES + SAMPLE_ROWS + 1
    lines = [line.rstrip("\r\0\x1a") for line in decode(head, path, options, quiet=True).split("\n", wanted)[:wanted]]
    last = next(filter(str.strip, reversed(lines)), "")
    is_spaced = numbering and re.fullmatch(r" *[-+\d.eE]+( +[-+\w.]+){2,} *", last)
    best: tuple[tuple[int, int], int, str] | None = None
    for number, line in enumerate(lines[:_TITLE_LINES]):
        if not line.strip(SEPARATORS + ' "') or (best and best[0][0] and line[:1].isdigit()):
            continue
        for separator in [mark for mark in SEPARATORS if mark in line] or [" " if is_spaced else ","]:
            cells = _cells(line, separator)
            rank = (score(cells), min(len(cells), 2))
            if best is None or rank > best[0]:
                best = (rank, number, separator)
    if best is None:
        return None
    (points, _), number, separator = best
    header = _cells(lines[number], separator)
    numbered = numbering and not points and _is_data(header)
    first = number if numbered else number + 1
    sample = [_cells(line, separator) for line in lines[first : first + SAMPLE_ROWS] if line.strip()]
    header = [str(i + 1) for i in range(len(header))] if numbered else header
    return Dialect(separator, header, first, sample, "\n".join(lines[:number]), numbered)


def _is_data(cells: list[str]) -> bool:
    """Whether at least half of a line's cells are numbers or times, other than the 0, 1, 2 that pandas writes."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    counts_up = filled == [str(i) for i in range(len(filled))] and len(filled) > 1
    return not counts_up and 2 * sum(bool(re.match(r"[-+−.]*\d", cell)) for cell in filled) >= len(filled)


def decimal_mark(path: Path, dialect: Dialect, columns: list[int], options: ReadOptions) -> str:
    """`.` or `,`, from the numbers in the first rows of `columns`."""
    if options.decimal:
        return "," if options.decimal == "comma" else "."
    cells = [row[i].strip() for row in dialect.sample for i in columns if i < len(row)]
    clear = [cell for cell in cells if not _GROUPED.fullmatch(cell)]
    if any(map(_COMMA.fullmatch, clear)):
        return ","
    unclear = next((cell for cell in cells if cell.count(",") == 1 and _GROUPED.fullmatch(cell)), None)
    if unclear is None or any(map(_POINT.fullmatch, clear)):
        return "."
    if dialect.separator == ";":
        return ","
    raise HarnetError(f'{shown(path)}: "{unclear}" may hold a decimal comma or not. Set data.decimal=comma or point.')


def blocks(path: Path, dialect: Dialect) -> Iterator[tuple[bytes, bool]]:
    """The text below the header in pieces of whole rows, each with whether it is the last."""
    with _open(path) as stream:
        block = _unix_lines(stream.read(BLOCK_BYTES))
        total, skip = len(block), 0
        for _ in range(dialect.header_line):
            skip = block.find(b"\n", skip) + 1 or len(block)
        block = block[skip:]
        while following := _unix_lines(stream.read(BLOCK_BYTES)):
            total += len(following)
            if total > max(MAX_INFLATION * path.stat().st_size, 256 << 20):
                raise HarnetError(f"{shown(path)}: inflates past {MAX_INFLATION} times its size. Unpack it yourself.")
            end = following.find(b"\n") + 1
            if not end and len(following) >= BLOCK_BYTES // 4:
                raise HarnetError(f"{shown(path)}: a line is megabytes long. Is this a table?")
            block, following = block + following[:end], following[end:]
            if not end or (b'"' in block and block.count(b'"') % 2 and len(block) < 4 * BLOCK_BYTES):
                block += following
                continue
            yield block, False
            block = following
        yield block, True


def rows(text: str, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    """The rows of a block that hold something, each with its line number within the block."""
    text = text.replace("\0", "").rstrip("\x1a")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=dialect.separator, skipinitialspace=True)
    header = [cell.strip() for cell in dialect.header]
    for row in reader:
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        comment = cells and cells[0].startswith("#") and not any(cells[1:])
        if any(cells) and cells != header and not comment:
            yield reader.line_num, cells
