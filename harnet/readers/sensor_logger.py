"""Sensor Logger exports: a CSV per sensor, or one JSON array."""

import json
import tempfile
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.streams import Export, tidy_stream
from harnet.readers.table import column_names, header, read_table, table_name
from harnet.readers.units import typical_magnitude

_OWN_FILES = {"totalacceleration", "accelerometeruncalibrated", "gyroscopeuncalibrated", "magnetometeruncalibrated"}
_VECTOR: dict[str, Kind] = {"time": "time", "x": "float32", "y": "float32", "z": "float32"}

#: The files that can give each stream, best first.
_FILES = {
    "accelerometer": ("totalacceleration",),
    "linear_acceleration": ("accelerometer",),
    "gravity": ("gravity",),
    "gyroscope": ("gyroscope", "gyroscopeuncalibrated"),
    "magnetometer": ("magnetometer", "magnetometeruncalibrated"),
}


def _named(files: list[Path]) -> dict[str, Path]:
    return {name.replace("_", ""): path for path in files if (name := table_name(path))}


def matches(files: list[Path], options: ReadOptions) -> bool:
    """The plain format has files of the same names, but its accelerometer includes gravity."""
    if any(map(_is_json_export, files)):
        return True
    named = _named(files)
    if _OWN_FILES & set(named):
        return True
    headers = {name: column_names(header(path, options), {}) for name, path in named.items()}
    if "device_name" in headers.get("metadata", ()):
        return True
    marked = any("seconds_elapsed" in names for names in headers.values())
    if "accelerometer" not in named or not {"time", *AXES} <= set(headers["accelerometer"]):
        return marked and bool({"location", "gravity", "gyroscope", "orientation", "magnetometer"} & set(named))
    if "accelerometer" in options.units or not (marked or headers["accelerometer"] == ["time", "z", "y", "x"]):
        return False
    with warnings.catch_warnings(action="ignore"):  # The reader that is chosen gives them.
        size = typical_magnitude(read_table(named["accelerometer"], dict.fromkeys(AXES, "float32"), options))
    return not size > 8 and (marked or "gravity" in named or "orientation" in named)


def _is_json_export(path: Path) -> bool:
    if path.suffix.lower() != ".json":
        return False
    with path.open("rb") as file:
        head = file.read(4096)
    return head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"[") and b'"sensor"' in head


def read(files: list[Path], options: ReadOptions) -> Export:
    named = _named(files)
    export = next(filter(_is_json_export, files), None)
    if export is None or {*_OWN_FILES, "accelerometer", "location"} & set(named):
        return _read_tables(named, options)
    with tempfile.TemporaryDirectory() as folder:
        return _read_tables(_named(_split_json(export, Path(folder) / export.name)), options)


def _split_json(path: Path, folder: Path) -> list[Path]:
    """Write the JSON export as the CSV export, so that one reader serves both."""
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    try:
        for row in json.loads(path.read_bytes()):
            rows["".join(filter(str.isalnum, row.pop("sensor")))].append(row)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise HarnetError(f"{shown(path)}: not a whole Sensor Logger export ({error}). Export it again.") from None
    folder.mkdir()
    for sensor, table in rows.items():
        pd.DataFrame(table, dtype=object).to_csv(folder / f"{sensor}.csv", index=False)
    return list(folder.iterdir())


def _read_tables(named: dict[str, Path], options: ReadOptions) -> Export:
    options = replace(options, columns={}, units={})
    metadata = _metadata(named, options)

    def table(names: tuple[str, ...], columns: dict[str, Kind], optional: dict[str, Kind] | None = None) -> Any:
        found = (
            (read_table(named[name], columns, options, optional), shown(named[name])) for name in names if name in named
        )
        return next(((rows, where) for rows, where in found if len(rows)), None)

    raw = {stream: found for stream, names in _FILES.items() if (found := table(names, _VECTOR))}
    in_g = None
    if "accelerometer" not in raw and not {"gravity", "linear_acceleration"} <= set(raw):
        if found := table(("accelerometeruncalibrated",), _VECTOR):
            raw["accelerometer"] = found
            in_g = typical_magnitude(found[0]) < 4
    elif "platform" not in metadata and (found := table(("accelerometeruncalibrated",), _VECTOR)):
        in_g = typical_magnitude(found[0]) < 4
    signed = {"accelerometer", "gravity", "linear_acceleration"} & set(raw)
    sign = "-" if signed and _has_ios_signs(named, metadata, in_g, options) else ""
    units = {stream: sign + ("g" if in_g and stream == "accelerometer" else "m/s2") for stream in signed}
    if found := table(("location",), {"time": "time", "latitude": "float64", "longitude": "float64"}, _GPS_EXTRAS):
        raw["location"] = (found[0].rename(columns={"horizontalaccuracy": "accuracy"}), found[1])
    if found := table(("heartrate",), {"time": "time", "bpm": "float32"}):
        raw["heart_rate"] = found
    if found := table(("wifi",), {"time": "time", "bssid": "text", "level": "float32"}):
        raw["wifi"] = (found[0].rename(columns={"level": "rssi"}), found[1])
    if found := table(("annotation",), {"time": "time", "text": "text"}):
        warn(f"{found[1]}: {len(found[0])} annotations are instants, not labels. Put a labels.csv beside the export.")
    streams = {name: tidy_stream(name, rows, where, units) for name, (rows, where) in raw.items()}
    return Export(streams, metadata.get("recording_timezone") or None)


_GPS_EXTRAS: dict[str, Kind] = {"horizontalaccuracy": "float32", "speed": "float32"}


def _metadata(named: dict[str, Path], options: ReadOptions) -> dict[str, str]:
    present = column_names(header(named["metadata"], options), {}) if "metadata" in named else []
    wanted: dict[str, Kind] = {
        name: "text" for name in ("platform", "standardisation", "recording_timezone") if name in present
    }
    if not wanted:
        return {}
    rows = read_table(named["metadata"], dict(list(wanted.items())[:1]), options, wanted)
    return {str(name): value for name, value in rows.iloc[0].items()} if len(rows) else {}


def _has_ios_signs(named: dict[str, Path], metadata: dict[str, str], in_g: bool | None, options: ReadOptions) -> bool:
    if "platform" in metadata:
        return plain_name(metadata["platform"]) == "ios" and plain_name(metadata.get("standardisation")) != "true"
    if in_g is not None or "totalacceleration" in named:  # Only iOS, unstandardised, writes g; only Android, the total.
        return bool(in_g)
    columns = column_names(header(named["orientation"], options), {}) if "orientation" in named else []
    if {"yaw", "qz"} <= set(columns):
        return columns.index("yaw") < columns.index("qz")
    warn(
        f"{next(iter(named.values())).parent.name}: nothing says whether this is from iOS; read as Android. "
        "Add Metadata.csv."
    )
    return False
