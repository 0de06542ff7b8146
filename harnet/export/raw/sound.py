"""The audio modality, as `datasets.sound` cuts it. The app records at the model's rate."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from harnet.core.clock import MINUTE, SECOND
from harnet.datasets.settings import StepSettings
from harnet.datasets.sound import MIN_SOUND_S, PRIVATE_EVERY_MINUTES, PRIVATE_HEARD
from harnet.export.raw.buffers import (
    HUGE,
    NEVER_S,
    Rows,
    Window,
    counting,
    counting_from,
    rows_before,
    wrapped,
    zeros_beside,
)
from harnet.export.raw.motion import is_on_multiples

MINUTE_S, HEARD_S = MINUTE / SECOND, PRIVATE_HEARD / SECOND


class Sound(nn.Module):
    """Under privacy sampling, the state is the seconds until it may listen again, or 0."""

    def __init__(self, settings: StepSettings) -> None:
        super().__init__()
        self.audio, self.window_s, self.stride_s = settings.audio, settings.window_s, settings.stride_s
        self.length = round(self.audio.length_s * self.audio.rate_hz)
        self.slack_s = float(np.spacing(np.float32(self.window_s)))  # Samples lie too close for `time_slack_s`.
        self.state_size = int(self.audio.privacy)
        self.needs_clock = self.audio.privacy and not is_on_multiples(MINUTE_S, settings)

    def forward(self, rows: Rows, seconds_of_day: Tensor, skipped: Tensor, state: Tensor) -> tuple[Window, Tensor]:
        seconds_of_day = seconds_of_day if self.needs_clock else torch.zeros(1, 1)
        first, last = self._heard_rows(rows, seconds_of_day)
        count = (last - first).sum(0, keepdim=True)
        chosen = self._rows_of(self._excerpt(count.clamp(min=1)), first, last)
        sound = rows.table[0].index_select(0, chosen[0].clamp(0, rows.table.shape[1] - 1).long())[None, :, 1]
        sound = torch.where(sound.abs() < HUGE, sound, 0.0).clamp(-1, 1).half().float()
        present = count >= MIN_SOUND_S * self.audio.rate_hz
        if self.audio.privacy:
            present, state = self._listening(present, seconds_of_day, skipped, state)
        return Window(sound, present.float()), state

    def _heard_rows(self, rows: Rows, seconds_of_day: Tensor) -> tuple[Tensor, Tensor]:
        """Where each run of heard rows begins and ends, as [runs, 1]: the whole step, or the start of each second."""
        if self.audio.privacy:
            seconds = counting(math.ceil(self.window_s) + 1)[:, None] - wrapped(seconds_of_day, 1.0)
            edges_s = torch.cat([seconds, seconds + HEARD_S]).clamp(0.0, float(self.window_s))
        else:
            edges_s = self.window_s * counting(2)[:, None]
        times = rows.table[:, :, 0]
        times = torch.where(counting_from(-rows.filled[:, None], times.shape[1]) < 0, times, NEVER_S)
        first, last = rows_before(times, edges_s - self.slack_s).chunk(2)
        return first, last

    def _excerpt(self, count: Tensor) -> Tensor:
        """Which of `count` heard samples the encoder gets, as [1, length]: too few repeat, and too many are cut."""
        pieces = math.ceil(self.length / self.audio.rate_hz)
        size = math.ceil(self.length / pieces)
        spare, gaps = (count - size).clamp(min=0), max(1, pieces - 1)
        rest = wrapped(spare, gaps)  # Apart from the whole part, so that float32 holds each product exactly.
        number = counting(pieces)[:, None]
        firsts = number * torch.round((spare - rest) / gaps) + torch.floor((number * rest + 0.5) / gaps)
        spread = counting_from(firsts, size).reshape(1, -1)[:, : self.length]
        repeated = wrapped(counting_from(zeros_beside(count, 1), self.length), count)
        return torch.where(count > self.length, spread, repeated)

    def _rows_of(self, heard: Tensor, first: Tensor, last: Tensor) -> Tensor:
        """The buffer's rows for numbers that count heard samples only."""
        if not self.audio.privacy:
            return heard + first
        most = first.shape[0] * (math.ceil(HEARD_S * self.audio.rate_hz) + 1)
        heard_before = (last - first).cumsum(0) - (last - first)
        passed_over = first - nn.functional.pad(last[:-1], (0, 0, 1, 0))
        jumps = zeros_beside(first[:1], most + 1).scatter_add(1, heard_before.T.clamp(0, most).long(), passed_over.T)
        return heard + jumps.cumsum(1).gather(1, heard.clamp(0, most).long())

    def _listening(
        self, has_sound: Tensor, seconds_of_day: Tensor, skipped: Tensor, wait_s: Tensor
    ) -> tuple[Tensor, Tensor]:
        """As `may_listen`: in the minute last listened to, or once the wait is over."""
        cycle_s, rounding_s = PRIVATE_EVERY_MINUTES * MINUTE_S, self.stride_s / 100
        wait_s = torch.relu(wait_s - (1 + skipped) * self.stride_s)
        listens = has_sound & ((wait_s < rounding_s) | (wait_s > cycle_s - MINUTE_S + rounding_s))
        return listens, torch.where(listens, cycle_s - wrapped(seconds_of_day, MINUTE_S), wait_s)
