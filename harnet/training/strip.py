"""Making a shareable model from a private general one, without its training data."""

import copy
from dataclasses import replace

import numpy as np

from harnet.baselines.classical import Classical
from harnet.core import pooling
from harnet.core.errors import HarnetError, warn
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltyHead, Sample
from harnet.rules.hours import Hours
from harnet.training import privacy, version1
from harnet.training.memory import drawn, remembered, with_memory
from harnet.training.model import Model
from harnet.training.novelty import with_novelty

#: Keeps the logarithm of a class that a classical model rules out finite.
LEAST_PROBABILITY = 1e-6


def strip_model(model: Model, seed: int = 0) -> Model:
    """A model that holds no row of any one person's. A network's probabilities stay the same."""
    if not model.is_private:
        return model
    if privacy.ADAPTED in model.privacy_reasons:
        raise HarnetError("It was adapted to one person, and stays theirs. Strip the general model that it came from.")
    sample = remembered(model)
    if reasons := _lasting_reasons(model, sample):
        raise HarnetError(f"It stays private, because {privacy.in_words(reasons)}. Mend that, and train it anew.")
    lone = [model.classes[target] for target in pooling.lone_classes(sample.targets, sample.people)]
    if len(lone) == len(np.unique(sample.targets)):
        raise HarnetError("Its memory has too few steps of any class to pool. Train it anew, on more labels.")
    if lone:
        warn(f"Too few people and steps show {', '.join(lone)}, so the memory leaves that out, and it may seem novel.")
    model = replace(
        model,
        classifier=copy.deepcopy(model.classifier),
        rules={name: rule.without(lone) if isinstance(rule, Hours) else rule for name, rule in model.rules.items()},
        motion=model.motion and _stripped_inner(model.motion),
        wrist=model.wrist and _stripped_inner(model.wrist),
        private_because=(),
    )
    settings = model.novelty_settings
    if isinstance(model.classifier, Classical):
        warn("Its trees may hold single steps, so they are grown anew from its memory. Training anew is more accurate.")
        model, sample = _regrown(model, model.classifier, sample, seed)
    if settings.keeps_rows:
        warn(f"The {settings.scorer} scorer keeps real steps, so mahalanobis takes its place.")
        settings = replace(settings, scorer="mahalanobis", threshold="rate")
    if not _novelty_is_pooled(model, sample):
        model = with_novelty(model, sample, settings)
    if isinstance(model.classifier.novelty, NoveltyHead):
        model.classifier.novelty.binding = True
    return with_memory(model, drawn(sample, model.layout, seed))


def _lasting_reasons(model: Model, sample: Sample) -> list[str]:
    """Those that lie in the classifier's or the rules' own numbers."""
    if (count := len(np.unique(sample.people))) < pooling.FEWEST_PEOPLE:
        return [privacy.too_few(count)]
    features = model.layout.of(sample.features)
    lone = [name for name in model.modalities if len(np.unique(sample.people[features.present(name)])) == 1]
    mendable = {*_mendable(model), *map(privacy.lone_class, model.classes), privacy.FEW_NAMED, privacy.PRIVATE_WITHIN}
    found = [*map(privacy.lone_modality, lone), *privacy.reasons_in_rules(model.rules)]
    found += privacy.reasons_in_encoders(model.classifier)
    return [reason for reason in dict.fromkeys([*model.private_because, *found]) if reason not in mendable]


def _mendable(model: Model) -> set[str]:
    """The reasons that lie in the memory and the novelty head alone."""
    return {version1.NOT_POOLED, *privacy.reasons_in_scorer(model.novelty_settings)}


def _stripped_inner(inner: Model) -> Model:
    """A motion model within another has no memory, and its novelty head is never read."""
    if not inner.is_private:
        return inner
    if not isinstance(inner.classifier, Recogniser) or not set(inner.privacy_reasons) <= _mendable(inner):
        raise HarnetError("The motion model within it is private. Train it anew, with a shareable motion model.")
    classifier = copy.deepcopy(inner.classifier)
    classifier.novelty = None
    return replace(inner, classifier=classifier, private_because=())


def _regrown(model: Model, old: Classical, sample: Sample, seed: int) -> tuple[Model, Sample]:
    """The model with a new classifier and no novelty head, and the sample as that classifier describes it."""
    table = old.table(sample.features)
    new = Classical.fit(table, sample.targets, model.classes, old.modalities, old.settings, seed, people=sample.people)
    logits = np.log(new.probabilities(table, model.classes)[0] + LEAST_PROBABILITY).astype(np.float32)
    return replace(model, classifier=new, validation=None), replace(sample, features=new.features(table), logits=logits)


def _novelty_is_pooled(model: Model, sample: Sample) -> bool:
    """Whether its scorers keep only statistics, and each class of each sensor is of more than one person."""
    head = model.classifier.novelty
    if not isinstance(head, NoveltyHead) or head.settings.keeps_rows:
        return False
    for view, scorer in zip(head.views, head.scorers, strict=True):
        seen = sample[view.applies(sample.features) > 0]
        shared = pooling.from_several(seen.targets, seen.people, len(model.classes))
        if not shared[scorer.get_buffer("classes").cpu().numpy()].all():
            return False
    return True
