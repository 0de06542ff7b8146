"""A recipe, and fitting one model by it."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from harnet.adaptation import meta_training
from harnet.baselines.classical import Classical, ClassicalSettings, labelled_table
from harnet.core.errors import HarnetError
from harnet.core.pooling import person_numbers
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.core.settings import require
from harnet.core.steps import Modality, Steps
from harnet.datasets.borrowing import with_borrowed_places
from harnet.datasets.prepare import conform, shared_modalities
from harnet.datasets.settings import Merge, StepSettings
from harnet.datasets.splits import Fold, Protocol, class_names, cross_folds
from harnet.models.network import Architecture, Network
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltySettings
from harnet.reports.metrics import Outcome, score
from harnet.rules.base import Rule
from harnet.rules.engine import Rules, refine
from harnet.rules.hours import Hours
from harnet.rules.orphans import Orphans
from harnet.training import privacy
from harnet.training.calibration import fit_temperature
from harnet.training.cluster import is_main_process
from harnet.training.fit import fit_network, new_network
from harnet.training.memory import drawn, with_memory
from harnet.training.model import Model, cutting
from harnet.training.novelty import sample_steps, with_novelty
from harnet.training.parts import Validation
from harnet.training.settings import Fitting
from harnet.training.tracking import Curves, Tracker
from harnet.training.weights import cohort_weights

#: More classes than this are free text, not activities.
MOST_CLASSES = 200

#: Members' seeds lie this far apart, so that runs with neighbouring seeds share no member.
SEED_STRIDE = 1000

_PRIVATE_START = "it was fine-tuned from a private model"


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a model, apart from its data.

    Attributes:
        refit: Train a lone network anew on the validation people too, for as many epochs.
        meta_models: Also learn, from the validation people, the meta-models of `adapt method=mcat`.
        protocol: What `cross_validate` runs unless it is given another.
    """

    steps: StepSettings = field(default_factory=StepSettings)
    classifier: Architecture | ClassicalSettings = field(default_factory=Architecture)
    fitting: Fitting = field(default_factory=Fitting)
    novelty: NoveltySettings = field(default_factory=NoveltySettings)
    rules: Rules = field(default_factory=lambda: {"orphans": Orphans()})
    abstain: float = 0.0
    refit: bool = False
    meta_models: bool = True
    merge: Merge = field(default_factory=dict)
    motion: Model | None = None
    wrist: Model | None = None
    protocol: Protocol = field(default_factory=Protocol)

    def __post_init__(self) -> None:
        vars(self).update(steps=cutting(self.steps, self.merge, self.motion, self.wrist))
        require(0 <= self.abstain <= 1, "abstain must lie from 0 to 1.")

    def check(self, cohort: list[Steps]) -> None:
        """Refuse, before any training, what cannot work with these people."""
        classes = class_names(cohort)
        if len(classes) < 2 or UNKNOWN in classes:
            raise HarnetError(
                f"Training needs two classes other than {UNKNOWN}; the labels have: {', '.join(classes)}."
            )
        if len(classes) > MOST_CLASSES:
            raise HarnetError(
                f"The labels have {len(classes)} classes, past the limit of {MOST_CLASSES}. Join some with data.merge."
            )
        for rule in self.rules.values():
            rule.check(classes)
        if isinstance(self.classifier, Architecture):
            Network(shared_modalities(cohort), len(classes), self.classifier)


@dataclass(frozen=True)
class Workspace:
    """Where one fit keeps its curves and checkpoints. Without a folder, it keeps none."""

    folder: Path | None = None
    tracker: Tracker = field(default_factory=Tracker)
    prefix: str = ""


@dataclass(frozen=True)
class HeldOut:
    """A person, and a model that was not trained on them."""

    steps: Steps
    model: Model


