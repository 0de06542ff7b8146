"""Playing a recording to a raw export, as an app would."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import DAY, SECOND, Times, nanoseconds
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES, Recording
from harnet.datasets.settings import LINEAR
from harnet.datasets.windows import rows_between
from harnet.export.formats import CallValues, Runner
from harnet.export.raw.buffers import MOST_RATE_HZ, Buffer
from harnet.export.raw.graph import RawStep
from harnet.export.raw.place_inputs import place_buffers
from harnet.readers.audio import clip_duration, read_clip
from harnet.signals.resample import change_rate

#: To end a recording, the next call says that so many steps were skipped: more than any reading holds for.
SKIPPED_AT_THE_END = 1_000_000

Floats = NDArray[np.float32]


class Call(NamedTuple):
    """`step` is the index of the recording's step; None for an empty call in a pause or at the end."""

    step: int | None
    inputs: CallValues
    outputs: CallValues


class Filler:
    """Fills a graph's inputs from one recording. Unfilled rows get NaN, which the graph must ignore."""

    def __init__(self, graph: RawStep, recording: Recording) -> None:
        self.graph, self.settings, self.recording = graph, graph.sensors.settings, recording
        of_places = {own.name for own in graph.sensors.whereabouts.inputs}
        unread = {LINEAR} if "accelerometer" in recording.streams else set()
        readable = set(recording.streams) - of_places - unread
        self.buffers = [own for own in graph.sensors.buffers_in if own.stream in readable]
        self.nothing = {
            name: np.full(shape, np.nan if len(shape) == 3 else 0, np.float32) for name, shape in graph.shapes.items()
        }
        if "audio" in graph.shapes and "audio" in readable:
            durations = [clip_duration(clip) for clip in recording.streams["audio"]["file"]]
            self.clip_ends = recording.times("audio") + np.array(durations)

    def inputs(self, start: int, skipped: int = 0, empty: bool = False) -> dict[str, Floats]:
        """Those of the step that begins at `start`, with a state of zeros."""
        inputs = dict(self.nothing)
        if self.graph.has_clock:
            inputs["clock"] = self._clock(start, skipped)
        if empty:
            return inputs
        end, margin = start + nanoseconds(self.settings.window_s), nanoseconds(self.graph.sensors.margin_s)
        for buffer in self.buffers:
            if buffer.stream == "audio":
                times, values = self._sound(start, end)
            else:
                times, values = self._samples(buffer, start - margin, end + margin)
            inputs |= self._filled(buffer, np.column_stack([(times - start) / SECOND, values]))
        return inputs | place_buffers(self.graph.sensors.whereabouts.inputs, self.recording, start, end)

    def _clock(self, start: int, skipped: int) -> Floats:
        times, zone = np.array([start]), self.recording.timezone
        day, since_midnight = divmod(int(clock.wall_clock(times, zone)[0]), DAY)
        is_free = clock.weekday(times, zone)[0] in self.recording.free_days
        return np.array(
            [[since_midnight / SECOND, 0 if clock.undated(times)[0] else day, is_free, skipped]], np.float32
        )

    def _samples(self, buffer: Buffer, first: int, last: int) -> tuple[Times, Floats]:
        stream: pd.DataFrame = self.recording.streams[buffer.stream]
        if not set(buffer.columns) <= set(stream.columns):
            stream = stream.reindex(columns=["time", *buffer.columns])
        times, values = rows_between(stream, buffer.columns, first, last)
        return times, values.T

    def _sound(self, start: int, end: int) -> tuple[Times, Floats]:
        """The clips' samples at the model's rate, as a phone would have recorded them."""
        rate_hz, begins = self.settings.audio.rate_hz, self.recording.times("audio")
        times, sound = [np.empty(0, np.int64)], [np.empty(0, np.float32)]
        for i in np.flatnonzero((begins < end) & (self.clip_ends > start)):
            clip, begin = self.recording.streams["audio"]["file"].iloc[i], int(begins[i])
            samples, own_hz = read_clip(clip, start - begin, end - begin)
            if len(samples) > 1:
                sound.append(change_rate(samples, own_hz, rate_hz).astype(np.float32))
                times.append(max(begin, start) + np.arange(len(sound[-1])) * SECOND // rate_hz)
        return np.maximum.accumulate(np.concatenate(times)), np.concatenate(sound)

    def _filled(self, buffer: Buffer, rows: NDArray[np.floating]) -> dict[str, Floats]:
        if len(rows) > buffer.capacity and buffer.columns == AXES:
            warn(
                f"{self.recording.person}: {buffer.stream} is over {MOST_RATE_HZ} Hz, so it is thinned as an app must."
            )
            rows = rows[:: math.ceil(len(rows) / buffer.capacity)]
        if len(rows) > buffer.capacity:
            raise HarnetError(
                f"{self.recording.person}: {buffer.stream} has {len(rows):,} rows in one step, and the raw export has "
                f"room for {buffer.capacity:,}. Check on a recording at a lower rate."
            )
        if not len(rows):
            return {}
        table = self.nothing[buffer.stream].copy()
        table[0, : len(rows)] = rows
        return {buffer.stream: table, f"{buffer.stream}_count": np.array([len(rows)], np.float32)}


def calls(runner: Runner, graph: RawStep, recording: Recording, starts: Times) -> Iterator[Call]:
    """A call for each step, and then as many as bring the last final activities out."""
    filler, state = Filler(graph, recording), np.zeros(graph.shapes["state"], np.float32)
    for step, start, skipped in _schedule(graph, starts):
        inputs = list((filler.inputs(start, skipped, empty=step is None) | {"state": state}).values())
        outputs = runner(inputs)
        state = outputs[-1]
        yield Call(step, inputs, outputs)


def _schedule(graph: RawStep, starts: Times) -> Iterator[tuple[int | None, int, int]]:
    """Each call's step, start and skipped steps. A graph with no clock learns of a pause from empty calls."""
    settings = graph.sensors.settings
    stride, longest_pause = nanoseconds(settings.stride_s), nanoseconds(settings.window_s + settings.max_gap_s)
    for step, (start, pause) in enumerate(zip(starts.tolist(), np.diff(starts, prepend=starts[:1]), strict=True)):
        skipped = max(0, round(pause / stride) - 1)
        if not graph.has_clock and pause > longest_pause:
            yield from [(None, start, 0)] * max(1, graph.network.patience)
        yield step, start, skipped
    for later in range(1, graph.rules.delay_steps + 1):
        yield None, int(starts[-1]) + later * stride, SKIPPED_AT_THE_END if later == 1 else 0
