"""Teaching a trained model more: new classes, or new examples of known ones, without its training data."""

import copy
from dataclasses import replace

import numpy as np
import torch

from harnet.adaptation.layers import Floats, fit_override
from harnet.baselines.classical import Classical
from harnet.core import pooling
from harnet.core.errors import HarnetError
from harnet.core.steps import NONE, Steps
from harnet.datasets.splits import class_names
from harnet.models.layers import log_sum_exp
from harnet.novelty.head import Sample
from harnet.training import privacy
from harnet.training.memory import drawn, remembered, with_memory
from harnet.training.model import Model
from harnet.training.novelty import sample_steps, with_novelty


def teach(model: Model, cohort: list[Steps], seed: int = 0, ordinary: Floats | None = None) -> Model:
    """A new model that also knows the labelled steps of these people. Its memory keeps it from forgetting the rest.

    `ordinary` are features of their other steps. Without those, a new class may be learned as "being this person".
    """
    classes = (*model.classes, *sorted(set(class_names(cohort)) - set(model.classes)))
    return teach_sample(model, sample_steps(model, cohort, seed, classes), classes, seed, ordinary)


def teach_sample(
    model: Model, new: Sample, classes: tuple[str, ...], seed: int = 0, ordinary: Floats | None = None
) -> Model:
    """The same from features. `classes` are the model's, and then the new ones."""
    if not model.is_private:
        model = replace(model, private_because=_reasons(new, classes))
    old = remembered(model)
    sample = _joined(old, new)
    keepable = sample if model.is_private else _joined(old, drawn(new, model.layout, seed))
    classifier = copy.deepcopy(model.classifier)
    if isinstance(classifier, Classical):
        sample = keepable  # Trees would hold single rows.
        classifier = refit_classical(classifier, sample, classes, seed)
        classifier.novelty = model.classifier.novelty
    else:
        taught = classifier.networks[0].classes
        earlier = classifier.heads["new_classes"].claims.argmax(1).tolist() if "new_classes" in classifier.heads else []  # type: ignore[operator]
        claimed = sorted({*earlier, *new.targets.tolist()})
        added = len(classes) - taught
        features = sample.features if ordinary is None else np.r_[sample.features, ordinary]
        targets = np.pad(sample.targets, (0, len(features) - len(sample.targets)), constant_values=NONE)
        head = fit_override(features, targets, claimed, len(classes), added, firmness=1.0, seed=seed)
        classifier.heads["new_classes"] = head
    settings = model.novelty_settings
    merge = {label: target for label, target in model.merge.items() if label not in classes[len(model.classes) :]}
    model = replace(model, classes=classes, classifier=classifier, merge=merge)
    model = with_novelty(model, _scored(sample, model), settings)
    return with_memory(model, _scored(keepable, model))


def _reasons(new: Sample, classes: tuple[str, ...]) -> tuple[str, ...]:
    """Why these steps cannot be pooled."""
    if len(np.unique(new.people)) < pooling.FEWEST_PEOPLE:
        return (privacy.FEW_NAMED,)
    return tuple(privacy.lone_class(classes[target]) for target in pooling.lone_classes(new.targets, new.people))


def _joined(old: Sample, new: Sample) -> Sample:
    """With the new people numbered after the old."""
    groups = new.groups + np.where(new.groups < 0, -1, 1) * (np.abs(old.groups).max() + 1)
    return Sample.join([old, replace(new, groups=groups)])


def _scored(sample: Sample, model: Model) -> Sample:
    """With the logits that the newly taught model gives."""
    classifier = model.classifier
    if isinstance(classifier, Classical):
        logits = np.log(classifier.probabilities(classifier.table(sample.features), model.classes)[0] + 1e-6)
    else:
        before = torch.from_numpy(sample.logits)
        scores = torch.log_softmax(before[:, : classifier.networks[0].classes], 1)
        scores, _ = classifier.heads["new_classes"](scores, torch.from_numpy(sample.features), before)
        logits = (scores + log_sum_exp(before)).numpy()
    return replace(sample, logits=logits.astype(np.float32))


def refit_classical(classifier: Classical, sample: Sample, classes: tuple[str, ...], seed: int) -> Classical:
    if len(np.unique(sample.targets)) < 2:
        raise HarnetError("Training a classical model needs labels of two classes. Label more.")
    table = classifier.table(sample.features)
    return Classical.fit(
        table, sample.targets, classes, classifier.modalities, classifier.settings, seed, like=classifier
    )
