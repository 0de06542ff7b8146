"""The modalities that come from wi-fi and GPS. None of them holds a coordinate or an access point."""

from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import Times
from harnet.core.errors import HarnetError
from harnet.core.recording import Recording
from harnet.core.steps import Modality
from harnet.datasets.tabular import tabular
from harnet.datasets.windows import Built
from harnet.places import gps
from harnet.places.settings import PlaceSettings
from harnet.places.table import COLUMNS, STREAMS, PlaceTable
from harnet.readers.options import ReadOptions
from harnet.readers.streams import activity_name
from harnet.readers.table import read_table
from harnet.signals.windows import reduce_windows

MAX_CATEGORIES = 200


def place_windows(
    recording: Recording, kind: str, table: PlaceTable, start: Times, end: Times, settings: PlaceSettings
) -> Built:
    times = recording.times(STREAMS[kind])
    present = np.searchsorted(times, start) < np.searchsorted(times, end)
    values = np.zeros((len(start), len(COLUMNS)), np.float32)
    values[present] = table.describe(recording.streams[STREAMS[kind]], start[present], end[present], settings)
    return Built(Modality("place", (len(COLUMNS),), COLUMNS), values, present)


def read_poi(path: str) -> pd.DataFrame:
    if not Path(path).is_file():
        raise HarnetError(f"{path}: no such file. steps.places.poi names a table of latitude, longitude and category.")
    poi = read_table(Path(path), {"latitude": "float64", "longitude": "float64", "category": "text"}, ReadOptions())
    poi = poi.assign(category=poi["category"].map(activity_name))
    if (count := poi["category"].nunique()) > MAX_CATEGORIES:
        raise HarnetError(f"{path}: {count} categories is past the limit of {MAX_CATEGORIES}. Merge some.")
    return poi


def movement(recording: Recording, start: Times, end: Times, settings: PlaceSettings) -> Built | None:
    """Speed, how good the GPS and wi-fi signals are, and the category of the nearest point of interest."""
    if not {"location", "wifi"} & set(recording.streams):
        return None
    columns = dict.fromkeys(("speed", "gps_accuracy", "gps_available", "wifi_strongest"), np.full(len(start), np.nan))
    fixed = scanned = np.zeros(len(start), bool)
    if (fixes := recording.streams.get("location")) is not None:
        points = gps.window_points(fixes, start, end)
        fixed = ~np.isnan(points[:, 0])
        columns["speed"] = gps.window_speed(fixes, start, end)
        columns["gps_accuracy"] = gps.window_mean(fixes, "accuracy", start, end)
        if settings.poi:
            nearest, categories = gps.nearest_category(read_poi(settings.poi), points, settings.poi_radius_m)
            columns |= {f"near:{name}": np.where(fixed, nearest == i, np.nan) for i, name in enumerate(categories)}
    if (scans := recording.streams.get("wifi")) is not None:
        columns["wifi_strongest"] = reduce_windows(
            np.fmax, recording.times("wifi"), scans["rssi"].to_numpy(), start, end
        )
        scanned = ~np.isnan(columns["wifi_strongest"])
    columns["gps_available"] = np.where(fixed | scanned, fixed, np.nan)
    columns["wifi_available"] = np.where(fixed | scanned, scanned, np.nan)
    return tabular(np.stack(list(columns.values()), axis=1), list(columns))
