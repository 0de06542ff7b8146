"""Several settings side by side: their scores averaged over seeds, and how far each lies from the best."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.reports.charts import Chart, extent
from harnet.reports.metrics import DRAWS, HEADLINE, INTERVAL, Counts, rates, resamples
from harnet.reports.page import write_page

Floats = NDArray[np.float64]
Metrics = dict[str, Any]


class Job(NamedTuple):
    folder: Path
    overrides: list[str]
    metrics: Metrics


@dataclass(frozen=True)
class Confusions:
    """One setting's `counts` [seeds, people, true, predicted]; zeros where a seed did not test a person."""

    people: list[str]
    counts: Counts

    @classmethod
    def of(cls, seeds: list[list[Metrics]]) -> "Confusions":
        """Each seed's jobs are its folds, which are pooled."""
        jobs = [(seed, metrics) for seed, folds in enumerate(seeds) for metrics in folds]
        classes = sorted({name for _, metrics in jobs for name in metrics["confusion"]["true"]})
        people = sorted({person for _, metrics in jobs for person in metrics["per_person"]})
        position = {person: i for i, person in enumerate(people)}
        counts = np.zeros((len(seeds), len(people), len(classes), len(classes) + 1), np.int64)
        for seed, metrics in jobs:
            rows = [classes.index(name) for name in metrics["confusion"]["true"]]
            cells = np.ix_(rows, [*rows, len(classes)])
            for person, scores in metrics["per_person"].items():
                counts[seed, position[person]][cells] += np.array(scores["confusion"])
        return cls(people, counts)

    def only(self, people: list[str]) -> "Confusions":
        position = {person: i for i, person in enumerate(self.people)}
        return replace(self, people=people, counts=self.counts[:, [position[person] for person in people]])

    def scores(self, draws: Floats | None = None) -> dict[str, np.ma.MaskedArray]:
        """Each headline score as [draws, seeds]; masked where a seed tested none of the drawn people.

        `draws` [draws, people] says how often each person counts. Without it, everyone counts once.
        """
        draws = np.ones((1, len(self.people))) if draws is None else draws
        pooled = np.tensordot(draws, self.counts, (1, 1))
        scores, untested = rates(pooled), pooled.sum(axis=(2, 3)) == 0
        return {name: np.ma.masked_array(scores[name], untested) for name in HEADLINE}


def compare_runs(folder: str | Path) -> pd.DataFrame:
    """A row per setting, best validation score first, with its paired differences from that first one.

    Jobs that differ only in `protocol.only` are one run's folds, and runs that differ only in `seed` are averaged.
    """
    folder = Path(folder).expanduser()
    settings = _by_setting(_read_jobs(folder), folder)
    confusions = {name: Confusions.of(seeds) for name, seeds in settings.items()}
    table = pd.DataFrame([{"run": name} | _summary(seeds, confusions[name]) for name, seeds in settings.items()])
    table = table.sort_values("validation_score", ascending=False, kind="stable", ignore_index=True)
    first = confusions[table["run"][0]]
    return table.join(pd.DataFrame([_differences(confusions[name], first) for name in table["run"]]))


def _read_jobs(folder: Path) -> list[Job]:
    """Each finished one below a folder."""
    jobs = []
    for path in sorted(folder.rglob("metrics.json")):
        index = path.with_name("run.json")
        try:
            metrics = json.loads(path.read_bytes())
            if {"per_person", "confusion"} <= set(metrics):
                overrides = json.loads(index.read_bytes())["overrides"] if index.exists() else []
                jobs.append(Job(path.parent, overrides, metrics))
        except (ValueError, KeyError, TypeError):
            raise HarnetError(f"{path}: is damaged. Remove that run, or run it again.") from None
    finished = {job.folder for job in jobs}
    if unfinished := [path.parent.name for path in sorted(folder.rglob("run.json")) if path.parent not in finished]:
        warn(f"{folder}: left out {counted(len(unfinished), 'run')} that did not finish ({', '.join(unfinished[:8])}).")
    if not jobs:
        raise HarnetError(f"{folder}: holds no finished run. Set runs to the out folder of a sweep.")
    return jobs


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def _by_setting(jobs: list[Job], folder: Path) -> dict[str, list[list[Metrics]]]:
    """Per setting and seed, its jobs. A setting is named by its subfolder, and the overrides that not all jobs have."""
    shared = set.intersection(*(set(job.overrides) for job in jobs))
    settings: dict[str, dict[str, list[Metrics]]] = defaultdict(lambda: defaultdict(list))
    for job in jobs:
        varied = [override for override in job.overrides if override not in shared]
        seed = next((override for override in varied if _key(override) == "seed"), "")
        telling = [override for override in varied if _key(override) not in ("seed", "protocol.only")]
        sweep = job.folder.parent if job.overrides else job.folder
        subfolders = sweep.relative_to(folder).parts if sweep.is_relative_to(folder) else ()
        name = " ".join([*subfolders, *telling]) or folder.name
        settings[name][seed].append(job.metrics)
    return {name: list(seeds.values()) for name, seeds in settings.items()}


