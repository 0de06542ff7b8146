"""The activity level on MMASH, leaving one person out.

Designs and penalties were chosen on every second person, so the other people are also scored apart.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import data, show, train
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.preprocessing import StandardScaler

import harnet
from harnet import EffortModel, Recording, Steps
from harnet.core.clock import MINUTE
from harnet.core.steps import NONE
from harnet.effort.fusion import FUSIONS
from harnet.effort.model import CONTEXT_MINUTES, EffortSettings
from harnet.effort.steps import LEVELS, RESTING_QUANTILE, SIGNALS, effort_steps
from harnet.reports.metrics import INTERVAL, resamples
from harnet.signals.windows import mean_windows

warnings.simplefilter("ignore", harnet.HarnetWarning)

DEFAULT = "stigmergic, context fusion"

#: Penalties per training window, each the best of those tried on the development people.
RIDGE_PENALTY, ORDINAL_PENALTY, ORDINAL_PENALTY_WITH_PERCEPTRONS = 0.05, 0.003, 0.001

#: A column of this size stands in for an intercept: its slope is so small that the penalty does not reach it.
UNPENALISED = 100

#: From the training windows' inputs and levels, and the test windows' inputs, to the latter's levels.
Regression = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Person(NamedTuple):
    steps: Steps
    summaries: np.ndarray

    @property
    def levels(self) -> np.ndarray:
        """From 1 to 3; NaN for a window with no label."""
        targets = self.steps.targets(LEVELS)
        return np.where(targets == NONE, np.nan, targets + 1)


def summaries(recording: Recording, steps: Steps) -> np.ndarray:
    """Mean heart rate and its rise over rest, the mean and deviation of wrist counts, and footsteps."""

    def mean(stream: str, column: str, power: int = 1) -> np.ndarray:
        values = recording.streams[stream][column].to_numpy(float)
        return mean_windows(recording.times(stream), values**power, steps.start, steps.end)

    pulse, counts = mean("heart_rate", "bpm"), mean("features", "wrist_counts")
    over_rest = pulse - np.nanquantile(pulse, RESTING_QUANTILE)
    spread = np.sqrt(np.maximum(mean("features", "wrist_counts", 2) - counts**2, 0))
    return filled(np.c_[pulse, over_rest, counts, spread, mean("steps", "steps")])


def filled(table: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(table), np.nanmean(table, axis=0), table)


def with_context(table: np.ndarray, steps: Steps) -> np.ndarray:
    """Beside each column, its means over the same minutes on either side as the context fusion sees."""
    reaches = [minutes * MINUTE for minutes in CONTEXT_MINUTES]
    around = [mean_windows(steps.start, table, steps.start - reach, steps.end + reach) for reach in reaches]
    return np.hstack([table, *around])


def level_weights(levels: np.ndarray) -> np.ndarray:
    """Those of the stigmergic fusions."""
    counts = np.bincount(levels.astype(int))[levels.astype(int)]
    weights = counts ** -EffortSettings().level_balance
    return weights / weights.mean()


def constant(x: np.ndarray, levels: np.ndarray, tested: np.ndarray) -> np.ndarray:
    return np.full(len(tested), levels.mean())


def least_squares(x: np.ndarray, levels: np.ndarray, tested: np.ndarray) -> np.ndarray:
    return LinearRegression().fit(x, levels).predict(tested)


def ridge(x: np.ndarray, levels: np.ndarray, tested: np.ndarray) -> np.ndarray:
    return Ridge(RIDGE_PENALTY * len(x)).fit(x, levels, level_weights(levels)).predict(tested)


def ordinal(x: np.ndarray, levels: np.ndarray, tested: np.ndarray, penalty: float = ORDINAL_PENALTY) -> np.ndarray:
    """1, plus the chances of lying above level 1 and above level 2. The two share their slopes."""

    def asked_twice(rows: np.ndarray) -> np.ndarray:
        return np.c_[np.vstack([rows, rows]), np.repeat([0, UNPENALISED], len(rows))]

    learner = LogisticRegression(C=1 / (penalty * len(x)), solver="newton-cholesky")
    learner.fit(asked_twice(x), np.r_[levels > 1, levels > 2], np.tile(level_weights(levels), 2))
    return 1 + learner.predict_proba(asked_twice(tested))[:, 1].reshape(2, -1).sum(axis=0)


def estimates(cohort: list[Person], left_out: int, model: EffortModel) -> dict[str, np.ndarray]:
    """Each method's levels for one person, from training on the others. `model` has not seen that person either."""

    def regressed(regression: Regression, inputs: list[np.ndarray]) -> np.ndarray:
        others = [i for i in range(len(cohort)) if i != left_out]
        x, levels = np.vstack([inputs[i] for i in others]), np.concatenate([cohort[i].levels for i in others])
        labelled = ~np.isnan(levels)
        scaled = StandardScaler().fit(x[labelled]).transform
        return regression(scaled(x[labelled]), levels[labelled], scaled(inputs[left_out])).clip(1, 3)

    steps = cohort[left_out].steps
    perceived = [model.perceive(person.steps) for person in cohort]
    plain = [person.summaries for person in cohort]
    in_context = [with_context(person.summaries, person.steps) for person in cohort]
    both = [filled(np.hstack([table, *seen.values()])) for table, seen in zip(in_context, perceived, strict=True)]
    mean_rank = pd.DataFrame({name: perceived[left_out][name][:, 0] for name in SIGNALS}).mean(axis=1).to_numpy()
    return {
        "a constant": regressed(constant, plain),
        "linear regression": regressed(least_squares, plain),
        "linear regression, context": regressed(least_squares, in_context),
        "weighted ridge, context": regressed(ridge, in_context),
        "ordinal regression, context": regressed(ordinal, in_context),
        "ordinal, with perceptrons too": regressed(partial(ordinal, penalty=ORDINAL_PENALTY_WITH_PERCEPTRONS), both),
        "perceptrons' mean, unfused": (mean_rank + 1) / 2,  # From five ranks to three levels.
        **{f"stigmergic, {fusion} fusion": model.levels(steps, fusion) for fusion in FUSIONS},
    }


