"""Learning the meta-models from held-out people, who are put through the label budgets of a new user."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import torch
from numpy.typing import NDArray

from harnet.adaptation import budgets, meta
from harnet.adaptation.history import decoder_of, history_of
from harnet.adaptation.personal import PersonalKind, fit_likeness, fit_personal, personal_probabilities
from harnet.adaptation.stretches import smoothed, stable_stretches
from harnet.core.folder import Arrays, prefixed
from harnet.core.predictions import Predictions
from harnet.core.rows import RowArrays
from harnet.core.steps import NONE, Steps
from harnet.datasets.splits import before, half_point
from harnet.models.personal import Logistic, Merging, meta_model, trust_inputs
from harnet.models.trees import tree_arrays
from harnet.training.model import Model
from harnet.training.parts import MetaModels

#: These bound the time that learning takes: people, and steps of each half.
MAX_PEOPLE, MAX_STEPS = 32, 3000

#: A half with fewer sensed steps makes no personal model, and a meta-model with fewer cases is not learned.
FEWEST_STEPS, FEWEST_CASES = 10, 30

#: As many as `ask` takes.
QUESTIONS = 30

#: What is learned from a few people is mostly about them, so a linear meta-model counts in full only from so many.
ENOUGH_PEOPLE = 10

#: A tree has few leaves, each of many cases. Its inputs are rounded, so that no threshold is one step's own value.
TREE_DEPTH, LEAF_SHARE, TREE_DECIMALS = 3, 0.05, 1

#: Two classes, of which the person has taught the second. Their answers plainly contradict a sure general model.
PLAIN_CORRECTION = trust_inputs(
    general=torch.tensor([[0.9, 0.1]]), personal=torch.tensor([[0.05, 0.95]]), taught=torch.tensor([0.0, 1.0])
)


@dataclass(frozen=True)
class Cases(RowArrays):
    """What a meta-model is shown, whether it should say yes, and how much that weighs."""

    inputs: NDArray[np.float32]
    yes: NDArray[np.bool_]
    weight: NDArray[np.float64]


def with_meta(model: Model, held_out: list[tuple[Model, Steps]], seed: int = 0) -> Model:
    """`held_out` gives people, each after a model that was not trained on them."""
    cases: dict[tuple[PersonalKind, str], Cases] = {}
    for unaware, steps in held_out:
        for key, more in _cases_of(replace(unaware, rules=model.rules), steps, seed):
            cases[key] = cases[key].then(more) if key in cases else more
    learned: Arrays = {}
    for (personal, job), shown in cases.items():
        if len(shown.yes) < FEWEST_CASES or shown.yes.all() or not shown.yes.any():
            continue
        untrained = meta.UNTRAINED_TRUST[personal] if job == "trust" else meta.UNTRAINED_SELECTION
        fitted = {"linear": _fit_linear(shown, untrained, len(held_out)), "tree": _fit_tree(shown, seed)}
        for kind, arrays in fitted.items():
            if (personal, job) != ("kernel", "trust") or heeds_answers(arrays):
                learned |= prefixed(arrays, f"{personal}.{kind}.{job}")
    return replace(model, meta_models=MetaModels(learned=learned))


def heeds_answers(trust: Arrays) -> bool:
    """A few people with careless labels can teach a trust that overrules everyone's answers. That one is not kept."""
    _, in_personal = meta_model(trust)(PLAIN_CORRECTION)[0]
    return bool(in_personal > 0.5)


def _cases_of(model: Model, steps: Steps, seed: int) -> Iterator[tuple[tuple[PersonalKind, str], Cases]]:
    """Each personal model is fitted on a person's earlier half under each budget, and judged on their later half."""
    middle = half_point(steps.labels)
    earlier, later = before(steps, middle)[-MAX_STEPS:], steps[middle : middle + MAX_STEPS]
    if min(earlier.sensed.sum(), later.sensed.sum()) < FEWEST_STEPS:
        return
    past, future = model.classify(earlier), model.classify(later)
    likeness = fit_likeness(model, past.embedding[earlier.sensed])
    scored = history_of(later, future, decoder=None)
    for labelled in _budgets(model, earlier, past, seed):
        history = history_of(labelled, past, decoder_of(model))
        taught = history.taught()
        for kind in get_args(PersonalKind) if taught.any() else ():
            personal = fit_personal(kind, history, likeness, seed)
            said = torch.from_numpy(scored.general), personal_probabilities(personal, scored)
            merging = Merging(personal, Logistic(meta.UNTRAINED_TRUST[kind]), taught)
            yield (kind, "trust"), _trust_cases(*said, merging.taught, scored.label)
            yield (kind, "selection"), _selection_cases(model, later, future, merging.merge(*said).numpy())


def _budgets(model: Model, steps: Steps, predictions: Predictions, seed: int) -> list[Steps]:
    """The person with first occurrences alone, and with answers to questions."""
    papers = tuple(name for name in ("eating", "exercise", "home") if name in model.classes)
    some = papers or tuple(np.random.default_rng(seed).permutation(model.classes)[: len(model.classes) // 2])
    questions = budgets.random_stretches(model, steps, predictions, QUESTIONS, seed)
    return [steps.keep_labels(budgets.first_occurrences(steps, some)), budgets.answered(steps, questions)]


def _trust_cases(
    general: torch.Tensor, personal: torch.Tensor, taught: torch.Tensor, truth: NDArray[np.int64]
) -> Cases:
    """The steps that just one of the two models has right."""
    general_right, personal_right = (said.argmax(1).numpy() == truth for said in (general, personal))
    cases = Cases(trust_inputs(general, personal, taught).numpy(), personal_right, np.ones(len(truth)))
    return cases[general_right != personal_right]


def _selection_cases(model: Model, steps: Steps, general: Predictions, merged: NDArray[np.float32]) -> Cases:
    """The stretches that have labels. A long one weighs more, but not so much that nights are all that counts."""
    probabilities = general.probabilities.copy()
    probabilities[steps.sensed] = merged
    guess = smoothed(model, steps, replace(general, probabilities=probabilities))
    stretches = stable_stretches(steps, guess, steps.sensed)
    truth = steps.targets(model.classes)
    right, known = stretches.means(np.c_[truth == stretches.as_labels(len(steps)), truth != NONE]).T
    inputs = meta.selection_inputs(stretches, guess, probabilities, general.probabilities)
    return Cases(inputs.numpy(), right > known / 2, np.sqrt(known * stretches.length))[known > 0]


def _fit_linear(cases: Cases, untrained: Arrays, people: int) -> Arrays:
    from sklearn.linear_model import LogisticRegression

    fitted = LogisticRegression().fit(cases.inputs, cases.yes, cases.weight / cases.weight.mean())
    share = min(1.0, people / ENOUGH_PEOPLE)
    learned = {"weights": fitted.coef_[0], "bias": fitted.intercept_}
    return {name: (share * learned[name] + (1 - share) * untrained[name]).astype(np.float32) for name in learned}


def _fit_tree(cases: Cases, seed: int) -> Arrays:
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_depth=TREE_DEPTH, min_weight_fraction_leaf=LEAF_SHARE, random_state=seed)
    tree.fit(cases.inputs.round(TREE_DECIMALS), cases.yes, cases.weight)
    return {name: np.atleast_1d(array) for name, array in tree_arrays([tree], np.arange(2), 2).items()}
