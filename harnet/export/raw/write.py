"""Writing a raw export, and checking each of its files against `predict`."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import torch

from harnet.core.errors import HarnetError, HarnetWarning, warn
from harnet.core.recording import Recording
from harnet.core.settings import require
from harnet.datasets.portable import is_published
from harnet.export.files import VECTOR_STEPS, write_step, write_vectors
from harnet.export.formats import FORMATS, CallValues, Runner, quiet
from harnet.export.raw.check import Comparison, compare, expected_of, steps_on_a_phone
from harnet.export.raw.graph import RawStep
from harnet.export.raw.made_up import made_up_recording
from harnet.export.raw.manifest import raw_manifest
from harnet.export.raw.replay import Call, Filler, calls
from harnet.readers.frames import checked
from harnet.training.model import Model

#: Enough made-up steps for gaps, a change of day, and the half hour that the default rules look ahead.
MADE_UP_STEPS = 40

#: Times in float32 move a resampled signal a little, and so the probabilities: by far less than this.
TOLERANCE = 0.01

#: Rounding now and then tips a threshold or a tie. An export fails if under the first share of its steps match in
#: activity or in probabilities, and warns under the second.
LEAST_AGREEMENT, USUAL_AGREEMENT = 0.95, 0.99

#: For an app that checks its runtime against the vectors.
VECTOR_TOLERANCE = 1e-3


def write_raw(
    model: Model, graph: RawStep, format: str, folder: Path, recordings: Iterable[Recording] | None, most_steps: int
) -> dict[str, Any]:
    """Write the files and their vectors, and give the manifest."""
    target, made_up = FORMATS[format], made_up_recording(graph, MADE_UP_STEPS)
    with quiet():
        steps = steps_on_a_phone(model, made_up)
        example = Filler(graph, made_up).inputs(int(steps.start[0]))
        write_step(target, graph, tuple(map(torch.from_numpy, example.values())), [], folder)
        expected, vectors = expected_of(model, graph, steps), deque[tuple[CallValues, CallValues]](maxlen=VECTOR_STEPS)
        for file in reversed(target.files):  # The main file comes last: the rest of the check is its.
            runner = target.open(folder / file)
            played = _noting(calls(runner, graph, made_up, steps.start), vectors)
            comparison = compare(played, graph.rules.delay_steps, expected)
            _demand_agreement(comparison, f"On made-up samples, {file}", "A layer of your own may branch on its data.")
    write_vectors(folder / "vectors.npz", list(vectors), compressed=True)
    check: dict[str, Any] = comparison.summary() | {"tolerance": VECTOR_TOLERANCE}
    if recordings is not None:
        comparison = _on_recordings(runner, model, graph, recordings, most_steps)
        _demand_agreement(comparison, f"On the recordings, {target.files[0]}", "`harnet check` lists what they hold.")
        check["recorded"] = comparison.summary()
    _warn_of_what_differs(model, graph, check)
    return raw_manifest(model, graph) | {"format": format, "files": target.files, "quantization": None, "check": check}


def _noting(played: Iterable[Call], vectors: deque[tuple[CallValues, CallValues]]) -> Iterator[Call]:
    """Keeps the last calls up to the recording's end."""
    since_last_step = []
    for call in played:
        since_last_step.append((call.inputs, call.outputs))
        if call.step is not None:
            vectors.extend(since_last_step)
            since_last_step.clear()
        yield call


def _on_recordings(
    runner: Runner, model: Model, graph: RawStep, recordings: Iterable[Recording], most_steps: int
) -> Comparison:
    require(isinstance(most_steps, int) and most_steps > 0, "scored_steps must be a whole number from 1.")
    parts = []
    for recording in map(checked, recordings):
        if graph.sensors.portable and is_published(recording):
            raise HarnetError(
                f"{recording.person}: has a publisher's minute features in place of raw samples, so a raw export "
                "cannot be checked on it. Leave out data.path, or name a raw recording."
            )
        with warnings.catch_warnings(action="ignore", category=HarnetWarning):  # A sensor may begin after these steps.
            steps = steps_on_a_phone(model, recording, most_steps)
        if steps.sensed.any():
            played = calls(runner, graph, recording, steps.start)
            parts.append(compare(played, graph.rules.delay_steps, expected_of(model, graph, steps)))
            most_steps -= len(steps)
        if most_steps <= 0:
            break
    if not parts:
        streams = ", ".join(buffer.stream for buffer in graph.sensors.buffers_in)
        raise HarnetError(f"The recordings have no step to check the export on. It reads: {streams}.")
    return Comparison.join(parts)


def _demand_agreement(comparison: Comparison, subject: str, advice: str) -> None:
    same, close = comparison.same.mean(), (comparison.difference <= TOLERANCE).mean()
    if not min(same, close) >= LEAST_AGREEMENT:
        raise HarnetError(
            f"{subject} differs from the model: {same:.0%} of steps get its activity, and {close:.0%} its "
            f"probabilities within {TOLERANCE:g}. So nothing was written. {advice}"
        )


def _warn_of_what_differs(model: Model, graph: RawStep, check: dict[str, Any]) -> None:
    if (agreement := check.get("recorded", {}).get("agreement", 1)) < USUAL_AGREEMENT:
        warn(f"Only {agreement:.1%} of the recorded steps get the activity that predict gives.")
    for name in graph.rules.left_out:
        warn(f"Your own rule {name!r} cannot be exported, and is left out. The app must apply it to the activities.")
    # An adapted model lacks only the tables of a sensor that its person did not record.
    for name in () if model.places else graph.sensors.whereabouts.lacking_tables:
        if any(weights.any() for network in model.neural.running for weights in network.encoder(name).parameters()):
            warn(
                f"The export runs without the {name} modality, for want of a person's places. `harnet predict` fits "
                "them on each whole recording, so it will differ. Export a model from `harnet adapt` to have them."
            )
    if model.places and graph.sensors.whereabouts.modalities:
        warn("The model file holds where its person lives and works. Keep it on their own phone.")