def fit_model(fold: Fold, recipe: Recipe, workspace: Workspace | None = None) -> Model:
    """Fit on a fold's training and validation people. Its test people are not looked at."""
    people = fold.train + fold.validation
    modalities = shared_modalities(people if recipe.refit or recipe.fitting.training.members > 1 else fold.train)
    modalities = _with_both_places(modalities, recipe)
    train, validation = ([conform(steps, modalities) for steps in part] for part in (fold.train, fold.validation))
    people, classes = train + validation, class_names(people)

    def model_of(classifier: Recogniser | Classical) -> Model:
        return bare_model(classifier, classes, people, recipe)

    if isinstance(recipe.classifier, ClassicalSettings):
        taught = people if recipe.refit else train
        reasons = _privacy_reasons(taught, classes, modalities, recipe)
        model = model_of(_fit_classical(taught, classes, modalities, recipe.classifier, recipe.fitting, not reasons))
        model = replace(model, private_because=reasons)
        held_out = [] if recipe.refit else [HeldOut(steps, model) for steps in validation]
    else:
        networks, unseen = _fit_networks(
            replace(fold, train=train, validation=validation, test=[]),
            classes,
            modalities,
            recipe.classifier,
            recipe,
            workspace or Workspace(),
        )
        model = model_of(Recogniser(networks))
        held_out = [HeldOut(steps, model_of(Recogniser([network]))) for network, group in unseen for steps in group]
    return finish_model(model, people, held_out, recipe) if is_main_process() else model


def _with_both_places(modalities: dict[str, Modality], recipe: Recipe) -> dict[str, Modality]:
    """If places are only ever learned in adaptation, a model that was trained with GPS serves wi-fi too."""
    encoders = recipe.classifier.encoders if isinstance(recipe.classifier, Architecture) else {}
    if encoders.get("place", {}).get("general", True) or "gps" not in modalities or not recipe.steps.uses("wifi"):
        return modalities
    return modalities | {"wifi": modalities["gps"]}


def bare_model(
    classifier: Recogniser | Classical, classes: tuple[str, ...], people: list[Steps], recipe: Recipe
) -> Model:
    """A trained classifier with the recipe's settings, and nothing learned beside it."""
    return Model(
        classes,
        classifier.networks[0].modalities if isinstance(classifier, Recogniser) else classifier.modalities,
        recipe.steps,
        classifier,
        abstain=recipe.abstain,
        merge=recipe.merge,
        motion=recipe.motion,
        wrist=recipe.wrist,
        simulated=any(steps.simulated for steps in people),
        private_because=(_PRIVATE_START,) if recipe.fitting.start and recipe.fitting.start.is_private else (),
    )


def finish_model(model: Model, people: list[Steps], held_out: list[HeldOut], recipe: Recipe) -> Model:
    """Give a bare model its rules, calibration, meta-models, novelty head and memory.

    `people` are the training and validation people, conformed to the model. `held_out` may be empty.
    If the people and the recipe allow it, all this is pooled over people, and the model is shareable.
    """
    seed = recipe.fitting.seed
    reasons = _privacy_reasons(people, model.classes, model.modalities, recipe)
    reasons += tuple(privacy.reasons_in_encoders(model.classifier))
    model = replace(model, private_because=(*model.private_because, *reasons))
    model = replace(model, rules={name: _learned(rule, model, people) for name, rule in recipe.rules.items()})
    model = replace(model, validation=_validate(model, held_out))
    if recipe.meta_models and isinstance(model.classifier, Recogniser):
        some = held_out[:: math.ceil(len(held_out) / meta_training.MAX_PEOPLE) or 1]
        model = meta_training.with_meta(model, [(person.model, person.steps) for person in some], seed)
    sample = sample_steps(_first_member(model), people, seed)
    model = with_novelty(model, sample, recipe.novelty)
    return with_memory(model, sample if model.is_private else drawn(sample, model.layout, seed))


def _privacy_reasons(
    people: list[Steps], classes: tuple[str, ...], modalities: dict[str, Modality], recipe: Recipe
) -> tuple[str, ...]:
    in_data = privacy.reasons_in_data(people, classes, modalities)
    return (*in_data, *privacy.reasons_in_scorer(recipe.novelty), *privacy.reasons_in_rules(recipe.rules))


def _learned(rule: Rule, model: Model, people: list[Steps]) -> Rule:
    """A label for several classes would read as a hole in the day, so data sets without any are preferred."""
    vague = {steps.dataset for steps in people if set(steps.label_sets) & set(steps.activities)}
    people = [steps for steps in people if steps.dataset not in vague] or people
    rule = rule.learn(people, model.classes)
    return rule.pooled(people, model.classes) if isinstance(rule, Hours) and not model.is_private else rule


