"""Carrying a sparse sensor's readings on to the steps that have none."""

import numpy as np
import pandas as pd

from harnet.core.clock import HOUR, Times
from harnet.core.steps import AGE
from harnet.datasets.settings import StepSettings
from harnet.signals.holding import HABIT_FIXES, RHYTHM_PAUSES, held_rows, hold_limits

#: The columns of a position, in metres from the Earth's centre.
POINT = ["x", "y", "z"]


class Holder:
    """One stream of one person. Steps may come in any pieces, in order, with the same result."""

    def __init__(self, settings: StepSettings) -> None:
        self._settings = settings
        self._readings: pd.DataFrame | None = None

    def hold(self, fresh: pd.DataFrame | None, start: Times) -> pd.DataFrame | None:
        """A row per step: the reading that stands for it and its `AGE`, or NaN. None until there is a reading.

        `fresh` has a row for each of these steps that has a reading of its own, indexed by its start.
        """
        if not (known := [table for table in (self._readings, fresh) if table is not None and len(table)]):
            return None
        readings = pd.concat(known)
        self._readings = readings.tail(HABIT_FIXES + RHYTHM_PAUSES + 2)  # All that a later limit depends on.
        times = readings.index.to_numpy(np.int64)
        points = readings[POINT].to_numpy() if POINT[0] in readings else None
        limits = hold_limits(times, self._settings.hold, points)
        rows = held_rows(times, limits, start, self._settings.hindsight)
        held = readings.iloc[rows].set_axis(start).assign(**{AGE: np.abs(start - times[rows]) / HOUR})
        return held.where(np.broadcast_to(rows[:, None] >= 0, held.shape))
