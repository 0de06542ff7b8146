"""The ready models, on people and data sets that they never saw."""

import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv
from common import RESULTS, data, kept, parts, show
from common import harnet as command
from personal import HAPT_MERGE

import harnet
from harnet.core.steps import NONE
from harnet.datasets.labels import label_sets, merge_labels
from harnet.datasets.prepare import conform
from harnet.reports.metrics import score

OUTINGS_MERGE = dict.fromkeys(("car", "bus", "train"), "transport") | dict.fromkeys(("bike", "run"), "exercise")
HAPT_TEST = ("2", "4", "9", "10", "12", "13", "18", "20", "24")

#: The ExtraSensory person whose coordinates are at hand.
LOCATED = "00EABED2-271D-49D8-B599-1D4A09240601"

#: One student is in both campus sets: with wi-fi scans in one, and with labels in the other.
WITH_SCANS, WITH_LABELS = "p01", "d09"

WEEK_HOURS, RATE_HZ = 7 * 24, 100


def folds(name: str, *overrides: str) -> dict:
    """The recipe of a ready model, by five folds. Meta-models and novelty change no score, and are left out."""
    out = RESULTS / f"{name}-folds"
    given = [f"experiment=ready_{name}", "protocol=folds", "meta_models=false", "model.novelty.scorer=none", *overrides]
    if not (out / "metrics.json").exists():
        command("train", *given, f"out={out}", "trainer.enable_progress_bar=false")
    return json.loads((out / "metrics.json").read_text()) | {"out": out}


def day_folds() -> dict:
    return folds("day", "protocol.score=second_half", "protocol.validation_share=0")


def fold_models(run: dict):
    """Each fold's model, with the ids of its test people."""
    for fold in run["folds"]:
        yield harnet.load_model(run["out"] / f"fold-{fold['fold']}"), fold["test"]


def headline(metrics: dict) -> dict:
    return {"accuracy": metrics["accuracy"], "F1": metrics["macro_f1"], "steps": metrics["steps"]}


def recall(metrics: dict, name: str) -> float:
    return metrics["per_class"][name]["recall"]


def day():
    rows = {name: headline(metrics) for name, metrics in day_folds()["per_dataset"].items()}
    show("ready:day's recipe by folds, on second halves", rows)


def outings():
    model = harnet.load_model("ready:day")
    rest = [name for name in model.classes if name not in ("transport", "exercise")]
    cohort = model.load(harnet.Data(data("outings"), merge=OUTINGS_MERGE | {"walk": rest}))
    outcomes = harnet.evaluate(model, cohort).outcomes
    truth = np.concatenate([each.truth for each in outcomes])
    said = np.concatenate([each.predictions.names(each.chosen(refined=True)) for each in outcomes])
    recalls = {name: np.mean(said[truth == name] == name) for name in ("transport", "exercise")}
    recalls["the rest"] = np.isin(said[(truth != "") & ~np.isin(truth, list(recalls))], rest).mean()
    show(
        f"Recall on outings, {(truth != '').sum()} minutes",
        {"ready:day": recalls | {"mean": np.mean([*recalls.values()])}},
    )


def joining():
    (model,) = (model for model, tested in fold_models(day_folds()) if f"extrasensory/{LOCATED}" in tested)
    (steps,) = model.load(harnet.Data(data("extrasensory"), people=(LOCATED,)))
    (apart,) = model.load(harnet.Data(data("extrasensory"), people=(LOCATED,), exclude=("gps", "wifi")))
    rows = {}
    for name, each in {"with coordinates": steps, "without": apart}.items():
        metrics = harnet.evaluate(model, [each]).metrics
        rows[name] = headline(metrics) | {"transport recall": recall(metrics, "transport")}
    show("The ExtraSensory person who has coordinates, by the fold that did not see them", rows)


def wifi():
    (model,) = (model for model, tested in fold_models(day_folds()) if f"campus/{WITH_LABELS}" in tested)
    (scanned,) = harnet.read_recordings(data("campus") / WITH_SCANS)
    (labelled,) = harnet.read_recordings(data("campus-days") / WITH_LABELS)
    merge = {"home": ["home", "sleep"]}
    labelled, rows = merge_labels(labelled, merge), {}
    for streams in (["location"], ["wifi"], ["location", "wifi"]):
        steps = model.prepare(replace(labelled, streams={name: scanned.streams[name] for name in streams}))
        metrics = harnet.evaluate(model, [replace(steps, label_sets=label_sets(merge))], second_half=True).metrics
        rows[" and ".join(streams)] = headline(metrics) | {"sensed": metrics["coverage"]}
    show("The student who has wi-fi scans and labels, by the fold that did not see them", rows)


