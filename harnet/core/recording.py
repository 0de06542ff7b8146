"""One person's sensor streams, as recorded."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harnet.core.clock import Times

AXES = ("x", "y", "z")

#: The columns that each stream has beside `time`. `location` may add `accuracy` and `speed`; `features` has any.
STREAM_COLUMNS: dict[str, tuple[str, ...]] = {
    "accelerometer": AXES,
    "gravity": AXES,
    "linear_acceleration": AXES,
    "gyroscope": AXES,
    "magnetometer": AXES,
    "wrist_accelerometer": AXES,
    "wrist_gyroscope": AXES,
    "chest_accelerometer": AXES,
    "location": ("latitude", "longitude"),
    "wifi": ("bssid", "rssi"),
    "heart_rate": ("bpm",),
    "respiration": ("breaths_per_minute",),
    "steps": ("steps",),
    "audio": ("file",),
    "features": (),
}

STANDARD_GRAVITY = 9.80665
WEEKEND = (5, 6)


def no_labels() -> pd.DataFrame:
    return pd.DataFrame({"start": np.empty(0, np.int64), "end": np.empty(0, np.int64), "activity": np.empty(0, object)})


@dataclass(frozen=True)
class Recording:
    """One person's streams, each on its own clock, in SI units and Android axes. Every reader gives this.

    Attributes:
        person: The person's id.
        timezone: Their IANA time zone.
        streams: A non-empty table per stream of `STREAM_COLUMNS`, sorted by `time` (int64 Unix nanoseconds).
            Measurements are float32, coordinates float64, `bssid` is categorical and `file` an absolute path.
        labels: Intervals `start`, `end` (Unix nanoseconds, end excluded) and `activity`; sorted and disjoint.
        free_days: The days of the week on which they do not work; Monday is 0.
        simulated: Whether the person is made up, which every report of them says.
        step_starts: Where steps begin, if the publisher fixed that. Otherwise steps lie on a grid.
    """

    person: str
    timezone: str
    streams: dict[str, pd.DataFrame]
    labels: pd.DataFrame = field(default_factory=no_labels)
    free_days: tuple[int, ...] = WEEKEND
    simulated: bool = False
    step_starts: Times | None = None

    def times(self, stream: str) -> Times:
        """The times of a stream's rows, in Unix nanoseconds."""
        return self.streams[stream]["time"].to_numpy(np.int64)
