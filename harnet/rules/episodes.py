"""Steps to episodes: a meal that a short walk breaks is one meal."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.defaults import config_file
from harnet.core.predictions import Predictions
from harnet.core.steps import NONE
from harnet.rules.lifecycle import Lifecycle, Runs, lifecycle

_DEFAULT = config_file("episodes")["episodes"]

_COLUMNS = ["start", "end", "activity", "active_s", "suspensions", "outcome"]


@dataclass(frozen=True)
class EpisodeSettings:
    """
    Attributes:
        pause_steps: How many steps' time an activity can be suspended and still resume. `pauses` gives it per class.
        achieved_steps: How many steps' time it must be active to be completed rather than interrupted.
    """

    pause_steps: float = float(_DEFAULT["pause_steps"])
    pauses: dict[str, float] = field(default_factory=lambda: dict(_DEFAULT["pauses"]))
    achieved_steps: float = float(_DEFAULT["achieved_steps"])


def find_episodes(predictions: Predictions, settings: EpisodeSettings | None = None) -> pd.DataFrame:
    """Join steps into episodes, such as one meal, across short pauses.

    A row has `start`, `end`, `activity`, `active_s`, `suspensions` and `outcome` (completed or interrupted).
    """
    if (predictions.activity == NONE).all():
        return pd.DataFrame(columns=_COLUMNS)
    settings, runs = settings or EpisodeSettings(), Runs.of(predictions)
    step = int(predictions.end[0] - predictions.start[0])
    tables = []
    for index in np.unique(runs.activity[runs.activity != NONE]):
        name = predictions.classes[index]
        longest_pause = settings.pauses.get(name, settings.pause_steps) * step
        life = lifecycle(runs, index, longest_pause, time_to_achieve=settings.achieved_steps * step)
        tables.append(_episodes_of(name, life, runs))
    return pd.concat(tables).sort_values("start", ignore_index=True)


def _episodes_of(name: str, life: Lifecycle, runs: Runs) -> pd.DataFrame:
    """A row per goal, from its adoption to the end of its last activity."""
    closed = life.achieved | life.dropped
    last_active_end = np.maximum.accumulate(np.where(life.active.holds, runs.ends, runs.times[0]))
    columns = (
        runs.times[life.adopted],
        last_active_end[closed],
        name,
        life.active_time[closed] / clock.SECOND,
        runs.total_since(life.adopted, life.reactivated.astype(np.int64))[closed],
        np.where(life.achieved[closed], "completed", "interrupted"),
    )
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def daily_totals(predictions: Predictions, episodes: pd.DataFrame) -> pd.DataFrame:
    """Per local day: the minutes of each class, and `meals`, the completed eating episodes that began on it."""
    known = predictions.activity != NONE
    following = np.r_[predictions.start[1:], predictions.end[-1:]]
    minutes = (np.minimum(predictions.end, following) - predictions.start) / clock.MINUTE
    days, day = np.unique(clock.wall_clock(predictions.start, predictions.timezone) // clock.DAY, return_inverse=True)
    table = np.zeros((len(days), len(predictions.classes)))
    np.add.at(table, (day[known], predictions.activity[known]), minutes[known])
    totals = pd.DataFrame(table, days.astype("datetime64[D]").astype(str), list(predictions.classes))
    if "eating" not in predictions.classes:
        return totals
    meals = episodes[(episodes["activity"] == "eating") & (episodes["outcome"] == "completed")]
    began = clock.wall_clock(meals["start"].to_numpy(np.int64), predictions.timezone)
    return totals.assign(meals=np.bincount(np.searchsorted(days, began // clock.DAY), minlength=len(days)))
