"""Rules that are stated in the Event Calculus."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.rules.base import Rule, require_classes
from harnet.rules.calculus import Event, Narrative, latest


@dataclass(frozen=True)
class Story(Narrative):
    """The events of one person's steps, as the earlier rules left them. Time counts steps."""

    predictions: Predictions

    @classmethod
    def of(cls, predictions: Predictions) -> Self:
        return cls(np.arange(len(predictions)), ~predictions.linked() | ~predictions.sensed, predictions)

    def recognised(self, activity: str) -> Event:
        require_classes("An event rule", (activity,), self.predictions.classes)
        return self.predictions.activity == self.predictions.classes.index(activity)

    def doubtful(self, below: float) -> Event:
        """The step is unknown, or its activity is less probable than this."""
        return (self.predictions.activity == NONE) | (self.predictions.confidence < below)

    @property
    def moving(self) -> Event:
        return self.predictions.moving

    def between(self, first_hour: float, last_hour: float) -> Event:
        """The step starts in [first, last) hours of the local day, which may cross midnight."""
        hour = clock.hour_of_day(self.predictions.start, self.predictions.timezone)
        begun, not_over = hour >= first_hour, hour < last_hour
        return begun & not_over if first_hour <= last_hour else begun | not_over

    def after(self, event: Event) -> Event:
        """It happened at the step before, with no gap between."""
        return np.roll(event, 1) & ~self.gap

    def steps_since(self, event: Event) -> NDArray[np.int64]:
        return self.times - latest(event)

    def seconds_since(self, event: Event) -> NDArray[np.float64]:
        """From the start of the last step at which it happened, to each step's end."""
        return (self.predictions.end - self.predictions.start[latest(event)]) / clock.SECOND


@dataclass(frozen=True)
class EventRule(Rule):
    """A rule in the Event Calculus, which carries an activity on from one event until another.

    Subclass this as a frozen dataclass, and say which events initiate and terminate the doing of an activity.
    Every step at which that fluent holds takes the activity. A gap in the data terminates it too.

    Attributes:
        activity: The class that those steps take.
        max_steps: It lapses so many steps after it was last initiated.
    """

    activity: str | None = None
    max_steps: int = 0

    def __post_init__(self) -> None:
        require(self.max_steps >= 0, f"{type(self).__name__} has max_steps {self.max_steps}. Use 0 or more.")

    def initiates(self, story: Story) -> Event:
        """The steps at which the activity begins or is renewed, as a boolean array."""
        raise NotImplementedError

    def terminates(self, story: Story) -> Event:
        """The steps at which the activity ends. At a step that also initiates it, this has no effect."""
        return np.zeros(len(story.times), bool)

    @property
    def lookback(self) -> int:
        """How many earlier steps a result may depend on: enough for events that use `story.after` once."""
        return self.max_steps + 1

    def check(self, classes: tuple[str, ...]) -> None:
        require_classes(type(self).__name__, (str(self.activity),), classes)
        self.apply(_no_predictions(classes))  # Its events may name other classes.

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        story = Story.of(predictions)
        doing = story.fluent(self.initiates(story), self.terminates(story), lapses_after=self.max_steps)
        return np.where(doing.holds, predictions.classes.index(str(self.activity)), predictions.activity)


def _no_predictions(classes: tuple[str, ...]) -> Predictions:
    nothing = np.empty(0, np.int64)
    steps = Steps("", "UTC", nothing, 0, 0, modalities={}, values={}, present={}, labels=nothing, activities=())
    return Predictions.from_probabilities(steps, classes, np.empty((0, len(classes))))
