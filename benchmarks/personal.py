"""Adaptation: to a new position of the phone (HAPT), and to a person's days (campus-days and ExtraSensory)."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from unittest import mock

import numpy as np
from common import RESULTS, data, kept, paired_gain, parts, show, train
from common import harnet as command

import harnet
from harnet.core.clock import MINUTE, nanoseconds
from harnet.core.steps import NONE
from harnet.experiments.personal import AdaptingTester, Budget
from harnet.reports.metrics import confusion, rates

WISDM_OTHERS = "typing teeth soup chips pasta drinking sandwich kicking catch dribbling writing clapping folding"
POSITION_MERGES = {
    "wisdm": "walking:walk,jogging:run,sitting:still,standing:still,"
    + ",".join(f"{name}:null" for name in WISDM_OTHERS.split()),
    "motionsense": "jog:run,sit:still,stand:still,upstairs:stairs,downstairs:stairs",
}
HAPT_MERGE = {"walking": "walk", "walking_upstairs": "stairs", "walking_downstairs": "stairs"}
HAPT_MERGE |= dict.fromkeys(("sitting", "standing", "laying"), "still")

#: At a new position, a person labels so many seconds of each of two activities.
LABELLED_S = 15

WEEK_MINUTES = 7 * 1440


@dataclass(frozen=True)
class FirstSeconds(Budget):
    def labelled(self, model, steps, seed):
        keep = np.zeros(len(steps), bool)
        for name in self.first_of:
            rows = np.flatnonzero(steps.targets((name,)) != NONE)
            keep[rows[: nanoseconds(LABELLED_S) // np.diff(steps.start).min()]] = True
        return steps.keep_labels(keep)


@dataclass(frozen=True)
class Variant:
    """`changes` gives other values to constants of `harnet.adaptation`, for an ablation."""

    budget: Budget
    changes: dict[str, float] = field(default_factory=dict)


def position_model() -> harnet.Model:
    """A plain training on WISDM's phone and MotionSense, with the accelerometer alone at 20 Hz."""
    out = RESULTS / "position"
    given = ["experiment=motion", "protocol=all", "steps.modalities=[imu]", "steps.imu.rate_hz=20"]
    given += ["steps.imu.sensors=[]", f"out={out}", "overwrite=true", "trainer.enable_progress_bar=false"]
    for name, merge in POSITION_MERGES.items():
        given += [f"+datasets.{name}.path={data(name)}", f"+datasets.{name}.merge={{{merge}}}"]
    kept("position", lambda: command("train", *given))
    return harnet.load_model(out / "model")


def with_their_models(task: str) -> Iterator[tuple[harnet.Model, harnet.Steps]]:
    if task == "position":
        model = position_model()
        everyone = model.load(harnet.Data(data("hapt"), merge=HAPT_MERGE))
        yield from ((model, steps.keep_labels(steps.targets(model.classes) != NONE)) for steps in everyone[::2])
        return
    run = train(task, task)
    for fold in run["folds"]:
        model = harnet.load_model(run["out"] / f"fold-{fold['fold']}")
        people = harnet.Data(data(task.replace("_", "-")), people=tuple(fold["test"]))
        yield from ((model, steps) for steps in model.load(people, "first_half"))


@cache
def tested(task: str) -> list[tuple[harnet.Model, harnet.Steps]]:
    """Each test person, after a model that has not seen them. Novelty changes no score here, and is left out."""
    pairs = list(with_their_models(task))
    for model, _ in pairs:
        model.neural.novelty = None
    return pairs


def measure(pairs, variant: Variant) -> dict:
    """Per person, the confusion on the second half, after and before rules."""
    tester, classes = AdaptingTester(variant.budget), pairs[0][0].classes
    with ExitStack() as stack:
        for name, value in variant.changes.items():
            stack.enter_context(mock.patch(f"harnet.adaptation.{name}", value))
        outcomes = [tester(model, steps) for model, steps in pairs]
    after, before = ([confusion(each, classes, refined).tolist() for each in outcomes] for refined in (True, False))
    return {"after": after, "before": before, "log": list(tester.log.values()), "classes": classes}


