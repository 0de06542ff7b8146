"""Scores, pooled over steps. `unknown` counts as wrong, and so does every step of a class that the model lacks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.core.stays import Stays
from harnet.core.steps import NONE, Steps

Counts = NDArray[np.int64]
HEADLINE = ("accuracy", "macro_f1", "balanced_accuracy")

#: An interval lies between these quantiles of so many draws of the people.
INTERVAL, DRAWS = (0.025, 0.975), 1000

#: The coverage curve has a point at each of these shares of the steps.
COVERAGES = np.arange(1, 21) / 20


@dataclass(frozen=True)
class Outcome:
    """One person's predictions, and the name of each step's label: empty where it is not to be scored.

    A label in `label_sets` stands for several classes, and any of them is right. `streams` names those of the
    recording, where that is known.
    """

    predictions: Predictions
    truth: NDArray[np.object_]
    label_sets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    stays: Stays | None = None
    streams: tuple[str, ...] = ()

    @classmethod
    def of(cls, predictions: Predictions, steps: Steps, first_scored: int = 0) -> "Outcome":
        truth = np.array([*steps.activities, ""], object)[steps.labels]
        truth[:first_scored] = ""
        return cls(predictions, truth, steps.label_sets, steps.stays, steps.streams)

    @classmethod
    def unlabelled(
        cls, predictions: Predictions, stays: Stays | None = None, streams: tuple[str, ...] = ()
    ) -> "Outcome":
        return cls(predictions, np.full(len(predictions), "", object), stays=stays, streams=streams)

    def scored_minutes(self) -> NDArray[np.float64]:
        """Per step, its length if it is scored. Time that it shares with the next step counts for that one."""
        start, end = self.predictions.start, self.predictions.end
        following = np.r_[start[1:], end[-1:]]
        own_end = np.where(following > start, np.minimum(end, following), end)
        return np.where(self.truth != "", (own_end - start) / clock.MINUTE, 0)

    def chosen(self, refined: bool) -> NDArray[np.int64]:
        return self.predictions.activity if refined else self.predictions.activity_raw

    def true_class(self, refined: bool = True) -> NDArray[np.object_]:
        """`truth`, where a set has become the predicted class if it holds that, and otherwise its first."""
        truth = self.truth.copy()
        for label, classes in self.label_sets.items():
            rows = self.truth == label
            said = self.predictions.names(self.chosen(refined)[rows])
            truth[rows] = np.where(np.isin(said, classes), said, classes[0])
        return truth


def classes_of(outcomes: list[Outcome]) -> tuple[str, ...]:
    """Every class that is true or that a model has."""
    named = ({*each.predictions.classes, *each.true_class(True), *each.true_class(False)} for each in outcomes)
    return tuple(sorted(set().union(*named) - {""}))


def confusion(outcome: Outcome, classes: tuple[str, ...], refined: bool = True) -> Counts:
    """[true class, predicted class and then unknown]."""
    predictions, scored = outcome.predictions, outcome.truth != ""
    column = np.array([*map(classes.index, predictions.classes), len(classes)])
    predicted = column[outcome.chosen(refined)[scored]]
    index = {name: i for i, name in enumerate(classes)}
    true = np.fromiter(map(index.__getitem__, outcome.true_class(refined)[scored]), np.int64)
    cells = len(classes) * (len(classes) + 1)
    return np.bincount(true * (len(classes) + 1) + predicted, minlength=cells).reshape(len(classes), -1)


def rates(counts: Counts | NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The scores of confusion matrices, over any leading axes. Macro F1 averages the true and predicted classes.

    >>> float(rates(np.array([[3, 0, 1], [2, 2, 0]]))["accuracy"])
    0.625
    """
    right, true, said = np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(-1), counts.sum(-2)[..., :-1]
    recall, f1 = right / np.maximum(true, 1), 2 * right / np.maximum(true + said, 1)
    steps = np.maximum(true.sum(-1), 1)
    return {
        "accuracy": right.sum(-1) / steps,
        "macro_f1": f1.sum(-1) / np.maximum((true + said > 0).sum(-1), 1),
        "balanced_accuracy": recall.sum(-1) / np.maximum((true > 0).sum(-1), 1),
        "coverage": said.sum(-1) / steps,
        "precision": right / np.maximum(said, 1),
        "recall": recall,
        "f1": f1,
    }


