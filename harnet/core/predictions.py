"""What a model says about each step: what rules, reports and scores read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import Times, nanoseconds
from harnet.core.steps import NONE, Steps

#: The name of `NONE` in outputs.
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Predictions:
    """One person's predictions, a row per step, whichever model made them.

    Attributes:
        probabilities: [steps, classes]; NaN for a step with no sensor.
        activity_raw: The model's own choice, as an index into `classes`, or `NONE` for unknown.
        activity: The choice after rules.
        rule: The name of the last rule that changed the step; empty if `activity` is the model's own.
        moving: Whether the person seems to walk, run or cycle.
        novelty: Higher is less like the training data; NaN if the model gives none.
        is_novel: Whether novelty is past the model's threshold.
        embedding: [steps, width]; the width is 0 if the model gives none.
    """

    person: str
    timezone: str
    classes: tuple[str, ...]
    start: Times
    end: Times
    probabilities: NDArray[np.float32]
    activity_raw: NDArray[np.int64]
    activity: NDArray[np.int64]
    rule: NDArray[np.object_]
    moving: NDArray[np.bool_]
    novelty: NDArray[np.float32]
    is_novel: NDArray[np.bool_]
    embedding: NDArray[np.float32]

    @classmethod
    def from_probabilities(
        cls,
        steps: Steps,
        classes: tuple[str, ...],
        probabilities: NDArray[np.floating],
        embedding: NDArray[np.float32] | None = None,
    ) -> Self:
        """Choose the likeliest class of each step that has a sensor."""
        sensed = steps.sensed
        activity = np.where(sensed, probabilities.argmax(axis=1), NONE)
        return cls(
            person=steps.person,
            timezone=steps.timezone,
            classes=classes,
            start=np.array(steps.start),
            end=steps.end,
            probabilities=np.where(sensed[:, None], probabilities, np.nan).astype(np.float32),
            activity_raw=activity,
            activity=activity.copy(),
            rule=np.full(len(steps), "", object),
            moving=steps.moving,
            novelty=np.full(len(steps), np.nan, np.float32),
            is_novel=np.zeros(len(steps), bool),
            embedding=np.empty((len(steps), 0), np.float32) if embedding is None else embedding,
        )

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice | NDArray[np.bool_] | NDArray[np.int64]) -> Self:
        arrays: dict[str, Any] = {
            f.name: value for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)
        }
        return replace(self, **{name: value[part] for name, value in arrays.items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Consecutive parts of one person's predictions as one."""
        names = [f.name for f in fields(cls) if isinstance(getattr(parts[0], f.name), np.ndarray)]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return replace(parts[0], **arrays)

    @property
    def sensed(self) -> NDArray[np.bool_]:
        """Which steps have a sensor, and so probabilities."""
        return ~np.isnan(self.probabilities[:, 0])

    def linked(self, max_gap_s: float | None = None) -> NDArray[np.bool_]:
        """Whether each step follows the one before with no gap: by default, a pause of under half a step."""
        limit = (self.end - self.start)[1:] // 2 if max_gap_s is None else nanoseconds(max_gap_s)
        return np.r_[False, self.start[1:] - self.end[:-1] <= limit][: len(self)]

    @property
    def confidence(self) -> NDArray[np.float32]:
        """The probability of `activity`; NaN where that is unknown."""
        chosen = self.probabilities[np.arange(len(self)), self.activity]
        return np.where(self.activity == NONE, np.float32(np.nan), chosen)

    def names(self, indices: NDArray[np.int64]) -> NDArray[np.object_]:
        """Class indices as names."""
        return np.array([*self.classes, UNKNOWN], object)[indices]