def row(result: dict, general: dict, stage: str) -> dict:
    counts, reference = np.array(result[stage]), np.array(general[stage])
    scores, rounds = rates(counts.sum(axis=0)), [done for person in result["log"] for done in person["rounds"]]
    eating = {"eating F1": scores["f1"][result["classes"].index("eating")]} if "eating" in result["classes"] else {}
    return eating | {
        "accuracy": float(scores["accuracy"]),
        "gain": paired_gain(counts, reference, "accuracy"),
        "F1": float(scores["macro_f1"]),
        "F1 gain": paired_gain(counts, reference, "macro_f1"),
        "worst person": 100 * (rates(counts)["accuracy"] - rates(reference)["accuracy"]).min(),
        "before rules": float(rates(np.sum(result["before"], axis=0))["accuracy"]),
        "labels": np.mean([person["labelled"] for person in result["log"]]),
        "undone": np.mean([done["undone"] is not None for done in rounds] or [0]),
    }


def compare(task: str, title: str, variants: dict[str, Variant]) -> None:
    """Each variant, and its gain over the first. The new position is scored before rules."""
    results = {
        name: kept(f"personal-{task}-{name}", lambda variant=variant: measure(tested(task), variant))
        for name, variant in variants.items()
    }
    first, stage = next(iter(results.values())), "before" if task == "position" else "after"
    show(f"{task}: {title}", {name: row(result, first, stage) for name, result in results.items()})


SECONDS = FirstSeconds(first_of=("still", "walk"))
FIRST, ASKED, NO_LABELS = Budget(), Budget(budget="ask"), Budget(budget="none")
AS_IN_PAPER = {"personal_model": "forest", "meta_model": "tree"}
VARIANTS = {name.upper(): Variant(Budget(name)) for name in ("pi", "pd", "pia", "piah")} | {
    "no labels": Variant(NO_LABELS),
    "first": Variant(FIRST),
    "asked": Variant(ASKED),
    "asked, rounds=0": Variant(replace(ASKED, rounds=0)),
    "asked, forest and trees": Variant(replace(ASKED, **AS_IN_PAPER)),
    "asked, no place embeddings": Variant(ASKED, {"retraining.PLACE_RATE": 0}),
    "random": Variant(Budget(budget="random")),
    "30 s": Variant(SECONDS),
    "30 s, rounds=0": Variant(replace(SECONDS, rounds=0)),
    "30 s, forest and trees": Variant(replace(SECONDS, **AS_IN_PAPER)),
    "30 s, no slow teacher": Variant(SECONDS, {"retraining.TEACHER_DECAY": 0}),
    "30 s, no own statistics": Variant(SECONDS, {"retraining.OWN_STATISTICS": 0}),
    "30 s, no guesses": Variant(SECONDS, {"mcat.LEAST_CHANCE": 2}),
}


def named(*names: str) -> dict[str, Variant]:
    return {name: VARIANTS[name] for name in names}


def position():
    compare("position", "over the general model", named("PI", "no labels", "30 s, rounds=0", "30 s"))
    compare("position", "against MCAT", named(*(name for name in VARIANTS if name.startswith("30 s"))))


def days(task: str, *ablations: str) -> None:
    compare(task, "over the general model", named("PI", "PD", "PIA", "PIAH", "no labels", "first", "asked", "random"))
    compare(task, "against 30 questions", named("asked", "random", "asked, rounds=0", *ablations))


def campus():
    days("campus_days", "asked, no place embeddings")


def extrasensory():
    days("extrasensory", "asked, forest and trees")


def week():
    model, steps = next(with_their_models("extrasensory"))
    steps = steps[np.arange(WEEK_MINUTES) % len(steps)]
    steps = FIRST.labelled(model, replace(steps, start=steps.start[0] + np.arange(WEEK_MINUTES) * MINUTE), seed=0)
    began = time.perf_counter()
    harnet.adapt(model, steps)
    show("Adapting to 10,080 minutes", {"mcat": {"seconds": time.perf_counter() - began}})


if __name__ == "__main__":
    parts(position, campus, extrasensory, week)
