"""Exporting a model: the file, its check against the eager model, its manifest and its test vectors."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from harnet.core.errors import HarnetError, warn
from harnet.core.files import write_json
from harnet.core.plugins import extra
from harnet.core.recording import Recording
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.export import verify
from harnet.export.files import aside, write_step, write_vectors
from harnet.export.formats import FORMATS, CallValues, Format, Inputs, Runner, eager_runner, quiet
from harnet.export.manifest import manifest, place_tables
from harnet.export.raw.graph import RawStep
from harnet.export.raw.write import write_raw
from harnet.export.step import StreamingStep
from harnet.training.model import Model
from harnet.training.privacy import in_words

#: Runtimes sum floats in different orders, and differ by less than this.
TOLERANCE = 1e-4

#: Enough made-up steps for a gap and for missing modalities; the last few become the app's test vectors.
CHECKED_STEPS = 48

#: About so many calls settle the ranges of int8.
CALIBRATION_STEPS = 384

#: A model with context runs over stretches, to fill its state. Neighbours are alike, so one call in so many is kept.
STRETCH_STEPS, KEEP_EVERY = 48, 7

#: Scoring takes longer stretches, in which the empty state at the start hardly counts.
SCORED_STRETCH_STEPS = 250

#: A runtime's first calls are slow, and are not timed.
WARM_UP_CALLS = 5

#: Eight-bit kernels round differently from one processor to the next, so an app checks its vectors more loosely.
INT8_VECTOR_TOLERANCE = 0.1

#: An int8 export fails if its probabilities move by more than this, in mean total variation.
INT8_TOLERANCE = 0.1

RAW_IS_FLOAT = "A raw export is always in float. Leave out quantize=int8, or raw=true."


def export_model(
    model: Model,
    out: str | Path,
    format: str = "torchscript",
    int8_on: list[Steps] | None = None,
    places: bool = False,
    scored_steps: int = 5000,
    raw: bool = False,
    checked_on: Iterable[Recording] | None = None,
) -> dict[str, Any]:
    """Write the model file, manifest.json and vectors.npz into `out`, and give the manifest. A failure writes nothing.

    With `int8_on`, quantise, calibrating on those people's steps and measuring the change on up to `scored_steps`.
    With `raw`, the graph goes from timestamped samples to the refined activity. It is compared with `predict` on a
    made-up recording, and on up to `scored_steps` of those that it is `checked_on`.
    """
    if format not in FORMATS:
        raise HarnetError(f"format is {format!r}. Use one of: {', '.join(FORMATS)}.")
    if places and not model.places:
        raise HarnetError("places=true, but this model has no place tables. Only one from `harnet adapt` has.")
    require(not (raw and int8_on), RAW_IS_FLOAT)
    require(raw or checked_on is None, "checked_on is for a raw export. Pass raw=True.")
    step = RawStep(model) if raw else StreamingStep(model)
    for module in FORMATS[format].needs:
        with quiet():
            extra(module, "export")
    with aside(Path(out), model.is_private) as folder:
        if isinstance(step, RawStep):
            content = write_raw(model, step, format, folder, checked_on, scored_steps)
        else:
            with quiet():
                content = _write_windowed(model, step, format, folder, int8_on, scored_steps)
        if places:
            write_json(folder / "places.json", place_tables(model))
        write_json(folder / "manifest.json", content)
    if model.is_private:
        warn(f"The export is private, because {in_words(model.privacy_reasons)}. Only you can read its files.")
    if places:
        warn(f"places.json is private: it holds where {model.person} lives and works. Keep it on their own phone.")
    for name in () if raw else model.motion_models:
        warn(f"The {name} input comes from a motion model: export that one too, from its own folder.")
    return content


def _write_windowed(
    model: Model, step: StreamingStep, format: str, folder: Path, int8_on: list[Steps] | None, scored_steps: int
) -> dict[str, Any]:
    """Write the step that takes prepared windows, and its vectors. Give its manifest."""
    target, steps = FORMATS[format], verify.made_up_steps(model, CHECKED_STEPS)
    example = tuple(map(torch.from_numpy, list(verify.feed(eager_runner(step), model, steps))[-1][0]))
    write_step(target, StreamingStep(model), example, [], folder)
    error = max(verify.difference(target.open(folder / file), model, steps) for file in target.files)
    if not error <= TOLERANCE:
        raise HarnetError(
            f"The {format} file differs from the model by {error:.2g}, more than {TOLERANCE:g}, "
            "so nothing was written. "
            "A layer of your own may branch on its data, or not be causal."
        )
    content = manifest(model, step.state_size) | {"format": format, "files": target.files, "quantization": None}
    reference = eager_runner(step)
    if int8_on:
        floats = _measure(target, folder, model, steps)
        write_step(target, StreamingStep(model), example, _calibration(reference, model, int8_on), folder)
        reference = target.open(folder / target.files[0])
        change = _change(reference, model, int8_on, scored_steps)
        content["quantization"] = {
            "type": "int8",
            "float": floats,
            "int8": _measure(target, folder, model, steps),
        } | change
    content["check"] = {
        "steps": len(steps),
        "float_difference": error,
        "tolerance": INT8_VECTOR_TOLERANCE if int8_on else TOLERANCE,
    }
    write_vectors(folder / "vectors.npz", list(verify.feed(reference, model, steps)))
    return content


def _stretches(cohort: list[Steps], total: int, length: int) -> list[Steps]:
    """Runs of consecutive steps, spread evenly over everyone's sensed time."""
    pieces = [(steps, first) for steps in cohort for s in steps.segments() for first in range(s.start, s.stop, length)]
    chosen = np.unique(np.linspace(0, len(pieces) - 1, max(1, total // length)).round().astype(int))
    return [piece for i in chosen if (piece := pieces[i][0][pieces[i][1] :][:length]).sensed.any()]


def _calibration(runner: Runner, model: Model, cohort: list[Steps]) -> list[Inputs]:
    if sum(model.neural.state_sizes):
        stretches, every = _stretches(cohort, CALIBRATION_STEPS * (KEEP_EVERY + 1), STRETCH_STEPS), KEEP_EVERY
    else:
        stretches, every = _stretches(cohort, CALIBRATION_STEPS, 1), 1
    calls = [inputs for steps in stretches for inputs, _ in list(verify.feed(runner, model, steps))[::every]]
    return [tuple(map(torch.from_numpy, inputs)) for inputs in calls]


def _change(runner: Runner, model: Model, cohort: list[Steps], most: int) -> dict[str, Any]:
    floats, quantised, targets = [], [], []
    for steps in cohort if sum(map(len, cohort)) <= most else _stretches(cohort, most, SCORED_STRETCH_STEPS):
        floats.append(model.classify(steps, embed=False).probabilities[steps.sensed])
        quantised.append(verify.stream(runner, model, steps)[0][steps.sensed])
        targets.append(steps.targets(model.classes)[steps.sensed])
    before, after, truth = np.concatenate(floats), np.concatenate(quantised), np.concatenate(targets)
    if not (distance := float(np.abs(before - after).sum(axis=1).mean() / 2)) <= INT8_TOLERANCE:
        raise HarnetError(
            f"In int8 the probabilities move by {distance:.2f} on average, so nothing was written. Export in float."
        )
    right = [(p.argmax(axis=1) == truth)[truth != NONE] for p in (before, after)]
    accuracy = [float(hits.mean()) if len(hits) else None for hits in right]
    agreement = float((before.argmax(axis=1) == after.argmax(axis=1)).mean())
    return {"steps": len(truth), "agreement": agreement, "float_accuracy": accuracy[0], "int8_accuracy": accuracy[1]}


def latency_ms(runner: Runner, inputs: CallValues, calls: int = 100) -> float:
    """The median time of a call."""
    times = []
    for _ in range(calls + WARM_UP_CALLS):
        began = time.perf_counter()
        runner(inputs)
        times.append(time.perf_counter() - began)
    return 1000 * float(np.median(times[WARM_UP_CALLS:]))


def _measure(target: Format, folder: Path, model: Model, steps: Steps) -> dict[str, float]:
    runner, path = target.open(folder / target.files[0]), folder / target.files[0]
    return {
        "bytes": path.stat().st_size,
        "latency_ms": latency_ms(runner, next(verify.feed(runner, model, steps[-1:]))[0]),
    }
