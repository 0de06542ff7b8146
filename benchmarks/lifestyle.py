"""ExtraSensory without personal labels: the neural model beside the classical systems."""

from functools import cache

from common import data, parts, show, train

import harnet
from harnet.datasets.splits import half_point
from harnet.reports.metrics import Outcome, accuracy_at, confidences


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
    return [
        Outcome.of(own.classify(steps, embed=False), steps, half_point(steps.labels)) for own, steps in tested(model)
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
            **{f"at {c:.3f}": accuracy_at(*confidences(unrefined(name), False), c)[0] for c in (coverage, 0.77)},
            "calibration error": metrics["calibration_error"],
        } | {key: metrics[key] for key in ("seconds", "cpu_seconds", "peak_mb")}
    show(f"ExtraSensory, {metrics['steps']:,} test-half steps", rows)


def ablation():
    """A sensor feeds several modalities, and each would stand in for the others. So they go together."""
    removed = {
        "nothing": "",
        "places": "wifi,gps,movement,stays",
        "audio": "audio",
        "motion": "imu,energy,portable,steps",
    }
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
    parts(models, ablation)
