import json

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.core.clock import MINUTE, SECOND
from harnet.effort import stigmergy
from harnet.effort.days import DAY_ARCHETYPES, days_of, made_up_days, shift_on
from harnet.effort.fusion import FUSIONS
from harnet.effort.model import ARCHETYPES, EffortSettings
from harnet.effort.steps import LEVELS, effort_steps
from tests.samples import T0, write_person


def test_trails_on_a_worked_example():
    trail = stigmergy.trails(np.float32([[[0.5, 0.5, 0.0, 0.0]]]), np.float32([0.2]), np.float32([0.25]))[0, 0]
    np.testing.assert_allclose(trail[0, 5:16], [0, 0, 0.5, 1, 1, 1, 1, 1, 0.5, 0, 0], atol=1e-6)
    np.testing.assert_allclose(trail[:, [10, 0]], [[1, 0], [1.75, 0], [1.5, 1], [1.25, 1.75]], atol=1e-6)
    assert stigmergy.jaccard(np.array([1.0, 2, 0]), np.array([2.0, 1, 1])) == 0.4


def test_a_population_gives_what_each_member_gives_alone():
    rng = np.random.default_rng(0)
    windows, population = rng.random((5, 36)), rng.uniform(*np.array(list(stigmergy.BOUNDS.values())).T, (4, 8))
    alone = [stigmergy.receptive_field(windows, ARCHETYPES[2], member[None])[0] for member in population]
    np.testing.assert_allclose(stigmergy.receptive_field(windows, ARCHETYPES[2], population), alone, atol=1e-6)


def test_a_tuned_perceptron_ranks_the_archetypes():
    parameters = stigmergy.tune(stigmergy.training_sets(np.empty((0, 36)), ARCHETYPES, 0), ARCHETYPES, generations=8)
    np.testing.assert_allclose(
        stigmergy.perceptron(stigmergy.similarities(ARCHETYPES, ARCHETYPES, parameters)), [1, 2, 3, 4, 5], atol=0.25
    )


def test_a_sustained_shift_is_flagged_and_one_bad_day_is_not():
    days, levels = np.arange(30), np.r_[[2.0] * 12, 1, [2.0] * 7, [1.5] * 10]
    assert [shift_on(day, days, levels) for day in days] == [None] * 13 + [""] * 11 + ["lower"] * 6


def day(seed, shares, hours=12):
    """Half-hours at random levels, read every ten seconds."""
    rng = np.random.default_rng(seed)
    levels = rng.choice(3, 2 * hours, p=shares)
    level, times = np.repeat(levels, 180), T0 + np.arange(1, len(levels) * 180 + 1) * 10 * SECOND
    start = T0 + np.arange(len(levels)) * 30 * MINUTE
    return {
        "heart_rate": {"time": times, "bpm": rng.normal(60 + 35 * level, 4)},
        "steps": {"time": times, "steps": rng.poisson(np.array([0, 5, 22])[level])},
        "features": {"time": times, "wrist_counts": rng.poisson(np.array([20, 600, 2400])[level])},
        "labels": {"start": start, "end": start + 30 * MINUTE, "activity": levels + 1},
    }


def test_training_and_effort_through_the_commands_with_any_signal_missing(ok, fails, tmp_path):
    for seed in range(3):
        write_person(tmp_path / "in" / f"p{seed}", **day(seed, [0.4, 0.3, 0.3]))
    ok(
        "train",
        "experiment=effort",
        f"data.path={tmp_path / 'in'}",
        "protocol=split",
        "model.generations=4",
        f"out={tmp_path / 'm'}",
    )
    metrics = json.loads((tmp_path / "m" / "metrics.json").read_text())
    assert all(metrics["fusions"][name]["msd"] < 0.1 for name in FUSIONS)
    for name in ("heart_rate", "steps", "features"):
        for kind, shares in {"calm": [0.9, 0.1, 0], "busy": [0.2, 0.3, 0.5]}.items():
            write_person(tmp_path / "new" / f"{name}-{kind}", **{name: day(9, shares, hours=24)[name]})
    ok("effort", f"model={tmp_path / 'm'}", f"data.path={tmp_path / 'new'}", f"out={tmp_path / 'e'}")
    windows, daily = pd.read_csv(tmp_path / "e" / "effort.csv"), pd.read_csv(tmp_path / "e" / "daily.csv")
    daily = daily[daily["date"] == "2024-05-02"]
    assert list(daily) == ["person", "date", "level", "mean_level", "hours", "shift"] and len(daily) == 6
    assert list(windows) == ["person", "start", "end", "level"] and windows["level"].between(1, 3).all()
    assert (daily["level"][::2] > 2.4).all() and (daily["level"][1::2] < 1.6).all()
    assert "harnet effort" in fails(
        "predict", f"model={tmp_path / 'm'}", f"data.path={tmp_path / 'new'}", f"out={tmp_path / 'p'}"
    )


def test_a_model_holds_no_window_day_or_name_of_anyone_s(tmp_path):
    cohort = []
    for seed in range(2):
        streams = {name: pd.DataFrame(day(seed, [0.4, 0.3, 0.3])[name]) for name in ("heart_rate", "labels")}
        (recording,) = harnet.read_recordings(write_person(tmp_path / f"patient{seed}", **streams))
        cohort.append(effort_steps(recording))
    model = harnet.EffortModel.fit(cohort, EffortSettings(generations=1))
    model.save(tmp_path / "model")
    stored = np.concatenate([array.ravel() for array in harnet.EffortModel.load(tmp_path / "model").arrays.values()])
    for steps in cohort:
        levels = model.levels(steps)
        rows = [steps.values["heart_rate"], model.perceive(steps)["heart_rate"], days_of(steps, levels).profiles]
        theirs = np.concatenate([part.ravel() for part in rows]).astype(np.float32)
        assert not np.isin(theirs[theirs % 0.5 > 0], stored.astype(np.float32)).any()  # 0, 1 and 2 are anyone's.
    assert all(b"patient" not in path.read_bytes() for path in (tmp_path / "model").iterdir())


def test_mmash_as_published(real_data):
    (recording,) = harnet.read_recordings(real_data / "mmash" / "user_1")
    steps = effort_steps(recording)
    level = steps.targets(LEVELS)
    assert recording.streams["heart_rate"]["bpm"].min() >= 25
    assert steps.values["wrist"][level == 1].mean() > steps.values["wrist"][level == 0].mean()
    assert len(steps) * 6 / 60 == pytest.approx(23.5, abs=1.5)


def test_the_daily_level_rises_with_the_hours_of_activity():
    parameters = stigmergy.tune(stigmergy.graded_sets(made_up_days(0), DAY_ARCHETYPES), DAY_ARCHETYPES)
    days = np.array([0.5 * (np.arange(36) >= 36 - active) for active in (0, 7, 12, 18, 28)])
    levels = stigmergy.perceptron(stigmergy.similarities(days, DAY_ARCHETYPES, parameters))
    assert (np.diff(levels) > 0.03).all() and levels[0] < 1.2 and 1.6 < levels[2] < 2.2 and levels[-1] > 2.8
