"""A 1D-CNN over raw acceleration and rotation rate."""

import math
from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from harnet.core.errors import HarnetError
from harnet.core.steps import Modality
from harnet.models.layers import conv_block, full_precision, normal, uniform

#: Rotation rate times this is about as large as acceleration in m/s².
GYROSCOPE_GAIN = 3.0

#: Below this size a channel is kept linear, above it logarithmic: stillness and running both stay legible.
QUIET = 0.05

#: At 20 Hz these lie 1.25 Hz apart, so that a step's pace and its overtones each get a gain of their own.
BANDS = 9

#: What a mirror along x does to acceleration and to rotation rate.
MIRRORED = (-1, 1, 1, 1, -1, -1)


def _dot(a: Tensor, b: Tensor) -> Tensor:
    return (a * b).sum(1, keepdim=True)


def _length(a: Tensor) -> Tensor:
    return _dot(a, a).clamp(min=1e-8).sqrt()  # The ONNX optimiser would drop so small an addend.


def _cross(a: Tensor, b: Tensor) -> Tensor:
    (ax, ay, az), (bx, by, bz) = a.split(1, 1), b.split(1, 1)
    return torch.cat([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], 1)


def turn_free_channels(acceleration: Tensor, gravity: Tensor, rotation: Tensor | None) -> Tensor:
    """Channels that are the same however the sensor is turned: motion along and across the window's mean gravity."""
    up, motion = gravity / _length(gravity), acceleration - gravity
    vertical = _dot(motion, up)
    level = motion - vertical * up
    channels = [vertical, _length(level), _length(acceleration) - _length(gravity)]
    if rotation is not None:
        turn = _dot(rotation, up)
        tilt = rotation - turn * up
        size = torch.sqrt(_length(level) * _length(tilt))
        channels += [turn, _length(tilt), _dot(level, tilt) / size, _dot(_cross(level, tilt), up) / size]
    return torch.cat(channels, 1)


def _carried_elsewhere(motion: Tensor, shear: float, timbre: float) -> Tensor:
    """The same motion, as another part of the body might pass it on to a phone."""
    windows, _, samples = motion.shape
    spectrum = torch.fft.rfft(motion)
    gains = F.interpolate(normal(motion, windows, 1, BANDS), spectrum.shape[2], mode="linear", align_corners=True)
    filtered = torch.fft.irfft(spectrum * torch.exp(timbre * gains), samples)
    mixing = torch.eye(3, device=motion.device) + shear * normal(motion, windows, 1, 3, 3)
    return (mixing @ filtered.reshape(windows, -1, 3, samples)).flatten(1, 2)


