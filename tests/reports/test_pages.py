"""What the reports of train, evaluate and places hold."""

import json
import shutil

import numpy as np
import pandas as pd

from harnet.core.clock import HOUR, SECOND
from harnet.reports.training import read_fits


def test_a_training_report_has_its_curves_model_and_settings(trained, model):
    page, curves = (trained / "report.html").read_text("utf-8"), pd.read_csv(trained / "curves.csv")
    parameters = sum(parameter.numel() for parameter in model.neural.networks[0].parameters())
    assert f"{parameters:,} parameters" in page and "1 neural network of width 32" in page
    assert "<dt>trainer.max_epochs</dt><dd>6</dd>" in page and "validation score" in page
    (fit,) = read_fits([trained / "curves.csv"])
    np.testing.assert_allclose(fit["val/score"], curves["val/score"])
    metrics = json.loads((trained / "metrics.json").read_text())
    assert metrics["minutes"] == metrics["steps"] and f"of {metrics['steps']:,} minutes" in page


def test_curves_survive_a_resumed_run(tmp_path):
    rows = "fit,epoch,train/loss\nmain,0,3\nmain,1,9\nmain,1,2\nrefit,0,4\nrefit,"
    (tmp_path / "curves.csv").write_text(rows)
    fits = read_fits([tmp_path / "curves.csv", tmp_path / "absent.csv"])
    assert [fit["train/loss"].tolist() for fit in fits] == [[3, 2], [4]]


def relabelled(movers, folder, change):
    shutil.copytree(movers / "m4", folder)
    change(pd.read_csv(folder / "labels.csv")).to_csv(folder / "labels.csv", index=False)
    return f"data.path={folder}"


def test_evaluate_proposes_a_merge_that_works(ok, motion, movers, tmp_path):
    def renamed(labels):
        return labels[labels["activity"].isin(["rest", "walk"])].assign(activity=lambda rows: rows["activity"] + "ing")

    using = ["evaluate", f"model={motion}", relabelled(movers, tmp_path / "m4", renamed)]
    result = ok(*using, f"out={tmp_path / 'a'}")
    assert "No label (resting, walking) is a class" in result.err and "Accuracy 0.000" in result.out
    assert 'data.merge="{resting: rest, walking: walk}"' in result.err
    result = ok(*using, "data.merge={resting: rest, walking: walk}", f"out={tmp_path / 'b'}")
    assert "data.merge" not in result.err and "Accuracy 0.000" not in result.out and "on 2 minutes" in result.out


def test_labels_that_miss_the_data_are_told_apart_from_none(fails, motion, movers, tmp_path):
    def refusal(name, change):
        data = relabelled(movers, tmp_path / name, change)
        return fails("evaluate", f"model={motion}", data, f"out={tmp_path / 'out'}")

    late = refusal("late", lambda labels: labels.assign(start=labels["start"] + 2 * HOUR, end=labels["end"] + 2 * HOUR))
    assert "miss the data in time: they run from Thu 2 May 2024 02:00 to" in late
    assert "the data runs from Thu 2 May 2024 00:00 to" in late and "data.timezone" in late
    assert "none covers enough" in refusal("brief", lambda labels: labels.assign(end=labels["start"] + SECOND // 2))
    assert "Add a labels.csv" in refusal("none", lambda labels: labels[:0])
