"""What the device formats share: where a device was worn, its clock, and the joining of its files."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock, memory
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.core.wording import counted
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.streams import Export, join_tables, tidy_stream
from harnet.readers.text import MAX_INFLATION
from harnet.readers.times import to_utc

#: The gyroscope that rides with each accelerometer. The chest has none.
GYROSCOPES = {"wrist_accelerometer": "wrist_gyroscope", "accelerometer": "gyroscope", "chest_accelerometer": None}

#: The sites that devices name, other than the wrist. The hip and the leg move as a phone in a pocket does.
_SITES = {"chest_accelerometer": "chest|sternum|torso|back", "accelerometer": "waist|hip|thigh|leg|ankle|foot|pocket"}


@dataclass(frozen=True)
class Worn:
    """One file's motion, on the device's own clock.

    Attributes:
        samples: `time`, and `x`, `y`, `z` in g; with a gyroscope also `gx`, `gy`, `gz` in deg/s.
        site: Where on the body the file says that it was.
        offset: How far the file says that its clock is ahead of UTC, in nanoseconds.
    """

    samples: pd.DataFrame
    site: str = ""
    offset: int | None = None


def head(path: Path, size: int = 4096) -> bytes:
    """A file's first bytes, unpacked if it is gzipped; none if it cannot be read."""
    try:
        with path.open("rb") as file:
            return (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(size)
    except (OSError, EOFError, zlib.error):
        return b""


def damaged(path: Path, kind: str, reason: object) -> HarnetError:
    detail = " ".join(str(reason).split())[:120]
    return HarnetError(f"{shown(path)}: not a readable {kind} file ({detail}). Export it again, or remove it.")


def check_inflation(path: Path, size: int) -> None:
    """Refuse a compressed file that has given `size` bytes, if a gzipped table could not."""
    if size > max(MAX_INFLATION * path.stat().st_size, 256 << 20):
        raise HarnetError(f"{shown(path)}: inflates past {MAX_INFLATION} times its size. Export it again, or as CSV.")


def vectors(time: clock.Times, xyz: NDArray[np.floating]) -> pd.DataFrame:
    return pd.DataFrame({"time": time} | dict(zip(AXES, xyz.astype(np.float32).T, strict=True)))


def utc_offset(text: str) -> int | None:
    """In nanoseconds.

    >>> utc_offset("GMT -03:30") / clock.HOUR, utc_offset("02:00:00") / clock.HOUR, utc_offset("")
    (-3.5, 2.0, None)
    """
    match = re.search(r"(-?)\s*(\d\d?)(?::(\d\d))?", text)
    if match is None or int(match[2]) > 14:
        return None
    return (-1 if match[1] else 1) * (int(match[2]) * clock.HOUR + int(match[3] or 0) * clock.MINUTE)


def offset_zone(offset: int | None) -> str | None:
    """The zone that always has this offset, if the file gives one."""
    return None if offset is None else clock.offset_zone(offset)


def accelerometer_of(path: Path, options: ReadOptions, site: str = "") -> str:
    """The stream of a worn accelerometer: by `files`, else by the file's name, else by the site that it records."""
    name = plain_name(path.name)
    stem = name.split(".")[0]
    given = [stream for key, stream in options.files.items() if any(fnmatch(n, plain_name(key)) for n in (name, stem))]
    if named := [stream for stream in map(plain_name, [*given, stem]) if stream in GYROSCOPES]:
        return named[0]
    return next((stream for stream, words in _SITES.items() if re.search(words, site.lower())), "wrist_accelerometer")


def move_to_utc(time: clock.Times, path: Path, options: ReadOptions, offset: int | None = None) -> None:
    """Convert a device's clock in place. It is set once, so it keeps the offset that the zone had at its start."""
    if len(time) == 0:
        return
    if options.timezone:
        ends = np.array([time[0], time[-1]])
        first, last = (ends - to_utc(ends, options.timezone)[0]).tolist()
        if first != last:
            warn(f"{shown(path)}: crosses a clock change in {options.timezone}; its clock is taken to have run on.")
        if offset is not None and abs(offset - first) > clock.HOUR:  # Some devices leave summer time out.
            warn(
                f"{shown(path)}: says that its clock is UTC{offset / clock.HOUR:+g}, but is read as local to "
                f'{options.timezone}. Check "timezone".'
            )
        offset = first
    elif offset is None:
        warn(f'{shown(path)}: its clock is local, but is read as UTC. Set data.timezone, or "timezone" in person.yaml.')
    for part in memory.chunks(time):
        time[part] -= offset or 0


def worn_export(worn: Worn, path: Path, options: ReadOptions) -> Export:
    if worn.samples.empty:
        raise HarnetError(f"{shown(path)}: holds no acceleration. Download it from the device again, or remove it.")
    columns = {str(name): worn.samples[name].to_numpy() for name in worn.samples}
    time = memory.zeros(columns["time"].shape, np.int64)
    for part in memory.chunks(time, columns["time"]):
        time[part] = columns["time"][part]
    move_to_utc(time, path, options, worn.offset)

    def stream(name: str, prefix: str, unit: str) -> pd.DataFrame:
        table = pd.DataFrame({"time": time} | {axis: columns[prefix + axis] for axis in AXES}, copy=False)
        return tidy_stream(name, table, shown(path), {name: unit})

    accelerometer = accelerometer_of(path, options, worn.site)
    streams = {accelerometer: stream(accelerometer, "", "g")}
    if "gx" in columns and (gyroscope := GYROSCOPES[accelerometer]):
        streams[gyroscope] = stream(gyroscope, "g", "deg/s")
    elif "gx" in columns:
        warn(
            f"{shown(path)}: left out {counted(len(time), 'gyroscope row')}, "
            "since no model reads a gyroscope on the chest."
        )
    return Export(streams, offset_zone(worn.offset))


def join_exports(exports: Iterable[Export], folder: Path) -> Export:
    """The exports of one folder's files as one."""
    found: dict[str, list[pd.DataFrame]] = defaultdict(list)
    timezone = None
    for export in exports:
        timezone = timezone or export.timezone
        for name, table in export.streams.items():
            if len(table):
                found[name].append(table)
    streams = {name: _joined(name, tables, f"{folder.name}/{name}") for name, tables in found.items()}
    return Export(streams, timezone)


def _joined(name: str, tables: list[pd.DataFrame], where: str) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    tables = sorted(tables, key=lambda table: table["time"].iloc[0])
    return tidy_stream(name, join_tables(_one_at_a_time(tables, where) if "x" in tables[0] else tables), where)


def _one_at_a_time(tables: list[pd.DataFrame], where: str) -> Iterable[pd.DataFrame]:
    """Motion without the rows that an earlier table covers: two devices' samples must never alternate."""
    covered = int(tables[0]["time"].iloc[0]) - 1
    for table in tables:
        time = table["time"].to_numpy()
        if overlap := int(np.searchsorted(time, covered, "right")):
            warn(
                f"{where}: left out {counted(overlap, 'row')} at times that another file covers. "
                "If two devices were worn, say "
                'where with "files: {its name: chest_accelerometer}" in person.yaml.'
            )
        covered = max(covered, int(time[-1]))
        yield table.iloc[overlap:]
