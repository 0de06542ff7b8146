"""Why a model cannot be shared. Each reason completes "It is private, because …"."""

from collections.abc import Iterator, Sequence

import numpy as np

from harnet.baselines.classical import Classical
from harnet.core import pooling
from harnet.core.steps import NONE, NOT_SENSORS, Modality, Steps
from harnet.models.network import ENCODERS
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltySettings
from harnet.rules.base import Rule
from harnet.rules.engine import Rules, is_built_in

ADAPTED = "it was adapted to one person"
PRIVATE_WITHIN = "the motion model within it is private"
FEW_NAMED = f"the steps that it was taught later are from fewer than {pooling.FEWEST_PEOPLE} people"


def too_few(count: int) -> str:
    return f"it learned from {count} of the {pooling.FEWEST_PEOPLE} people that pooling needs"


def lone_class(name: str) -> str:
    return f"too few people and steps show {name}"


def lone_modality(name: str) -> str:
    return f"only one person has {name}"


def in_words(reasons: Sequence[str]) -> str:
    """The reasons as one clause, in which all lone classes stand together."""
    opening = lone_class("")
    classes = [reason.removeprefix(opening) for reason in reasons if reason.startswith(opening)]
    clauses = [reason for reason in reasons if not reason.startswith(opening)]
    if classes:
        clauses.append(lone_class(", ".join(classes)))
    return " and ".join(clauses)


def reasons_in_data(cohort: list[Steps], classes: tuple[str, ...], modalities: dict[str, Modality]) -> Iterator[str]:
    each = [np.where(steps.sensed, steps.targets(classes), NONE) for steps in cohort]
    each = [targets[targets != NONE] for targets in each]
    targets, people = np.concatenate(each), np.repeat(pooling.person_numbers(cohort), list(map(len, each)))
    if (count := len(np.unique(people))) < pooling.FEWEST_PEOPLE:
        yield too_few(count)
        return
    yield from (lone_class(classes[target]) for target in pooling.lone_classes(targets, people))
    for name in modalities:
        owners = {steps.person for steps in cohort if name in steps.present and steps.present[name].any()}
        if len(owners) == 1 and name not in NOT_SENSORS:
            yield lone_modality(name)


def reasons_in_scorer(novelty: NoveltySettings) -> Iterator[str]:
    if novelty.keeps_rows:
        yield f"its novelty scorer, {novelty.scorer}, keeps real steps"


def reasons_in_rules(rules: Rules) -> Iterator[str]:
    for name, rule in rules.items():
        if not is_built_in(rule) and type(rule).learn is not Rule.learn:
            yield f"harnet cannot tell what the rule {name} has learned"


def reasons_in_encoders(classifier: Recogniser | Classical) -> Iterator[str]:
    for encoder in classifier.networks[0].encoders if isinstance(classifier, Recogniser) else ():
        if type(encoder) not in ENCODERS.values() and hasattr(encoder, "fit"):
            yield f"harnet cannot tell what {type(encoder).__name__}.fit has kept"
