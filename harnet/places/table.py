"""A person's fitted places, and what a model may know about them. The tables themselves are private."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import MINUTE, Times
from harnet.core.errors import HarnetError
from harnet.core.recording import Recording
from harnet.places.gps import GpsPlaces, window_points
from harnet.places.roles import ELSEWHERE, PATTERN, ROLES, Visits, assign_roles
from harnet.places.settings import PlaceSettings
from harnet.places.wifi import WifiPlaces
from harnet.signals.holding import HoldSettings, hold_limits

#: The stream behind each kind of place.
STREAMS = {"wifi": "wifi", "gps": "location"}

#: One step of a `place` modality. Numbers are ranks by time spent, so they carry over between people.
COLUMNS = ("place", "room", "role", *PATTERN)

_LOCATORS: dict[str, type[WifiPlaces] | type[GpsPlaces]] = {"wifi": WifiPlaces, "gps": GpsPlaces}


@dataclass(frozen=True)
class PlaceTable:
    """The places of one sensor: how to tell them, and the role and visiting pattern of each."""

    locator: WifiPlaces | GpsPlaces
    role: NDArray[np.int64]
    pattern: NDArray[np.float32]

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {**vars(self.locator), "role": self.role, "pattern": self.pattern}

    def describe(self, stream: pd.DataFrame, start: Times, end: Times, settings: PlaceSettings) -> NDArray[np.float32]:
        """[windows, COLUMNS], without refitting."""
        place, room = self.locator.assign(stream, start, end, settings)
        return np.column_stack([place, room, self.role[place], self.pattern[place]]).astype(np.float32)


def minutes_with_data(stream: pd.DataFrame) -> Times:
    return np.unique(stream["time"].to_numpy() // MINUTE) * MINUTE


def _held_minutes(stream: pd.DataFrame, start: Times, hold: HoldSettings) -> NDArray[np.int64]:
    """How many minutes each minute with a reading stands for, its own included."""
    points = window_points(stream, start, start + MINUTE) if "latitude" in stream else None
    held = np.minimum(hold_limits(start, hold, points), np.diff(start, append=start[-1:]))
    return np.maximum(held // MINUTE, 1)


def fit_places(
    recording: Recording, settings: PlaceSettings, until: int | None = None, hold: HoldSettings | None = None
) -> dict[str, PlaceTable]:
    """Learn the `wifi` and `gps` places from the whole recording, or from the time before `until`.

    A reading counts for as long as it holds: a phone may say least where it is most.
    """
    tables = {}
    for kind, name in STREAMS.items():
        if name not in recording.streams:
            continue
        stream = recording.streams[name]
        start = minutes_with_data(stream)
        if until is not None:
            start = start[start + MINUTE <= until]
        stream = stream[stream["time"] < (start[-1] + MINUTE if len(start) else 0)]
        held_min = _held_minutes(stream, start, hold or HoldSettings())
        locator = _LOCATORS[kind].fit(stream, start, start + MINUTE, held_min, settings)
        place = np.repeat(locator.assign(stream, start, start + MINUTE, settings)[0], held_min)
        since_reading = np.arange(len(place)) - np.repeat(np.cumsum(held_min) - held_min, held_min)
        minutes = np.repeat(start, held_min) + since_reading * MINUTE
        visits = Visits.of(place, minutes, recording.timezone, recording.free_days)
        unseen = int(locator.place.max(initial=0)) + 1 - visits.places
        roles, pattern = (
            np.pad(assign_roles(visits, settings.roles), (0, unseen)),
            np.pad(visits.pattern(), ((0, unseen), (0, 0))),
        )
        pattern[0] = 0
        tables[kind] = PlaceTable(locator, roles, pattern)
    return tables


def grow(old: PlaceTable, fresh: PlaceTable, stream: pd.DataFrame, settings: PlaceSettings) -> PlaceTable:
    """The old table, and under new numbers those of the fresh places whose minutes it mostly does not know."""
    start = minutes_with_data(stream)
    was, now = (table.locator.assign(stream, start, start + MINUTE, settings)[0] for table in (old, fresh))
    unknown = np.bincount(now, was == 0, len(fresh.role)) > 0.5 * np.bincount(now, minlength=len(fresh.role))
    new = np.flatnonzero(unknown[1:]) + 1
    number = np.zeros(len(fresh.role), np.int64)
    number[new] = len(old.role) + np.arange(len(new))
    locator = old.locator.joined(fresh.locator, number[fresh.locator.place])  # type: ignore[arg-type]
    return PlaceTable(locator, np.r_[old.role, fresh.role[new]], np.r_[old.pattern, fresh.pattern[new]])


def place_minutes(recording: Recording, tables: dict[str, PlaceTable], settings: PlaceSettings) -> pd.DataFrame:
    """`start`, `wifi_place`, `gps_place`, `role` and `wifi_room` for each minute with a scan or a fix.

    Wi-fi decides the role where it knows the place, since it tells neighbouring buildings apart; otherwise GPS does.
    """
    parts = []
    for kind, table in tables.items():
        start = minutes_with_data(recording.streams[STREAMS[kind]])
        described = table.describe(recording.streams[STREAMS[kind]], start, start + MINUTE, settings)[:, :3]
        parts.append(pd.DataFrame(described.astype(np.int64), start, [f"{kind}_{name}" for name in COLUMNS[:3]]))
    names = [f"{kind}_{name}" for kind in STREAMS for name in COLUMNS[:3]]
    minutes = pd.concat(parts, axis=1, sort=True).reindex(columns=names).astype("Int64").rename_axis("start")
    role = minutes["wifi_role"].where(minutes["wifi_place"].fillna(0) > 0, minutes["gps_role"]).fillna(ELSEWHERE)
    minutes["role"] = np.array(ROLES)[role.to_numpy(np.int64)]
    return minutes.reset_index()[["start", "wifi_place", "gps_place", "role", "wifi_room"]]


def find_places(recording: Recording, settings: PlaceSettings | None = None) -> pd.DataFrame:
    """The rows of places.csv for one person, with `start` in Unix nanoseconds."""
    if not (tables := fit_places(recording, settings := settings or PlaceSettings())):
        raise HarnetError(f"{recording.person}: has no wifi or location stream, and so no places.")
    return place_minutes(recording, tables, settings)


def to_arrays(tables: dict[str, PlaceTable]) -> dict[str, NDArray[Any]]:
    """The tables as numeric arrays, which safetensors can hold."""
    arrays = {}
    for kind, table in tables.items():
        for name, array in table.arrays().items():
            arrays[f"{kind}.{name}"] = (
                np.frombuffer("\0".join(array).encode(), np.uint8) if array.dtype == object else array
            )
    return arrays


def from_arrays(arrays: dict[str, NDArray[Any]]) -> dict[str, PlaceTable]:
    tables = {}
    if "gps.place" in arrays:  # Release 0.1.0 found no rooms by GPS.
        arrays = {"gps.room": np.zeros_like(arrays["gps.place"])} | arrays
    for kind, cls in _LOCATORS.items():
        if f"{kind}.role" in arrays:
            stored: dict[str, Any] = {field.name: np.asarray(arrays[f"{kind}.{field.name}"]) for field in fields(cls)}
            if kind == "wifi":
                text = stored["access_points"].tobytes().decode()
                stored["access_points"] = np.array(text.split("\0") if text else [], object)
            tables[kind] = PlaceTable(cls(**stored), arrays[f"{kind}.role"], arrays[f"{kind}.pattern"])
    return tables