def moves():
    model = harnet.load_model("ready:moves")
    cohort = model.load(harnet.Data(data("hapt"), merge=HAPT_MERGE))
    rows = {}
    for name, people in {"all 30": cohort, "odd-numbered": cohort[::2]}.items():
        metrics = harnet.evaluate(model, people).metrics
        rows[name] = headline(metrics) | {"F1 before rules": metrics["before_rules"]["macro_f1"]}
        rows[name] |= {f"{activity} recall": recall(metrics, activity) for activity in ("walk", "stairs")}
    show("ready:moves on HAPT", rows)

    outcomes = harnet.evaluate(model, model.load(data("outings"))).outcomes
    truth = np.concatenate([np.where(each.predictions.sensed, each.truth, "") for each in outcomes])
    novel = np.concatenate([each.predictions.is_novel for each in outcomes])
    said = np.concatenate([each.predictions.names(each.chosen(refined=True)) for each in outcomes])
    shares = {
        name: {"novel": novel[truth == name].mean(), "recall": np.mean(said[truth == name] == name)}
        for name in sorted(set(truth) - {""})
    }
    show("ready:moves on outings", shares)


def wrist():
    run, outcomes = folds("wrist"), {"as recorded": [], "no gyroscope": [], "on the other wrist": []}
    for model, tested in fold_models(run):
        for steps in model.load(harnet.Data(data("wisdm"), people=tuple(tested))):
            windows = steps.values["wrist_imu"]
            factors = [1] * 6, [1, 1, 1, 0, 0, 0], [-1, 1, 1, 1, -1, -1]
            for found, factor in zip(outcomes.values(), factors, strict=True):
                changed = replace(steps, values={"wrist_imu": windows * np.float32(factor)[:, None]})
                found += harnet.evaluate(model, [changed]).outcomes
    scores = {name: score(found) for name, found in outcomes.items()}
    rows = {name: headline(each) | {"eating F1": each["per_class"]["eating"]["f1"]} for name, each in scores.items()}
    show("ready:wrist's recipe by folds", rows)


def one_minute_each(steps: harnet.Steps, stride_s: float) -> harnet.Steps:
    keep = np.zeros(len(steps), bool)
    for label in np.unique(steps.labels[steps.labels != NONE]):
        keep[np.flatnonzero(steps.labels == label)[: round((60 - steps.window_s) / stride_s) + 1]] = True
    return steps.keep_labels(keep)


def fine_tuning():
    """One person's first minute of each class; the mean over three such people. Scored on HAPT's test people."""

    def accuracy_and_f1(*overrides: str) -> dict:
        recipe = harnet.load_recipe("motion", "rules=none", "meta_models=false", *overrides)
        cohort = harnet.load_cohort(harnet.Data(data("hapt"), merge=HAPT_MERGE), recipe.steps)
        tested, scores = [steps for steps in cohort if steps.person in HAPT_TEST], []
        for teacher in [steps for steps in cohort if steps.person not in HAPT_TEST][:3]:
            model = harnet.fit([one_minute_each(teacher, recipe.steps.stride_s)], recipe, validation_share=0)
            scores.append(harnet.evaluate(model, [conform(steps, model.modalities) for steps in tested]).metrics)
        return {name: np.mean([each[name] for each in scores]) for name in ("accuracy", "macro_f1")}

    alike = "steps.window_s=5", "steps.hop_s=1.25", "steps.imu.rate_hz=20", "steps.imu.sensors=[]"
    variants = {"init=ready:moves": ["init=ready:moves"], "from nothing": [], "from nothing, same steps": alike}
    rows = {name: kept(f"ready-{name}", lambda: accuracy_and_f1(*given)) for name, given in variants.items()}
    show("One labelled minute a class, on HAPT", rows)


def write_week(path: Path, level: float) -> None:
    """Made-up samples, an hour at a time."""
    rng, count = np.random.default_rng(0), 3600 * RATE_HZ
    axes = {axis: rng.normal(level * (axis == "z"), 0.5, count).round(5) for axis in "xyz"}
    first = pyarrow.table({"time": 1_714_608_000 * 10**9 + np.arange(count) * (10**9 // RATE_HZ)} | axes)
    with pyarrow.csv.CSVWriter(path, first.schema) as writer:
        for hour in range(WEEK_HOURS):
            writer.write(first.set_column(0, "time", pyarrow.array(first["time"].to_numpy() + hour * 3600 * 10**9)))


def week():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "ana"
        folder.mkdir()
        write_week(folder / "accelerometer.csv", level=9.81)
        write_week(folder / "gyroscope.csv", level=0)
        began, began_cpu = time.perf_counter(), time.process_time()
        for path in folder.glob("*.csv"):
            pyarrow.csv.read_csv(path)
        peer = {"seconds": time.perf_counter() - began, "cpu_seconds": time.process_time() - began_cpu}
        own = command("predict", f"data.path={folder}", f"data.cache={name}/cache", f"out={name}/out")
    show("A week of accelerometer and gyroscope at 100 Hz", {"pyarrow": peer, "harnet predict": own})


if __name__ == "__main__":
    parts(day, outings, joining, wifi, moves, wrist, fine_tuning, week)
