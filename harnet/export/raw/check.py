"""Comparing a raw export with `predict`, on whole recordings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import nanoseconds
from harnet.core.predictions import Predictions
from harnet.core.recording import Recording
from harnet.core.steps import Steps
from harnet.datasets.builder import Piece, StepBuilder
from harnet.datasets.prepare import conform, steps_of
from harnet.datasets.windows import step_starts
from harnet.export.raw.graph import RawOutputs, RawStep
from harnet.export.raw.replay import Call
from harnet.training.model import Model


@dataclass(frozen=True)
class Comparison:
    """Per sensed step: whether the final activities are the `same`, and the probabilities' `difference`."""

    same: NDArray[np.bool_]
    difference: NDArray[np.float32]

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(np.concatenate([part.same for part in parts]), np.concatenate([part.difference for part in parts]))

    def summary(self) -> dict[str, float]:
        return {
            "steps": len(self.same),
            "agreement": float(self.same.mean()),
            "median_difference": float(np.median(self.difference)),
            "float_difference": float(self.difference.max()),
        }


def steps_on_a_phone(model: Model, recording: Recording, most: int | None = None) -> Steps:
    """A recording's first steps as `Model.prepare` gives them, but for what no phone has: a publisher's own step
    times, and place tables that were fitted on the whole recording."""
    settings, recording = model.settings, replace(recording, step_starts=None)
    recording = settings.enricher(recording) if settings.enricher else recording
    start = step_starts(recording, settings)[:most]
    end = start + nanoseconds(settings.window_s)
    piece = StepBuilder(settings, model.places).build(recording, start, end) if len(start) else Piece({}, None)
    return conform(steps_of(recording, start, piece, settings), model.modalities)


def expected_of(model: Model, graph: RawStep, steps: Steps) -> Predictions:
    """What `predict` gives, with the rules that the graph has."""
    return replace(model, rules=graph.rules.rules).predict(steps, embed=False)


def compare(calls: Iterable[Call], delay_steps: int, expected: Predictions) -> Comparison:
    numbers, results = [], []
    for number, call in enumerate(calls):
        results.append(dict(zip(RawOutputs._fields, call.outputs[:-1], strict=False)))
        if call.step is not None:
            numbers.append(number)
    activity = np.concatenate([results[number + delay_steps]["activity"] for number in numbers])
    probabilities = np.concatenate([results[number]["probabilities"] for number in numbers])
    error = np.nan_to_num(np.abs(probabilities - expected.probabilities).max(axis=1), nan=1.0)
    counted = expected.sensed | (activity != expected.activity)
    return Comparison((activity == expected.activity)[counted], error[counted])
