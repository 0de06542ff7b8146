"""Giving a trained model its novelty head, and a memory of the training data to learn more from later."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from harnet.core.batch import Batch
from harnet.core.steps import CLOCK, NONE, Steps
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltySettings, Sample, View, balanced, fit_novelty
from harnet.training.model import Model

SAMPLE_ROWS = 20_000
MEMORY_PER_CLASS = 400


def feature_layout(model: Model) -> tuple[dict[str, slice], dict[str, int]]:
    """Where in a step's features each modality's descriptor lies, and where the flag that says it is present."""
    if isinstance(model.classifier, Recogniser):
        network = model.classifier.networks[0]
        with torch.no_grad():
            outputs = network(
                Batch({}, {}, torch.zeros(1, 1, dtype=torch.long, device=network.norm.weight.device)), detail=True
            )
        first, sizes = outputs.embedding.shape[2], [descriptor.shape[2] for descriptor in outputs.descriptors.values()]
    else:
        first, sizes = 0, [sum(owner == name for owner, _ in model.classifier.columns) for name in model.modalities]
    edges = np.cumsum([first, *sizes]).tolist()
    spans = {name: slice(edges[i], edges[i + 1]) for i, name in enumerate(model.modalities)}
    return spans, {name: edges[-1] + i for i, name in enumerate(model.modalities)}


def novelty_views(model: Model) -> list[View]:
    """A view per sensor. An unusual hour or a new place is no new activity, so they count only if there is nothing else."""
    spans, flags = feature_layout(model)
    sensors = [name for name in model.modalities if name != CLOCK]
    views = []
    for name in [name for name in sensors if model.modalities[name].kind != "place"] or sensors:
        first, last, encoder = spans[name].start, spans[name].stop, None
        if isinstance(model.classifier, Recogniser):
            encoder = model.classifier.networks[0].encoders[list(model.modalities).index(name)]
        # Such a descriptor begins with what the accelerometer alone gives, and ends with a flag for the gyroscope.
        alone: Any = getattr(encoder, "accelerometer_features", None)
        if alone:
            views += [View(first, last - 1, last - 1), View(first, first + alone, flags[name], unless=last - 1)]
        else:
            views.append(View(first, last, flags[name]))
    return views


def sample_steps(model: Model, cohort: list[Steps], seed: int = 0) -> Sample:
    """Features of a bounded number of labelled steps: each person's share, with their rare classes kept whole."""
    parts = []
    for group, steps in enumerate(cohort):
        targets = np.where(steps.sensed, steps.targets(model.classes), NONE)
        rows = np.flatnonzero(targets != NONE)
        rows = rows[balanced(targets[rows], max(50, SAMPLE_ROWS // len(cohort)), seed)]
        parts.append(Sample(*describe_steps(model, steps, rows), targets[rows], np.full(len(rows), group)))
    return Sample.join(parts)


def describe_steps(model: Model, steps: Steps, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The features and logits of some of a person's steps."""
    if isinstance(classifier := model.classifier, Recogniser) and sum(classifier.state_sizes):
        picked = model.classify(steps)[rows]
    else:  # With no context, the other steps need not be computed.
        picked = model.classify(steps[rows])
    features = np.array(picked.embedding)
    if not isinstance(classifier, Recogniser):
        return features, np.log(picked.probabilities + 1e-6)
    network = classifier.networks[0]
    with torch.no_grad():
        return features, network.head(torch.from_numpy(features[:, : network.architecture.width])).numpy()


def with_novelty(model: Model, sample: Sample, settings: NoveltySettings) -> Model:
    """The model with a novelty head, and with the features of a few of the steps as its `memory`."""
    model.classifier.novelty = fit_novelty(sample, novelty_views(model), settings)
    kept = sample[balanced(sample.targets, MEMORY_PER_CLASS * len(model.classes))]
    memory = vars(kept) | {"features": kept.features.clip(-6e4, 6e4).astype(np.float16)}
    return replace(model, extras=model.extras | {"memory": memory})


def remembered(model: Model) -> Sample:
    memory = model.extras["memory"]
    return Sample(memory["features"].astype(np.float32), memory["logits"], memory["targets"], memory["groups"])
