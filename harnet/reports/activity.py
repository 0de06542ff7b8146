"""The outputs of train, evaluate and predict: timeline.csv, episodes.csv, stays.csv, metrics.json and report.html."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core.files import write_csv, write_json
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.core.ready import Card
from harnet.reports.charts import Chart, extent
from harnet.reports.metrics import Outcome, classes_of
from harnet.reports.page import MAX_PEOPLE, colours, write_page
from harnet.reports.strips import strips
from harnet.reports.tables import local_times, stays_table, timeline_parts
from harnet.rules.episodes import EpisodeSettings, daily_totals, find_episodes


def write_results(
    out: Path,
    outcomes: list[Outcome],
    metrics: dict[str, Any] | None,
    title: str,
    simulated: bool = False,
    episodes: EpisodeSettings | None = None,
    card: Card | None = None,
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
        card=card,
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
    chart = Chart((0, 1), (max(0, min(low, 0.95)), 1), "coverage: the most confident share of steps", "accuracy", 420)
    return chart.line(curve["coverage"], curve["accuracy"], "#332288")


def _person(outcome: Outcome, episodes: pd.DataFrame) -> dict[str, Any]:
    predictions = outcome.predictions
    lanes = {"true": outcome.true_class()} if (outcome.truth != "").any() else {}
    lanes["predicted"] = predictions.names(predictions.activity)
    if predictions.is_novel.any():
        lanes["novel"] = np.where(predictions.is_novel, "unlike the training data", "").astype(object)
    return {
        "name": predictions.person,
        "timezone": predictions.timezone,
        "steps": len(predictions),
        "novel": float(predictions.is_novel.sum() / max(1, predictions.sensed.sum())),
        "strips": strips(predictions.start, predictions.end, predictions.timezone, lanes),
        "totals": daily_totals(predictions, episodes),
    }
