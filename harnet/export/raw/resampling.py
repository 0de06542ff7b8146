"""From a motion sensor's timestamped samples to an even window, as `datasets.motion.imu_bursts` does."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from harnet.core.recording import STANDARD_GRAVITY
from harnet.datasets.motion import NEARLY_WHOLE
from harnet.datasets.settings import StepSettings
from harnet.export.raw.buffers import (
    MOST_RATE_HZ,
    NEVER_S,
    Samples,
    Window,
    counting,
    counting_from,
    during,
    is_finite,
    take,
    wrapped,
    zeros_beside,
)
from harnet.signals.resample import RATE_TOLERANCE, change_rate

#: The low-pass filter of `change_rate` reaches over so many output samples to either side.
FILTER_REACH = 10

#: A matrix that is squared so often keeps only its greatest eigenvector, unless the next is within 0.03% of it.
_SQUARINGS = 16

#: With entries of at most 1, it stays within float32 for so many squarings.
_SQUARINGS_IN_RANGE = 4


class Stretches(NamedTuple):
    """Runs of samples with no long pause, each field [windows, stretches]. One that has no `rows` is void."""

    first_row: Tensor
    rows: Tensor
    begin_s: Tensor
    finish_s: Tensor


def stretches(times: Tensor, inside: Tensor, gap_s: float, most: int) -> Stretches:
    """Those among the rows that are `inside`, which must be neighbours. There is room for `most`."""
    inside = inside.float()
    goes_on = (times[:, 1:] - times[:, :-1] <= gap_s).float() * inside[:, :-1]
    begins = inside * (1 - nn.functional.pad(goes_on, (1, 0)))
    begun = begins.cumsum(1)
    rows = zeros_beside(begun[:, :1], most).scatter_add(1, (begun - 1).clamp(0, most - 1).long(), inside)
    rows_ahead = (begun == 0).float().sum(1, keepdim=True)
    last_row = times.shape[1] - 1
    first = (rows_ahead + rows.cumsum(1) - rows).clamp(max=last_row)
    last = (first + rows - 1).clamp(0, last_row)
    return Stretches(first, rows, times.gather(1, first.long()), times.gather(1, last.long()))


def with_gravity(linear: Tensor, weights: Tensor) -> Tensor:
    """As `signals.gravity.with_gravity`, for [windows, 3, rows] of which those with `weights` of 1 count."""
    mean = (linear * weights).sum(2, keepdim=True) / weights.sum(2, keepdim=True).clamp(min=1)
    centred = (linear - mean) * weights
    axis = _greatest_eigenvector(centred @ centred.transpose(1, 2))
    along = (centred * axis).sum(1, keepdim=True)
    skew = (along * along * along).sum(2, keepdim=True)
    return linear + STANDARD_GRAVITY * torch.where(skew < 0, -axis, axis)


def _greatest_eigenvector(matrix: Tensor) -> Tensor:
    """[windows, 3, 1], of length 1; the z axis for a matrix of zeros."""
    z_axis = (counting(3) == 2).float()[:, None]
    matrix = torch.where(matrix.abs().amax((1, 2), keepdim=True) > 0, matrix, z_axis * z_axis.T)
    for done in range(_SQUARINGS):
        if done % _SQUARINGS_IN_RANGE == 0:
            matrix = matrix / matrix.amax((1, 2), keepdim=True)
        matrix = matrix @ matrix
    lengths = (matrix * matrix).sum(1).sqrt()
    return take(matrix / lengths.amax(1)[:, None, None], lengths.argmax(1, keepdim=True))


def _polyphase_filters(most: int) -> Tensor:
    """[factor - 1, output sample, phase]: the taps with which `change_rate` keeps one sample in `factor`."""
    width = 2 * FILTER_REACH + 1
    filters = np.zeros((most, width, most), np.float32)
    for factor in range(1, most + 1):
        impulses = np.eye(width * factor, (width + 2) * factor, factor)  # Clear of the edges, which would repeat.
        filters[factor - 1, :, :factor] = change_rate(impulses, factor, 1)[:, FILTER_REACH + 1].reshape(width, factor)
    return torch.from_numpy(filters)


class Resampler(nn.Module):
    """As `signals.resample.resample_bursts`. It works at the greatest factor, and the filter ignores spare phases."""

    filters: Tensor

    def __init__(self, rate_hz: float, length: int, slack_s: float) -> None:
        super().__init__()
        self.rate_hz, self.length, self.slack_s = rate_hz, length, slack_s
        self.most_factor = max(1, math.ceil(MOST_RATE_HZ / rate_hz - RATE_TOLERANCE))
        self.register_buffer("filters", _polyphase_filters(self.most_factor))

    def forward(self, samples: Samples, burst: Stretches, origin_s: Tensor) -> Tensor:
        """[windows, columns, length], from `origin_s` [windows, 1] on."""
        native_hz = (burst.rows - 1) / (burst.finish_s - burst.begin_s + self.slack_s).clamp(min=self.slack_s)
        factor = torch.ceil(native_hz / self.rate_hz - RATE_TOLERANCE).clamp(1, self.most_factor)
        dense = self._interpolated(samples, burst, origin_s, self._points(factor), factor * self.rate_hz)
        return self._decimated(dense, factor)

    def _points(self, factor: Tensor) -> Tensor:
        """The numbers of the dense points that the filter reads, phase after phase. Edge points repeat."""
        outputs = counting(self.length + 2 * FILTER_REACH) - FILTER_REACH
        points = (factor * outputs)[:, None] + counting(self.most_factor)[:, None]
        return torch.minimum(points.flatten(1).clamp(min=0), factor * self.length - 1)

    def _interpolated(
        self, samples: Samples, burst: Stretches, origin_s: Tensor, points: Tensor, dense_hz: Tensor
    ) -> Tensor:
        times, last_point = samples.times, self.most_factor * self.length
        next_point = torch.ceil((times - origin_s) * dense_hz).clamp(0, last_point)
        rows_at = zeros_beside(dense_hz, last_point + 1).scatter_add(1, next_point.long(), (times < NEVER_S).float())
        rows_until = rows_at.cumsum(1).gather(1, points.long())
        last_row = (burst.first_row + burst.rows - 1).clamp(0, times.shape[1] - 1)
        left = torch.minimum(torch.maximum(rows_until - 1, burst.first_row), last_row)
        right = torch.minimum(left + 1, last_row)
        left_s, right_s = times.gather(1, left.long()), times.gather(1, right.long())
        onward = ((origin_s - left_s + points / dense_hz) / (right_s - left_s).clamp(min=1e-7)).clamp(0, 1)
        before, after = take(samples.values, left), take(samples.values, right)
        return before + onward[:, None] * (after - before)

    def _decimated(self, dense: Tensor, factor: Tensor) -> Tensor:
        windows, columns, width = dense.shape[0], dense.shape[1], 2 * FILTER_REACH + 1
        taps = self.filters.index_select(0, (factor[:, 0] - 1).long())
        products = taps[:, None] @ dense.reshape(windows, columns, self.most_factor, -1)
        # Output j sums products[i, j + i]. With rows that are longer by one, those diagonals become columns.
        sheared = nn.functional.pad(products.flatten(2), (0, width)).reshape(windows, columns, width, -1)
        return sheared[..., : self.length].sum(2)


class DeviceWindow(nn.Module):
    """A device's longest burst of acceleration in each window, with its other sensors at the same instants."""

    def __init__(self, settings: StepSettings, slack_s: float) -> None:
        super().__init__()
        self.imu, self.window_s, self.length = settings.imu, settings.window_s, settings.imu_samples
        self.slack_s = slack_s
        self.resampler = Resampler(settings.imu.rate_hz, self.length, slack_s)

    def forward(self, leader: Samples, companions: list[Samples], is_linear: Tensor | None = None) -> Window:
        """`is_linear` tells whether the leader lacks gravity; None if it never does."""
        burst = self._longest_burst(leader.times)
        count = torch.floor((burst.finish_s - burst.begin_s + self.slack_s) * self.imu.rate_hz) + 1
        long_enough = (burst.rows >= 2) & (count >= self.imu.min_share * self.length)
        count = count.clamp(1, self.length)
        sensors = [self.resampler(leader, burst, burst.begin_s)]
        sensors += [self._companion(samples, burst.begin_s, (count - 1) / self.imu.rate_hz) for samples in companions]
        window = self._repeated_if_short(torch.cat(sensors, 1), count)
        present = long_enough & is_finite(window)
        window = torch.where(present[:, None], window, 0.0)
        if is_linear is not None:
            acceleration = window[:, :3]
            whole = with_gravity(acceleration, zeros_beside(count, self.length)[:, None] + 1)
            acceleration = torch.where(is_linear, whole, acceleration)
            window = torch.cat([acceleration, window[:, 3:]], 1) if companions else acceleration
        return Window(window, present.float())

    def _longest_burst(self, times: Tensor) -> Stretches:
        most = min(int(self.window_s / self.imu.gap_s) + 2, times.shape[1])
        found = stretches(times, during(times, self.window_s, self.slack_s), self.imu.gap_s + self.slack_s, most)
        length_s = torch.where(found.rows > 0, found.finish_s - found.begin_s, -1.0)
        is_longest = length_s >= length_s.amax(1, keepdim=True) - self.slack_s
        earliest = torch.where(is_longest, counting(most), most - 1.0).amin(1, keepdim=True).long()
        return Stretches(*(field.gather(1, earliest) for field in found))

    def _companion(self, samples: Samples, origin_s: Tensor, length_s: Tensor) -> Tensor:
        """Zeros unless its own longest burst covers nearly all the leader's."""
        burst = self._longest_burst(samples.times)
        overlap_s = torch.minimum(burst.finish_s, origin_s + length_s) - torch.maximum(burst.begin_s, origin_s)
        covers = (burst.rows >= 2) & (overlap_s + self.slack_s >= NEARLY_WHOLE * length_s)
        return torch.where(covers[:, None], self.resampler(samples, burst, origin_s), 0.0)

    def _repeated_if_short(self, window: Tensor, count: Tensor) -> Tensor:
        period = torch.where(count < NEARLY_WHOLE * self.length, count, float(self.length))
        return take(window, wrapped(counting_from(zeros_beside(count, 1), self.length), period))
