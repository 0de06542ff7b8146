"""The modalities that come from motion sensors: raw windows, portable statistics and energy."""

import math
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.clock import SECOND
from harnet.core.recording import STANDARD_GRAVITY
from harnet.core.steps import Modality
from harnet.datasets.portable import session_settings
from harnet.datasets.settings import DEVICES, LINEAR, StepSettings
from harnet.export.raw.buffers import (
    Rows,
    Samples,
    Window,
    capacity_for,
    counting,
    cut,
    during,
    is_finite,
    or_nan,
    samples_of,
    wrapped,
)
from harnet.export.raw.resampling import DeviceWindow, with_gravity
from harnet.signals import energy
from harnet.signals.portable import STATISTICS

EPOCH_S = energy.EPOCH / SECOND


class Device(NamedTuple):
    """A device's samples. `is_linear` tells whether its acceleration lacks gravity; None if it never does."""

    acceleration: Samples
    is_linear: Tensor | None


def accelerometers(device: str, settings: StepSettings) -> list[str]:
    """The streams that may lead a device, the best first."""
    return [DEVICES[device], LINEAR] if device == "imu" and settings.imu.linear else [DEVICES[device]]


def device_of(device: str, streams: dict[str, Rows], settings: StepSettings) -> Device:
    own, *linear = (streams[name] for name in accelerometers(device, settings))
    if not linear:
        return Device(samples_of(own), None)
    is_linear = own.filled < 1
    return Device(samples_of(linear[0].where(is_linear, own)), is_linear)


def companions(device: str, modality: Modality, settings: StepSettings) -> list[str]:
    """The streams of a modality's other sensors, in the order of its channels."""
    return [stream for sensor, stream in settings.imu.companions(device).items() if f"{sensor}.x" in modality.columns]


class PortableMotion(NamedTuple):
    """The windows of `portable:acceleration` and `portable:rotation`; and for stays, with NaN where not known, the
    deviation [1, 1] and the direction [1, 3] of the acceleration."""

    acceleration: Window
    rotation: Window | None
    shaking_g: Tensor
    up: Tensor


class Portable(nn.Module):
    """As `datasets.portable.portable_features`, from raw streams."""

    def __init__(self, settings: StepSettings, slack_s: float) -> None:
        super().__init__()
        self.session = DeviceWindow(session_settings(settings), slack_s)

    def forward(self, phone: Device, gyroscope: Samples | None) -> PortableMotion:
        window, present = self.session(phone.acceleration, [] if gyroscope is None else [gyroscope], phone.is_linear)
        known = present > 0
        statistics = burst_statistics(window[:, :3] / STANDARD_GRAVITY)
        mean = _mean(window[:, :3])[..., 0]
        up = mean / _length(mean).clamp(min=1e-9)
        knows_up = known if phone.is_linear is None else known & ~phone.is_linear
        flatness = or_nan(up[:, 2:].abs(), knows_up)
        rotation = None
        if gyroscope is not None:
            turning = window[:, 3:].flatten(1).abs().amax(1, keepdim=True) > 0
            rotation = Window(burst_statistics(window[:, 3:]), turning.float())
        deviation = STATISTICS.index("std")
        shaking_g = or_nan(statistics[:, deviation : deviation + 1], known)
        acceleration = Window(torch.cat([statistics, flatness], 1), present)
        return PortableMotion(acceleration, rotation, shaking_g, or_nan(up, knows_up))


def burst_statistics(window: Tensor) -> Tensor:
    """[1, STATISTICS] of [1, 3, samples]."""
    magnitude = _length(window)[:, 0]
    mean = _mean(magnitude)
    centred, axes = magnitude - mean, window - _mean(window)
    squares = centred * centred
    third = (squares * centred).mean(1, keepdim=True)
    ascending = -torch.topk(-magnitude, magnitude.shape[1], dim=1).values
    found = {
        "mean": mean,
        "std": squares.mean(1, keepdim=True).sqrt(),
        "moment3": torch.sign(third) * third.abs() ** (1 / 3),
        "moment4": (squares * squares).mean(1, keepdim=True).sqrt().sqrt(),
        **{f"percentile{level}": _percentile(ascending, level) for level in (25, 50, 75)},
        "axes_std": (axes * axes).mean(2).sum(1, keepdim=True).sqrt(),
    }
    return torch.cat([found[name] for name in STATISTICS], 1)


