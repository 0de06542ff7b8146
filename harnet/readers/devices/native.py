"""Calls into compiled readers, whose failures would otherwise be a panic, and whose memory the whole file."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harnet.core.errors import HarnetError, warn
from harnet.core.plugins import extra
from harnet.core.wording import counted
from harnet.readers.devices.common import damaged
from harnet.readers.options import shown

#: How much of a file actfast is given at a time. Its samples take about ten times as much memory.
PIECE_BYTES = 4 << 20
_STDERR = 2


@contextmanager
def guarded(path: Path, kind: str) -> Iterator[None]:
    """Turn a Rust library's error or panic into one line. A panic writes straight to the process's stderr."""
    sys.stderr.flush()
    stderr = os.dup(_STDERR)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), _STDERR)
        yield
    except (HarnetError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic is no Exception.
        raise damaged(path, kind, error) from None
    finally:
        os.dup2(stderr, _STDERR)
        os.close(stderr)


def read_pieces(path: Path, kind: str, pieces: Iterable[bytes]) -> Iterator[dict[str, Any]]:
    """actfast's tables for each piece, which must be a whole file in itself. Damaged blocks are counted and skipped."""
    actfast, skipped = extra("actfast", "devices"), 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "piece"
        for piece in pieces:
            copy.write_bytes(piece)
            with guarded(path, kind):
                result = actfast.read(copy, lenient=True)
            skipped += len(result["warnings"])
            if len(result["timeseries"].get("high_frequency", {}).get("datetime", ())):
                yield result["timeseries"]
    if skipped:
        warn(f"{shown(path)}: left out {counted(skipped, 'block', 'that is', 'that are')} damaged or cut short.")
