"""The `location` and `wifi` inputs of a raw export: their layout, and how an app fills them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.core.clock import SECOND
from harnet.core.errors import warn
from harnet.core.recording import Recording
from harnet.readers.streams import POSSIBLE

#: Phones give a fix a second, and some receivers five.
FIXES_A_SECOND = 5

#: Android allows two scans a minute, and a busy building has some hundred access points.
SCAN_ROWS_A_MINUTE = 256

#: A step's scans are compared row by row with the last spot's, so the cost grows with the square of this.
MOST_SCAN_ROWS = 1024

#: Even the shortest step has room for a few fixes that arrive together.
_LEAST_FIX_ROWS = 16

_FNV_OFFSET, _FNV_PRIME = 2166136261, 16777619

#: A hash comes in two halves below this, since float32 cannot hold 32 bits.
HASH_HALF = 2**16


@dataclass(frozen=True)
class PlaceInput:
    """A buffer of rows in time order. Beside it, the input `<name>_count` [1] says how many are filled."""

    name: str
    capacity: int
    columns: tuple[str, ...]
    description: str

    @property
    def shape(self) -> tuple[int, int, int]:
        return 1, self.capacity, len(self.columns)

    @property
    def count_name(self) -> str:
        return f"{self.name}_count"


def location_input(window_s: float) -> PlaceInput:
    return PlaceInput(
        "location",
        max(_LEAST_FIX_ROWS, math.ceil(FIXES_A_SECOND * window_s)),
        ("time", "latitude", "latitude_rest", "longitude", "longitude_rest", "accuracy", "speed"),
        "A row per fix, in time order: seconds since the step's start; each coordinate in degrees as a float32, and "
        "then what that lost, float32(degrees - float32(degrees)); accuracy in m and speed in m/s, negative or NaN "
        "if unknown.",
    )


def wifi_input(window_s: float) -> PlaceInput:
    return PlaceInput(
        "wifi",
        min(MOST_SCAN_ROWS, SCAN_ROWS_A_MINUTE * math.ceil(window_s / 60)),
        ("time", "bssid_high", "bssid_low", "rssi"),
        "A row per access point and scan: seconds since the step's start; the upper and the lower 16 bits of the "
        "32-bit FNV-1a hash of the BSSID's lower-case text in UTF-8; RSSI in dBm.",
    )


@lru_cache(maxsize=65_536)
def bssid_hash(bssid: str) -> tuple[int, int]:
    """The upper and the lower half of 32-bit FNV-1a.

    >>> [hex(half) for half in bssid_hash("FOOBAR")]
    ['0xbf9c', '0xf968']
    """
    value = _FNV_OFFSET
    for byte in bssid.lower().encode():
        value = (value ^ byte) * _FNV_PRIME % HASH_HALF**2
    return divmod(value, HASH_HALF)


def place_buffers(
    inputs: Iterable[PlaceInput], recording: Recording, start: int, end: int
) -> dict[str, NDArray[np.float32]]:
    """Each input and its count, for the step from `start` up to `end` in Unix nanoseconds."""
    buffers = {}
    for spec in inputs:
        rows = _step_rows(spec, recording, start, end)
        buffers[spec.name] = np.zeros(spec.shape, np.float32)
        buffers[spec.name][0, : len(rows)] = rows
        buffers[spec.count_name] = np.array([len(rows)], np.float32)
    return buffers


def _step_rows(spec: PlaceInput, recording: Recording, start: int, end: int) -> NDArray[np.float64]:
    times = recording.times(spec.name) if spec.name in recording.streams else np.empty(0, np.int64)
    first, last = np.searchsorted(times, [start, end])
    if first == last:
        return np.empty((0, len(spec.columns)))
    table = recording.streams[spec.name].iloc[first:last]
    if len(table) > spec.capacity:
        warn(f"{recording.person}: some steps have more than the export's {spec.capacity} rows of {spec.name}.")
        table = _thinned(table, spec.capacity)
    last_instant_s = np.nextafter(np.float32((end - start) / SECOND), np.float32(0))
    seconds = np.minimum((table["time"].to_numpy() - start) / SECOND, last_instant_s)
    return np.column_stack([seconds, *(_scan_columns(table) if spec.name == "wifi" else _fix_columns(table))])


def _thinned(table: pd.DataFrame, rows: int) -> pd.DataFrame:
    """The strongest access points, or evenly spread fixes."""
    if "rssi" in table:
        return table.iloc[np.sort(np.argsort(-table["rssi"].to_numpy(), kind="stable")[:rows])]
    return table.iloc[np.linspace(0, len(table) - 1, rows).round().astype(np.int64)]


def _fix_columns(fixes: pd.DataFrame) -> list[NDArray[np.floating]]:
    columns = []
    for name in ("latitude", "longitude"):
        degrees = fixes[name].to_numpy(np.float64)
        columns += [degrees.astype(np.float32), degrees - degrees.astype(np.float32)]
    unknown = np.full(len(fixes), -1.0)
    return columns + [fixes[name].to_numpy() if name in fixes else unknown for name in ("accuracy", "speed")]


def _scan_columns(scans: pd.DataFrame) -> list[NDArray[np.floating]]:
    high, low = np.array([bssid_hash(bssid) for bssid in scans["bssid"]], np.float64).T
    return [high, low, scans["rssi"].to_numpy()]


def read_buffer(spec: PlaceInput, streams: dict[str, Tensor], window_s: float) -> tuple[dict[str, Tensor], Tensor]:
    """In the graph: each column [capacity, 1] by its name, and which rows count.

    Those are the filled rows within the step whose values the readers would accept. Columns may hold NaN elsewhere.
    """
    columns = dict(zip(spec.columns, streams[spec.name][0].split(1, 1), strict=True))
    filled = torch.arange(spec.capacity, dtype=torch.float32)[:, None] < streams[spec.count_name]
    usable = filled & (columns["time"] >= 0) & (columns["time"] < window_s)
    for name in spec.columns:
        if name in POSSIBLE:
            usable = usable & (columns[name] >= POSSIBLE[name][0]) & (columns[name] <= POSSIBLE[name][1])
    return columns, usable
