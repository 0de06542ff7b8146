"""GENEActiv `.bin` files: a text header, then pages that each hold a time and 300 samples."""

import re
from collections.abc import Iterator
from pathlib import Path

from harnet.core.errors import warn
from harnet.core.wording import counted
from harnet.readers.devices import native
from harnet.readers.devices.common import Worn, damaged, head, join_exports, utc_offset, vectors, worn_export
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import Export, join_tables

NAME = "geneactiv"

_PAGE = b"Recorded Data"
_PAGE_SAMPLES = 300
_MAX_HEADER_BYTES = 16 << 10


def claims(files: list[Path], options: ReadOptions) -> list[Path]:
    return [path for path in files if path.suffix.lower() == ".bin" and head(path).startswith(b"Device Identity")]


def read(claimed: list[Path], options: ReadOptions) -> Export:
    return join_exports((worn_export(_read(path), path, options) for path in claimed), claimed[0].parent)


def _read(path: Path) -> Worn:
    header, page, _ = head(path, _MAX_HEADER_BYTES).partition(_PAGE)
    if not page:
        raise damaged(path, "GENEActiv", "no page of samples follows its header")
    fields = dict(re.findall(r"(?m)^([^:\n]+):(.*)$", header.decode("ascii", "ignore")))
    pieces = (tables["high_frequency"] for tables in native.read_pieces(path, "GENEActiv", _pieces(path, header)))
    samples = join_tables(vectors(piece["datetime"], piece["acceleration"]) for piece in pieces)
    if lacking := -len(samples) % _PAGE_SAMPLES:
        warn(f"{shown(path)}: a page is cut short by {counted(lacking, 'sample')}. The file may not be whole.")
    return Worn(samples, fields.get("Device Location Code", ""), utc_offset(fields.get("Time Zone", "")))


def _pieces(path: Path, header: bytes) -> Iterator[bytes]:
    # actfast sets memory aside for as many pages as the header promises.
    modest_header = re.sub(rb"(?<=Number of Pages:)\d+", b"1", header)
    with path.open("rb") as file:
        file.seek(len(header))
        pages = file.read(native.PIECE_BYTES)
        while following := file.read(native.PIECE_BYTES):
            if (last_page := pages.rfind(_PAGE)) <= 0:
                raise damaged(path, "GENEActiv", f"its pages end before byte {file.tell()}")
            yield modest_header + pages[:last_page]
            pages = pages[last_page:] + following
        yield modest_header + pages
