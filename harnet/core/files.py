"""Writing files so that a reader, or a rerun after a kill, sees the old state or the new one and nothing between."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd


@contextmanager
def atomic(target: Path) -> Iterator[Path]:
    """Yield a temporary name beside `target`. The file or folder made there becomes `target` if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    token = uuid.uuid4().hex[:8]
    temporary = target.with_name(f".tmp-{token}-{target.name}")
    try:
        yield temporary
        if target.is_dir():
            old = target.rename(target.with_name(f".old-{token}-{target.name}"))
            temporary.rename(target)
            remove(old)
        else:
            os.replace(temporary, target)
    finally:
        remove(temporary)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, tables: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write a table, or its parts, as UTF-8.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        for number, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
            safe = table.copy(deep=False)
            for name in table.select_dtypes(exclude=["number", "bool"]):
                text = table[name].fillna("").astype(str).str.replace("\r", " ")
                safe[name] = text.mask(text.str.match(r"\s*[=+\-@]|\t"), "'" + text)
            safe.to_csv(file, index=False, header=number == 0, float_format="%.7g", lineterminator="\n")
