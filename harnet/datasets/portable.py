"""Minute features that mean the same whether they come from raw streams or from ExtraSensory's published columns.

The publisher's phones recorded 20 s of each minute, at 40 Hz. Raw streams are cut to match.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import SECOND, Times
from harnet.core.recording import AXES, STANDARD_GRAVITY, Recording
from harnet.datasets.motion import imu_bursts
from harnet.datasets.settings import LINEAR, StepSettings
from harnet.datasets.tabular import column_means, tabular
from harnet.datasets.windows import Built
from harnet.places.gps import fix_points
from harnet.signals.portable import STATISTICS, burst_statistics
from harnet.signals.windows import reduce_windows

SESSION_S, RATE_HZ = 20.0, 40.0

#: A burst of two seconds holds a whole stride.
_MIN_SHARE = 0.1

#: A recording whose features have this column is the publisher's.
PUBLISHED_MARK = "raw_acc:magnitude_stats:std"

FIX_COLUMNS = ("min_speed", "max_speed", "best_horizontal_accuracy", "diameter")

Table = NDArray[np.float64]


@dataclass(frozen=True)
class Portable:
    """A row per step, with NaN for what is not known.

    Attributes:
        acceleration, rotation: `STATISTICS`, in g and rad/s.
        up: The direction of the mean acceleration, in the phone's axes. Its sign depends on the platform.
        fixes: `FIX_COLUMNS`, in m/s and m.
    """

    acceleration: Table
    rotation: Table
    up: Table
    fixes: Table

    def modalities(self) -> dict[str, Built]:
        flatness = np.abs(self.up[:, 2])  # 1 for a phone that lies flat, on either face.
        return {
            "portable:acceleration": tabular(np.column_stack([self.acceleration, flatness]), (*STATISTICS, "flatness")),
            "portable:rotation": tabular(self.rotation, STATISTICS),
            "portable:fixes": tabular(self.fixes, FIX_COLUMNS),
        }

    @property
    def shaking_g(self) -> NDArray[np.float64]:
        return self.acceleration[:, STATISTICS.index("std")]

    @property
    def speed_m_s(self) -> NDArray[np.float64]:
        return self.fixes[:, FIX_COLUMNS.index("max_speed")]


def portable_features(recording: Recording, start: Times, end: Times, settings: StepSettings) -> Portable:
    """From the published columns where the recording has them, and otherwise from its raw streams."""
    if is_published(recording):
        return _published(recording.streams["features"], start, end)
    acceleration, rotation, up = _raw_motion(recording, start, end, settings)
    return Portable(acceleration, rotation, up, _raw_fixes(recording.streams.get("location"), start, end))


def is_published(recording: Recording) -> bool:
    """Whether it has ExtraSensory's columns."""
    return PUBLISHED_MARK in recording.streams.get("features", ())


def _published(features: pd.DataFrame, start: Times, end: Times) -> Portable:
    def columns(names: list[str]) -> Table:
        complete = features.reindex(columns=["time", *names])
        return column_means(complete, names, start, end).values.astype(np.float64)

    def statistics(sensor: str) -> Table:
        of_magnitude = columns([f"{sensor}:magnitude_stats:{name}" for name in STATISTICS if name != "axes_std"])
        axes_std = np.linalg.norm(columns([f"{sensor}:3d:std_{axis}" for axis in AXES]), axis=1)
        return np.column_stack([of_magnitude, axes_std])

    fixes = columns([f"location:{name}" for name in FIX_COLUMNS])
    several = columns(["location:num_valid_updates"])[:, 0] >= 2
    fixes[~several, FIX_COLUMNS.index("diameter")] = np.nan  # The publisher writes 0, as for standing still.
    up = _direction(columns([f"raw_acc:3d:mean_{axis}" for axis in AXES]))
    return Portable(statistics("raw_acc"), statistics("proc_gyro"), up, fixes)


def session_settings(settings: StepSettings) -> StepSettings:
    """The settings under which the phone's motion is cut as the publisher's was."""
    imu = replace(settings.imu, rate_hz=RATE_HZ, length_s=SESSION_S, min_share=_MIN_SHARE, sensors=("gyroscope",))
    return replace(settings, imu=imu)


def _raw_motion(recording: Recording, start: Times, end: Times, settings: StepSettings) -> tuple[Table, Table, Table]:
    acceleration, rotation = np.full((2, len(start), len(STATISTICS)), np.nan)
    up = np.full((len(start), 3), np.nan)
    for steps, windows in imu_bursts(recording, "imu", start, end, session_settings(settings)):
        acceleration[steps] = burst_statistics(windows[:, :3] / STANDARD_GRAVITY)
        turning = windows[:, 3:].any(axis=(1, 2))
        rotation[steps[turning]] = burst_statistics(windows[turning, 3:])
        if settings.imu.accelerometer("imu", recording.streams) != LINEAR:
            up[steps] = _direction(windows[:, :3].mean(axis=2))
    return acceleration, rotation, up


def _raw_fixes(fixes: pd.DataFrame | None, start: Times, end: Times) -> Table:
    """Of the session that begins with each step's first fix. The diameter is the greatest distance between two."""
    from scipy.spatial.distance import pdist

    if fixes is None:
        return np.full((len(start), len(FIX_COLUMNS)), np.nan)
    times, points = fixes["time"].to_numpy(), fix_points(fixes)
    first = np.searchsorted(times, start)
    end = np.minimum(end, times[np.minimum(first, len(times) - 1)] + round(SESSION_S * SECOND))
    last = np.searchsorted(times, end)
    diameter = np.full(len(start), np.nan)
    for step in np.flatnonzero(last - first >= 2):
        diameter[step] = pdist(points[first[step] : last[step]]).max()
    speed, accuracy = fixes.reindex(columns=["speed", "accuracy"]).to_numpy(np.float64).T
    extremes = [(np.fmin, speed), (np.fmax, speed), (np.fmin, accuracy)]
    return np.column_stack([*(reduce_windows(pick, times, column, start, end) for pick, column in extremes), diameter])


def _direction(vectors: NDArray[np.floating]) -> Table:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
