"""A day's activities on ExtraSensory and campus-days: the recipe beside LightGBM and the clock alone."""

from dataclasses import replace

import lightgbm
import numpy as np
import pandas as pd
from common import data, kept, parts, show, train

import harnet
from harnet.core.clock import MINUTE
from harnet.datasets.cohort import load_cohort
from harnet.datasets.splits import class_names, half_point
from harnet.reports.metrics import Outcome, rates, score

#: LightGBM learns from so many of campus-days' minutes, of which twenty in a row are nearly alike.
CAMPUS_ROWS = "model.max_rows=100000"


def folder(experiment):
    return data(experiment.replace("_", "-"))


def row(metrics):
    low, high = metrics["intervals"]["accuracy"]
    scores = {"accuracy": metrics["accuracy"], "low": low, "high": high, "F1": metrics["macro_f1"]}
    cost = {key: metrics[key] for key in ("seconds", "peak_mb") if key in metrics}
    return scores | {"eating F1": metrics["per_class"]["eating"]["f1"]} | cost


def lightgbm_run(experiment, *overrides):
    return train(f"{experiment}-lightgbm", experiment, "model=lightgbm", "protocol.validation_share=0", *overrides)


def in_hindsight(experiment, run):
    def compute():
        outcomes = []
        for fold in run["folds"]:
            model = harnet.load_model(run["out"] / f"fold-{fold['fold']}").in_hindsight()
            people = model.load(harnet.Data(folder(experiment), people=tuple(fold["test"])), "first_half")
            outcomes += harnet.evaluate(model, people, second_half=True).outcomes
        return score(outcomes)

    return kept(f"{run['out'].name}-hindsight", compute)


def clock_alone(experiment, run):
    """LightGBM on the `clock` modality, unweighted, which gives it its best accuracy. It answers in silence too."""

    def compute():
        cohort = harnet.load_cohort(folder(experiment), harnet.load_recipe(experiment).steps)
        classes, outcomes = class_names(cohort), []
        for fold in run["folds"]:
            taught = [steps[::7] for steps in cohort if steps.person not in fold["test"]]
            x = np.concatenate([steps.values["clock"] for steps in taught])
            y = np.concatenate([steps.targets(classes) for steps in taught])
            trees = lightgbm.LGBMClassifier(num_leaves=8, n_jobs=1, verbose=-1).fit(x[y >= 0], y[y >= 0])
            for steps in (steps for steps in cohort if steps.person in fold["test"]):
                probabilities = trees.predict_proba(steps.values["clock"])
                predictions = harnet.Predictions.from_probabilities(steps, classes, probabilities)
                predictions.activity[:] = probabilities.argmax(axis=1)
                outcomes.append(Outcome.of(predictions, steps, half_point(steps.labels)))
        return score(outcomes)

    return kept(f"{experiment}-clock", compute)


def minutes_without_a_step():
    """Per class, the labelled minutes of test halves that lie in silences of over a day, where harnet lays no step."""
    cohort = harnet.load_cohort(folder("campus_days"), harnet.load_recipe("campus_days").steps)
    missed = []
    for steps, recording in zip(cohort, harnet.read_recordings(folder("campus_days")), strict=True):
        for start, end, activity in recording.labels.itertuples(index=False):
            minutes = np.arange(max(start, steps.start[half_point(steps.labels)]), end, MINUTE)
            nearest = steps.start[np.searchsorted(steps.start, minutes).clip(max=len(steps) - 1)]
            missed += [activity] * int((nearest != minutes).sum())
    return pd.Series(missed).value_counts()


def with_every_minute(metrics, missed):
    """The scores if those minutes count as unknown."""
    counts = np.array(metrics["confusion"]["counts"])
    counts[:, -1] += missed.reindex(metrics["confusion"]["true"], fill_value=0).to_numpy()
    return {"every minute": float(rates(counts)["accuracy"]), "its F1": float(rates(counts)["macro_f1"])}


