"""The modalities that come from motion sensors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import memory
from harnet.core.clock import SECOND, Times, nanoseconds
from harnet.core.errors import warn
from harnet.core.recording import AXES, Recording
from harnet.core.steps import Modality
from harnet.datasets.settings import LINEAR, StepSettings
from harnet.datasets.tabular import tabular
from harnet.datasets.windows import Built, batches_of_steps, rows_between
from harnet.signals import energy
from harnet.signals.gravity import windows_with_gravity, with_gravity
from harnet.signals.resample import RowIndices, longest_bursts, resample_bursts

#: A burst with this share of the length holds its last value instead of repeating, and another sensor must
#: cover as much.
NEARLY_WHOLE = 0.9

ENERGY_COLUMNS = ("met", "low_share", "medium_share", "vigorous_share")


class Bursts(NamedTuple):
    """The indices of some steps, and their [steps, channels, samples]."""

    steps: NDArray[np.int64]
    windows: NDArray[np.float32]


def imu_modality(name: str, settings: StepSettings) -> Modality:
    sensors = ("accelerometer", *settings.imu.companions(name))
    columns = tuple(f"{sensor}.{axis}" for sensor in sensors for axis in AXES)
    return Modality("imu", (len(columns), settings.imu_samples), columns, settings.imu.rate_hz)


def imu_windows(recording: Recording, name: str, start: Times, end: Times, settings: StepSettings) -> Built | None:
    if (accelerometer := settings.imu.accelerometer(name, recording.streams)) is None:
        return None
    modality = imu_modality(name, settings)
    values, present = memory.zeros((len(start), *modality.shape), np.float32), np.zeros(len(start), bool)
    for bursts in imu_bursts(recording, name, start, end, settings):
        values[bursts.steps], present[bursts.steps] = bursts.windows, True
        memory.release(values)
    if len(start) > 1 and not present.any():
        shortest_s = settings.imu.min_share * settings.imu_samples / settings.imu.rate_hz
        warn(
            f"{recording.person}: 0 steps have {accelerometer} samples at most {settings.imu.gap_s:g} s apart for "
            f"{shortest_s:g} s, so it is not used as raw motion."
        )
    return Built(modality, values, present)


def imu_bursts(recording: Recording, name: str, start: Times, end: Times, settings: StepSettings) -> Iterator[Bursts]:
    """A device's longest burst of acceleration in each step, with its other sensors at the same instants."""
    if (accelerometer := settings.imu.accelerometer(name, recording.streams)) is None:
        return
    rate_hz, samples, gap = settings.imu.rate_hz, settings.imu_samples, nanoseconds(settings.imu.gap_s)
    leader, companions = recording.streams[accelerometer], settings.imu.companions(name).values()
    for part in batches_of_steps(leader, start):
        times, xyz = rows_between(leader, AXES, start[part][0], end[part][-1])
        first, last = longest_bursts(times, start[part], end[part], gap)
        steps = np.flatnonzero(last > first)
        count = ((times[last[steps]] - times[first[steps]]) * rate_hz / SECOND + 1e-6).astype(int) + 1
        long_enough = count >= settings.imu.min_share * samples
        steps, count = steps[long_enough], np.minimum(count, samples)[long_enough]
        if not len(steps):
            continue
        origin = times[first[steps]]
        finish = origin + np.round((count - 1) / rate_hz * SECOND).astype(np.int64)
        windows = np.zeros((len(steps), 3 + 3 * len(companions), samples), np.float32)
        windows[:, :3] = resample_bursts(times, xyz, first[steps], last[steps], origin, rate_hz, samples)
        for i, sensor in enumerate(companions, start=1):
            if sensor in recording.streams:
                times, xyz = rows_between(recording.streams[sensor], AXES, start[part][0], end[part][-1])
                first, last = longest_bursts(times, start[part][steps], end[part][steps], gap)
                heard = _covering(times, first, last, origin, finish)
                if len(heard):
                    resampled = resample_bursts(times, xyz, first[heard], last[heard], origin[heard], rate_hz, samples)
                    windows[heard, 3 * i : 3 * i + 3] = resampled
        _repeat_short(windows, count)
        if accelerometer == LINEAR:
            windows[:, :3] = windows_with_gravity(windows[:, :3])
        yield Bursts(part.start + steps, windows)


def _covering(times: Times, first: RowIndices, last: RowIndices, origin: Times, finish: Times) -> RowIndices:
    """Which of a companion's bursts cover nearly all the time from `origin` to `finish`."""
    heard = np.flatnonzero(last > first)
    overlap = np.minimum(times[last[heard]], finish[heard]) - np.maximum(times[first[heard]], origin[heard])
    return heard[overlap >= NEARLY_WHOLE * (finish - origin)[heard]]


def _repeat_short(windows: NDArray[np.float32], count: NDArray[np.int64]) -> None:
    """Fill each window whose first `count` samples are not nearly all of it, by repeating them."""
    samples = windows.shape[2]
    short = np.flatnonzero(count < NEARLY_WHOLE * samples)
    looped = np.arange(samples) % count[short, None]
    windows[short] = np.take_along_axis(windows[short], looped[:, None], axis=2)


def energy_windows(recording: Recording, start: Times, end: Times, settings: StepSettings) -> Built | None:
    """MET and intensity shares from the phone, the chest, or the higher of both: a phone left behind reads as rest."""
    found = (settings.imu.accelerometer(device, recording.streams) for device in ("imu", "chest_imu"))
    if not (streams := {name: recording.streams[name] for name in found if name}):
        return None
    values = np.full((len(start), 4), np.nan)
    for part in batches_of_steps(max(streams.values(), key=len), start):
        devices = []
        for name, stream in streams.items():
            times, xyz = rows_between(stream, AXES, start[part][0], end[part][-1])
            if name == LINEAR and len(times):
                xyz = with_gravity(xyz, energy.epoch_starts(times))
            epochs, met = energy.epoch_met(times, xyz)
            devices.append(pd.Series(met, epochs))
        highest = pd.concat(devices).groupby(level=0).max()
        epochs = highest.index.to_numpy(np.int64)
        values[part] = energy.energy_windows(epochs, highest.to_numpy(), start[part], end[part])
    return tabular(values, ENERGY_COLUMNS)
