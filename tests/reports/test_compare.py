import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harnet import compare_runs
from harnet.reports.metrics import summarise

STEPS = 200


def write_job(sweep, overrides, right, validation=0.5, first_person=0):
    """Person i has `right[i]` of their steps right."""
    counts = {f"p{first_person + i}": np.array([[n, STEPS - n, 0], [0, 0, 0]]) for i, n in enumerate(right)}
    metrics = summarise(counts, ("a", "b")) | {"validation": {"score": validation}}
    folder = sweep / str(len(list(sweep.glob("*"))))
    folder.mkdir(parents=True)
    (folder / "metrics.json").write_text(json.dumps(metrics))
    (folder / "run.json").write_text(json.dumps({"overrides": overrides.split()}))
    return metrics


def test_a_lucky_seed_does_not_rank_first(ok, tmp_path):
    for model, by_seed in {"lucky": [180, 100, 110], "steady": [150, 160, 140]}.items():
        for seed, right in enumerate(by_seed):
            for fold in range(2):
                overrides = f"model={model} seed={seed} protocol.only={fold}"
                write_job(tmp_path / "s", overrides, [right] * 2, right / STEPS, first_person=2 * fold)
    assert "-0.100 (" in ok("compare", f"runs={tmp_path / 's'}", f"out={tmp_path / 'c'}").out
    steady, lucky = pd.read_csv(tmp_path / "c" / "compare.csv").to_dict("records")
    assert [steady[key] for key in ("run", "jobs", "seeds", "people", "steps")] == ["model=steady", 6, 3, 4, 4 * STEPS]
    assert (steady["accuracy"], steady["accuracy_seed_sd"], lucky["accuracy"]) == pytest.approx((0.75, 0.05, 0.65))
    # The people are alike, so all doubt comes from the seeds.
    assert lucky["accuracy_difference_low"] < -0.2 and lucky["accuracy_difference_high"] > 0.05
    assert "less that of run 1" in (tmp_path / "c" / "report.html").read_text()


def test_an_interval_does_not_depend_on_the_order_of_the_people():
    counts = {f"p{i}": np.array([[n, STEPS - n, 0], [0, 0, 0]]) for i, n in enumerate(range(80, 200, 10))}
    backwards = dict(reversed(counts.items()))
    assert summarise(backwards, ("a", "b"))["intervals"] == summarise(counts, ("a", "b"))["intervals"]


def test_a_paired_interval_agrees_with_scipy_and_shows_what_the_separate_ones_hide(tmp_path):
    rng = np.random.default_rng(0)
    better = rng.integers(80, 190, 25)
    worse = better - rng.integers(-2, 10, 25)
    alone = write_job(tmp_path, "model=better", better, validation=0.6)
    write_job(tmp_path, "model=worse", worse)
    first, second = compare_runs(tmp_path).to_dict("records")
    expected = stats.bootstrap(
        (worse / STEPS, better / STEPS),
        lambda a, b, axis: a.mean(axis) - b.mean(axis),
        paired=True,
        method="percentile",
        random_state=rng,
    ).confidence_interval
    assert second["accuracy_difference"] == pytest.approx((worse - better).mean() / STEPS)
    assert (second["accuracy_difference_low"], second["accuracy_difference_high"]) == pytest.approx(expected, abs=1e-3)
    assert second["accuracy_difference_high"] < 0 and second["accuracy_high"] > first["accuracy"]
    assert [first["accuracy_low"], first["accuracy_high"]] == pytest.approx(alone["intervals"]["accuracy"])


def test_only_people_whom_both_tested_are_paired(ok, tmp_path):
    write_job(tmp_path / "s", "split=a", [20, 100, 120], validation=0.9)
    write_job(tmp_path / "s", "split=b seed=0", [110, 130], validation=0.8, first_person=1)
    write_job(tmp_path / "s", "split=b seed=1", [200], validation=0.8, first_person=3)
    write_job(tmp_path / "s", "split=c", [200], first_person=9)
    ok("compare", f"runs={tmp_path / 's'}", f"out={tmp_path / 'c'}")
    table = pd.read_csv(tmp_path / "c" / "compare.csv")
    assert table["paired_people"].tolist() == [3, 2, 0] and table["accuracy"][1] == pytest.approx(0.8)
    np.testing.assert_allclose(table["accuracy_difference"], [np.nan, 0.05, np.nan])
    assert "Mnan" not in (tmp_path / "c" / "report.html").read_text()