def _length(vectors: Tensor) -> Tensor:
    return (vectors * vectors).sum(1, keepdim=True).sqrt()


def _mean(values: Tensor) -> Tensor:
    """Over the last axis. One pass in float32 would err by more than a still phone's skew."""
    rough = values.mean(-1, keepdim=True)
    return rough + (values - rough).mean(-1, keepdim=True)


def _percentile(ascending: Tensor, level: int) -> Tensor:
    below, hundredths = divmod((int(ascending.shape[1]) - 1) * level, 100)
    low, high = ascending[:, below : below + 1], ascending[:, below + 1 : below + 2]
    return low + hundredths / 100 * (high - low)


def is_on_multiples(period_s: float, settings: StepSettings) -> bool:
    """Whether every step starts on a multiple of a period in Unix time."""
    return settings.align == "clock" and settings.stride_s % period_s == 0


class Energy(nn.Module):
    """As `datasets.motion.energy_windows`. Epochs lie on the clock, so steps that do not must be told the time."""

    def __init__(self, settings: StepSettings, slack_s: float) -> None:
        super().__init__()
        self.window_s, self.slack_s = settings.window_s, slack_s
        self.needs_clock = not is_on_multiples(EPOCH_S, settings)

    @staticmethod
    def margin_s(settings: StepSettings) -> float:
        """An epoch that begins in a step may end after it."""
        return 0.0 if is_on_multiples(EPOCH_S, settings) and settings.window_s % EPOCH_S == 0 else EPOCH_S

    def forward(self, devices: list[Device], seconds_of_day: Tensor) -> Window:
        starts = EPOCH_S * counting(math.ceil(self.window_s / EPOCH_S))[:, None]
        if self.needs_clock:
            starts = starts + wrapped(-seconds_of_day, EPOCH_S)
        met = torch.cat([self._met(device, starts) for device in devices], 1).amax(1, keepdim=True)
        known = ((met > 0) & (starts < self.window_s)).float()
        low, vigorous = (met < energy.MEDIUM_MET).float(), (met >= energy.VIGOROUS_MET).float()
        epochs = known.sum(0, keepdim=True)
        totals = (torch.cat([met, low, 1 - low - vigorous, vigorous], 1) * known).sum(0, keepdim=True)
        return Window(totals / epochs.clamp(min=1), epochs.clamp(max=1))

    def _met(self, device: Device, starts: Tensor) -> Tensor:
        """[epochs, 1]; 0 for one with too few samples."""
        times, acceleration = cut(device.acceleration, starts, capacity_for(EPOCH_S), self.slack_s)
        inside = during(times, EPOCH_S, self.slack_s)
        acceleration, weights = torch.where(inside[:, None], acceleration, 0.0), inside.float()
        if device.is_linear is not None:
            acceleration = torch.where(device.is_linear, with_gravity(acceleration, weights[:, None]), acceleration)
        rows = weights.sum(1, keepdim=True)
        shares = weights / rows.clamp(min=1)
        excess = _length(acceleration)[:, 0] - STANDARD_GRAVITY  # Small numbers sum more exactly.
        deviation = (excess - (excess * shares).sum(1, keepdim=True)).abs()
        mad_mg = (deviation * shares).sum(1, keepdim=True) * (1000 / STANDARD_GRAVITY)
        return torch.where((rows >= energy.MIN_EPOCH_SAMPLES) & is_finite(acceleration), _met_from_mad(mad_mg), 0.0)


def _met_from_mad(mad_mg: Tensor) -> Tensor:
    met = torch.full_like(mad_mg, energy.MET[0])
    for (from_mg, to_mg), (from_met, to_met) in zip(pairwise(energy.MAD_MG), pairwise(energy.MET), strict=True):
        met = met + (to_met - from_met) * ((mad_mg - from_mg) / (to_mg - from_mg)).clamp(0, 1)
    return met
