"""Making up for the lateness of a model that reads a sparse sensor, whose last reading is held until the next."""

import numpy as np
from numpy.typing import NDArray

from harnet.core.predictions import Predictions
from harnet.core.steps import Steps


def usual_held_steps(cohort: list[Steps]) -> int:
    """The median number of sensed steps between two that have a reading of their own. 0 with any dense sensor."""
    between = np.concatenate([np.diff(np.flatnonzero(steps.fresh[steps.sensed])) - 1 for steps in cohort])
    return int(np.median(between)) if len(between) else 0


def mean_ahead(predictions: Predictions, steps_ahead: int, max_gap_s: float) -> NDArray[np.float32]:
    """The mean probabilities of each step and the next ones, up to a gap or a step with no sensor.

    Between two readings, that fades from what the earlier one says to what the later one says.
    """
    probabilities = np.nan_to_num(predictions.probabilities)
    stretch = np.cumsum(~predictions.linked(max_gap_s) | ~predictions.sensed)
    totals, counts = predictions.probabilities.copy(), np.ones((len(predictions), 1), np.float32)
    for distance in range(1, steps_ahead + 1):
        reached = (stretch[distance:] == stretch[:-distance])[:, None]
        totals[:-distance] += probabilities[distance:] * reached
        counts[:-distance] += reached
    return totals / counts
