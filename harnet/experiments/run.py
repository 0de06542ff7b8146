"""Running a protocol: a model per fold, and the test people's predictions."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harnet.core.errors import HarnetError, warn
from harnet.core.steps import Steps
from harnet.core.wording import counted
from harnet.datasets.prepare import with_early_places
from harnet.datasets.splits import Fold, Protocol, class_names, half_point, is_labelled, make_folds
from harnet.datasets.unmatched import LabelsMissData, labels_miss_data, miss_message, strange_labels_message
from harnet.datasets.validation import check_cohort
from harnet.experiments.recipe import Recipe, Workspace, fit_model
from harnet.reports.metrics import HEADLINE, Outcome, score
from harnet.training.cluster import agreed, is_main_process
from harnet.training.fit import remove_checkpoints
from harnet.training.model import Model
from harnet.training.store import load_model, save_model
from harnet.training.tracking import Tracker

#: Gives a test person's outcome under a general model.
Tester = Callable[[Model, Steps], Outcome]


@dataclass(frozen=True)
class Result:
    """`model` is the last fold's."""

    model: Model
    outcomes: list[Outcome]
    metrics: dict[str, Any]
    simulated: bool = False


def outcome(model: Model, steps: Steps, second_half: bool = False) -> Outcome:
    steps = with_early_places(steps) if second_half else steps
    return Outcome.of(model.predict(steps, embed=False), steps, half_point(steps.labels) if second_half else 0)


def evaluate(model: Model, cohort: list[Steps], second_half: bool = False) -> Result:
    """Score a model on people's labelled steps; with `second_half`, from each one's median labelled step on."""
    check_cohort(cohort)
    _check_labels(cohort, model.classes)
    outcomes = [outcome(model, steps, second_half) for steps in cohort]
    return Result(model, outcomes, score(outcomes), model.simulated or any(steps.simulated for steps in cohort))


def _check_labels(cohort: list[Steps], classes: tuple[str, ...]) -> None:
    missed = list(filter(labels_miss_data, cohort))
    if not any(map(is_labelled, cohort)):
        if missed:
            raise LabelsMissData(miss_message(missed[0]))
        raise HarnetError(
            "No step has a label, so there is nothing to score. Add a labels.csv, or use `harnet predict`."
        )
    for steps in missed:
        warn(miss_message(steps))
    if message := strange_labels_message(class_names(cohort), classes):
        warn(message)


def fit(cohort: list[Steps], recipe: Recipe, validation_share: float = 0.15) -> Model:
    """One model of everyone. A share of them is first held out, to stop training and to calibrate."""
    check_cohort(cohort)
    (fold,) = make_folds(cohort, Protocol("all", validation_share=validation_share))
    recipe.check(fold.train + fold.validation)
    return fit_model(fold, replace(recipe, refit=True))


def cross_validate(cohort: list[Steps], recipe: Recipe, protocol: Protocol | None = None) -> Result:
    """Fit and test every fold of a protocol, by default the recipe's, in memory."""
    check_cohort(cohort)
    return run_protocol(cohort, replace(recipe, refit=protocol.refit) if protocol else recipe, protocol)


def run_protocol(
    cohort: list[Steps],
    recipe: Recipe,
    protocol: Protocol | None = None,
    out: Path | None = None,
    tracker: Tracker | None = None,
    tester: Tester | None = None,
    trust: Collection[str] = (),
    say: Callable[[str], None] = lambda text: None,
) -> Result:
    """Fit and test every fold. With `out`, models are saved there, and one that is already there is used as it is."""
    protocol, tracker = protocol or recipe.protocol, tracker or Tracker()
    if protocol.name == "time":  # Places are never fitted on the time that is scored.
        cohort = list(map(with_early_places, cohort))
    folds = make_folds(cohort, protocol)
    for fold in folds:
        recipe.check(fold.train + fold.validation)
    outcomes: dict[str, Outcome] = {}
    validations: list[dict[str, float]] = []
    for fold in folds:
        name, folder = fold.name, out and out / fold.name
        if folder and agreed((folder / "model" / "model.json").exists()):
            say(f"{name or 'The model'} is finished; skipping its training.")
            model = load_model(folder / "model", trust)
        else:
            say(_announce(name, fold))
            model = fit_model(fold, recipe, Workspace(folder, tracker, f"{name}/" * bool(name)))
            if folder and is_main_process():
                save_model(model, folder / "model")
        agreed(None)  # Every process has read the checkpoints that it needs.
        if not is_main_process():
            continue
        if folder:
            remove_checkpoints(folder / "checkpoints")
            tracker.model(folder / "model", name, model.is_private)
        validations += filter(None, [model.notes.get("validation")])
        second_half = protocol.score == "second_half" and protocol.name != "time"
        for steps in fold.test or fold.train + fold.validation:
            scored = tester(model, with_early_places(steps)) if tester else outcome(model, steps, second_half)
            outcomes[steps.person] = scored
    if not is_main_process():
        return Result(model, [], {})
    ordered = [outcomes[steps.person] for steps in cohort if steps.person in outcomes]
    metrics = score(ordered) | {"scored_on": protocol.scored_on}
    if per_dataset := _per_dataset(cohort, outcomes):
        metrics["per_dataset"] = per_dataset
    if validations:
        metrics["validation"] = {
            key: sum(v[key] for v in validations) / len(validations) for key in ("score", "accuracy", "macro_f1")
        }
    people = [
        {side: [steps.person for steps in getattr(fold, side)] for side in ("train", "validation", "test")}
        for fold in folds
    ]
    metrics["folds"] = [{"fold": fold.number} | sides for fold, sides in zip(folds, people, strict=True)]
    return Result(model, ordered, metrics, any(steps.simulated for steps in cohort))


def _per_dataset(cohort: list[Steps], outcomes: dict[str, Outcome]) -> dict[str, dict[str, Any]]:
    groups: dict[str, list[Outcome]] = defaultdict(list)
    for steps in cohort:
        if steps.dataset and steps.person in outcomes:
            groups[steps.dataset].append(outcomes[steps.person])
    scores = {name: score(group) for name, group in groups.items()}
    return {
        name: {key: metrics[key] for key in (*HEADLINE, "steps", "minutes", "per_class")}
        for name, metrics in scores.items()
    }


def _announce(name: str, fold: Fold) -> str:
    taught, tested = ({steps.person for steps in side} for side in (fold.train + fold.validation, fold.test))
    people = counted(len(taught), "person")
    testing = f", testing on {'held-out time' if taught & tested else len(tested)}" if tested else ""
    return f"{name + ': t' if name else 'T'}raining and validating on {people}{testing}."
