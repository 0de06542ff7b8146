"""Several runs side by side, with intervals over people."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.core.errors import HarnetError, warn
from harnet.reports.charts import Chart, extent
from harnet.reports.metrics import HEADLINE, summarise
from harnet.reports.page import write_page


def _read_runs(folder: Path) -> dict[Path, tuple[list[str], dict[str, Any]]]:
    """Each finished run below a folder, with its overrides and metrics."""
    runs = {}
    for path in sorted(folder.rglob("metrics.json")):
        try:
            metrics, index = json.loads(path.read_bytes()), path.with_name("run.json")
            if {"per_person", "confusion"} <= set(metrics):
                runs[path.parent] = (json.loads(index.read_bytes())["overrides"] if index.exists() else [], metrics)
        except (ValueError, KeyError, TypeError):
            raise HarnetError(f"{path}: is damaged. Remove that run, or run it again.") from None
    if unfinished := [path.parent.name for path in sorted(folder.rglob("run.json")) if path.parent not in runs]:
        warn(f"{folder}: left out {len(unfinished)} runs that did not finish ({', '.join(unfinished[:8])}).")
    if not runs:
        raise HarnetError(f"{folder}: holds no finished run. Set runs to the out folder of a sweep.")
    return runs


def _pooled(runs: list[dict[str, Any]]) -> dict[str, Any]:
    classes = tuple(sorted({name for metrics in runs for name in metrics["confusion"]["true"]}))
    people: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(classes), len(classes) + 1), np.int64))
    for metrics in runs:
        rows = [classes.index(name) for name in metrics["confusion"]["true"]]
        for person, own in metrics["per_person"].items():
            people[person][np.ix_(rows, [*rows, len(classes)])] += np.array(own["confusion"])
    scores = summarise(people, classes)
    row: dict[str, Any] = {"jobs": len(runs), "people": len(people), "steps": scores["steps"]}
    validated = [metrics["validation"]["score"] for metrics in runs if "validation" in metrics]
    row["validation_score"] = float(np.mean(validated)) if validated else np.nan
    for name in HEADLINE:
        low, high = scores["intervals"][name] or (np.nan, np.nan)
        row |= {name: scores[name], f"{name}_low": low, f"{name}_high": high}
    return row | {
        "scored_on": runs[0].get("scored_on", "given people"),
        "simulated": any(m.get("simulated") for m in runs),
    }


def compare_runs(folder: str | Path) -> pd.DataFrame:
    """A row per setting, best validation score first. Jobs that differ only in `protocol.only` are one run's folds."""
    folder = Path(folder).expanduser()
    runs, groups = _read_runs(folder), defaultdict(list)
    shared = set.intersection(*(set(overrides) for overrides, _ in runs.values()))
    for path, (overrides, metrics) in runs.items():
        own = " ".join(o for o in overrides if o not in shared and not o.startswith("protocol.only="))
        where = path.parent if overrides else path
        inside = where.relative_to(folder).parts if where.is_relative_to(folder) else ()
        groups[" ".join(filter(None, [*inside, own])) or folder.name].append(metrics)
    table = pd.DataFrame([{"run": name} | _pooled(own) for name, own in groups.items()])
    return table.sort_values("validation_score", ascending=False, kind="stable", ignore_index=True)


def write_comparison(path: Path, table: pd.DataFrame) -> None:
    charts, position = [], -np.arange(len(table), dtype=float)
    for name in ("accuracy", "macro_f1"):
        low, high = table[f"{name}_low"].fillna(table[name]), table[f"{name}_high"].fillna(table[name])
        ticks = [(float(y), str(i + 1)) for i, y in enumerate(position)]
        chart = Chart(
            extent(low, high),
            (position[-1] - 0.6, 0.6),
            name.replace("_", " "),
            "run",
            500,
            60 + 24 * len(table),
            None,
            ticks,
        )
        charts.append(
            chart.boxes(low, high, position - 0.15, position + 0.15, "#b9b3dc").dots(
                table[name], position, "#332288", size=9
            )
        )
    shown = table[["run", "people", "validation_score", *HEADLINE, "scored_on"]].rename(
        columns=lambda name: name.replace("_", " ")
    )
    shown.insert(0, "#", np.arange(1, len(table) + 1))
    note = "In the order of the validation score, which is what to choose by. Bars are 95% intervals over people."
    write_page(path, "charts", "Runs compared", bool(table["simulated"].any()), note=note, table=shown, charts=charts)
