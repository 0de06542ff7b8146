"""Steps from motion that is already cut into windows."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.signal import resample_poly

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.predictions import UNKNOWN
from harnet.core.recording import AXES
from harnet.core.settings import require
from harnet.core.steps import NONE, Modality, Steps
from harnet.core.wording import counted
from harnet.datasets.motion import imu_modality
from harnet.datasets.settings import DEVICES, StepSettings
from harnet.readers.frame_times import TimeReader
from harnet.readers.options import ReadOptions
from harnet.readers.streams import MAX_RATE_HZ, activity_name
from harnet.readers.times import MISSING
from harnet.readers.units import check_unit, unit_factor

SENSORS = ("accelerometer", "gyroscope", "magnetometer", "gravity")
#: A window that lacks up to this share of a channel's samples has them filled in. One that lacks more is not used.
MAX_MISSING_SHARE = 0.1
#: About so many windows are enough to tell their unit.
_SAMPLED_WINDOWS = 200
_MADE_UP_START = pd.Timestamp("2000-01-01").value

Windows = NDArray[np.float32]


def from_windows(
    windows: ArrayLike,
    labels: Sequence[Any] | NDArray[Any] | None = None,
    *,
    person: str,
    rate_hz: float,
    settings: StepSettings | None = None,
    sensors: Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    start: ArrayLike | None = None,
    timezone: str = "UTC",
    modality: str = "imu",
) -> Steps:
    """One person's steps from `[windows, channels, samples]` or `[windows, samples, channels]`.

    Args:
        labels: A name for each window; None, NaN or `unknown` for no label.
        settings: A recipe's or a model's step settings, whose rate and channels the windows then get.
        sensors: What each three channels hold. By default the accelerometer, and then the gyroscope if there are six.
        units: As in `person.yaml`.
        start: When each window begins, in any form that `from_frames` takes. Without it, each stands alone on a made-up
            clock, so that no model takes its neighbours for context.
        modality: `imu`, `wrist_imu` or `chest_imu`.
    """
    options = ReadOptions(timezone=timezone, units=dict(units or {})).checked(person)
    require(modality in DEVICES, f"{person}: {modality!r} is no modality of motion. Use one of: {', '.join(DEVICES)}.")
    require(0 < rate_hz <= MAX_RATE_HZ, f"{person}: rate_hz must lie from 0 to {MAX_RATE_HZ}.")
    values, sensors = _channels_first(windows, sensors, person)
    present = _fill_gaps(values, person)
    _to_si(values, sensors, options.units, person)
    columns = tuple(f"{sensor}.{axis}" for sensor in sensors for axis in AXES)
    shape = Modality("imu", values.shape[1:], columns, float(rate_hz))
    window_s = settings.window_s if settings else values.shape[2] / rate_hz
    if settings:
        wanted = imu_modality(modality, settings)
        values, shape = _conformed(values, shape, wanted, person), wanted
    indices, activities = _label_indices([None] * len(values) if labels is None else labels, len(values), person)
    if start is None:
        begins = _MADE_UP_START + np.arange(len(values)) * clock.nanoseconds(2 * window_s)
    else:
        begins = _start_times(start, len(values), options, person)
    max_gap_s = settings.max_gap_s if settings and start is not None else 0.0
    return Steps(
        person=person,
        timezone=options.timezone or "UTC",
        start=begins,
        window_s=window_s,
        max_gap_s=max_gap_s,
        modalities={modality: shape},
        values={modality: values},
        present={modality: present},
        labels=indices,
        activities=activities,
    )


def _channels_first(windows: ArrayLike, sensors: Sequence[str] | None, person: str) -> tuple[Windows, Sequence[str]]:
    """A copy as [windows, channels, samples], and its sensors. The number of channels tells which way round it was."""
    try:
        values = np.asarray(windows, np.float32)
    except (ValueError, TypeError):
        raise HarnetError(f"{person}: windows must be one array of numbers, all of one length.") from None
    require(values.ndim == 3 and values.size > 0, f"{person}: windows have the shape {values.shape}. Give three axes.")
    sensors = sensors or SENSORS[: 2 if min(values.shape[1:]) == 6 else 1]
    require(
        sensors[0] == SENSORS[0] and set(sensors) <= set(SENSORS) and len(set(sensors)) == len(sensors),
        f"{person}: sensors must be the accelerometer, and then any of {', '.join(SENSORS[1:])}.",
    )
    channels = len(AXES) * len(sensors)
    require(
        channels in values.shape[1:],
        f"{person}: windows have the shape {values.shape}, but {' and '.join(sensors)} take {channels} channels. "
        "Put the windows on the first axis, and name each three channels with sensors=.",
    )
    return np.array(values if values.shape[1] == channels else values.transpose(0, 2, 1), order="C"), sensors


def _fill_gaps(values: Windows, person: str) -> NDArray[np.bool_]:
    """Interpolate missing samples in place, and say which windows are of use."""
    missing = ~np.isfinite(values)
    present = missing.mean(axis=2).max(axis=1) <= MAX_MISSING_SHARE
    require(present.any(), f"{person}: every window lacks over {MAX_MISSING_SHARE:.0%} of a channel. Leave that out.")
    values[~present] = 0
    for window, channel in np.argwhere(missing.any(axis=2) & present[:, None]):
        samples, lacking = values[window, channel], missing[window, channel]
        samples[lacking] = np.interp(np.flatnonzero(lacking), np.flatnonzero(~lacking), samples[~lacking])
    if missing.any():
        warn(
            f"{person}: filled in {counted(missing[present].sum(), 'missing value')}; "
            f"{counted((~present).sum(), 'window', 'lacks', 'lack')} too many."
        )
    return present


def _to_si(values: Windows, sensors: Sequence[str], units: Mapping[str, str], person: str) -> None:
    for sensor, xyz in zip(sensors, np.split(values, len(sensors), axis=1), strict=True):
        if sensor in units:
            xyz *= unit_factor(sensor, units[sensor], person)
        sample = xyz[:: len(xyz) // _SAMPLED_WINDOWS + 1].transpose(1, 0, 2).reshape(len(AXES), -1)
        try:
            check_unit(sensor, dict(zip(AXES, sample, strict=True), time=sample[0]), person, units.get(sensor))
        except HarnetError as error:
            finding = str(error).split(". ")[0]
            example = 'units={"accelerometer": "g"}, or "-g" for an iPhone or Apple Watch'
            raise HarnetError(f"{finding}. Give the {sensor}'s unit, as in {example}.") from None


def _conformed(values: Windows, given: Modality, wanted: Modality, person: str) -> Windows:
    """At the wanted rate, with the wanted channels. A sensor that is lacking is zeros."""
    given_hz, wanted_hz, samples = given.rate_hz or 1, wanted.rate_hz or 1, wanted.shape[1]
    require(
        abs(given.shape[1] / given_hz - samples / wanted_hz) <= 1 / min(given_hz, wanted_hz),
        f"{person}: windows last {given.shape[1] / given_hz:g} s, but the settings' last {samples / wanted_hz:g} s. "
        "Set steps.window_s, or cut them anew.",
    )
    if (ratio := Fraction(samples, given.shape[1])) != 1:
        mean = values.mean(axis=2, keepdims=True)  # The filter would put a ripple on gravity.
        values = mean + resample_poly(values - mean, ratio.numerator, ratio.denominator, axis=2, padtype="line")
    if unused := [column for column in given.columns if column not in wanted.columns]:
        warn(
            f"{person}: left out {counted(len(unused), 'channel')} that the settings do not use (such as {unused[0]})."
        )
    result = np.zeros((len(values), *wanted.shape), np.float32)
    for i, column in enumerate(wanted.columns):
        if column in given.columns:
            result[:, i] = values[:, given.columns.index(column)]
    return result


def _label_indices(labels: Any, count: int, person: str) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    given = np.asarray(labels, object)
    require(given.shape == (count,), f"{person}: labels have the shape {given.shape}. Give one for each of {count}.")
    # A whole number is the same class as an int and as a float, which it becomes beside a NaN.
    spelled = (int(label) if isinstance(label, float) and label.is_integer() else label for label in given)
    names = [UNKNOWN if pd.isna(label) else activity_name(label) or UNKNOWN for label in spelled]
    index = {name: i for i, name in enumerate(sorted(set(names) - {UNKNOWN}))}
    return np.array([index.get(name, NONE) for name in names], np.int64), tuple(index)


def _start_times(start: Any, count: int, options: ReadOptions, person: str) -> clock.Times:
    require(np.shape(start) == (count,), f"{person}: start has the shape {np.shape(start)}. Give {count} times.")
    column = pd.Series(start)
    begins = TimeReader.of([column], options, person)(column, f"{person}/start")
    require(MISSING not in begins and all(np.diff(begins) > 0), f"{person}: start must rise. Sort the windows.")
    return begins
