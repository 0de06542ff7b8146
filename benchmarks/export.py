"""Exported models on one thread: parity, size, latency, and what int8 costs."""

import numpy as np
import torch
from common import RESULTS, data, kept, parts, show, train
from lifestyle import tested
from motion import hapt_run

import harnet
from harnet.datasets.splits import half_point
from harnet.export import verify
from harnet.export.formats import FORMATS, quiet
from harnet.export.step import StreamingStep
from harnet.export.write import eager_runner, latency_ms

torch.set_num_threads(1)


def exported(name, model, format, int8_on=None):
    folder = RESULTS / "export" / f"{name}-{format}-{'int8' if int8_on else 'float'}"
    if not (folder / "manifest.json").exists():
        harnet.export_model(model, folder, format, int8_on, scored_steps=250)
    with quiet():
        return FORMATS[format].open(path := folder / FORMATS[format].files[0]), path.stat().st_size


def all_modalities():
    """The lifestyle recipe at its full size, briefly trained on simulated people."""
    if not (cohort := RESULTS / "export-cohort").exists():
        harnet.simulate(cohort, harnet.Simulation(people=3, days=1))
    metrics = train(
        "export-model", "demo", "experiment=lifestyle", f"data.path={cohort}", "protocol=split", "trainer.max_epochs=2"
    )
    model = harnet.load_model(metrics["out"])
    *calibration, steps = model.load(cohort)
    steps, rows = steps[300:1300], {}
    runners = {"eager": (eager_runner(StreamingStep(model)), np.nan)}
    runners |= {name: exported("all", model, name) for name in FORMATS}
    runners |= {f"{name}, int8": exported("all", model, name, calibration) for name in FORMATS}
    for name, (runner, size) in runners.items():
        calls = [inputs for inputs, _ in verify.feed(runner, model, steps)]
        rows[name] = {"kB": size / 1000, "difference": verify.difference(runner, model, steps)}
        rows[name] |= {
            "ms, step 1": latency_ms(runner, calls[0], 300),
            "ms, step 1000": latency_ms(runner, calls[-1], 300),
        }
    show(f"{len(model.modalities)} modalities, {len(steps)} consecutive steps", rows)


def _accuracies(name, format, model, calibration, cohort, first):
    runner, right = exported(name, model, format, calibration)[0], []
    for steps in cohort:
        later = steps[max(0, first(steps) - 130) :]  # More than the network's context.
        truth = later.targets(model.classes)
        scored = (truth >= 0) & (later.start >= steps.start[first(steps)])
        both = model.classify(later, embed=False).probabilities, verify.stream(runner, model, later)[0]
        right.append(np.stack([(p.argmax(axis=1) == truth)[scored] for p in both]))
    right = np.hstack(right)
    return {
        "float": right[0].mean(),
        "int8": right[1].mean(),
        "change, points": 100 * np.diff(right.mean(axis=1))[0],
        "steps": right.shape[1],
    }


def int8():
    metrics, rows = hapt_run("motion", 0), {}
    model = harnet.load_model(metrics["out"])
    seen, unseen = (
        model.load(harnet.Data(data("hapt"), people=tuple(metrics["folds"][0][side]))) for side in ("train", "test")
    )
    for format in FORMATS:
        rows[f"HAPT, {format}"] = kept(
            f"int8-hapt-{format}", lambda: _accuracies("hapt", format, model, seen, unseen, lambda _: 0)
        )
    people = list(tested("neural"))
    model, unseen, seen = people[0][0], [steps for _, steps in people[:6]], [steps for _, steps in people[6:]]
    for format in FORMATS:
        rows[f"ExtraSensory fold 0, {format}"] = kept(
            f"int8-extrasensory-{format}",
            lambda: _accuracies("extrasensory", format, model, seen, unseen, lambda s: half_point(s.labels)),
        )
    show("Accuracy before rules; int8 is calibrated on training people", rows)


if __name__ == "__main__":
    parts(all_modalities, int8)
