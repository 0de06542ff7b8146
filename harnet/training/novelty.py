"""Giving a trained model its novelty head, from a sample of labelled steps."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray

from harnet.core import memory
from harnet.core.pooling import person_numbers
from harnet.core.predictions import Predictions
from harnet.core.steps import CLOCK, NONE, NOT_SENSORS, Steps
from harnet.datasets.holding import AGE
from harnet.models.imu import ImuCnn
from harnet.models.layers import log_sum_exp
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltyHead, NoveltySettings, Sample, View, balanced, fit_novelty
from harnet.training.model import Model

#: Enough steps for a covariance per class, and few enough to describe in seconds. Nobody gives fewer than the second.
SAMPLE_ROWS, FEWEST_ROWS_A_PERSON = 20_000, 20

#: Of the steps with motion, one in so many is described again without its gyroscope: few phones lack one.
COPY_EVERY = 3

#: A window of motion begins with the accelerometer's channels.
ACCELEROMETER_AXES = 3


def novelty_views(model: Model, last_layer: bool = False) -> list[View]:
    """A view per sensor. An odd hour or a new place is no new activity, so places count only if there is no other."""
    sensors = [name for name in model.modalities if name not in NOT_SENSORS]
    of_activity = [name for name in sensors if model.modalities[name].kind != "place" and name != "place_use"]
    return [view for name in of_activity or sensors for view in _views_of(model, name, last_layer)]


def _views_of(model: Model, name: str, last_layer: bool) -> list[View]:
    layout, present = model.layout, model.layout.flag(name)
    encoder = model.classifier.networks[0].encoder(name) if isinstance(model.classifier, Recogniser) else None
    if isinstance(encoder, ImuCnn):  # With a gyroscope and without: a flag for it follows the facets.
        edges = layout.cut(name, encoder.facets)
        edges = edges[-2:] if last_layer else edges
        has_gyroscope = layout.last(name)
        return [View(edges, has_gyroscope), View(edges, present, unless=has_gyroscope)]
    columns, size = model.modalities[name].columns, layout.descriptor_sizes[name]
    ends_in_age = columns[-1:] == (AGE,) and len(columns) == size  # An old reading is no new activity either.
    return [View(layout.cut(name, [size - ends_in_age]), present)]


def sample_steps(model: Model, cohort: list[Steps], seed: int = 0, classes: tuple[str, ...] = ()) -> Sample:
    """Features of a bounded number of labelled steps: each person's share, with their rare classes kept whole."""
    parts = []
    for group, steps in zip(person_numbers(cohort).tolist(), cohort, strict=True):
        targets = np.where(steps.sensed, steps.targets(classes or model.classes), NONE)
        rows = np.flatnonzero(targets != NONE)
        rows = rows[balanced(targets[rows], max(FEWEST_ROWS_A_PERSON, SAMPLE_ROWS // len(cohort)), seed)]
        parts += sample_of(model, steps, rows, targets[rows], group)
    return Sample.join(parts)


def sample_of(
    model: Model, steps: Steps, rows: NDArray[np.int64], targets: NDArray[np.int64], group: int
) -> list[Sample]:
    """Some of a person's steps; and for a neural model, a part of them again as if a device had no gyroscope."""
    classifier = model.classifier
    has_context = isinstance(classifier, Recogniser) and sum(classifier.state_sizes) > 0
    described = model.classify(steps)[rows] if has_context else model.classify(steps[rows])
    samples = [Sample(*features_and_logits(model, described), targets, np.full(len(rows), group))]
    with_gyroscope = [
        name for name, m in steps.modalities.items() if m.kind == "imu" and m.shape[0] > ACCELEROMETER_AXES
    ]
    for device in with_gyroscope if isinstance(classifier, Recogniser) else ():
        some = np.flatnonzero(steps.present[device][rows])[::COPY_EVERY]
        copies = steps[rows[some]]
        windows = np.array(copies.values[device])
        windows[:, ACCELEROMETER_AXES:] = 0
        copies = replace(copies, values=copies.values | {device: windows}, max_gap_s=1e9)
        if len(some):
            features, logits = features_and_logits(model, model.classify(copies))
            for other in set(model.modalities) - {device}:
                model.layout.of(features).mark(other, False)
            samples.append(Sample(features, logits, targets[some], np.full(len(some), -1 - group)))
    memory.release(*steps.values.values())
    return samples


def features_and_logits(model: Model, predictions: Predictions) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    features, logits = np.array(predictions.embedding), np.log(predictions.probabilities + 1e-9)
    if isinstance(model.classifier, Recogniser):
        network = model.classifier.networks[0]
        with torch.no_grad():
            logits += log_sum_exp(network.head(torch.from_numpy(model.layout.of(features).embedding))).numpy()
    return features, logits


def with_novelty(model: Model, sample: Sample, settings: NoveltySettings) -> Model:
    """The model, whose classifier now has a novelty head. A shareable model's is pooled over people."""
    several_sensors, pooled = len(set(model.modalities) - {CLOCK}) > 1, not model.is_private
    earlier = model.classifier.novelty if isinstance(model.classifier.novelty, NoveltyHead) else None
    views = novelty_views(model, settings.last_layer)
    model.classifier.novelty = fit_novelty(sample, views, settings, several_sensors, pooled, earlier)
    return model
