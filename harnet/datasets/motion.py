"""The modalities that come from motion sensors."""

import numpy as np
import pandas as pd

from harnet.core import memory
from harnet.core.clock import SECOND, Times, nanoseconds
from harnet.core.errors import warn
from harnet.core.recording import AXES, Recording
from harnet.core.steps import Modality
from harnet.datasets.settings import DEVICES, StepSettings
from harnet.datasets.tabular import tabular
from harnet.datasets.windows import Built, batches_of_steps, rows_between
from harnet.signals import energy
from harnet.signals.resample import longest_bursts, resample_bursts

#: A burst with this share of the length holds its last value instead of repeating, and another sensor must
#: cover as much.
NEARLY_WHOLE = 0.9


def imu_modality(name: str, settings: StepSettings) -> Modality:
    sensors = ("accelerometer", *settings.imu.sensors) if name == "imu" else ("accelerometer",)
    columns = tuple(f"{sensor}.{axis}" for sensor in sensors for axis in AXES)
    return Modality("imu", (len(columns), settings.imu_samples), columns, settings.imu.rate_hz)


def imu_windows(recording: Recording, name: str, start: Times, end: Times, settings: StepSettings) -> Built:
    """The accelerometer's longest burst in each step, with the other sensors at the same instants."""
    modality, rate_hz, samples = imu_modality(name, settings), settings.imu.rate_hz, settings.imu_samples
    values, present = memory.zeros((len(start), *modality.shape), np.float32), np.zeros(len(start), bool)
    leader, gap = recording.streams[DEVICES[name]], nanoseconds(settings.imu.gap_s)
    for part in batches_of_steps(leader, start):
        times, xyz = rows_between(leader, AXES, start[part][0], end[part][-1])
        first, last = longest_bursts(times, start[part], end[part], gap)
        steps = np.flatnonzero(last > first)
        count = ((times[last[steps]] - times[first[steps]]) * rate_hz / SECOND + 1e-6).astype(int) + 1
        steps, count = (
            array[count >= settings.imu.min_share * samples] for array in (steps, np.minimum(count, samples))
        )
        if not len(steps):
            continue
        origin = times[first[steps]]
        finish = origin + np.round((count - 1) / rate_hz * SECOND).astype(np.int64)
        windows = np.zeros((len(steps), *modality.shape), np.float32)
        windows[:, :3] = resample_bursts(times, xyz, first[steps], last[steps], origin, rate_hz, samples)
        for i, sensor in enumerate(settings.imu.sensors if name == "imu" else (), start=1):
            if sensor in recording.streams:
                times, xyz = rows_between(recording.streams[sensor], AXES, start[part][0], end[part][-1])
                first, last = longest_bursts(times, start[part][steps], end[part][steps], gap)
                heard = np.flatnonzero(last > first)
                overlap = np.minimum(times[last[heard]], finish[heard]) - np.maximum(times[first[heard]], origin[heard])
                heard = heard[overlap >= NEARLY_WHOLE * (finish - origin)[heard]]
                if len(heard):
                    resampled = resample_bursts(times, xyz, first[heard], last[heard], origin[heard], rate_hz, samples)
                    windows[heard, 3 * i : 3 * i + 3] = resampled
        short = np.flatnonzero(count < NEARLY_WHOLE * samples)
        windows[short] = np.take_along_axis(windows[short], (np.arange(samples) % count[short, None])[:, None], axis=2)
        values[part.start + steps], present[part.start + steps] = windows, True
        memory.release(values)
    if len(start) > 1 and not present.any():
        warn(
            f"{recording.person}: 0 steps have {DEVICES[name]} samples at most {settings.imu.gap_s:g} s apart for "
            f"{settings.imu.min_share * samples / rate_hz:g} s, so it is not used as raw motion."
        )
    return Built(modality, values, present)


def energy_windows(recording: Recording, start: Times, end: Times) -> Built | None:
    """MET and intensity shares from the phone, the chest, or the higher of both: a phone left behind reads as rest."""
    streams = [
        recording.streams[name] for name in ("accelerometer", "chest_accelerometer") if name in recording.streams
    ]
    if not streams:
        return None
    values = np.full((len(start), 4), np.nan)
    for part in batches_of_steps(max(streams, key=len), start):
        devices = [energy.epoch_met(*rows_between(stream, AXES, start[part][0], end[part][-1])) for stream in streams]
        met = pd.concat([pd.Series(met, epochs) for epochs, met in devices]).groupby(level=0).max()
        values[part] = energy.energy_windows(met.index.to_numpy(np.int64), met.to_numpy(), start[part], end[part])
    return tabular(values, ("met", "low_share", "medium_share", "vigorous_share"))
