"""Rows of numbers below a preamble, which have no time of their own."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import text
from harnet.readers.blocks import text_blocks
from harnet.readers.numbers import BadCell, parse_numbers
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import MAX_RATE_HZ, join_tables

#: One row a day. No device is slower, and far slower rates would overflow the clock.
_MIN_RATE_HZ = 1 / 86_400


def read_regular(
    path: Path,
    dialect: text.Dialect,
    position: dict[str, int],
    start: int,
    rate_hz: float,
    options: ReadOptions,
    scale: float = 1,
) -> pd.DataFrame:
    """These columns times `scale`, with a `time`. A row with an empty cell is left out, and keeps its turn."""
    if not _MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise HarnetError(f"{shown(path)}: its rate of {rate_hz:g} Hz is past the limits. Check its first lines.")
    decimal = text.decimal_mark(path, dialect, list(position.values()), options)

    def tables() -> Iterator[pd.DataFrame]:
        incomplete = 0
        for block in text_blocks(path, dialect, position, dict.fromkeys(position, "float32"), decimal, options):
            try:
                table = pd.DataFrame({name: parse_numbers(c, decimal, np.float32) for name, c in block.cells.items()})
            except BadCell as error:
                raise HarnetError(f"{shown(path)}, line {block.line(error.index)}: {error}") from None
            table *= scale
            # Numbered by line, so that a row of nothing but empty cells, which a block skips, keeps its turn too.
            lines = block.first_line + np.array(block.lines or np.arange(1, len(table) + 1), np.int64)
            elapsed = (lines - dialect.header_line - 1) * (SECOND / rate_hz)
            table.insert(0, "time", start + np.round(elapsed).astype(np.int64))
            complete = table.dropna()
            incomplete += len(table) - len(complete)
            yield complete
        if incomplete:
            warn(f"{shown(path)}: left out {counted(incomplete, 'row')} with empty cells.")

    return join_tables(tables())
