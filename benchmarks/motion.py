"""HAPT, MotionSense and WISDM, one window at a time."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from common import data, kept, parts, show, train
from scipy.spatial.transform import Rotation

import harnet
from harnet.datasets.labels import merge_labels

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

#: The paper's sizes. Pooling leaves 32 samples a window, near the paper's 24. The learning rate is harnet's general
#: default; the motion recipe's own was chosen for the CNN.
DEEP_CONV_LSTM = (
    "+model.encoders.imu._target_=deep_conv_lstm.DeepConvLSTM",
    "+model.encoders.imu.pool=4",
    "training.learning_rate=0.002",
)


def parameters(metrics, trust=()):
    return sum(p.numel() for p in harnet.load_model(metrics["out"], trust).neural.parameters())


def hapt_run(model, seed):
    longer = ["trainer.max_epochs=24"] * (model == "tiny")
    return train(f"hapt-{model}-{seed}", "hapt", f"model={model}", f"seed={seed}", *longer)


def hapt():
    rows = {}
    for model in ("motion", "tiny"):
        runs = [hapt_run(model, seed) for seed in range(3)]
        rows[model] = {f"seed {i}": run["accuracy"] for i, run in enumerate(runs)}
        rows[model] |= {"mean": np.mean([run["accuracy"] for run in runs]), "parameters": parameters(runs[0])}
    show(f"HAPT, {runs[0]['steps']:,} test windows", rows)


def default():
    """`experiment=motion` as it comes, which assumes no orientation and holds some people out for validation."""
    tested = f"protocol.test={list(hapt_run('motion', 0)['folds'][0]['test'])}"
    run = train("hapt-default", "motion", "protocol=split", tested, data_set="hapt")
    show("HAPT, seed 0", {"experiment=motion": {"accuracy": run["accuracy"], "F1": run["macro_f1"]}})


def deep_conv_lstm():
    """The example encoder in the built-in one's place: the same windows, people, epochs, validation and refit."""
    sys.path.append(str(EXAMPLES))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(EXAMPLES)]))
    runs = {"motion": hapt_run("motion", 0), "DeepConvLSTM": train("hapt-deep-conv-lstm", "hapt", *DEEP_CONV_LSTM)}
    rows = {
        name: {
            "accuracy": metrics["accuracy"],
            "F1": metrics["macro_f1"],
            "parameters": parameters(metrics, trust=["deep_conv_lstm"]),
            "processor seconds": metrics["cpu_seconds"],
        }
        for name, metrics in runs.items()
    }
    show("HAPT, seed 0", rows)


def _race():
    from aeon.classification.convolution_based import MiniRocketClassifier

    torch.set_num_threads(1)
    recipe = harnet.load_recipe("hapt", "trainer.enable_progress_bar=false")
    tested = {"2", "4", "9", "10", "12", "13", "18", "20", "24"}
    cohort = harnet.load_cohort(data("hapt"), recipe.steps)
    sides = [
        [s[np.flatnonzero(s.labels >= 0)] for s in cohort if (s.person in tested) == side] for side in (False, True)
    ]
    (x, y), (test_x, test_y) = (
        [np.concatenate(a) for a in zip(*((s.values["imu"], s.labels) for s in side), strict=True)] for side in sides
    )
    MiniRocketClassifier(n_kernels=84).fit(x[::100], y[::100]).predict(x[:2])  # Compile before the clock starts.
    import pytorch_lightning  # noqa: F401

    def timed(fit, predict):
        began = time.perf_counter()
        fitted, middle = fit(), time.perf_counter()
        said = predict(fitted)
        return {
            "accuracy": float((said == test_y).mean()),
            "fit seconds": middle - began,
            "predict seconds": time.perf_counter() - middle,
        }

    def predict_tested(model):
        return np.concatenate([model.predict(steps, embed=False).activity for steps in sides[1]])

    return {
        "harnet": timed(lambda: harnet.fit(sides[0], recipe, validation_share=0), predict_tested),
        "aeon MiniRocket": timed(
            lambda: MiniRocketClassifier(n_jobs=1, random_state=0).fit(x, y), lambda m: m.predict(test_x)
        ),
    }


def minirocket():
    show("HAPT on one thread, with no validation people", kept("hapt-race", _race))


def turned(recording, rng):
    """Each trial under a random turn of its own."""
    trial = np.cumsum(np.diff(recording.times("accelerometer"), prepend=0) > 10**9) - 1
    turns = Rotation.from_quat(rng.standard_normal((trial[-1] + 1, 4)))[trial]
    streams = {
        name: t.assign(**dict(zip("xyz", turns.apply(np.array(t[list("xyz")], float)).T, strict=True)))
        for name, t in recording.streams.items()
    }
    return replace(recording, streams=streams)


def motionsense():
    from harnet.reports.metrics import score

    people, rows = {each.person: each for each in harnet.read_recordings(data("motionsense"))}, {}
    for model in ("motion", "forest"):
        metrics = train(f"motionsense-{model}", "motionsense", f"model={model}", "protocol.validation_share=0")
        rng, outcomes = np.random.default_rng(0), []
        for fold in metrics["folds"]:
            fitted = harnet.load_model(metrics["out"] / f"fold-{fold['fold']}")
            tested = [fitted.prepare(turned(people[name], rng)) for name in fold["test"]]
            outcomes += harnet.evaluate(fitted, tested).outcomes
        rows[model] = {"F1": metrics["macro_f1"], "F1, turned": score(outcomes)["macro_f1"]}
    show("MotionSense, four folds by person", rows)


def without_gravity(recording):
    total, gravity = (recording.streams[name] for name in ("accelerometer", "gravity"))
    linear = total.assign(**{axis: total[axis] - gravity[axis] for axis in "xyz"})
    return replace(recording, streams={"linear_acceleration": linear, "gyroscope": recording.streams["gyroscope"]})


def linear():
    """People 7 and 8 of MotionSense, with sitting and standing as one class: without gravity they are one."""
    recipe = harnet.load_recipe("motionsense", "trainer.enable_progress_bar=false", "meta_models=false")
    people = [
        merge_labels(person, {"sit": "still", "stand": "still"})
        for person in harnet.read_recordings(data("motionsense"))
    ]
    kinds = {"with gravity": people, "without": list(map(without_gravity, people))}
    cohorts = {kind: [harnet.prepare(person, recipe.steps) for person in group] for kind, group in kinds.items()}
    rows = {}
    for taught, cohort in cohorts.items():
        model = harnet.fit(cohort[:-2], recipe, validation_share=0)
        rows[f"trained {taught}"] = {
            f"F1 {kind}": harnet.evaluate(model, other[-2:]).metrics["macro_f1"] for kind, other in cohorts.items()
        }
    show("MotionSense, with and without gravity", rows)


def wisdm():
    runs = {"motion": train("wisdm", "wisdm")}
    runs["lightgbm"] = train("wisdm-lightgbm", "wisdm", "model=lightgbm", "protocol.validation_share=0")
    rows = {
        name: {"accuracy": run["accuracy"], "F1": run["macro_f1"], "eating F1": run["per_class"]["eating"]["f1"]}
        | {
            "commonest class": max(c["steps"] for c in run["per_class"].values()) / run["steps"],
            "seconds": run["seconds"],
        }
        for name, run in runs.items()
    }
    show(f"WISDM's watch, {runs['motion']['steps']:,} windows", rows)


if __name__ == "__main__":
    parts(hapt, default, deep_conv_lstm, minirocket, motionsense, linear, wisdm)
