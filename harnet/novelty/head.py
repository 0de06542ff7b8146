"""The novelty head: a scorer per sensor, of which a step takes the highest. Losing a sensor can only lower it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from harnet.core.folder import Arrays, under
from harnet.core.settings import from_mapping, require
from harnet.models.frozen import Frozen
from harnet.novelty.scorers import SCORERS

MIN_ROWS = 10


@dataclass(frozen=True)
class NoveltySettings:
    """
    Attributes:
        threshold: `rate` flags `false_alarms` of held-out people's known steps. `two_sigma` is Guo's: twice the
            standard deviation of their scores.
        landmarks: The most samples that a scorer keeps, spread evenly over the classes.
    """

    scorer: Literal["mahalanobis", "knfst", "neighbours", "energy", "one_class_svm", "binary_svm", "none"] = (
        "mahalanobis"
    )
    threshold: Literal["rate", "two_sigma"] = "rate"
    false_alarms: float = 0.05
    landmarks: int = 2000

    def __post_init__(self) -> None:
        require(0 < self.false_alarms < 1, "model.novelty.false_alarms must lie between 0 and 1.")
        require(MIN_ROWS <= self.landmarks <= 20_000, f"model.novelty.landmarks must lie from {MIN_ROWS} to 20000.")


@dataclass(frozen=True)
class View:
    """The features from `first` up to `last`, scored where the feature `when` is set and `unless` is not."""

    first: int
    last: int
    when: int
    unless: int | None = None

    def applies(self, features: Tensor) -> Tensor:
        flag = features[..., self.when]
        return flag if self.unless is None else flag * (1 - features[..., self.unless])


@dataclass(frozen=True)
class Sample:
    """Labelled steps: their features and logits, class, and a number for the person they came from."""

    features: NDArray[np.float32]
    logits: NDArray[np.float32]
    targets: NDArray[np.int64]
    groups: NDArray[np.int64]

    def __getitem__(self, rows: NDArray[Any]) -> "Sample":
        return Sample(*(array[rows] for array in vars(self).values()))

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


class NoveltyHead(Frozen):
    """Scores are scaled so that each sensor's own threshold is about 1."""

    def __init__(
        self, settings: NoveltySettings, views: list[View], arrays: Mapping[str, Any], scorers: list[nn.Module]
    ) -> None:
        super().__init__(arrays)
        self.settings, self.views, self.scorers = settings, views, nn.ModuleList(scorers)

    def describe(self) -> dict[str, Any]:
        return {"settings": asdict(self.settings), "views": [asdict(view) for view in self.views]}

    @classmethod
    def restore(cls, description: Mapping[str, Any], weights: Arrays) -> "NoveltyHead":
        settings = from_mapping(NoveltySettings, description["settings"], "model.json: novelty")
        views = [View(**view) for view in description["views"]]
        scorers = [SCORERS[settings.scorer](under(weights, f"scorers.{i}")) for i in range(len(views))]
        return cls(settings, views, {name: array for name, array in weights.items() if "." not in name}, scorers)

    def raw(self, features: Tensor, logits: Tensor) -> Tensor:
        """[..., views]: each scorer's own score; 0 where its view does not apply."""
        if self.settings.scorer == "energy":
            return self.scorers[0](logits)[..., None]
        z = ((features - self.centre) / self.spread).clamp(-1e4, 1e4)
        scores = [
            scorer(z[..., v.first : v.last]) * v.applies(features)
            for v, scorer in zip(self.views, self.scorers, strict=True)
        ]
        return torch.stack(scores, -1)

    def forward(self, features: Tensor, logits: Tensor) -> Tensor:
        return (self.raw(features, logits) / self.scales).amax(-1)


def _fit_scorers(sample: Sample, views: list[View], settings: NoveltySettings) -> NoveltyHead:
    features, targets = torch.from_numpy(sample.features), torch.from_numpy(sample.targets)
    centre, spread, scorers = torch.zeros(features.shape[1]), torch.ones(features.shape[1]), []
    for view in views:
        columns, rows = slice(view.first, view.last), np.flatnonzero(sample.features[:, view.when])
        rows = rows if len(rows) > 1 else np.arange(len(targets))
        rows = rows[balanced(sample.targets[rows], 20_000 if settings.scorer == "mahalanobis" else settings.landmarks)]
        if view.unless is None or not spread[columns].ne(1).any():
            own = features[rows, columns]
            centre[columns], spread[columns] = (
                own.mean(0),
                own.std(0, correction=0) + 0.05 * own.std(0, correction=0).mean() + 1e-3,
            )
        x = (
            torch.from_numpy(sample.logits[rows])
            if settings.scorer == "energy"
            else ((features[rows] - centre) / spread)[:, columns]
        )
        scorers.append(SCORERS[settings.scorer].fit(x, targets[rows]))
    return NoveltyHead(
        settings,
        views,
        {"centre": centre, "spread": spread, "scales": torch.ones(len(views)), "threshold": 1.0},
        scorers,
    )


@torch.no_grad()
def fit_novelty(sample: Sample, views: list[View], settings: NoveltySettings) -> NoveltyHead | None:
    """Fit on the whole sample. The threshold comes from scoring each third of its groups with scorers fitted without it."""
    views = [view for view in views if np.count_nonzero(sample.features[:, view.when]) >= MIN_ROWS]
    views = views[:1] if settings.scorer == "energy" else views
    if settings.scorer == "none" or not views:
        return None
    head = _fit_scorers(sample, views, settings)
    # A class of fewer than two groups cannot be held out by group. Its rows are cut into thirds in their order.
    third = np.unique(sample.groups, return_inverse=True)[1] % 3
    for target in np.unique(sample.targets):
        if len(np.unique(third[rows := np.flatnonzero(sample.targets == target)])) < 2:
            third[rows] = np.arange(len(rows)) * 3 // len(rows)
    scores, applies = np.zeros((len(third), len(views)), np.float32), np.zeros((len(third), len(views)), bool)
    for k in np.unique(third):
        held = np.flatnonzero(third == k)
        partial = _fit_scorers(sample[third != k], views, settings) if len(held) < len(third) else head
        partial.views = [View(view.first, view.last, view.when) for view in views]  # Stand-by views get a scale too.
        for rows in np.array_split(held, 1 + len(held) // 4096):
            scores[rows] = partial.raw(
                torch.from_numpy(sample.features[rows]), torch.from_numpy(sample.logits[rows])
            ).numpy()
    head.views = views
    for i, view in enumerate(views):
        head.scales[i] = max(
            1e-6, float(np.quantile(scores[sample.features[:, view.when] > 0, i], 1 - settings.false_alarms))
        )
        applies[:, i] = (
            view.applies(torch.from_numpy(sample.features)).numpy() > 0 if settings.scorer != "energy" else True
        )
    combined = (scores * applies / head.scales.numpy()).max(axis=1)
    head.threshold.fill_(
        2 * combined.std() if settings.threshold == "two_sigma" else np.quantile(combined, 1 - settings.false_alarms)
    )
    return head
