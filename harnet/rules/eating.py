"""The continuity rule of Luštrek 2015: a meal goes on through a few steps that were not recognised for sure."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import SECOND
from harnet.core.defaults import config_file
from harnet.core.predictions import Predictions
from harnet.core.steps import Steps
from harnet.rules.base import require_classes
from harnet.rules.calculus import Event
from harnet.rules.event_rule import EventRule, Story

#: So many steps of each person show the time between steps.
STRIDE_SAMPLE = 1000


_DEFAULT = config_file("rules/default")["eating"]


@dataclass(frozen=True)
class ExtendEating(EventRule):
    """
    Attributes:
        activity: None: `eating`, if the model has it.
        max_steps: How many doubtful steps after it are taken, unless the person is walking, running or cycling.
        longest_s: A meal is never extended past this duration, counted from its start.
        stride_s: Learned: the time between steps, which bounds how many a meal can have.
        doubt: A step is doubtful if it is unknown, or its activity is less probable than this. 0 in the paper.
    """

    activity: str | None = _DEFAULT["activity"]
    max_steps: int = _DEFAULT["max_steps"]
    longest_s: float = float(_DEFAULT["longest_s"])
    stride_s: float = 60.0
    doubt: float = _DEFAULT["doubt"]

    @property
    def lookback(self) -> int:
        return self._longest_steps + self.max_steps + 1

    @property
    def _longest_steps(self) -> int:
        return int(self.longest_s / self.stride_s)

    def check(self, classes: tuple[str, ...]) -> None:
        require_classes("rules.eating", (self.activity,) if self.activity else (), classes)

    def learn(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        strides = np.concatenate([np.diff(steps.start[:STRIDE_SAMPLE]) for steps in cohort])
        return replace(self, stride_s=float(np.median(strides)) / SECOND) if len(strides) else self

    def initiates(self, story: Story) -> Event:
        return story.recognised(str(self.activity))

    def terminates(self, story: Story) -> Event:
        interrupted = story.moving | ~story.doubtful(self.doubt)
        meal = story.fluent(self.initiates(story), interrupted, lapses_after=self.max_steps)
        started = meal.holds & ~story.after(meal.holds)
        overdue = (story.seconds_since(started) > self.longest_s) | (story.steps_since(started) > self._longest_steps)
        return interrupted | overdue

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        if self.activity:
            return super().apply(predictions)
        has_meals = "eating" in predictions.classes
        return replace(self, activity="eating").apply(predictions) if has_meals else predictions.activity
