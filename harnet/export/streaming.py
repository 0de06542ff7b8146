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
from harnet.core.steps import NONE, Steps
from harnet.datasets import windows
from harnet.datasets.prepare import build_modalities, conform
from harnet.datasets.sequences import Sequences
from harnet.datasets.sound import may_listen
from harnet.models.recogniser import Recogniser
from harnet.places.table import from_arrays
from harnet.readers.audio import clip_duration
from harnet.rules.engine import Refiner
from harnet.training.inference import with_novelty_scores
from harnet.training.model import Model, low_level_stream


class StreamingPredictor:
    """Give it samples with `push`, in any chunking, and end with `close`. Both return the steps that became final.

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
        self.model, self._tables = model, from_arrays(places or model.places)
        if lacking := [name for name, m in model.modalities.items() if m.kind == "place" and name not in self._tables]:
            warn(f"With no place tables, {len(lacking)} modalities stay unused ({', '.join(lacking)}). Pass places=.")
        self._buffer = Recording(person, timezone, {}, free_days=free_days)
        self._refiner = Refiner(model.rules)
        self.delay_steps = self._refiner.delay
        self._motion = (
            StreamingPredictor(replace(model.motion, rules={}, abstain=0.0), timezone) if model.motion else None
        )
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
        if self._motion is None:
            return self._refiner.push(self._advance(self._until))
        self._add({"low_level": low_level_stream(self._motion.push(streams, self._until))})
        return self._refiner.push(self._advance(self._until - nanoseconds(self._motion.model.settings.window_s)))

    def close(self) -> Predictions:
        """End the recording."""
        if self._motion:
            self._add({"low_level": low_level_stream(self._motion.close())})
        self._until = np.iinfo(np.int64).max
        last = self._refiner.push(self._advance(self._until))
        return Predictions.join([last, *filter(None, [self._refiner.flush()])])

    def _add(self, streams: Mapping[str, pd.DataFrame]) -> None:
        settings, kept = self.model.settings, self._buffer.streams
        streams = {name: table for name, table in streams.items() if len(table)}
        leading = [name for name in windows.leading_streams(list(STREAM_COLUMNS), settings) if name in streams]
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
        settings, person = self.model.settings, self._buffer
        with warnings.catch_warnings(action="ignore", category=HarnetWarning):  # A sensor that is silent now is normal.
            built = (
                build_modalities(person, start, start + nanoseconds(settings.window_s), settings, self._tables)
                if len(start)
                else {}
            )
            if settings.audio.privacy and "audio" in built:
                if may_listen(int(start[0]), self._last_heard):
                    self._last_heard = int(start[0])
                else:
                    del built["audio"]
            modalities, values, present = (
                {n: getattr(b, key) for n, b in built.items()} for key in ("modality", "values", "present")
            )
            labels = np.full(len(start), NONE)
            steps = Steps(
                person.person,
                person.timezone,
                start,
                settings.window_s,
                settings.max_gap_s,
                modalities,
                values,
                present,
                labels,
                (),
            )
            return conform(steps, self.model.modalities)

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
