"""What a rule is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harnet.core.errors import HarnetError
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE, Steps


@dataclass(frozen=True)
class Rule:
    """A correction of a model's choices, from what is known of how days go.

    Subclass this as a frozen dataclass. Its fields, which must suit JSON, are stored in the model folder.

    A step's result may depend only on the `lookback` steps before it and the `lookahead` steps after it. That is what
    lets the same `apply` run step by step, with a delay of `lookahead`.

    `predictions.activity` is what the earlier rules left. Start from it, or their work is lost.
    """

    @property
    def lookback(self) -> int:
        """How many earlier steps a result may depend on."""
        return 0

    @property
    def lookahead(self) -> int:
        """How many later steps a result may depend on. A live result is delayed by as many."""
        return 0

    def check(self, classes: tuple[str, ...]) -> None:
        """Raise a HarnetError if the rule cannot work with these classes. Called before training."""

    def learn(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        """The rule, with what it takes from the training people's labels."""
        return self

    def personalise(self, steps: Steps, classes: tuple[str, ...]) -> Self:
        """The rule, with what it takes from one person's own labels."""
        return self

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        """The new `activity` of every step."""
        raise NotImplementedError

    def refined(self, predictions: Predictions) -> Predictions:
        """What the next rule reads. A step with no sensor stays unknown, whatever `apply` says."""
        return replace(predictions, activity=np.where(predictions.sensed, self.apply(predictions), NONE))


def require_classes(rule: str, names: tuple[str, ...], classes: tuple[str, ...]) -> None:
    if missing := [name for name in names if name not in classes]:
        raise HarnetError(f"{rule} names {missing[0]!r}, which is none of the classes ({', '.join(classes)}).")
