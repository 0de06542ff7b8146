"""FIT files of Garmin and other sports watches: workouts, and the heart rate and breathing of the whole day."""

import gzip
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.plugins import extra
from harnet.core.wording import counted
from harnet.readers.devices.common import check_inflation, damaged, head, join_exports, offset_zone
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import Export, tidy_stream

NAME = "fit"

#: FIT counts seconds from 1989-12-31 UTC. Small counts are only the seconds since the device was switched on.
_EPOCH_S = 631_065_600
_FIRST_DATED_S = 0x10000000
_DEGREES_PER_SEMICIRCLE = 180 / 2**31
_COLUMNS = {
    "location": ("latitude", "longitude", "speed", "accuracy"),
    "heart_rate": ("bpm",),
    "respiration": ("breaths_per_minute",),
}
_UNREAD = ("accelerometer_data", "gyroscope_data", "magnetometer_data", "hr")

Fields = dict[str, float]


def claims(files: list[Path], options: ReadOptions) -> list[Path]:
    return [path for path in files if path.name.lower().endswith((".fit", ".fit.gz"))]


def read(claimed: list[Path], options: ReadOptions) -> Export:
    return join_exports(map(_read, claimed), claimed[0].parent)


def _read(path: Path) -> Export:
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    left_out: Counter[str] = Counter()
    second, offset = 0, None
    for kind, fields in _messages(path):
        second = _second(fields, second)
        if "local_timestamp" in fields and second >= _FIRST_DATED_S:
            offset = (int(fields["local_timestamp"]) - second) * SECOND
        if kind in _UNREAD or (kind == "monitoring" and "steps" in fields):
            left_out["step total" if kind == "monitoring" else f"{kind} message"] += 1
        for stream, values in _readings(kind, fields):
            if second >= _FIRST_DATED_S:
                rows[stream].extend([second + _EPOCH_S, *values])
            else:
                left_out["undated reading"] += 1
    if left_out:
        warn(f"{shown(path)}: left out {', '.join(counted(count, what) for what, count in left_out.items())}.")
    streams = {name: tidy_stream(name, _table(name, values), shown(path)) for name, values in rows.items()}
    return Export(streams, offset_zone(offset))


def _messages(path: Path) -> Iterator[tuple[str, Fields]]:
    """Each message's name, and those of its fields that hold one number."""
    fitdecode = extra("fitdecode", "devices")
    if head(path, 12)[8:] != b".FIT":
        raise damaged(path, "FIT", "it has no whole header")
    checks = {"check_crc": fitdecode.CrcCheck.RAISE, "error_handling": fitdecode.ErrorHandling.IGNORE}
    size = 0
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        try:
            for frame in fitdecode.FitReader(file, processor=None, **checks):
                if frame.frame_type == fitdecode.FIT_FRAME_HEADER:
                    size += frame.body_size
                    check_inflation(path, size)
                elif frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    yield frame.name, {f.name: f.value for f in frame.fields if isinstance(f.value, int | float)}
        except (fitdecode.FitEOFError, EOFError):
            warn(f"{shown(path)}: cut short; 1 last message may be lost.")
        except HarnetError:
            raise
        except Exception as error:  # On garbled definitions, fitdecode fails in many ways of Python's own.
            raise damaged(path, "FIT", error) from None


def _second(fields: Fields, previous: int) -> int:
    """A message's time. All-day messages give only its low 16 bits, and may lie a little before the previous one."""
    if "timestamp" in fields:
        return int(fields["timestamp"])
    if "timestamp_16" in fields:
        return previous + (int(fields["timestamp_16"]) - previous + 0x8000) % 0x10000 - 0x8000
    return previous


def _readings(kind: str, fields: Fields) -> Iterator[tuple[str, list[float]]]:
    """A message's rows by stream. A rate of 0 or less stands for no reading."""
    if kind not in ("record", "monitoring", "respiration_rate"):
        return
    if "position_lat" in fields and "position_long" in fields:
        position = [fields[name] * _DEGREES_PER_SEMICIRCLE for name in ("position_lat", "position_long")]
        speed = fields.get("enhanced_speed", fields.get("speed", np.nan))
        yield "location", [*position, speed, fields.get("gps_accuracy", np.nan)]
    if fields.get("heart_rate", 0) > 0:
        yield "heart_rate", [fields["heart_rate"]]
    if (breaths := fields.get("enhanced_respiration_rate", fields.get("respiration_rate", 0))) > 0:
        yield "respiration", [breaths]


def _table(stream: str, values: "array[float]") -> pd.DataFrame:
    seconds, *columns = np.array(values).reshape(-1, 1 + len(_COLUMNS[stream])).T
    tied = pd.Series(seconds).groupby(seconds)  # Times are whole seconds, and several readings may share one.
    table = {"time": seconds.astype(np.int64) * SECOND + tied.cumcount() * SECOND // tied.transform("size")}
    for name, column in zip(_COLUMNS[stream], columns, strict=True):
        if not np.isnan(column).all():
            table[name] = column.astype(np.float64 if name in ("latitude", "longitude") else np.float32)
    return pd.DataFrame(table)