def campus():
    neural, peer = train("campus_days", "campus_days"), lightgbm_run("campus_days", CAMPUS_ROWS)
    runs = {
        "neural": neural,
        "lightgbm": peer,
        "clock alone": clock_alone("campus_days", neural),
        "neural, hindsight": in_hindsight("campus_days", neural),
        "lightgbm, hindsight": in_hindsight("campus_days", peer),
    }
    missed = minutes_without_a_step()
    rows = {name: row(metrics) | with_every_minute(metrics, missed) for name, metrics in runs.items()}
    rows["clock alone"] = row(runs["clock alone"])  # It needs no step to answer.
    title = f"campus-days: {neural['steps']:,} test-half steps, {neural['coverage']:.3f} of them sensed"
    show(f"{title}; {missed.sum():,} more minutes have no step", rows)


def with_gps_as_wifi(steps):
    """Only the place and the clock, with the GPS place under the name that the cascade looks for."""

    def renamed(by_modality):
        return {"wifi": by_modality["gps"], "clock": by_modality["clock"]}

    return replace(
        steps, modalities=renamed(steps.modalities), values=renamed(steps.values), present=renamed(steps.present)
    )


def cascade():
    """The cascade knows home and work by wi-fi alone, which campus-days lacks. So it is also given the GPS places."""

    def on_places():
        recipe = harnet.load_recipe("campus_days", "model=cascade", "protocol.validation_share=0")
        everyone = load_cohort(folder("campus_days"), recipe.steps)
        from_first_halves = load_cohort(folder("campus_days"), recipe.steps, learn_places="first_half")
        outcomes = []
        for fold in as_published["folds"]:
            taught = [with_gps_as_wifi(steps) for steps in everyone if steps.person not in fold["test"]]
            tested = [with_gps_as_wifi(steps) for steps in from_first_halves if steps.person in fold["test"]]
            outcomes += harnet.evaluate(harnet.fit(taught, recipe, 0), tested, second_half=True).outcomes
        return score(outcomes)

    as_published = train("campus_days-cascade", "campus_days", "model=cascade", "protocol.validation_share=0")
    runs = {"as published": as_published, "GPS places for wi-fi's": kept("campus_days-cascade-places", on_places)}
    rows = {name: row(run) | {"decided": run["before_rules"]["coverage"]} for name, run in runs.items()}
    show("The cascade on campus-days", rows)


def campus_parts():
    rows = {"all": row(train("campus_days", "campus_days"))}
    without = train("campus_days-without-gps", "campus_days", "steps.exclude=[gps]", "meta_models=false")
    show("campus-days: what the place embeddings add", rows | {"without": row(without)})


def extrasensory():
    neural, peer = train("extrasensory", "extrasensory"), lightgbm_run("extrasensory")
    halves = "protocol=folds", "protocol.score=second_half"
    runs = {
        "default": train("extrasensory-default", "lifestyle", *halves, "meta_models=false", data_set="extrasensory"),
        "five networks": neural,
        "lightgbm": peer,
        "forest": train("extrasensory-forest", "extrasensory", "model=forest", "protocol.validation_share=0"),
        "clock alone": clock_alone("extrasensory", neural),
        "five networks, hindsight": in_hindsight("extrasensory", neural),
        "lightgbm, hindsight": in_hindsight("extrasensory", peer),
    }
    show(f"ExtraSensory, {neural['steps']:,} test-half steps", {name: row(run) for name, run in runs.items()})


def portable():
    only = ["steps.modalities=[portable,stays,clock]", "training.members=1", "meta_models=false"]
    run = train("extrasensory-portable", "extrasensory", *only)
    show("ExtraSensory through the portable features alone", {"one network": row(run)})
    merge = dict.fromkeys(("car", "bus", "train"), "transport") | dict.fromkeys(("bike", "run"), "exercise")
    outings = harnet.Data(data("outings"), merge=merge | {"walk": ["out", "home", "work"]})
    rows = {}
    for fold in run["folds"]:
        model = harnet.load_model(run["out"] / f"fold-{fold['fold']}")
        metrics = harnet.evaluate(model, model.load(outings)).metrics
        recalls = {f"{name} recall": metrics["per_class"][name]["recall"] for name in ("transport", "exercise")}
        rows[f"fold {fold['fold']}"] = {"accuracy": metrics["accuracy"], **recalls}
    rows["mean"] = pd.DataFrame(rows).mean(axis=1).to_dict()
    show(f"Those models on the raw phyphox exports of outings, {metrics['steps']} minutes", rows)


if __name__ == "__main__":
    parts(campus, cascade, campus_parts, extrasensory, portable)
