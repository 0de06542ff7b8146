"""The novelty head: a scorer per sensor, of which a step takes the highest. Losing a sensor can only lower it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from harnet.core import pooling
from harnet.core.defaults import config_file
from harnet.core.folder import Arrays, under
from harnet.core.rows import RowArrays
from harnet.core.settings import from_mapping, require
from harnet.models.frozen import Frozen
from harnet.models.layers import soft_positive
from harnet.novelty.scorers import SCORERS

#: A sensor with fewer labelled steps gets no scorer.
MIN_ROWS = 10

#: The most rows for a scorer. Past this a covariance gains nothing, and a kernel matrix fills the memory.
MOST_ROWS = 20_000

#: Keeps a nearly constant feature from counting without bound: a share of the median spread, and a least spread.
SPREAD_SHARE, LEAST_SPREAD = 0.02, 1e-3

#: A standardised value is cut off here, where it is long novel and its square still fits a float.
WILDEST = 1e4

#: Keep log distances steady: a floor, as a share of the usual distance, and a least spread for a class of like steps.
FLOOR_SHARE, LEAST_LOG_SPREAD = 0.05, 0.1

#: Scores have no bound, so one wild step would set the two-sigma threshold. They are capped at this quantile.
SIGMA_CAP = 0.99

#: The threshold comes from holding out so many parts of the people in turn.
HELD_OUT_PARTS = 3

#: Rows scored at once, which bounds the memory.
CHUNK_ROWS = 8192


_DEFAULT = config_file("model/lifestyle")["novelty"]


@dataclass(frozen=True)
class NoveltySettings:
    """
    Attributes:
        threshold: `rate` flags `false_alarms` of held-out people's known steps. `two_sigma` is Guo's: raw
            distances, against twice the standard deviation of theirs.
        landmarks: The most samples that a scorer keeps, spread evenly over the classes.
        last_layer: Judge motion by its encoder's last layer alone. The first also sees how hard and where a phone is
            shaken, by which a stranger's run would be novel.
    """

    scorer: Literal["mahalanobis", "knfst", "neighbours", "energy", "one_class_svm", "binary_svm", "none"] = _DEFAULT[
        "scorer"
    ]
    threshold: Literal["rate", "two_sigma"] = _DEFAULT["threshold"]
    false_alarms: float = _DEFAULT["false_alarms"]
    landmarks: int = _DEFAULT["landmarks"]
    last_layer: bool = _DEFAULT["last_layer"]

    def __post_init__(self) -> None:
        require(0 < self.false_alarms < 1, "model.novelty.false_alarms must lie between 0 and 1.")
        require(
            MIN_ROWS <= self.landmarks <= MOST_ROWS, f"model.novelty.landmarks must lie from {MIN_ROWS} to {MOST_ROWS}."
        )

    @property
    def keeps_rows(self) -> bool:
        """Whether the scorer stores real steps as its landmarks."""
        return self.scorer not in ("mahalanobis", "energy", "none")


@dataclass(frozen=True)
class View:
    """One sensor's features, in facets between consecutive `edges`.

    It applies where `when` is set and `unless` is not.
    """

    edges: tuple[int, ...]
    when: int
    unless: int | None = None

    def applies(self, features: Any) -> Any:
        flag = features[..., self.when]
        return flag if self.unless is None else flag * (1 - features[..., self.unless])


@dataclass(frozen=True)
class Sample(RowArrays):
    """Labelled steps: their features and logits, class, and a number for the person they came from.

    A negative group, `-1 - person`, marks a copy of a step with a sensor hidden.
    """

    features: NDArray[np.float32]
    logits: NDArray[np.float32]
    targets: NDArray[np.int64]
    groups: NDArray[np.int64]

    @property
    def people(self) -> pooling.People:
        return np.where(self.groups < 0, -1 - self.groups, self.groups)

    @classmethod
    def join(cls, samples: list["Sample"]) -> "Sample":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(vars(sample).values() for sample in samples), strict=True))
        )


def balanced(targets: NDArray[np.int64], most: int, seed: int = 0) -> NDArray[np.int64]:
    """At most `most` rows, taken from the classes in turn."""
    order = np.random.default_rng(seed).permutation(len(targets))
    order = order[np.argsort(targets[order], kind="stable")]
    place_in_class = np.arange(len(order)) - np.searchsorted(targets[order], targets[order])
    return np.sort(order[np.argsort(place_in_class, kind="stable")[:most]])


class ViewScorer(Frozen):
    """A scorer per facet. With `typical` and `usual_spread` [facets, classes], scores are made relative to each class.

    A still class is far tighter than a moving one, so a raw distance that is normal for walking is wild for sitting.
    Each facet's log distance is therefore standardised by what held-out people of the class gave. The facets are joined
    by a soft maximum, and the classes by the model's probabilities.

    Those draw on every sensor, so losing one would move the others' scores. In a model with several sensors, a scorer
    therefore has `by_itself` set, and takes the class for which its own sensor's reading is most usual.
    """

    def __init__(self, view: View, arrays: Mapping[str, Any], facets: list[nn.Module], on_logits: bool) -> None:
        super().__init__(arrays)
        self.view, self.facets, self.on_logits = view, nn.ModuleList(facets), on_logits

    @classmethod
    def fit(cls, sample: Sample, view: View, settings: NoveltySettings) -> "ViewScorer":
        sample = sample[balanced(sample.targets, MOST_ROWS if settings.scorer == "mahalanobis" else settings.landmarks)]
        x, y = torch.from_numpy(sample.features[:, view.edges[0] : view.edges[-1]]), torch.from_numpy(sample.targets)
        spread = x.std(0, correction=0)
        spread = spread + SPREAD_SHARE * spread.median() + LEAST_SPREAD
        arrays = {"centre": x.mean(0), "spread": spread, "classes": torch.unique(y)}
        scorer = cls(view, arrays | {"scale": 1.0}, [], settings.scorer == "energy")
        rows = scorer.rows(torch.from_numpy(sample.features), torch.from_numpy(sample.logits))
        scorer.facets.extend(SCORERS[settings.scorer].fit(facet, y) for facet in rows)
        return scorer

    def rows(self, features: Tensor, logits: Tensor) -> list[Tensor]:
        edges = self.view.edges
        z = ((features[..., edges[0] : edges[-1]] - self.centre) / self.spread).clamp(-WILDEST, WILDEST)
        return [logits] if self.on_logits else [z[..., a - edges[0] : b - edges[0]] for a, b in pairwise(edges)]

    def distances(self, features: Tensor, logits: Tensor) -> Tensor:
        """[..., facets, classes]. A scorer that gives one number gives it for every class."""
        scores = [facet(rows) for facet, rows in zip(self.facets, self.rows(features, logits), strict=True)]
        stacked = torch.stack(scores, -2) if len(scores) > 1 else scores[0][..., None, :]
        return stacked.expand(*stacked.shape[:-1], self.classes.shape[0])

    def combine(self, distances: Tensor, logits: Tensor) -> Tensor:
        if not hasattr(self, "typical"):
            return distances.amin(-1).mean(-1) / self.scale
        z = (torch.log(distances + self.floor) - self.typical) / self.usual_spread
        top = z.amax(-2)
        joined = top + torch.exp(z - top[..., None, :]).mean(-2).log() if len(self.facets) > 1 else top
        if hasattr(self, "by_itself"):
            return soft_positive(joined.amin(-1)) / self.scale
        weights = torch.softmax(logits.index_select(-1, self.classes), -1)
        return soft_positive((joined * weights).sum(-1)) / self.scale

    def loosen_to(self, earlier: "ViewScorer") -> None:
        """For each class that an earlier scorer of this view knew, expect at least the distances that it did."""
        now, before = torch.nonzero(self.classes[:, None] == earlier.classes.cpu()).T
        for name in ("typical", "usual_spread") if hasattr(earlier, "typical") else ():
            ours = getattr(self, name)
            ours[:, now] = torch.maximum(ours[:, now], getattr(earlier, name).cpu()[:, before])

    def forward(self, features: Tensor, logits: Tensor) -> Tensor:
        return self.combine(self.distances(features, logits), logits) * self.view.applies(features)


class NoveltyHead(Frozen):
    """Each view's score is scaled so that its own threshold would be 1.

    `binding` marks the head of a model whose memory is made up. Made-up rows differ less than people do, so a head that
    is later fitted on them is made no stricter than this one, which real people calibrated.
    """

    def __init__(self, settings: NoveltySettings, scorers: list[ViewScorer], threshold: Any, binding: bool) -> None:
        super().__init__({"threshold": threshold})
        self.binding = binding
        self.settings, self.scorers = settings, nn.ModuleList(scorers)
        self.views = [scorer.view for scorer in scorers]

    def describe(self) -> dict[str, Any]:
        return {
            "settings": asdict(self.settings),
            "views": [asdict(view) for view in self.views],
            "binding": self.binding,
        }

    @classmethod
    def restore(cls, description: Mapping[str, Any], weights: Arrays) -> "NoveltyHead":
        settings, scorers = from_mapping(NoveltySettings, description["settings"], "model.json: novelty"), []
        for i, stored in enumerate(description["views"]):
            view, numbers = from_mapping(View, stored, "model.json: novelty"), under(weights, f"scorers.{i}")
            parts = [under(numbers, f"facets.{k}") for k in range(len(view.edges) - 1)]
            facets = [SCORERS[settings.scorer](part) for part in parts if part]
            arrays = {name: array for name, array in numbers.items() if "." not in name}
            scorers.append(ViewScorer(view, arrays, facets, settings.scorer == "energy"))
        return cls(settings, scorers, weights["threshold"], description.get("binding", False))

    def forward(self, features: Tensor, logits: Tensor) -> Tensor:
        return torch.stack([scorer(features, logits) for scorer in self.scorers], -1).amax(-1)


def _thirds(sample: Sample) -> NDArray[np.int64]:
    """People in three parts. A class that too few of them show is cut in three in its own order instead."""
    third = np.unique(sample.groups, return_inverse=True)[1] % HELD_OUT_PARTS
    for target in np.unique(sample.targets):
        if len(np.unique(third[rows := np.flatnonzero(sample.targets == target)])) < 2:
            third[rows] = np.arange(len(rows)) * HELD_OUT_PARTS // len(rows)
    return third


def _poolable(sample: Sample, view: View) -> Sample:
    """What a shareable scorer may be fitted on: no one person's extremes, and no class or direction of theirs alone."""
    features = sample.features.copy()
    read = features[:, view.edges[0] : view.edges[-1]]
    read[:] = pooling.within_shared_range(read, sample.people)
    z, classes = pooling.standardised(read), [np.flatnonzero(sample.targets == c) for c in np.unique(sample.targets)]
    kept = [rows[pooling.poolable_rows(z[rows], sample.people[rows])] for rows in classes]
    return replace(sample, features=features)[np.sort(np.concatenate(kept))]


