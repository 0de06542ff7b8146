"""`low_level` and `wrist_level`: a motion model runs on its own short windows, and a step gets its classes' shares."""

import math

import torch
from torch import Tensor, nn

from harnet.core.errors import HarnetError
from harnet.datasets.settings import DEVICES, StepSettings
from harnet.export.raw.buffers import (
    NEVER_S,
    Rows,
    Samples,
    Window,
    capacity_for,
    counting,
    cut,
    samples_of,
    wrapped,
)
from harnet.export.raw.motion import Device, accelerometers, companions, device_of
from harnet.export.raw.resampling import DeviceWindow, stretches
from harnet.export.step import StreamingStep
from harnet.training.model import Model

#: The grid's phase is kept in whole microseconds, which float32 holds exactly. So it never drifts.
_TICKS_A_SECOND = 1_000_000

#: A stretch that begins about where one step's windows end and the next one's begin is remembered, to be safe.
_OVERLAP_S = 0.001


def margin_s(inner: StepSettings) -> float:
    """A window belongs to the step of its midpoint; and a pause must be seen whole to tell where a stretch begins."""
    return inner.window_s / 2 + inner.max_gap_s


class InnerGrid(nn.Module):
    """Where a motion model's windows lie in a step, as `datasets.windows.grid` lays them with `align=start`.

    They count from the first sample of each unbroken stretch, which may be days ago. The state is the phase of the
    stretch that is running: 1 plus the ticks from the last step's start to a window's, or 0 if there is none.
    """

    state_size = 1

    def __init__(self, inner: StepSettings, outer: StepSettings, span_s: float, slack_s: float) -> None:
        super().__init__()
        self.inner, self.outer, self.slack_s = inner, outer, slack_s
        self.period_s = 1 / inner.imu.rate_hz
        self.most_stretches = int(span_s / max(inner.max_gap_s, self.period_s)) + 2
        closest_s = min(inner.stride_s, inner.window_s + inner.max_gap_s - self.period_s)
        self.slots = math.ceil(outer.window_s / closest_s)
        self.hop_ticks = round(inner.stride_s * _TICKS_A_SECOND)
        self.shift_ticks = round(outer.stride_s * _TICKS_A_SECOND) % self.hop_ticks

    def forward(self, leaders: list[Tensor], skipped: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From the times of the leading streams: the starts [slots, 1], which of them are real, and the state."""
        inner, earliest_s = self.inner, -self.inner.window_s / 2
        begin_s, finish_s = self._spans(leaders)
        goes_on = (begin_s < earliest_s) & (state > 0) & (skipped < 1)
        ticks = torch.where(goes_on, state - 1 - self.shift_ticks, torch.round(begin_s * _TICKS_A_SECOND))
        ticks = wrapped(torch.where(begin_s < NEVER_S, ticks, 0.0), self.hop_ticks)
        phase_s = ticks / _TICKS_A_SECOND
        from_s = begin_s.clamp(min=earliest_s) - self.slack_s
        until_s = (finish_s + self.period_s - inner.window_s + self.slack_s).clamp(
            max=self.outer.window_s + earliest_s - self.slack_s
        )
        first = torch.ceil((from_s - phase_s) / inner.stride_s)
        count = torch.relu(torch.floor((until_s - phase_s) / inner.stride_s) - first + 1)
        number = counting(self.slots)[:, None] - (count.cumsum(1) - count)  # [slots, stretches]
        owns = (number >= 0) & (number < count)
        starts = torch.where(owns, phase_s + (first + number) * inner.stride_s, 0.0).sum(1, keepdim=True)
        return starts, owns.float().amax(1, keepdim=True), self._running_phase(begin_s, ticks)

    def _spans(self, leaders: list[Tensor]) -> tuple[Tensor, Tensor]:
        """The first and last instants [1, stretches] of the streams' merged stretches. A void one begins never."""
        gap_s = self.inner.max_gap_s + self.slack_s
        found = [stretches(times, times < NEVER_S, gap_s, self.most_stretches) for times in leaders]
        begin_s = torch.cat([torch.where(own.rows > 0, own.begin_s, NEVER_S) for own in found], 1)
        finish_s = torch.cat([torch.where(own.rows > 0, own.finish_s, -NEVER_S) for own in found], 1)
        if len(leaders) == 1:
            return begin_s, finish_s
        # In these matrices, a row is another stretch, and a column is the one in question.
        order = counting(begin_s.shape[1])[None]
        is_earlier = (begin_s > begin_s.T) | ((begin_s == begin_s.T) & (order > order.T))
        is_continuation = (is_earlier & (finish_s.T + gap_s >= begin_s)).float().amax(0, keepdim=True) > 0
        merged_begin_s = torch.where(is_continuation, NEVER_S, begin_s)
        next_begin_s = torch.where(begin_s < merged_begin_s.T, merged_begin_s.T, NEVER_S).amin(0, keepdim=True)
        return merged_begin_s, torch.where(next_begin_s > begin_s.T, finish_s.T, -NEVER_S).amax(0, keepdim=True)

    def _running_phase(self, begin_s: Tensor, ticks: Tensor) -> Tensor:
        """Of the last stretch to begin before the next step's windows do."""
        has_begun = begin_s < self.outer.stride_s - self.inner.window_s / 2 + _OVERLAP_S
        latest_s = torch.where(has_begun, begin_s, -NEVER_S).amax(1, keepdim=True)
        return torch.where(begin_s == latest_s, 1 + ticks, 0.0).amax(1, keepdim=True)


class LowLevel(nn.Module):
    """As `Model`'s enricher. The state is the grid's, and whether the phone's accelerometer has ever been heard."""

    state_size = InnerGrid.state_size + 1

    def __init__(self, name: str, inner: Model, outer: StepSettings, span_s: float, slack_s: float) -> None:
        super().__init__()
        self.network = StreamingStep(inner)
        self.network.recogniser.novelty = None
        if self.network.state_size > 1 or inner.settings.align != "start" or set(inner.modalities) - set(DEVICES):
            raise HarnetError(
                f"raw=true cannot hold the motion model behind {name}: it must read raw motion alone, with "
                "steps.align=start and model/temporal=none, as experiment=motion does. Export without raw=true."
            )
        self.settings, self.slack_s = inner.settings, slack_s
        self.columns = tuple(f"share:{activity}" for activity in inner.classes)
        self.companions = {device: companions(device, own, inner.settings) for device, own in inner.modalities.items()}
        self.grid = InnerGrid(inner.settings, outer, span_s, slack_s)
        self.window = DeviceWindow(inner.settings, slack_s)

    @property
    def streams(self) -> list[str]:
        leaders = [name for device in self.companions for name in accelerometers(device, self.settings)]
        stand_in = [DEVICES["chest_imu"]] if "imu" in self.companions else []
        return [*leaders, *stand_in, *(name for names in self.companions.values() for name in names)]

    def forward(self, streams: dict[str, Rows], skipped: Tensor, state: Tensor) -> tuple[Window, Tensor]:
        phase, has_phone = state[:, :1], state[:, 1:]
        if "imu" in self.companions:
            has_phone = torch.maximum(has_phone, (streams[DEVICES["imu"]].filled > 0).float())
            streams = self._with_stand_in(streams, has_phone[0] > 0)
        # A device that the model lacks still moves its grid, if its settings name it.
        used = [name for name in DEVICES if self.settings.uses(name)]
        given = [name for name in used if set(accelerometers(name, self.settings)) <= set(streams)]
        devices = {name: device_of(name, streams, self.settings) for name in given}
        starts, is_real, phase = self.grid([device.acceleration.times for device in devices.values()], skipped, phase)
        windows = [self._windows(devices[name], name, streams, starts) for name in self.companions]
        present = torch.cat([window.present for window in windows], 1)
        probabilities = self.network(*(window.values for window in windows), present, torch.zeros_like(starts))[0]
        sensed = is_real * present.amax(1, keepdim=True)
        votes = sensed * (probabilities.argmax(1, keepdim=True).float() == counting(len(self.columns))).float()
        count = sensed.sum(0, keepdim=True)
        shares = Window(votes.sum(0, keepdim=True) / count.clamp(min=1), count.clamp(max=1))
        return shares, torch.cat([phase, has_phone], 1)

    def _with_stand_in(self, streams: dict[str, Rows], has_phone: Tensor) -> dict[str, Rows]:
        """With no phone, the chest's accelerometer takes its place, and the phone's other sensors are silent."""
        phone, chest = DEVICES["imu"], streams[DEVICES["chest_imu"]]
        stands_in = (chest.filled > 0) & ~has_phone
        silent = {
            name: streams[name]._replace(filled=torch.where(stands_in, 0.0, streams[name].filled))
            for name in self.companions["imu"]
        }
        return streams | silent | {phone: chest.where(stands_in, streams[phone])}

    def _windows(self, device: Device, name: str, streams: dict[str, Rows], starts: Tensor) -> Window:
        def pieces(samples: Samples) -> Samples:
            return cut(samples, starts, capacity_for(self.settings.window_s), self.slack_s)

        others = [pieces(samples_of(streams[stream])) for stream in self.companions[name]]
        return self.window(pieces(device.acceleration), others, device.is_linear)  # type: ignore[no-any-return]