def scores(squares: pd.DataFrame) -> dict[str, dict[str, float]]:
    """From each method's square deviations, by person and level. Each draw takes the same people for both sides."""
    excess = squares.sub(squares[DEFAULT], axis=0)
    by_person = excess.groupby("person")
    draws = resamples(by_person.ngroups)
    resampled = draws @ by_person.sum().to_numpy() / (draws @ by_person.count().to_numpy())
    low, high = np.quantile(resampled, INTERVAL, axis=0)
    columns = {
        "msd": squares.mean(),
        "averaged per level": squares.groupby("level").mean().mean(),
        "minus the default's": excess.mean(),
        "95% from": low,
        "to": high,
    }
    return pd.DataFrame(columns).round(4).to_dict("index")


def main() -> None:
    run = train("mmash", "mmash")
    cohort = []
    for recording in harnet.read_recordings(data("mmash")):
        steps = effort_steps(recording)
        cohort.append(Person(steps, summaries(recording, steps)))
    tables = []
    for i, person in enumerate(cohort):
        estimated = pd.DataFrame(estimates(cohort, i, EffortModel.load(run["out"] / f"fold-{i}")))
        squares = estimated.sub(person.levels, axis=0) ** 2
        tables.append(squares.assign(person=i, level=person.levels).dropna().set_index(["person", "level"]))
    print(f"MMASH: {run['cpu_seconds'] / len(cohort):.0f} processor seconds a fold")
    for group, people in {"All": tables, "Development": tables[::2], "Other": tables[1::2]}.items():
        squares = pd.concat(people)
        windows = squares.groupby("level").size().tolist()
        show(f"{group} people: {len(people)}, with {windows} windows by level", scores(squares))


if __name__ == "__main__":
    main()
