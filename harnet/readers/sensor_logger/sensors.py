"""Sensor Logger's tables as streams. Units and signs follow the app's UNITS.md and COORDINATES.md."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core import memory
from harnet.core.clock import MINUTE, SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES
from harnet.core.wording import counted
from harnet.readers.audio import clip_duration
from harnet.readers.blocks import Kind
from harnet.readers.options import ReadOptions, plain_name, shown
from harnet.readers.sensor_logger.files import LOUDNESS, MAX_PLACEHOLDERS, columns_of, sources
from harnet.readers.streams import Export, join_tables, tidy_stream, total_acceleration
from harnet.readers.table import read_table
from harnet.readers.units import typical_magnitude

#: Gravity is 1 in g, and 9.81 in m/s².
_MAX_MAGNITUDE_IN_G = 4
#: A pedometer's first total is of this recording only if it is this small. Otherwise it was counting before.
_MAX_FIRST_STEPS = 200
#: Sound that is shorter than its table of loudness by more than this was paused.
_MAX_SOUND_SHORTFALL = 5 * SECOND


def read_tables(files: dict[str, Path], options: ReadOptions) -> Export:
    """The export whose files `choose` picked."""
    tables = _Tables(files, replace(options, columns={}, units={}))
    streams = {}
    for stream, names in sources(set(files)).items():
        if stream == "accelerometer" and len(names) > 1:
            continue  # Every format's `linear_acceleration` and `gravity` are added up later.
        streams[stream] = _READERS.get(stream, _plain_vector)(tables, stream, names)
    if "annotation" in files:
        count = len(tables.read("annotation", {"text": "text"}))
        instants = counted(count, "annotation", "is an instant, not a label", "are instants, not labels")
        warn(f"{tables.where('annotation')}: {instants}. Put a labels.csv beside it.")
    return Export(streams, tables.metadata.get("recording_timezone") or None)


@dataclass
class _Tables:
    files: dict[str, Path]
    options: ReadOptions

    def where(self, name: str) -> str:
        return shown(self.files[name])

    def read(self, name: str, columns: dict[str, Kind], optional: dict[str, Kind] | None = None) -> pd.DataFrame:
        return read_table(self.files[name], {"time": "time", **columns}, self.options, optional)

    def vector(self, name: str, prefix: str = "") -> pd.DataFrame:
        """`x`, `y` and `z`. A watch's tables may put `prefix` before each."""
        if prefix + "x" not in columns_of(self.files[name], self.options):
            prefix = ""
        table = self.read(name, {prefix + axis: "float32" for axis in AXES})
        return _without_placeholders(table.rename(columns={prefix + axis: axis for axis in AXES}), self.where(name))

    @cached_property
    def metadata(self) -> dict[str, str]:
        if "metadata" not in self.files:
            return {}
        wanted: dict[str, Kind] = dict.fromkeys(
            ("platform", "recording_timezone", "device_name", "standardisation", "recording_epoch_time"), "text"
        )
        required = next(name for name in wanted if name in columns_of(self.files["metadata"], self.options))
        rows = read_table(self.files["metadata"], {required: "text"}, self.options, wanted)
        return {str(name): value for name, value in rows.iloc[0].items()} if len(rows) else {}

    @property
    def is_unstandardised_apple(self) -> bool:
        platform, standardised = (plain_name(self.metadata.get(key)) for key in ("platform", "standardisation"))
        return platform in ("ios", "ipados", "watchos") and standardised != "true"

    @cached_property
    def phone_has_ios_signs(self) -> bool:
        if "platform" in self.metadata:
            return self.is_unstandardised_apple
        if "totalacceleration" in self.files:  # Only Android writes it.
            return False
        if "accelerometeruncalibrated" in self.files:  # Only iOS, unstandardised, writes g.
            return _is_in_g(self.vector("accelerometeruncalibrated"))
        if "wristmotion" in self.files:
            return _is_in_g(self.vector("wristmotion", "gravity"))
        columns = columns_of(self.files["orientation"], self.options) if "orientation" in self.files else []
        if {"yaw", "qz"} <= set(columns):
            return columns.index("yaw") < columns.index("qz")
        folder = next(iter(self.files.values())).parent.name
        warn(f"{folder}: nothing says whether this is from iOS; read as Android. Add Metadata.csv.")
        return False


def _is_in_g(with_gravity: pd.DataFrame) -> bool:
    return typical_magnitude(with_gravity) < _MAX_MAGNITUDE_IN_G


