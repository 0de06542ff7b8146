"""Fitting the personal model: a small one that knows one person alone."""

from itertools import pairwise
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.core.steps import NONE
from harnet.models.personal import ForestModel, KernelModel, Likeness
from harnet.models.place import GAIN, PlaceEmbedding
from harnet.models.recogniser import Recogniser
from harnet.models.trees import Trees, tree_arrays
from harnet.training.history import History
from harnet.training.model import Model

PersonalKind = Literal["kernel", "forest"]

#: Keep what hardly varies from counting without bound: a column, by a share of its group's widest; and a whole group.
SPREAD_SHARE, LEAST_GROUP_VARIANCE = 0.3, 0.1

#: A mean and a spread need no more rows than this.
SCALE_ROWS = 4000

#: Two steps taken at random are alike by `exp(-SHARPNESS)`, so that an answer speaks only for steps much like it.
SHARPNESS = 3.0

#: What the same room and the same place add to a likeness. A place may hold both a dining hall and a library.
SAME_ROOM, SAME_PLACE = 2.0, 0.5

#: The labelled and the unlabelled steps that the kernel model remembers. A phone compares every new step with each.
LABELLED_LANDMARKS, ANCHORS = 250, 200

#: How much noise a label is taken to have, and an anchor.
LABEL_RIDGE, ANCHOR_RIDGE = 2.0, 8.0

#: Landmarks go to a class by its steps to this power, so that a short meal is not lost among long nights.
LANDMARK_POWER = 0.5

#: Small enough for a phone, and for a few hundred rows more would add nothing.
FOREST_TREES, FOREST_DEPTH, FOREST_ROWS = 30, 10, 1000

#: Steps are compared with the landmarks so many at a time, which bounds the memory.
PIECE_STEPS = 2048


def personal_scale(features: Tensor, edges: list[int]) -> tuple[Tensor, Tensor]:
    """A centre and weights under which two of the person's steps lie, in each group, about 1 apart."""
    spread = features.std(0, correction=0)
    weight = torch.zeros_like(spread)
    for a, b in pairwise(edges):
        inverse = 1 / (spread[a:b] + SPREAD_SHARE * spread[a:b].max().clamp(1e-3, 1))
        weight[a:b] = inverse / (2 * (spread[a:b] * inverse).square().sum() + LEAST_GROUP_VARIANCE).sqrt()
    return features.mean(0), weight


def fit_likeness(model: Model, features: NDArray[np.float32]) -> Likeness:
    """Every modality counts the same. The embedding does not count: it has folded away what sets this person apart."""
    layout = model.layout
    centre, weight = personal_scale(torch.from_numpy(features[:: 1 + len(features) // SCALE_ROWS]), layout.edges)
    weight[: layout.embedding_size] = 0
    weight *= (SHARPNESS / len(layout.descriptor_sizes)) ** 0.5
    by_place = _place_weights(model)
    columns = np.flatnonzero(by_place) if by_place.any() else np.zeros(1, np.int64)  # Exports need a column.
    return Likeness({"centre": centre, "weight": weight, "place_columns": columns, "place_weight": by_place[columns]})


def _place_weights(model: Model) -> NDArray[np.float32]:
    weights = np.zeros(model.layout.size, np.float32)
    if not isinstance(model.classifier, Recogniser):
        return weights
    for name in model.modalities:
        if isinstance(encoder := model.classifier.networks[0].encoder(name), PlaceEmbedding):
            descriptor, (places, rooms) = model.layout.of(weights)[name], encoder.own_columns
            descriptor[places], descriptor[rooms] = SAME_PLACE / GAIN**2, SAME_ROOM / GAIN**2
    return weights


def fit_personal(kind: PersonalKind, history: History, likeness: Likeness, seed: int) -> KernelModel | ForestModel:
    """A forest needs labels, so with none the kernel model stands in."""
    if kind == "forest" and (history.label != NONE).any():
        return _fit_forest(history, seed)
    return _fit_kernel(history, likeness)


def _fit_kernel(history: History, likeness: Likeness) -> KernelModel:
    """Kernel ridge regression on what the general model gets wrong.

    Unlabelled steps are anchors, at which it is taken to be right. They keep a few labels from ruling a whole day.
    """
    unlabelled = np.flatnonzero(history.label == NONE)
    anchors = _evenly(unlabelled, ANCHORS, history.weight[unlabelled])
    landmarks = history[np.r_[_labelled_rows(history, LABELLED_LANDMARKS), anchors]]
    is_labelled, features = landmarks.label != NONE, torch.from_numpy(landmarks.features)
    errors = (landmarks.targets() - landmarks.general) * is_labelled[:, None]
    ridge = np.diag(np.where(is_labelled, LABEL_RIDGE, ANCHOR_RIDGE))
    corrections = np.linalg.solve(likeness(features, features).numpy() + ridge, errors)
    return KernelModel(likeness, landmarks.features, corrections.astype(np.float32))


def _fit_forest(history: History, seed: int) -> ForestModel:
    from sklearn.ensemble import RandomForestClassifier

    labelled = history[_labelled_rows(history, FOREST_ROWS)]
    forest = RandomForestClassifier(FOREST_TREES, max_depth=FOREST_DEPTH, random_state=seed)
    forest.fit(labelled.features, labelled.label)
    return ForestModel(Trees(tree_arrays(forest.estimators_, forest.classes_, history.guess.shape[1])))


def _labelled_rows(history: History, most: int) -> NDArray[np.int64]:
    rows = np.flatnonzero(history.label != NONE)
    label = history.label[rows]
    return _evenly(rows, most, np.bincount(label)[label] ** (LANDMARK_POWER - 1))


def _evenly(rows: NDArray[np.int64], most: int, weights: NDArray[np.floating]) -> NDArray[np.int64]:
    """At most so many of the rows, at equal distances in their summed weight."""
    if len(rows) <= most:
        return rows
    summed = np.cumsum(weights, dtype=np.float64)
    marks = (np.arange(most) + 0.5) / most * summed[-1]
    return rows[np.unique(np.searchsorted(summed, marks))]


def personal_probabilities(personal: KernelModel | ForestModel, history: History) -> Tensor:
    general, features = (torch.from_numpy(rows).split(PIECE_STEPS) for rows in (history.general, history.features))
    return torch.cat([personal(*piece) for piece in zip(general, features, strict=True)])
