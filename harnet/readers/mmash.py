"""MMASH (Rossi et al. 2020): a day of heart rate, steps and wrist counts at 1 Hz, with an activity diary."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import DAY, MINUTE, SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import Recording
from harnet.core.wording import counted
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions, shown
from harnet.readers.source import Source
from harnet.readers.streams import assemble, tidy_stream
from harnet.readers.table import read_table
from harnet.readers.trials import EPOCH

#: Diary codes 0 to 5: sleep, lying, sitting, light, medium, heavy. The published list is one higher than the files.
LEVELS = ("low", "low", "low", "medium", "high", "high")


def find(paths: list[Path], options: ReadOptions) -> list[Source]:
    folders = [path for path in paths if (path / "Actigraph.csv").is_file()] or [
        p.parent for p in paths if p.name == "Actigraph.csv"
    ]
    options = replace(options, timezone=options.timezone or "UTC")
    files = {
        folder: tuple(path for name in ("Actigraph.csv", "Activity.csv") if (path := folder / name).exists())
        for folder in folders
    }
    return [Source(folder.name, "mmash", found, partial(_read, folder, options)) for folder, found in files.items()]


def _read(folder: Path, options: ReadOptions) -> Recording:
    path = folder / "Actigraph.csv"
    columns: dict[str, Kind] = {"day": "float32", "time": "text"}
    table = read_table(path, columns, options, dict.fromkeys(("hr", "steps", "vector_magnitude"), "float32"))
    try:
        seconds = table["time"].str.split(":", expand=True).astype(np.int64).to_numpy() @ [3600, 60, 1]
    except (ValueError, TypeError):
        raise HarnetError(f"{shown(path)}: column time is not all HH:MM:SS. Download MMASH again.") from None
    table["time"] = EPOCH + np.where(table["day"] < 0, 1, table["day"] - 1).astype(np.int64) * DAY + seconds * SECOND
    names = {"heart_rate": ("hr", "bpm"), "steps": ("steps", "steps"), "features": ("vector_magnitude", "wrist_counts")}
    streams = {
        stream: tidy_stream(stream, table[["time", column]].dropna().rename(columns={column: plain}), shown(path))
        for stream, (column, plain) in names.items()
        if column in table
    }
    diary = folder / "Activity.csv"
    return assemble(folder.name, streams, options, _labels(diary, options) if diary.exists() else None)


def _labels(path: Path, options: ReadOptions) -> pd.DataFrame:
    """Levels by the minute. A minute that two entries give different levels has none."""
    diary = read_table(path, {"activity": "float32", "day": "float32"}, options, {"start": "text", "end": "text"})
    claims, unusable = np.zeros((3 * 1440, len(names := sorted(set(LEVELS)))), bool), 0
    for row in diary[diary["activity"].between(0, len(LEVELS) - 1)].to_dict("records"):
        times = [re.fullmatch(r"(\d+):(\d\d)", row.get(side, "")) for side in ("start", "end")]
        first, last = (int(t[1]) * 60 + int(t[2]) + 1440 * (int(row["day"]) - 1) if t else -1 for t in times)
        if 0 <= first < last:
            claims[first:last, names.index(LEVELS[int(row["activity"])])] = True
        else:
            unusable += 1
    if unusable:
        warn(f"{shown(path)}: left out {counted(unusable, 'entry')} with no end after the start.")
    level = np.where(claims.sum(axis=1) == 1, claims.argmax(axis=1), -1)
    edges = np.flatnonzero(np.diff(level, prepend=-2))
    runs = pd.DataFrame({"start": edges, "end": np.r_[edges[1:], len(level)]}) * MINUTE + EPOCH
    return runs.assign(activity=np.array(names, object)[level[edges]])[level[edges] >= 0]