def _without_placeholders(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """Leave out the rows of zeros that iOS dates long before the first sample."""
    first = table.iloc[: MAX_PLACEHOLDERS + 1]
    zeros = int((first[list(AXES)] == 0).all(axis=1).cummin().sum())
    pauses = np.flatnonzero(np.diff(first["time"].to_numpy()[: zeros + 1]) > MINUTE)
    if not len(pauses):
        return table
    warn(f"{where}: left out {counted(pauses[-1] + 1, 'placeholder row')} of zeros.")
    return table.iloc[pauses[-1] + 1 :].reset_index(drop=True)


def _plain_vector(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    """A gyroscope or magnetometer, which is the same on every platform."""
    return tidy_stream(stream, tables.vector(names[0], "rotationrate"), tables.where(names[0]))


def _phone_acceleration(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    rows = tables.vector(names[0])
    unit = "g" if names[0].endswith("uncalibrated") and _is_in_g(rows) else "m/s2"
    return tidy_stream(stream, rows, tables.where(names[0]), {stream: "-" * tables.phone_has_ios_signs + unit})


def _watch_acceleration(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    """Values tell the unit. An Apple Watch writes g, with iOS's signs, unless the app standardised both."""
    where, rows = tables.where(names[0]), tables.vector(names[0], "acceleration")
    if names[-1] in ("wristmotion", "watchgravity"):
        gravity = tables.vector(names[-1], "gravity")
        in_g = _is_in_g(gravity)
        rows = total_acceleration(_by_time(rows), _by_time(gravity)) if len(rows) and len(gravity) else rows[:0]
    else:
        in_g = _is_in_g(rows)
    is_apple = in_g and plain_name(tables.metadata.get("platform")) != "android" or tables.is_unstandardised_apple
    return tidy_stream(stream, rows, where, {stream: "-" * is_apple + ("g" if in_g else "m/s2")})


def _by_time(table: pd.DataFrame) -> pd.DataFrame:
    time = table["time"].to_numpy()
    in_order = all((np.diff(time[part.start : part.stop + 1]) >= 0).all() for part in memory.chunks(time))
    return table if in_order else table.sort_values("time", kind="stable")


def _location(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    """The phone's fixes, and the watch's where the phone has none within a minute. Mixed, they would zigzag."""

    def fixes(name: str) -> pd.DataFrame:
        optional: dict[str, Kind] = {"horizontalaccuracy": "float32", "speed": "float32"}
        rows = tables.read(name, {"latitude": "float64", "longitude": "float64"}, optional)
        return tidy_stream(stream, rows.rename(columns={"horizontalaccuracy": "accuracy"}), tables.where(name))

    if len(names) == 1:
        return fixes(names[0])
    phone, watch = map(fixes, names)
    before, after = (np.searchsorted(phone["time"], watch["time"] + shift) for shift in (-MINUTE, MINUTE))
    both = join_tables([phone, watch[before == after]]).sort_values("time", ignore_index=True)
    return tidy_stream(stream, both, tables.where(names[0]))


def _heart_rate(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    return tidy_stream(stream, tables.read(names[0], {"bpm": "float32"}), tables.where(names[0]))


def _wifi(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    rows = tables.read(names[0], {"bssid": "text", "level": "float32"})
    return tidy_stream(stream, rows.rename(columns={"level": "rssi"}), tables.where(names[0]))


def _steps(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    """The pedometer writes running totals. One that falls has begun again."""
    totals = tables.read(names[0], {"steps": "float32"}).groupby("time", as_index=False).max()
    total = totals["steps"].to_numpy()
    counts = np.diff(total, prepend=np.where(total[:1] > _MAX_FIRST_STEPS, total[:1], 0))
    return tidy_stream(stream, totals.assign(steps=np.where(counts < 0, total, counts)), tables.where(names[0]))


def _sound(tables: _Tables, stream: str, names: tuple[str, ...]) -> pd.DataFrame:
    """One clip, which starts with its table of loudness, or else with the recording."""
    clip, loudness, where = str(tables.files[names[0]].resolve()), LOUDNESS[names[0]], tables.where(names[0])
    nothing = pd.DataFrame({"time": np.empty(0, np.int64), "file": np.empty(0, object)})
    try:
        duration = clip_duration(clip)
    except HarnetError as error:  # The other sensors are still of use.
        warn(f"{where}: left out 1 file of sound ({str(error).removeprefix(f'{where}: ').rstrip('.')}).")
        return nothing
    times = sorted(tables.read(loudness, {})["time"]) if loudness in tables.files else []
    if not times and tables.metadata.get("recording_epoch_time", "").isdigit():
        times = [int(tables.metadata["recording_epoch_time"]) * 10**6]
    if not times:
        warn(f"{where}: left out 1 file of sound, whose start nothing tells. Add Microphone.csv or Metadata.csv.")
        return nothing
    if (shortfall := times[-1] - times[0] - duration) > _MAX_SOUND_SHORTFALL:
        warn(f"{where}: is {shortfall / SECOND:.0f} s shorter than its recording. Sound after a pause lies too early.")
    return pd.DataFrame({"time": [times[0]], "file": pd.Series([clip], dtype=object)})


_READERS = {
    **dict.fromkeys(("accelerometer", "linear_acceleration", "gravity"), _phone_acceleration),
    "wrist_accelerometer": _watch_acceleration,
    "location": _location,
    "heart_rate": _heart_rate,
    "wifi": _wifi,
    "steps": _steps,
    "audio": _sound,
}
