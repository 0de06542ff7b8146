"""The physical activity level (Alfeo 2017): a stigmergic perceptron per signal, their fusion, and a level per day."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.defaults import config_file
from harnet.core.errors import HarnetError
from harnet.core.folder import MODEL_VERSION, Arrays, find_folder, read_folder, reading, write_folder
from harnet.core.recording import Recording
from harnet.core.settings import from_mapping, require
from harnet.core.steps import NONE, Steps
from harnet.effort import stigmergy
from harnet.effort.days import DAY_ARCHETYPES, DAYTIME, DailyLevels, Days, days_of, made_up_days
from harnet.effort.fusion import Perceived, fit_fusions, fuse
from harnet.effort.steps import LEVELS, SAMPLES, SIGNALS, WINDOW_S, effort_steps
from harnet.signals.windows import mean_windows

Floats = NDArray[np.floating]

#: The paper names its archetypes without their shapes: low, variable-low, medium, variable-high and high.
#: A variable one spends a third of its time one level up.
_BURSTS = (np.arange(SAMPLES) % 9 // 3 == 1) / 2
_STEADY = np.zeros(SAMPLES)
ARCHETYPES = np.stack([_STEADY, _BURSTS, _STEADY + 0.5, _BURSTS + 0.5, _STEADY + 1])

#: For speed: the most windows among which a signal's fields find their examples, and the most real days.
MOST_WINDOWS, MOST_DAYS = 50_000, 16

#: For `context`: the minutes on either side over which the perceptrons are also averaged.
CONTEXT_MINUTES = (12, 48)


_DEFAULT = config_file("model/stigmergic")


@dataclass(frozen=True)
class EffortSettings:
    """How an `EffortModel` is trained.

    Attributes:
        fusion: `linear` is the paper's least squares, and `tree` the one it proposes. `context` is harnet's own: a
            ridge regression that also sees the windows before and after.
        generations: Of differential evolution.
        level_balance: Levels weigh their frequency to the minus this power in the fusion.
    """

    fusion: Literal["linear", "tree", "context"] = _DEFAULT["fusion"]
    generations: int = _DEFAULT["generations"]
    level_balance: float = _DEFAULT["level_balance"]

    def __post_init__(self) -> None:
        require(self.generations >= 1, "model.generations must be at least 1.")


@dataclass(frozen=True)
class EffortModel:
    """A model of the physical activity level, from 1 (low) to 3 (high), for every six minutes and every whole day.

    `arrays` holds the fields' parameters per signal, and every fusion for every subset of the signals. Those are pooled
    over the training people, and hold no window or day of anyone's.
    """

    settings: EffortSettings
    arrays: Arrays
    simulated: bool = False

    @property
    def signals(self) -> list[str]:
        return [name for name in SIGNALS if f"fields.{name}" in self.arrays]

    def perceive(self, steps: Steps) -> Perceived:
        """Per signal, [steps, 1 + more]: its perceptron, and then what only `context` sees. NaN where it is missing."""
        perceived = {}
        for name in self.signals:
            if name not in steps.values:
                continue
            rows, fields = steps.present[name], self.arrays[f"fields.{name}"]
            alike = np.full((len(steps), len(ARCHETYPES)), np.nan)
            alike[rows] = stigmergy.similarities(steps.values[name][rows], ARCHETYPES, fields)
            level = stigmergy.perceptron(alike)
            reaches = [minutes * clock.MINUTE for minutes in CONTEXT_MINUTES]
            around = [mean_windows(steps.start, level, steps.start - reach, steps.end + reach) for reach in reaches]
            perceived[name] = np.column_stack([level, *around])
        return perceived

    @classmethod
    def fit(
        cls, people: list[Recording] | list[Steps], settings: EffortSettings | None = None, seed: int = 0
    ) -> "EffortModel":
        """In three stages, each on the one before: the signals' fields, their fusions, and the days' fields."""
        settings = settings or EffortSettings()
        cohort = [person if isinstance(person, Steps) else effort_steps(person) for person in people]
        targets = np.concatenate([steps.targets(LEVELS) for steps in cohort])
        require(
            len(set(targets) - {NONE}) > 1, "Training needs windows of two levels. Label time as low, medium or high."
        )
        simulated = any(steps.simulated for steps in cohort)
        model = cls(settings, _signal_fields(cohort, settings.generations, seed), simulated)
        model.arrays.update(fit_fusions(model._perceive_all(cohort), targets, settings.level_balance, seed))
        model.arrays["fields.day"] = model._day_fields(cohort, seed)
        return model

    def _perceive_all(self, cohort: list[Steps]) -> Perceived:
        """Everyone's windows, one person after another."""
        parts: dict[str, list[Floats]] = {name: [] for name in self.signals}
        for steps in cohort:
            perceived = self.perceive(steps)
            missing = np.full((len(steps), 1 + len(CONTEXT_MINUTES)), np.nan)
            for name in parts:
                parts[name].append(perceived.get(name, missing))
        return {name: np.vstack(rows) for name, rows in parts.items()}

    def _day_fields(self, cohort: list[Steps], seed: int) -> Floats:
        profiles = np.vstack([days_of(steps, self.levels(steps)).profiles for steps in cohort])
        real = profiles[~np.isnan(profiles[:, 0])][:MOST_DAYS]
        sets = stigmergy.graded_sets(np.vstack([real, made_up_days(seed)]), DAY_ARCHETYPES)
        return stigmergy.tune(sets, DAY_ARCHETYPES, self.settings.generations, seed)

    def levels(self, steps: Steps, fusion: str | None = None) -> Floats:
        """From 1 to 3 per window, by the fusion for the signals that it has; NaN if it has none."""
        return fuse(self.arrays, self.perceive(steps), fusion or self.settings.fusion, len(steps))

    def daily_levels(self, steps: Steps, levels: Floats) -> DailyLevels:
        days = days_of(steps, levels)
        return DailyLevels(days, self._level_if_whole(days), self._level_if_whole(days_of(steps, levels, DAYTIME)))

    def _level_if_whole(self, days: Days) -> Floats:
        alike = stigmergy.similarities(days.profiles[days.is_whole], DAY_ARCHETYPES, self.arrays["fields.day"])
        level = np.full(len(days.number), np.nan)
        level[days.is_whole] = stigmergy.perceptron(alike)
        return level

    def daily(self, steps: Steps, levels: Floats) -> pd.DataFrame:
        """Per local `date`: its `level` if the day is whole, the windows' `mean_level`, their `hours`, and `shift`."""
        return self.daily_levels(steps, levels).table()

    def predict(self, recording: Recording) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of effort.csv, with times in Unix nanoseconds, and of daily.csv."""
        steps = effort_steps(recording)
        levels = self.levels(steps)
        return window_table(steps, levels), self.daily(steps, levels)

    def save(self, folder: str | Path) -> None:
        """Write the model to a folder. It holds nothing personal, and may be shared."""
        description = {
            "kind": "effort",
            "classes": LEVELS,
            "modalities": self.signals,
            "window_s": WINDOW_S,
            "settings": asdict(self.settings),
            "simulated": self.simulated,
        }
        write_folder(Path(folder), description, {"weights": self.arrays}, private=False)

    @classmethod
    def load(cls, path: str | Path) -> "EffortModel":
        """Read a model's folder, the `out` folder of its training, or `ready:effort`."""
        folder = find_folder(path)
        description, files = read_folder(folder, newest=MODEL_VERSION)
        with reading(folder):
            if description["kind"] != "effort":
                raise HarnetError(
                    f"{folder}: recognises activities. `harnet train experiment=effort` makes a model of the level."
                )
            settings = from_mapping(EffortSettings, description["settings"], "model.json")
            return cls(settings, files["weights"], description["simulated"])


def window_table(steps: Steps, levels: Floats) -> pd.DataFrame:
    """`start`, `end` and `level` of the windows that have one."""
    return pd.DataFrame({"start": steps.start, "end": steps.end, "level": levels}).dropna()


def _signal_fields(cohort: list[Steps], generations: int, seed: int) -> Arrays:
    """The tuned fields of each signal that someone has."""
    fields = {}
    for name in SIGNALS:
        windows = [steps.values[name][steps.present[name]] for steps in cohort if name in steps.values]
        if any(map(len, windows)):
            sets = stigmergy.training_sets(np.vstack(windows)[:MOST_WINDOWS], ARCHETYPES, seed)
            fields[f"fields.{name}"] = stigmergy.tune(sets, ARCHETYPES, generations, seed)
    return fields
