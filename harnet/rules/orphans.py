"""Rule R1 of Cvetković 2016."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harnet.core.predictions import Predictions
from harnet.core.steps import NONE
from harnet.rules.base import Rule


def remove_orphans(activities: NDArray[np.int64], linked: NDArray[np.bool_] | None = None) -> NDArray[np.int64]:
    """Give a lone step the activity that both its neighbours share. `linked` says which steps follow with no gap.

    >>> remove_orphans(np.array([0, 0, 3, 0, 1]))
    array([0, 0, 0, 0, 1])
    """
    lone = (activities[:-2] == activities[2:]) & (activities[:-2] != NONE)
    if linked is not None:
        lone &= linked[1:-1] & linked[2:]
    result = activities.copy()
    result[1:-1][lone] = activities[:-2][lone]
    return result


@dataclass(frozen=True)
class Orphans(Rule):
    """As in the paper, the neighbours are read as they were before this rule."""

    @property
    def lookback(self) -> int:
        return 1

    @property
    def lookahead(self) -> int:
        return 1

    def apply(self, predictions: Predictions) -> NDArray[np.int64]:
        return remove_orphans(predictions.activity, predictions.linked())
