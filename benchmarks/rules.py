"""What each rule adds on ExtraSensory and campus-days. The rules are learned afresh, over the kept fold models."""

import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from common import data, paired_gain, parts, show, train

import harnet
from harnet.core.clock import MINUTE
from harnet.core.steps import NONE
from harnet.datasets.splits import half_point
from harnet.reports.metrics import Outcome, confusion, rates
from harnet.rules.engine import Rules, delay_steps, refine
from harnet.rules.hours import Hours

EXPERIMENTS = ("extrasensory", "campus_days")

#: A person answers about so many stretches of their first half, drawn at random, each of this length.
ANSWERS, STRETCH = 30, 30 * MINUTE

YEAR_MINUTES = 525_600


@dataclass(frozen=True)
class Person:
    """A test person, and what the model of their fold says before rules."""

    fold: int
    steps: harnet.Steps
    predictions: harnet.Predictions

    @property
    def first_half(self) -> harnet.Steps:
        return self.steps[: half_point(self.steps.labels)]


@cache
def people(experiment: str) -> list[Person]:
    run, found = train(experiment, experiment), []
    for fold in run["folds"]:
        model = harnet.load_model(run["out"] / f"fold-{fold['fold']}")
        tested = harnet.Data(data(experiment.replace("_", "-")), people=tuple(fold["test"]))
        for steps in model.load(tested, "first_half"):
            found.append(Person(fold["fold"], steps, model.classify(steps, embed=False)))
    return found


def learned(experiment: str, *overrides: str) -> list[Rules]:
    """Per test person, the config's rules as a shareable model learns them from the people of the other folds."""
    everyone, by_fold = people(experiment), {}
    rules, classes = harnet.load_recipe(experiment, *overrides).rules, everyone[0].predictions.classes
    for fold in {person.fold for person in everyone}:
        cohort = [person.steps for person in everyone if person.fold != fold]
        by_fold[fold] = {name: rule.learn(cohort, classes) for name, rule in rules.items()}
        if isinstance(hours := by_fold[fold].get("hours"), Hours):
            by_fold[fold]["hours"] = hours.pooled(cohort, classes)
    return [by_fold[person.fold] for person in everyone]


def only(rules: list[Rules], *names: str) -> list[Rules]:
    return [{name: own[name] for name in names} for own in rules]


def answered(steps: harnet.Steps) -> harnet.Steps:
    """With labels only in stretches that begin at random steps. Each has its most common truth, which may be none."""
    labels = np.full(len(steps), NONE)
    for start in np.random.default_rng(0).choice(steps.start[steps.sensed], ANSWERS, replace=False):
        stretch = slice(*np.searchsorted(steps.start, [start, start + STRETCH]))
        truths, counts = np.unique(steps.labels[stretch], return_counts=True)
        labels[stretch] = truths[counts.argmax()]
    return replace(steps, labels=labels)


def personalised(experiment: str, rules: list[Rules], told=lambda steps: steps) -> list[Rules]:
    """Only the rules are adapted, and the model stays the general one."""
    return [
        {name: rule.personalise(told(person.first_half), person.predictions.classes) for name, rule in own.items()}
        for person, own in zip(people(experiment), rules, strict=True)
    ]


def confusions(experiment: str, rules: list[Rules]) -> np.ndarray:
    """[people, true, predicted], on the second halves."""
    counts = []
    for person, own in zip(people(experiment), rules, strict=True):
        outcome = Outcome.of(refine(person.predictions, own), person.steps, half_point(person.steps.labels))
        counts.append(confusion(outcome, person.predictions.classes))
    return np.array(counts)


def compare(title: str, experiment: str, variants: dict[str, list[Rules]]) -> None:
    """Each variant, and its gain over the first."""
    counts = {name: confusions(experiment, rules) for name, rules in variants.items()}
    reference, rows = next(iter(counts.values())), {}
    eating = people(experiment)[0].predictions.classes.index("eating")
    for name, each in counts.items():
        scores = rates(each.sum(axis=0))
        rows[name] = {
            "accuracy": float(scores["accuracy"]),
            "gain": paired_gain(each, reference, "accuracy"),
            "F1": float(scores["macro_f1"]),
            "F1 gain": paired_gain(each, reference, "macro_f1"),
            "eating F1": scores["f1"][eating],
            "eating recall": scores["recall"][eating],
            "steps ahead": delay_steps(variants[name][0]),
        }
    show(f"{experiment}: {title}", rows)


def gains():
    for experiment in EXPERIMENTS:
        default = learned(experiment)
        alone = {name: only(default, name) for name in default[0]}
        whole = {"the papers'": learned(experiment, "rules=paper"), "default": default}
        compare("over no rules", experiment, {"none": only(default)} | alone | whole)


def ablation():
    changes = ("hours.commonness=0", "hours.timing=0", "decode.anticipate=false")
    for experiment in EXPERIMENTS:
        default = learned(experiment)
        names = list(default[0])
        variants = {"default": default}
        for left_out in ("hours", "eating"):
            variants[f"without {left_out}"] = only(default, *(name for name in names if name != left_out))
        variants |= {change: learned(experiment, f"rules.{change}") for change in changes}
        compare("against the default rules", experiment, variants)


def own_hours():
    for experiment in EXPERIMENTS:
        default = learned(experiment)
        variants = {
            "the training people's": default,
            f"{ANSWERS} answers": personalised(experiment, default, answered),
            "the first half": personalised(experiment, default),
        }
        compare("a person's own hours", experiment, variants)


def year():
    rows = {}
    for experiment in EXPERIMENTS:
        predictions, rules = people(experiment)[0].predictions, learned(experiment)[0]
        start = predictions.start[0] + np.arange(YEAR_MINUTES) * MINUTE
        repeated = replace(predictions[np.arange(YEAR_MINUTES) % len(predictions)], start=start, end=start + MINUTE)
        began = time.process_time()
        refined = refine(repeated, rules)
        refined_at = time.process_time()
        harnet.find_episodes(refined)
        rows[experiment] = {"default rules": refined_at - began, "episodes": time.process_time() - refined_at}
    show("Processor seconds for a year of minutes", rows)


if __name__ == "__main__":
    parts(gains, ablation, own_hours, year)
