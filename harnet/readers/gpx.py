"""GPX 1.0 and 1.1 tracks, with heart rate from an `hr` extension."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import times
from harnet.readers.numbers import BadCell, parse_numbers
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import Export, join_tables, tidy_stream

_FIELDS = ("time", "lat", "lon", "speed", "hr")


def is_gpx(path: Path) -> bool:
    if path.suffix.lower() == ".xml":
        with path.open("rb") as file:
            return b"<gpx" in file.read(4096)
    return path.suffix.lower() == ".gpx"


def read(files: list[Path], options: ReadOptions) -> Export:
    points = join_tables(_read_points(path) for path in files)
    where = shown(files[0]) if len(files) == 1 else f"{files[0].parent.name}/*.gpx"
    location = points.drop(columns=["bpm"] + ["speed"] * bool(points["speed"].isna().all()))
    streams = {
        "location": location.dropna(subset=["latitude", "longitude"]),
        "heart_rate": points[["time", "bpm"]].dropna(),
    }
    return Export({name: tidy_stream(name, table, where) for name, table in streams.items()})


def _points(path: Path) -> Iterator[tuple[str, ...]]:
    try:
        for _, element in ElementTree.iterparse(path):
            if element.tag.rpartition("}")[2] == "trkpt":
                values = {child.tag.rpartition("}")[2]: child.text or "" for child in element.iter()} | element.attrib
                yield tuple(values.get(name, "") for name in _FIELDS)
                element.clear()
    except ElementTree.ParseError as error:
        if not str(error).startswith(("no element found", "unclosed token")):
            raise HarnetError(f"{shown(path)}: not valid GPX ({error}). Export it again.") from None
        warn(f"{shown(path)}: cut short at line {error.position[0]}; 1 last point may be lost.")


def _read_points(path: Path) -> pd.DataFrame:
    rows = list(_points(path))
    time, latitude, longitude, speed, bpm = (
        pa.array([row[i] for row in rows], pa.string()) for i in range(len(_FIELDS))
    )
    try:
        table: dict[str, np.ndarray] = {
            "time": times.TimeParser(date_order="dmy")(time)[0]
        }  # GPX times are UTC, with or without the Z.
        table |= {
            name: parse_numbers(cells, ".", np.float64)
            for name, cells in [("latitude", latitude), ("longitude", longitude)]
        }
        table |= {name: parse_numbers(cells, ".", np.float32) for name, cells in [("speed", speed), ("bpm", bpm)]}
    except BadCell as error:
        raise HarnetError(f"{shown(path)}, point {error.index + 1}: {error}") from None
    if untimed := int((table["time"] == times.MISSING).sum()):
        warn(f"{shown(path)}: left out {counted(untimed, 'point', 'that has', 'that have')} no time.")
    return pd.DataFrame(table)[table["time"] != times.MISSING]
