"""Refined activities from raw samples as they arrive, equal to what `predict` gives for the whole recording."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from harnet.core.clock import Times, nanoseconds
from harnet.core.errors import HarnetError, HarnetWarning, warn
from harnet.core.folder import Arrays
from harnet.core.predictions import Predictions
from harnet.core.recording import STREAM_COLUMNS, WEEKEND, Recording
from harnet.core.steps import Steps
from harnet.core.wording import counted
from harnet.datasets import windows
from harnet.datasets.builder import Piece, StepBuilder
from harnet.datasets.prepare import conform, steps_of
from harnet.datasets.sequences import Sequences
from harnet.datasets.settings import LINEAR
from harnet.datasets.sound import may_listen
from harnet.models.recogniser import Recogniser
from harnet.places.table import from_arrays
from harnet.readers.audio import clip_duration
from harnet.rules.engine import Refiner
from harnet.training.inference import with_novelty_scores
from harnet.training.model import Model, low_level_stream


class StreamingPredictor:
    """Runs a model on samples as they arrive.

    Give it samples with `push`, in any chunking, and end with `close`. Both return the steps that became final.

    A step is final once `delay_steps` later ones have ended. `places` are the person's place tables, as in
    `Steps.places`; an adapted model has its own.
    """

    def __init__(
        self,
        model: Model,
        timezone: str,
        person: str = "",
        free_days: tuple[int, ...] = WEEKEND,
        places: Arrays | None = None,
    ) -> None:
        if model.settings.hindsight:
            raise HarnetError("Hindsight needs a finished recording, so it cannot be streamed.")
        self.model, self._builder = model, StepBuilder(model.settings, places or model.places)
        tables = from_arrays(places or model.places)
        if lacking := [name for name, m in model.modalities.items() if m.kind == "place" and name not in tables]:
            warn(
                f"With no place tables, {counted(len(lacking), 'modality', 'stays', 'stay')} unused "
                f"({', '.join(lacking)}). Pass places=."
            )
        self._buffer = Recording(person, timezone, {}, free_days=free_days)
        self._refiner = Refiner(model.rules)
        self.delay_steps = self._refiner.delay
        self._motion = {
            name: StreamingPredictor(replace(inner, rules={}, abstain=0.0), timezone)
            for name, inner in model.motion_models.items()
        }
        self._seen: set[str] = set()
        self._spans: list[tuple[int, int]] = []
        self._until = self._next_start = np.iinfo(np.int64).min
        self._state: torch.Tensor | None = None
        self._last_sensed: int | None = None
        self._last_heard: int | None = None

    def push(self, streams: Mapping[str, pd.DataFrame], until: int | None = None) -> Predictions:
        """Add tables shaped as in `Recording.streams`; a `file` may also be a `(samples, rate_hz)` pair.

        `until` promises that no sample before that time is still to come. By default it is the newest time given, which
        suits samples that arrive in order across all sensors.
        """
        streams = {name: table.sort_values("time", kind="stable") for name, table in streams.items() if len(table)}
        for name, table in streams.items():
            if name not in STREAM_COLUMNS or not {"time", *STREAM_COLUMNS[name]} <= set(table):
                raise HarnetError(f"{name}: is no stream of the plain format, or lacks one of its columns.")
            if table["time"].iloc[0] < self._until:
                raise HarnetError(
                    f"{name}: has samples from before an earlier push's `until`. Pass an earlier `until`."
                )
        self._add(streams)
        newest = [int(table["time"].iloc[-1]) for table in streams.values()]
        self._until = max([self._until, *newest] if until is None else [self._until, until])
        self._add({name: low_level_stream(inner.push(streams, self._until)) for name, inner in self._motion.items()})
        wait_s = max((inner.model.settings.window_s for inner in self._motion.values()), default=0)
        return self._refiner.push(self._advance(self._until - nanoseconds(wait_s)))

    def close(self) -> Predictions:
        """End the recording, and give the steps that were not yet final."""
        self._add({name: low_level_stream(inner.close()) for name, inner in self._motion.items()})
        self._until = np.iinfo(np.int64).max
        last = self._refiner.push(self._advance(self._until))
        return Predictions.join([last, *filter(None, [self._refiner.flush()])])

    def _add(self, streams: Mapping[str, pd.DataFrame]) -> None:
        settings, kept = self.model.settings, self._buffer.streams
        streams = {name: table for name, table in streams.items() if len(table)}
        self._seen |= set(streams)
        # Linear acceleration leads only for a phone that has sent no other.
        possible = [
            name for name in STREAM_COLUMNS if name != "accelerometer" or LINEAR not in self._seen or name in self._seen
        ]
        leading = [name for name in windows.leading_streams(possible, settings) if name in streams]
        fresh = windows.spans_of(replace(self._buffer, streams=streams), leading, settings)
        self._spans = windows.merge_spans(self._spans + fresh, settings)
        for name, table in streams.items():
            kept[name] = pd.concat([kept[name], table]).sort_values("time", kind="stable") if name in kept else table

    def _advance(self, until: int) -> Predictions:
        settings = self.model.settings
        window, clips = (
            nanoseconds(settings.window_s),
            windows.leading_streams(list(STREAM_COLUMNS), settings) == ["audio"],
        )
        start = windows.grid(self._spans, settings, clips, since=self._next_start)
        start = start[start <= until - window]
        size = 1 if settings.audio.privacy else 256
        parts = [self._classify(self._steps(start[first : first + size])) for first in range(0, len(start), size)]
        if len(start):
            self._next_start = int(start[-1]) + 1
            self._spans = [span for span in self._spans[:-1] if span[1] >= self._next_start] + self._spans[-1:]
            for name, table in list(self._buffer.streams.items()):
                ends = table["time"] + (table["file"].map(clip_duration) if name == "audio" else 0)
                self._buffer.streams[name] = table[ends >= self._next_start]
                if self._buffer.streams[name].empty:
                    del self._buffer.streams[name]
        return self.model.abstaining(Predictions.join(parts or [self._classify(self._steps(start))]))

    def _steps(self, start: Times) -> Steps:
        settings = self.model.settings
        with warnings.catch_warnings(action="ignore", category=HarnetWarning):  # A sensor that is silent now is normal.
            recording, listens = self._buffer, len(start) > 0 and may_listen(int(start[0]), self._last_heard)
            if settings.audio.privacy and not listens:
                recording = replace(recording, streams={n: t for n, t in recording.streams.items() if n != "audio"})
            end = start + nanoseconds(settings.window_s)
            piece = self._builder.build(recording, start, end) if len(start) else Piece({}, None)
            if "audio" in piece.modalities:
                self._last_heard = int(start[0])
            return conform(steps_of(recording, start, piece, settings), self.model.modalities)

    @torch.inference_mode()
    def _classify(self, steps: Steps) -> Predictions:
        recogniser, classes = self.model.classifier, self.model.classes
        if not isinstance(recogniser, Recogniser):
            return self.model.classify(steps, embed=False)
        probabilities, novelty = (
            np.zeros((len(steps), len(classes)), np.float32),
            np.full(len(steps), np.nan, np.float32),
        )
        fresh = set()
        for i in np.flatnonzero(steps.sensed).tolist():
            if self._last_sensed is None or steps.start[i] - self._last_sensed > nanoseconds(
                steps.window_s + steps.max_gap_s
            ):
                fresh.add(i)
            self._last_sensed = int(steps.start[i])
        edges = sorted(fresh | {0, len(steps)})
        for first, last in zip(edges, edges[1:], strict=False):
            batch = Sequences([steps], [steps.labels])[np.array([[0, first, last - first]])]
            result = recogniser(batch, None if first in fresh else self._state)
            probabilities[first:last], novelty[first:last], self._state = (
                result.probabilities[0],
                result.novelty[0],
                result.state,
            )
        return with_novelty_scores(Predictions.from_probabilities(steps, classes, probabilities), recogniser, novelty)
