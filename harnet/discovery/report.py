"""The discovery report: the map, and for each cluster when it happens, what it looks like, and its nearest class."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.wording import date_text, time_text
from harnet.discovery.clusters import nearest_known
from harnet.discovery.pool import SKETCH_POINTS, Pool, sketched_modality
from harnet.reports.charts import HOUR_TICKS, Chart, extent
from harnet.reports.page import colours, write_page
from harnet.reports.tables import local_times
from harnet.training.model import Model

#: Nobody names more in one sitting. Smaller ones are drawn as being in no cluster.
MAX_CLUSTERS = 40

#: A chart whose highest bar is under so many minutes counts seconds, so that its ticks are whole numbers.
FEWEST_MINUTES = 6


def cluster_tables(pool: Pool, model: Model) -> list[pd.DataFrame]:
    """The rows of clusters.csv."""
    table = pd.DataFrame(
        {"start": pool.start, "end": pool.start + clock.nanoseconds(model.settings.window_s), "cluster": pool.cluster}
    )
    people = [(pool.person == person, person) for person in dict.fromkeys(pool.person)]
    return [local_times(table[rows], person, pool.timezone[rows][0]) for rows, person in people] or [
        local_times(table, "", "UTC")
    ]


def pooled_minutes(pool: Pool, model: Model) -> float:
    return len(pool) * min(model.settings.stride_s, model.settings.window_s) / 60


def _hours_chart(pool: Pool, model: Model, colour: str) -> Chart | None:
    """None if no step has a date, and so an hour."""
    dated = pool[~clock.undated(pool.start)]
    if not len(dated):
        return None
    hours = [clock.hour_of_day(dated.start[dated.timezone == zone], zone) for zone in set(dated.timezone)]
    counts = np.bincount(np.concatenate(hours).astype(int), minlength=24)
    minutes = counts * pooled_minutes(dated, model) / len(dated)
    amounts, unit = (minutes, "minutes") if minutes.max() >= FEWEST_MINUTES else (60 * minutes, "seconds")
    chart = Chart((0, 24), (0, amounts.max()), "time of day", f"{unit} in each hour", 420, 190, x_ticks=HOUR_TICKS)
    return chart.boxes(np.flatnonzero(counts), np.flatnonzero(counts) + 0.9, 0, amounts[counts > 0], colour)


def _moment(person: str, start: int, timezone: str) -> str:
    if clock.undated(np.array([start]))[0]:
        return f"{person} (no date)"
    wall = int(clock.wall_clock(np.array([start]), timezone)[0])
    return f"{person} on {date_text(wall // clock.DAY)} at {time_text(wall, seconds=True)}"


def _section(pool: Pool, model: Model, colour: str) -> dict[str, Any]:
    typical = pool[np.argsort(np.linalg.norm(pool.position - pool.position.mean(axis=0), axis=1))[: len(pool) // 2 + 1]]
    typical = typical[np.unique(np.linspace(0, len(typical) - 1, 3).astype(int))]
    name = sketched_modality(model)
    modality, x = model.modalities[name], np.arange(SKETCH_POINTS, dtype=float)
    if modality.kind == "imu":
        x, labels = x / (modality.rate_hz or 1), ("seconds", "acceleration, m/s²")
    elif modality.kind == "audio":
        x, labels = x * modality.shape[0] / (modality.rate_hz or 1) / SKETCH_POINTS, ("seconds", "loudness")
    else:
        labels = (f"column of {name}", "asinh of the value")
    signals = Chart(
        extent(x[np.isfinite(typical.sketch).any(axis=0)], margin=0), extent(typical.sketch), *labels, 480, 190
    )
    for sketch, opacity in zip(typical.sketch, ("", "99", "55"), strict=False):
        signals.line(x, sketch, colour + opacity)
    return {
        "minutes": pooled_minutes(pool, model),
        "people": len(set(pool.person)),
        "when": _hours_chart(pool, model, colour),
        "signals": signals,
        "moments": list(map(_moment, typical.person, typical.start, typical.timezone)),
    }


def write_report(path: Path, pool: Pool, model: Model, message: str, simulated: bool) -> None:
    nearest = nearest_known(pool, model)[:MAX_CLUSTERS]
    palette, chart = list(colours(map(str, range(len(nearest)))).values()), None
    if nearest:
        chart = Chart(extent(pool.position[:, 0]), extent(pool.position[:, 1]), "", "", 760, 480, [], [])
        (x, y), loose = pool.position.T, (pool.cluster < 0) | (pool.cluster >= len(nearest))
        if loose.any():
            chart.dots(x[loose], y[loose], "#c9ccd1", "in no cluster", 4)
        for c, colour in enumerate(palette):
            chart.dots(x[pool.cluster == c], y[pool.cluster == c], colour, f"cluster {c}", 5)
    sections = [
        _section(pool[pool.cluster == c], model, colour) | {"nearest": nearest[c], "colour": colour}
        for c, colour in enumerate(palette)
    ]
    write_page(path, "discovery", "Novel activities", simulated, message=message, chart=chart, clusters=sections)