def _fit_classical(
    cohort: list[Steps],
    classes: tuple[str, ...],
    modalities: dict[str, Modality],
    settings: ClassicalSettings,
    fitting: Fitting,
    pooled: bool,
) -> Classical:
    """A label that stands for several classes becomes the likeliest of them by a first fit on the other labels."""

    def fit(people: list[Steps]) -> Classical:
        x, y, person = labelled_table(people, classes, modalities, settings, fitting.seed)
        counts = np.zeros((len(people), len(classes)), np.int64)
        np.add.at(counts, (person, y), 1)
        weights = cohort_weights(people, counts, fitting.training).double().numpy()[person, y]
        weighted = weights / weights.mean() if np.ptp(weights) else None
        whose = person_numbers(people)[person] if pooled else None
        return Classical.fit(x, y, classes, modalities, settings, fitting.seed, weights=weighted, people=whose)

    first = fit(cohort)
    if not any(steps.label_sets for steps in cohort):
        return first
    return fit([steps.settled(first.predict(steps, classes, embed=False).probabilities, classes) for steps in cohort])


def _first_member(model: Model) -> Model:
    """Features come from the first network alone."""
    return (
        replace(model, classifier=Recogniser(model.neural.networks[:1]))
        if isinstance(model.classifier, Recogniser)
        else model
    )


def _fit_networks(
    fold: Fold,
    classes: tuple[str, ...],
    modalities: dict[str, Modality],
    architecture: Architecture,
    recipe: Recipe,
    workspace: Workspace,
) -> tuple[list[Network], list[tuple[Network, list[Steps]]]]:
    """The model's networks; and networks, each with the people whom it did not see."""

    def fit(name: str, train: list[Steps], validation: list[Steps], fitting: Fitting) -> tuple[Network, int]:
        network = new_network(train, modalities, len(classes), architecture, fitting.seed)
        if fitting.training.borrow_places:
            train = with_borrowed_places(train, classes, fitting.seed)
        if (folder := workspace.folder) is None:
            return network, fit_network(network, train, validation, classes, fitting)
        curves = Curves(folder / "curves.csv", name, workspace.tracker, workspace.prefix)
        return network, fit_network(
            network, train, validation, classes, fitting, folder / "checkpoints" / f"{name}.ckpt", curves
        )

    fitting, count = recipe.fitting, recipe.fitting.training.members
    networks, unseen = [], []
    for k, part in enumerate(cross_folds(fold, count)):
        network, epochs = fit(
            f"member-{k}" if count > 1 else "main",
            part.train,
            part.validation,
            replace(fitting, seed=fitting.seed + SEED_STRIDE * k),
        )
        unseen.append((network, part.validation if k == 0 or part.validation is not fold.validation else []))
        if recipe.refit and part.validation is fold.validation and fold.validation:
            again = replace(
                fitting, trainer=fitting.trainer | {"max_epochs": epochs}, seed=fitting.seed + SEED_STRIDE * k
            )
            network = fit(f"refit-{k}" if count > 1 else "refit", fold.train + fold.validation, [], again)[0]
        networks.append(network)
    return networks, unseen


def _validate(model: Model, held_out: list[HeldOut]) -> Validation | None:
    """Calibrate the model on held-out people, and give their scores."""
    if not held_out:
        return None
    people = [person.steps for person in held_out]
    raw = [person.model.classify(person.steps, embed=False) for person in held_out]
    if isinstance(model.classifier, Recogniser):
        temperature = fit_temperature(raw, people)
        for recogniser in (model.classifier, *(person.model.neural for person in held_out)):
            recogniser.temperature.fill_(temperature)
        raw = [_tempered(predictions, temperature) for predictions in raw]
    refined = [refine(model.abstaining(predictions), model.rules) for predictions in raw]
    scores = score([Outcome.of(predictions, steps) for predictions, steps in zip(refined, people, strict=True)])
    accuracy, macro_f1 = scores["accuracy"], scores["macro_f1"]
    return Validation(accuracy, macro_f1, scores["steps"], (accuracy + macro_f1) / 2, len(people))


def _tempered(predictions: Predictions, temperature: float) -> Predictions:
    powers = predictions.probabilities ** (1 / temperature)
    return replace(predictions, probabilities=powers / powers.sum(axis=1, keepdims=True))
