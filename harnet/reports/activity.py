"""The outputs of train, evaluate and predict: timeline.csv, episodes.csv, stays.csv, metrics.json and report.html."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.files import write_csv, write_json
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.core.ready import Card
from harnet.core.steps import NONE
from harnet.core.wording import zone_text
from harnet.places.table import STREAMS as PLACE_STREAMS
from harnet.reports.charts import Chart, extent
from harnet.reports.days import Day, minutes_by_activity, recorded, recorded_days
from harnet.reports.metrics import Outcome, classes_of
from harnet.reports.page import MAX_PEOPLE, colours, write_page
from harnet.reports.strips import Strips, strips
from harnet.reports.tables import local_times, stays_table, timeline_parts
from harnet.reports.training import Training
from harnet.reports.week import Week, last_week
from harnet.rules.episodes import EpisodeSettings, find_episodes


@dataclass(frozen=True)
class ScoredMinutes:
    """How much labelled time the scores rest on."""

    by_class: dict[str, float]
    by_person: dict[str, float]

    @classmethod
    def of(cls, outcomes: list[Outcome]) -> "ScoredMinutes":
        each = {o.predictions.person: pd.Series(o.scored_minutes()).groupby(o.true_class()).sum() for o in outcomes}
        by_class = pd.concat(each.values()).groupby(level=0).sum().to_dict()
        return cls(by_class, {person: float(minutes.sum()) for person, minutes in each.items()})

    @property
    def total(self) -> float:
        return sum(self.by_person.values())


@dataclass(frozen=True)
class Person:
    """One person's part of the page.

    Attributes:
        minutes: Per activity, over all their recorded time.
        novel_min: None if the model does not score novelty.
        has_only_places: Whether nothing but GPS and wi-fi was recorded.
    """

    name: str
    timezone: str
    classes: tuple[str, ...]
    is_dated: bool
    minutes: dict[str, float]
    novel_min: float | None
    has_only_places: bool
    days: list[Day]
    week: Week | None
    strips: Strips

    @property
    def recorded_min(self) -> float:
        return sum(self.minutes.values())

    @property
    def drawn(self) -> set[str]:
        """The activities that the strips show."""
        return self.strips.names("true") | self.strips.names("predicted")


def write_results(
    out: Path,
    outcomes: list[Outcome],
    metrics: dict[str, Any] | None,
    title: str,
    simulated: bool = False,
    episodes: EpisodeSettings | None = None,
    card: Card | None = None,
    training: Training | None = None,
) -> None:
    everyone = [outcome.predictions for outcome in outcomes]
    found = [find_episodes(predictions, episodes) for predictions in everyone]
    write_csv(out / "timeline.csv", timeline_parts(everyone))
    write_csv(
        out / "episodes.csv", (local_times(e, p.person, p.timezone) for e, p in zip(found, everyone, strict=True))
    )
    if stays := [stays_table(outcome.stays, outcome.predictions) for outcome in outcomes if outcome.stays]:
        write_csv(out / "stays.csv", stays)
    write_page(
        out / "report.html",
        "activity",
        title,
        simulated,
        metrics=metrics,
        scored=ScoredMinutes.of(outcomes) if metrics else None,
        card=card,
        training=training,
        curve=_coverage_chart(metrics) if metrics and metrics["coverage_curve"] else None,
        colours=colours([*classes_of(outcomes), UNKNOWN]),
        people=[_person(outcome, table) for outcome, table in zip(outcomes[:MAX_PEOPLE], found, strict=False)],
        hidden=max(0, len(outcomes) - MAX_PEOPLE),
    )
    if metrics is not None:
        write_json(out / "metrics.json", metrics | {"simulated": simulated}, private=True)


def write_report(everyone: list[Predictions], out: str | Path, simulated: bool = False) -> None:
    """Write timeline.csv, episodes.csv and report.html into a folder."""
    write_results(Path(out), list(map(Outcome.unlabelled, everyone)), None, "Predicted activities", simulated)


def _coverage_chart(metrics: dict[str, Any]) -> Chart:
    curve = pd.DataFrame(metrics["coverage_curve"])
    low = extent(curve["accuracy"], 1)[0]
    chart = Chart((0, 1), (max(0, min(low, 0.95)), 1), "share of the time kept, surest first", "accuracy")
    return chart.line(curve["coverage"], curve["accuracy"], "#332288")


def _person(outcome: Outcome, episodes: pd.DataFrame) -> Person:
    predictions = outcome.predictions
    days = recorded_days(predictions, episodes)
    return Person(
        name=predictions.person,
        timezone=zone_text(predictions.timezone),
        classes=predictions.classes,
        is_dated=not clock.undated(predictions.start).all(),
        minutes=minutes_by_activity(predictions),
        novel_min=_novel_minutes(predictions),
        has_only_places=bool(outcome.streams) and set(outcome.streams) <= set(PLACE_STREAMS.values()),
        days=days,
        week=last_week(days) if days else None,
        strips=_strips(outcome, days),
    )


def _novel_minutes(predictions: Predictions) -> float | None:
    if np.isnan(predictions.novelty).all():
        return None
    steps = recorded(predictions)
    return float((steps.end - steps.start)[steps.is_novel].sum() / clock.MINUTE)


def _strips(outcome: Outcome, days: list[Day]) -> Strips:
    predictions = outcome.predictions
    lanes = {"true": outcome.true_class()} if (outcome.truth != "").any() else {}
    is_recorded = predictions.sensed | (predictions.activity != NONE)
    lanes["predicted"] = np.where(is_recorded, predictions.names(predictions.activity), "")
    if predictions.is_novel.any():
        lanes["novel"] = np.where(predictions.is_novel, "unlike the training data", "").astype(object)
    notes = {day.number: day.extent for day in days}
    return strips(predictions.start, predictions.end, predictions.timezone, lanes, notes)