def _headline(counts: Counts) -> dict[str, Any]:
    scores = rates(counts)
    return {name: float(scores[name]) for name in (*HEADLINE, "coverage")} | {"steps": int(counts.sum())}


def resamples(people: int) -> NDArray[np.float64]:
    """[DRAWS, people]: how often each person is drawn, with replacement. The same on every run."""
    return np.random.default_rng(0).multinomial(people, np.full(people, 1 / people), DRAWS).astype(float)


def summarise(by_person: dict[str, Counts], classes: tuple[str, ...]) -> dict[str, Any]:
    """Overall, per class and per person, with 95% intervals from resampling people."""
    # By name, as in `compare`, so that the order in which people were scored does not move an interval.
    stacked = np.stack([by_person[person] for person in sorted(by_person)])
    total, scores = stacked.sum(axis=0), rates(stacked.sum(axis=0))
    resampled = rates(np.tensordot(resamples(len(stacked)), stacked, 1))

    def interval(values: NDArray[np.float64]) -> list[float] | None:
        return np.quantile(values, INTERVAL).tolist() if len(stacked) > 1 else None

    per_class = {
        name: {key: float(scores[key][i]) for key in ("precision", "recall", "f1")}
        | {"accuracy": float(scores["recall"][i]), "coverage": float(total[i, :-1].sum() / max(1, total[i].sum()))}
        | {"steps": int(total[i].sum()), "f1_interval": interval(resampled["f1"][:, i])}
        for i, name in enumerate(classes)
    }
    return _headline(total) | {
        "intervals": {name: interval(resampled[name]) for name in HEADLINE},
        "per_class": per_class,
        "per_person": {person: _headline(c) | {"confusion": c.tolist()} for person, c in by_person.items()},
        "confusion": {"true": list(classes), "predicted": [*classes, UNKNOWN], "counts": total.tolist()},
    }


def calibration_error(confidence: NDArray[np.floating], right: NDArray[np.bool_], bins: int = 15) -> float:
    """Expected calibration error over bins of equal width."""
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(which, confidence - right)).sum() / max(1, len(right)))


def accuracy_at(confidence: NDArray[np.floating], right: NDArray[np.bool_], coverage: float) -> tuple[float, float]:
    """The accuracy of the most confident share of the steps, and the least confidence among them."""
    kept = np.argsort(-confidence, kind="stable")[: max(1, round(coverage * len(right)))]
    return float(right[kept].mean()), float(confidence[kept[-1]])


def confidences(outcomes: list[Outcome], refined: bool) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Per scored step, the probability of the chosen class (0 for unknown), and whether that class is right."""
    confidence, right = [], []
    for outcome in outcomes:
        scored = outcome.truth != ""
        predictions = outcome.predictions
        chosen = outcome.chosen(refined)[scored]
        confidence.append(np.where(chosen == NONE, 0.0, predictions.probabilities[scored, chosen]))
        right.append(predictions.names(chosen) == outcome.true_class(refined)[scored])
    return np.concatenate(confidence).astype(np.float64), np.concatenate(right)


def score(outcomes: list[Outcome]) -> dict[str, Any]:
    """The content of metrics.json. At least one step must be scored."""
    outcomes = [outcome for outcome in outcomes if (outcome.truth != "").any()]
    classes = classes_of(outcomes)
    after, before = (
        summarise({o.predictions.person: confusion(o, classes, refined) for o in outcomes}, classes)
        for refined in (True, False)
    )
    confidence, right = confidences(outcomes, refined=False)
    curve = []
    for share in COVERAGES[before["coverage"] + 1e-9 >= COVERAGES].tolist():
        accuracy, threshold = accuracy_at(confidence, right, share)
        curve.append({"coverage": share, "accuracy": accuracy, "threshold": threshold})
    error = calibration_error(confidence[confidence > 0], right[confidence > 0])
    minutes = float(sum(outcome.scored_minutes().sum() for outcome in outcomes))
    return after | {"minutes": minutes, "before_rules": before, "calibration_error": error, "coverage_curve": curve}
