"""ExtraSensory without personal labels: the neural model beside the classical systems, and what each rule adds."""

import time
from functools import cache

import numpy as np
from common import data, parts, show, train

import harnet
from harnet.core.clock import MINUTE
from harnet.datasets.splits import half_point
from harnet.reports.metrics import Outcome, accuracy_at, confidences, score
from harnet.rules.engine import refine


def run(model):
    if model == "neural":
        return train("extrasensory", "extrasensory")
    return train(f"extrasensory-{model}", "extrasensory", f"model={model}", "protocol.validation_share=0")


def tested(model):
    """Each test person, with the model of their fold."""
    metrics = run(model)
    for fold in metrics["folds"]:
        own = harnet.load_model(metrics["out"] / f"fold-{fold['fold']}")
        yield from ((own, steps) for steps in own.load(harnet.Data(data("extrasensory"), people=tuple(fold["test"]))))


@cache
def unrefined(model):
    return [(own.rules, own.classify(steps, embed=False), steps) for own, steps in tested(model)]


def outcomes(model, names):
    return [
        Outcome.of(refine(predictions, {name: rules[name] for name in names}), steps, half_point(steps.labels))
        for rules, predictions, steps in unrefined(model)
    ]


def models():
    coverage, rows = run("cascade")["before_rules"]["coverage"], {}
    for name in ("neural", "forest", "lightgbm", "vote", "cascade"):
        metrics = run(name)
        rows[name] = {
            "accuracy": metrics["accuracy"],
            "low": metrics["intervals"]["accuracy"][0],
            "high": metrics["intervals"]["accuracy"][1],
            "F1": metrics["macro_f1"],
            "before rules": metrics["before_rules"]["accuracy"],
            "its F1": metrics["before_rules"]["macro_f1"],
            # The cascade's coverage here, and in its paper.
            **{f"at {c:.3f}": accuracy_at(*confidences(outcomes(name, ()), False), c)[0] for c in (coverage, 0.77)},
            "calibration error": metrics["calibration_error"],
        } | {key: metrics[key] for key in ("seconds", "cpu_seconds", "peak_mb")}
    show(f"ExtraSensory, {metrics['steps']:,} test-half steps", rows)


def rules():
    rows, own = {}, unrefined("neural")[0][0]
    for title, names in {
        "none": (),
        **{name: (name,) for name in own},
        "the papers'": list(own)[1:],
        "default": own,
    }.items():
        metrics = score(outcomes("neural", names))
        rows[title] = {
            "accuracy": metrics["accuracy"],
            "F1": metrics["macro_f1"],
            "eating recall": metrics["per_class"]["eating"]["recall"],
        }
        rows[title]["steps ahead"] = sum(own[name].lookahead for name in names)
    show("Rules over the neural model", rows)


def year():
    own, predictions, _ = unrefined("neural")[0]
    repeated = predictions[np.arange(525_600) % len(predictions)]
    repeated.start[:] = predictions.start[0] + np.arange(len(repeated)) * MINUTE
    repeated.end[:] = repeated.start + MINUTE
    began = time.perf_counter()
    refined = refine(repeated, own)
    seconds = time.perf_counter() - began
    harnet.find_episodes(refined)
    show(
        "A year of minutes",
        {"default rules": {"seconds": seconds}, "episodes": {"seconds": time.perf_counter() - began - seconds}},
    )


def ablation():
    removed = {"nothing": "", "places": "wifi,gps", "audio": "audio", "IMU": "imu,energy"}
    runs = {
        name: train(
            f"demo-without-{name}", "demo", f"steps.exclude=[{names}]", "trainer.max_epochs=16", "meta_models=false"
        )
        for name, names in removed.items()
    }
    show(
        "Simulated people, which supports no claim about accuracy: removing one path",
        {n: {k: m[k] for k in ("accuracy", "macro_f1")} for n, m in runs.items()},
    )


if __name__ == "__main__":
    parts(models, rules, year, ablation)