def _fit_view(
    taught: Sample, sample: Sample, view: View, settings: NoveltySettings, by_itself: bool, earlier: ViewScorer | None
) -> tuple[ViewScorer, Tensor]:
    """A scorer fitted on `taught`, and the score of each row of `sample` under one fitted without its person."""
    scorer, third = ViewScorer.fit(taught, view, settings), _thirds(sample)
    features, logits = torch.from_numpy(sample.features), torch.from_numpy(sample.logits)
    distances = torch.zeros(len(third), len(scorer.facets), len(scorer.classes))
    for k in np.unique(third):
        rest = sample[third != k]
        partial = ViewScorer.fit(rest, view, settings) if len(set(rest.targets)) == len(scorer.classes) else scorer
        for rows in np.array_split(np.flatnonzero(third == k), 1 + len(third) // CHUNK_ROWS):
            distances[rows] = partial.distances(features[rows], logits[rows])
    if settings.threshold == "rate":
        floor = FLOOR_SHARE * distances.amin(-1).median(0).values[:, None] + 1e-6
        logs = [torch.log(distances + floor)[sample.targets == c, :, i] for i, c in enumerate(scorer.classes.tolist())]
        scorer.register_buffer("floor", floor)
        scorer.register_buffer("typical", torch.stack([of_class.median(0).values for of_class in logs], 1))
        scorer.register_buffer(
            "usual_spread",
            torch.stack([of_class.std(0, correction=0) for of_class in logs], 1).clamp(min=LEAST_LOG_SPREAD),
        )
    if earlier is not None:
        scorer.loosen_to(earlier)
    if by_itself:
        scorer.register_buffer("by_itself", torch.ones(()))
    scores = scorer.combine(distances, logits)
    scorer.scale.fill_(
        max(1e-6 if earlier is None else float(earlier.scale), float(scores.quantile(1 - settings.false_alarms)))
    )
    return scorer, scores / scorer.scale


@torch.no_grad()
def fit_novelty(
    sample: Sample,
    views: list[View],
    settings: NoveltySettings,
    several_sensors: bool = False,
    pooled: bool = False,
    earlier: NoveltyHead | None = None,
) -> NoveltyHead | None:
    """Fit on the whole sample, with a threshold from the scores of people whom the scorers were fitted without.

    Rows whose group is negative are copies with a sensor hidden. They serve their own view, and not the threshold.
    With `pooled`, the scorers keep nothing of one person alone, provided that they keep no rows.
    `earlier` is the head that this one replaces.
    """
    bound_by = earlier if earlier is not None and earlier.binding and earlier.settings == settings else None
    bounds: dict[View, Any] = dict(zip(bound_by.views, bound_by.scorers, strict=True)) if bound_by else {}
    scorers, combined = [], np.zeros(len(sample.targets))
    for view in views if settings.scorer != "none" else []:
        if len(rows := np.flatnonzero(view.applies(sample.features))) < MIN_ROWS:
            continue
        taught = _poolable(sample[rows], view) if pooled else sample[rows]
        if len(rows := rows[np.isin(sample.targets[rows], taught.targets)]):
            scorer, scores = _fit_view(taught, sample[rows], view, settings, several_sensors, bounds.get(view))
            scorers.append(scorer)
            combined[rows] = np.maximum(combined[rows], scores.numpy())
    real = combined[sample.groups >= 0]
    sigma = real.clip(max=np.quantile(real, SIGMA_CAP)).std()
    threshold = 2 * sigma if settings.threshold == "two_sigma" else np.quantile(real, 1 - settings.false_alarms)
    least = float(bound_by.threshold) if bound_by else 1e-3
    return NoveltyHead(settings, scorers, max(threshold, least), binding=pooled or bool(bound_by)) if scorers else None