def _with_interval(name: str, value: float, resampled: Floats, people: int) -> dict[str, float]:
    low, high = np.quantile(resampled, INTERVAL) if people > 1 else (np.nan, np.nan)
    return {name: float(value), f"{name}_low": float(low), f"{name}_high": float(high)}


def _summary(seeds: list[list[Metrics]], confusions: Confusions) -> dict[str, Any]:
    jobs, people = [metrics for folds in seeds for metrics in folds], len(confusions.people)
    validated = [metrics["validation"]["score"] for metrics in jobs if "validation" in metrics]
    row: dict[str, Any] = {
        "jobs": len(jobs),
        "people": people,
        "steps": round(confusions.counts.sum() / len(seeds)),
        "validation_score": float(np.mean(validated)) if validated else np.nan,
    }
    scores, resampled = confusions.scores(), confusions.scores(resamples(people))
    for name in HEADLINE:
        row |= _with_interval(name, scores[name].mean(), resampled[name].mean(axis=1).compressed(), people)
    row["scored_on"] = jobs[0].get("scored_on", "given people")
    row["simulated"] = any(metrics.get("simulated") for metrics in jobs)
    row["seeds"] = len(seeds)
    return row | {f"{name}_seed_sd": pd.Series(scores[name].compressed()).std() for name in HEADLINE}


def _differences(setting: Confusions, reference: Confusions) -> dict[str, Any]:
    """On the people whom both tested. A draw takes the same people for both, and each one's seeds by themselves."""
    people = sorted(set(setting.people) & set(reference.people))
    row: dict[str, Any] = {"paired_people": len(people)}
    if setting is reference or not people:
        return row | {f"{name}_difference{end}": np.nan for name in HEADLINE for end in ("", "_low", "_high")}
    pair, draws = (setting.only(people), reference.only(people)), resamples(len(people))
    ours, theirs = (side.scores() for side in pair)
    rng = np.random.default_rng(1)  # Not the stream from which the people are drawn.
    our_draws, their_draws = (_over_drawn_seeds(side, draws, rng) for side in pair)
    for name in HEADLINE:
        difference = ours[name].mean() - theirs[name].mean()
        resampled = (our_draws[name] - their_draws[name]).compressed()
        row |= _with_interval(f"{name}_difference", difference, resampled, len(people))
    return row


def _over_drawn_seeds(confusions: Confusions, draws: Floats, rng: np.random.Generator) -> dict[str, np.ma.MaskedArray]:
    """Each headline score per draw of people, as its mean over seeds that are drawn with replacement too."""
    count = len(confusions.counts)
    seeds = rng.integers(count, size=(DRAWS, count))
    return {
        name: np.take_along_axis(scores, seeds, 1).mean(axis=1) for name, scores in confusions.scores(draws).items()
    }


def _interval_chart(table: pd.DataFrame, column: str, label: str) -> Chart:
    values, position = table[column], -np.arange(len(table), dtype=float)
    low, high = table[f"{column}_low"].fillna(values), table[f"{column}_high"].fillna(values)
    is_difference = column.endswith("_difference")
    x_range, y_range = extent(low, high, [0] * is_difference), (position[-1] - 0.6, 0.6)
    ticks = [(float(y), str(number)) for number, y in enumerate(position, start=1)]
    chart = Chart(x_range, y_range, label, "run", width=500, height=60 + 24 * len(table), y_ticks=ticks)
    if is_difference:
        chart.line([0, 0], y_range, "#c9ccd1")
    known = values.notna().to_numpy()
    chart.boxes(low[known], high[known], position[known] - 0.15, position[known] + 0.15, "#b9b3dc")
    return chart.dots(values[known], position[known], "#332288", size=9)


def _note(table: pd.DataFrame) -> str:
    """It tells only of what the page shows."""
    sentences = []
    if (table["seeds"] > 1).any():
        sentences.append("Scores are means over seeds.")
    if len(table) > 1 and table["validation_score"].notna().any():
        sentences.append("Runs are in the order of their validation score, which is what to choose by.")
    if table["accuracy_low"].notna().any():
        sentences.append("Bars are 95% intervals over people.")
    if table["accuracy_difference_low"].notna().any():
        sentences.append(
            "Those of a difference are paired, and also over seeds: one that crosses 0 shows no difference."
        )
    return " ".join(sentences)


def write_comparison(path: Path, table: pd.DataFrame) -> None:
    labels = {"accuracy": "accuracy", "macro_f1": "macro F1"}
    if table["accuracy_difference"].notna().any():
        labels |= {f"{name}_difference": f"{label}, less that of run 1" for name, label in labels.items()}
    charts = [_interval_chart(table, column, label) for column, label in labels.items()]
    shown = table[["run", "seeds", "people", "validation_score", *HEADLINE, "accuracy_difference", "scored_on"]]
    shown = shown.rename(columns=lambda name: name.replace("_", " "))
    shown.insert(0, "#", np.arange(1, len(table) + 1))
    simulated = bool(table["simulated"].any())
    write_page(path, "charts", "Runs compared", simulated, note=_note(table), table=shown, charts=charts)
