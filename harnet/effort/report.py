"""The outputs of `effort`, and of training a model of the activity level."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core.files import write_csv
from harnet.core.predictions import Predictions
from harnet.core.ready import Card
from harnet.core.steps import NONE, Steps
from harnet.effort.charts import day_charts, weeks_charts
from harnet.effort.days import DailyLevels
from harnet.effort.fusion import FUSIONS
from harnet.effort.model import EffortModel, Floats, window_table
from harnet.effort.steps import LEVELS
from harnet.effort.summary import Summary, headline
from harnet.reports.charts import Chart
from harnet.reports.metrics import Outcome
from harnet.reports.page import MAX_PEOPLE, write_page
from harnet.reports.tables import local_times


@dataclass(frozen=True)
class Efforts:
    """One person's levels under the model's own fusion, under each fusion, and by day."""

    steps: Steps
    levels: Floats
    by_fusion: dict[str, Floats]
    daily: DailyLevels

    @classmethod
    def of(cls, model: EffortModel, steps: Steps) -> "Efforts":
        by_fusion = {fusion: model.levels(steps, fusion) for fusion in FUSIONS}
        levels = by_fusion[model.settings.fusion]
        return cls(steps, levels, by_fusion, model.daily_levels(steps, levels))

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.levels).all())

    @cached_property
    def summary(self) -> Summary:
        return Summary(self.steps.person, self.daily)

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


def _charts(person: Efforts) -> list[Chart]:
    return weeks_charts(person.summary) + day_charts(person.summary, person.steps, person.levels)


def write_efforts(
    out: Path, people: list[Efforts], simulated: bool, scores: dict[str, Any] | None = None, card: Card | None = None
) -> None:
    def named(table: pd.DataFrame, person: Efforts) -> pd.DataFrame:
        return local_times(table, person.steps.person, person.steps.timezone)

    people = [person for person in people if not person.is_empty]
    write_csv(out / "effort.csv", (named(window_table(person.steps, person.levels), person) for person in people))
    write_csv(out / "daily.csv", (named(person.daily.table(), person) for person in people))
    people.sort(key=lambda person: person.summary.urgency)
    summaries = [person.summary for person in people]
    sections = [(person.summary, _charts(person)) for person in people[:MAX_PEOPLE]]
    content = {"headline": headline(summaries), "summaries": summaries, "sections": sections}
    write_page(out / "report.html", "effort", "Physical activity level", simulated, scores=scores, card=card, **content)