class ImuCnn(nn.Module):
    """
    Args:
        orientation: `free` is exactly indifferent to how the sensor lies. `fixed` also sees its axes and its tilt.
        channels, strides: One of each per convolution.
        crop: In training, the share of the window that is taken.
        turn_degrees, vigour, tempo: In training, the spread of a small turn, and of the log of amplitude and of speed.
        gyroscope_dropout: In training, how often the gyroscope is hidden, so that a phone without one is served too.
        mirror: In training, how often a window is mirrored along x, as a watch on the other wrist would have it.
        shear, timbre: In training, the spread of a mixing of the axes' motion, and of the log of a gain per band of
            frequencies. Both differ from one position on the body to the next.
    """

    def __init__(
        self,
        modality: Modality,
        width: int,
        orientation: str = "free",
        channels: Sequence[int] = (32, 48, 64, 64),
        strides: Sequence[int] = (2, 2, 2, 1),
        kernel: int = 5,
        dropout: float = 0.1,
        crop: float = 1.0,
        turn_degrees: float = 10.0,
        vigour: float = 0.15,
        tempo: float = 0.1,
        gyroscope_dropout: float = 0.1,
        mirror: float = 0.0,
        shear: float = 0.0,
        timbre: float = 0.0,
    ) -> None:
        super().__init__()
        if orientation not in ("free", "fixed") or len(channels) != len(strides):
            raise HarnetError("The IMU encoder needs orientation=free or fixed, and as many strides as channels.")
        self.free, self.crop, self.turn = orientation == "free", crop, math.radians(turn_degrees)
        self.vigour, self.tempo, self.gyroscope_dropout = vigour, tempo, gyroscope_dropout
        self.mirror, self.shear, self.timbre = mirror, shear, timbre
        self.gyroscope = modality.columns.index("gyroscope.x") if "gyroscope.x" in modality.columns else None
        signals = 3 if self.gyroscope is None else 7 if self.free else 6
        sizes = [2 * signals + 3 * (not self.free), *channels]
        self.facets = [3] * (not self.free) + [channels[0], channels[-1]]
        self.descriptor_size = sum(self.facets) + 1
        self.norm = nn.BatchNorm1d(sizes[0])
        self.blocks = nn.ModuleList(
            conv_block(a, b, kernel, s) for a, b, s in zip(sizes, channels, strides, strict=False)
        )
        self.project = nn.Sequential(nn.Dropout(dropout), nn.Linear(sizes[-1], width))

    def _augment(self, x: Tensor) -> Tensor:
        windows, channels, samples = x.shape
        if self.mirror:
            x = torch.where(uniform(x, windows, 1, 1) < self.mirror, x * x.new_tensor(MIRRORED)[:channels, None], x)
        if not self.free:
            spin = self.turn * normal(x, windows, 3, 3).triu(1) / 2
            identity = torch.eye(3, device=x.device).expand_as(spin)
            turn = torch.linalg.solve_ex(identity - (spin - spin.mT), identity + (spin - spin.mT))[0]  # Cayley's map.
            x = (turn[:, None] @ x.reshape(windows, -1, 3, samples)).flatten(1, 2)
        mean = x.mean(2, keepdim=True)
        if self.shear or self.timbre:
            x = mean + _carried_elsewhere(x - mean, self.shear, self.timbre)
        x = mean + (x - mean) * torch.exp(self.vigour * normal(x, windows, 1, 1))
        span = self.crop * torch.exp(self.tempo * normal(x, windows, 1))
        at = torch.linspace(-1, 1, max(4, round(self.crop * samples)), device=x.device) * span
        at = at + (1 - span).clamp(min=0) * (2 * uniform(x, windows, 1) - 1)
        grid = torch.stack([at, torch.zeros_like(at)], 2)[:, None]
        x = F.grid_sample(x[:, :, None], grid, padding_mode="reflection", align_corners=True)[:, :, 0]
        is_rotation = torch.arange(channels, device=x.device)[:, None] >= 3
        return x * ~(is_rotation & (uniform(x, windows, 1, 1) < self.gyroscope_dropout))

    def signals(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The channels of motion, and the direction of gravity."""
        with full_precision(x):
            x = x[:, :3] if (first := self.gyroscope) is None else torch.cat([x[:, :3], x[:, first : first + 3]], 1)
            x = self._augment(x) if self.training else x
            acceleration, rotation = x[:, :3], None if self.gyroscope is None else GYROSCOPE_GAIN * x[:, 3:]
            gravity = acceleration.mean(2, keepdim=True)
            if not self.training:  # A phone's runtime sums less exactly, which shows in a still window's novelty.
                gravity = gravity + (acceleration - gravity).mean(2, keepdim=True)
            up = gravity / _length(gravity)
            if self.free:
                return turn_free_channels(acceleration, gravity, rotation), up
            return torch.cat([acceleration - gravity] + ([] if rotation is None else [rotation]), 1), up

    def _layers(self, motion: Tensor, up: Tensor) -> list[Tensor]:
        compressed = torch.sign(motion) * torch.log(1 + motion.abs() * (2 / QUIET))
        x = self.norm(torch.cat([motion, compressed] + ([] if self.free else [up.expand(-1, -1, motion.shape[2])]), 1))
        layers = []
        for block in self.blocks:
            x = block(x)
            layers.append(x)
        return layers

    def forward(self, x: Tensor) -> Tensor:
        return self.project(self._layers(*self.signals(x))[-1].mean(2))

    def describe(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The descriptor has the `facets` (tilt if fixed, the first and last layers' means), then a gyroscope flag.

        The last layer keeps little but what tells the known classes apart; the others show what it folds away.
        Its size says more of the person than of the activity, so it is scaled to 1.
        """
        motion, up = self.signals(x)
        layers = self._layers(motion, up)
        first, last = layers[0].mean(2), layers[-1].mean(2)
        turning = x[:, self.gyroscope or 0 :][:, :3].abs().amax(2).amax(1, keepdim=True) > 0
        pattern = last / (last * last).mean(1, keepdim=True).clamp(min=1e-6).sqrt()
        return self.project(last), torch.cat([up[..., 0]] * (not self.free) + [first, pattern, turning.to(x.dtype)], 1)
