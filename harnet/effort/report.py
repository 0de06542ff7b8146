"""The outputs of `effort`, and of training a model of the activity level."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.files import write_csv
from harnet.core.predictions import Predictions
from harnet.core.ready import Card
from harnet.core.steps import NONE, Steps
from harnet.effort.days import day_numbers
from harnet.effort.fusion import FUSIONS
from harnet.effort.model import EffortModel, Floats, window_table
from harnet.effort.steps import LEVELS
from harnet.reports.charts import HOUR_TICKS, Chart
from harnet.reports.metrics import Outcome
from harnet.reports.page import MAX_PEOPLE, write_page
from harnet.reports.tables import local_times

_LEVEL_TICKS = [(float(i + 1), name) for i, name in enumerate(LEVELS)]
_BOTTOM, _TOP = _LEVEL_RANGE = (0.9, 3.1)
_LEVEL, _USUAL, _SHIFTS = "#332288", "#ee7733", {"lower": "#88ccee", "higher": "#f4a9b8"}

#: A little under a window, so that the bars stand apart.
_BAR_HOURS = 0.08


@dataclass(frozen=True)
class Efforts:
    """One person's levels under the model's own fusion, under each fusion, and by day."""

    steps: Steps
    levels: Floats
    by_fusion: dict[str, Floats]
    daily: pd.DataFrame

    @classmethod
    def of(cls, model: EffortModel, steps: Steps) -> "Efforts":
        by_fusion = {fusion: model.levels(steps, fusion) for fusion in FUSIONS}
        levels = by_fusion[model.settings.fusion]
        return cls(steps, levels, by_fusion, model.daily(steps, levels))

    def outcome(self) -> Outcome:
        """As a classifier's: a level between two is shared between them."""
        shares = np.maximum(0, 1 - np.abs(np.nan_to_num(self.levels, nan=1)[:, None] - [1, 2, 3]))
        return Outcome.of(Predictions.from_probabilities(self.steps, LEVELS, shares), self.steps)


def deviations(levels: Floats, targets: np.ndarray) -> dict[str, float]:
    """The mean square deviation, plain and averaged over the levels."""
    rows = (targets != NONE) & ~np.isnan(levels)
    squares = pd.Series((levels[rows] - targets[rows] - 1) ** 2)
    return {"msd": float(squares.mean()), "msd_per_level": float(squares.groupby(targets[rows]).mean().mean())}


def effort_scores(people: list[Efforts]) -> dict[str, Any]:
    targets = np.concatenate([person.steps.targets(LEVELS) for person in people])
    levels = np.concatenate([person.levels for person in people])
    by_fusion = {name: np.concatenate([person.by_fusion[name] for person in people]) for name in FUSIONS}
    return deviations(levels, targets) | {"fusions": {name: deviations(by_fusion[name], targets) for name in FUSIONS}}


def _weeks_chart(daily: pd.DataFrame) -> Chart:
    days = day_numbers(daily)
    dated = range(days[0], days[-1] + 1, 1 + (days[-1] - days[0]) // 8)
    ticks = [(float(day), str(np.datetime64(day, "D"))) for day in dated]
    chart = Chart((days[0] - 0.5, days[-1] + 0.5), _LEVEL_RANGE, "", "", 1050, 180, ticks, _LEVEL_TICKS)
    for shift, colour in _SHIFTS.items():
        shifted = days[daily["shift"] == shift]
        if len(shifted):
            chart.boxes(shifted - 0.5, shifted + 0.5, _BOTTOM, _TOP, colour, f"sustained shift: {shift}")
    return chart.line(days, daily["level"], _LEVEL, "daily level").dots(days, daily["level"], _LEVEL)


def _last_day_chart(person: Efforts) -> Chart:
    start, timezone = person.steps.start, person.steps.timezone
    day, hours = clock.wall_clock(start, timezone) // clock.DAY, clock.hour_of_day(start, timezone)
    last_day = day_numbers(person.daily)[-1]
    today, earlier = day == last_day, day < last_day
    usual = pd.Series(person.levels[earlier]).groupby(np.floor(hours[earlier])).median().reindex(range(24))
    chart = Chart((0, 24), _LEVEL_RANGE, "", "", 1050, 180, HOUR_TICKS, _LEVEL_TICKS)
    date = person.daily["date"].iloc[-1]
    chart.boxes(hours[today], hours[today] + _BAR_HOURS, _BOTTOM, person.levels[today], _LEVEL, date)
    return chart.line(np.arange(24) + 0.5, usual, _USUAL, "the usual day")


def write_efforts(
    out: Path, people: list[Efforts], simulated: bool, scores: dict[str, Any] | None = None, card: Card | None = None
) -> None:
    def named(table: pd.DataFrame, person: Efforts) -> pd.DataFrame:
        return local_times(table, person.steps.person, person.steps.timezone)

    people = [person for person in people if len(person.daily)]
    write_csv(out / "effort.csv", (named(window_table(person.steps, person.levels), person) for person in people))
    write_csv(out / "daily.csv", (named(person.daily, person) for person in people))
    table = scores and pd.DataFrame(scores["fusions"]).T.rename_axis("fusion").reset_index()
    sections = [
        {"name": person.steps.person, "charts": [_weeks_chart(person.daily), _last_day_chart(person)]}
        for person in people[:MAX_PEOPLE]
    ]
    title = "Physical activity level"
    write_page(out / "report.html", "effort", title, simulated, scores=scores, table=table, people=sections, card=card)
