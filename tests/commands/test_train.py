import json
import shutil
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import accuracy_score, f1_score

import harnet
from harnet.commands.main import COMMANDS, config_folder
from tests.samples import T0, movement, write_person


def timeline(folder):
    return pd.read_csv(folder / "timeline.csv")


def test_training_writes_every_output_and_its_scores_can_be_recomputed(trained, cohort):
    assert {
        "metrics.json",
        "timeline.csv",
        "episodes.csv",
        "stays.csv",
        "report.html",
        "config.yaml",
        "curves.csv",
        "model",
    } == {path.name for path in trained.iterdir()} - {"run.json", ".harnet.json"}
    rows, labels = timeline(trained), pd.read_csv(cohort / "sim04" / "labels.csv")
    assert list(rows)[:9] == [
        "person",
        "start",
        "end",
        "activity",
        "activity_raw",
        "confidence",
        "novelty",
        "is_novel",
        "p_eating",
    ]
    assert rows["start"][0] == "2024-05-02T00:00:00+02:00"
    both = pd.merge_asof(
        *(t.assign(at=pd.to_datetime(t["start"])) for t in (rows, labels)), on="at", suffixes=("", "_true")
    )
    both, metrics = both[both["start"] < both["end_true"]], json.loads((trained / "metrics.json").read_text())
    assert metrics["steps"] == len(both) and metrics["accuracy"] > 0.6
    assert metrics["accuracy"] == pytest.approx(accuracy_score(both["activity_true"], both["activity"]))
    classes = sorted({*both["activity_true"], *both["activity_raw"]} - {"unknown"})
    before = f1_score(both["activity_true"], both["activity_raw"], labels=classes, average="macro")
    assert metrics["before_rules"]["macro_f1"] == pytest.approx(before)
    assert (rows["rule"].notna() == (rows["activity"] != rows["activity_raw"])).all()
    assert "Simulated data" in (trained / "report.html").read_text()


def test_the_shared_model_holds_no_place_table(trained):
    assert {p.name for p in (trained / "model").iterdir()} == {
        "model.json",
        *(f"{n}.safetensors" for n in ("weights", "memory", "meta")),
    }
    assert not any(b"02:00:00" in path.read_bytes() for path in (trained / "model").iterdir())


def test_predict_needs_no_labels_and_gives_what_training_gave(ok, trained, cohort, tmp_path):
    shutil.copytree(
        cohort / "sim04", odd := tmp_path / "Zoë's data, (new)=1" / "sim04", ignore=shutil.ignore_patterns("labels.csv")
    )
    ok("predict", f"model={trained / 'model'}", f"data.path={odd}", f"out={tmp_path / 'é, x'}")
    pd.testing.assert_frame_equal(timeline(tmp_path / "é, x"), timeline(trained))


def test_the_model_is_causal_and_context_stops_at_a_long_gap(model, person):
    whole = model.classify(person).probabilities
    np.testing.assert_allclose(model.classify(person[:700]).probabilities, whole[:700], atol=1e-5)
    gapped = person[np.r_[0:500, 600 : len(person)]]
    np.testing.assert_allclose(
        model.classify(gapped).probabilities[500:], model.classify(person[600:]).probabilities, atol=1e-5
    )


def test_abstaining_lowers_coverage(ok, trained, cohort, tmp_path):
    ok(
        "evaluate",
        f"model={trained}",
        f"data.path={cohort / 'sim04'}",
        "abstain=0.9",
        "use_rules=[]",
        f"out={tmp_path}",
    )
    rows = timeline(tmp_path)
    assert (rows["activity"] == "unknown").tolist() == (~(rows.filter(like="p_").max(axis=1) >= 0.9)).tolist()
    assert json.loads((tmp_path / "metrics.json").read_text())["coverage"] < 0.95


def test_a_seed_repeats_and_another_differs(ok, quick, tmp_path):
    for name, seed in zip("abc", (0, 0, 1), strict=True):
        ok("train", *quick, f"seed={seed}", "model/temporal=gru", f"out={tmp_path / name}")
    a, b, c = ((tmp_path / name / "model" / "weights.safetensors").read_bytes() for name in "abc")
    assert a == b != c


def test_an_interrupted_run_resumes_to_the_same_result(ok, quick, tmp_path, monkeypatch):
    from harnet.training.task import Task

    arguments = ["train", *quick, "protocol=folds", "protocol.folds=2", "trainer.max_epochs=3"]
    ok(*arguments, f"out={tmp_path / 'whole'}")
    epochs, start = [], Task.on_train_epoch_start

    def interrupt(self):
        epochs.append(self.current_epoch)
        if len(epochs) == 6:
            raise RuntimeError("stop")
        start(self)

    monkeypatch.setattr(Task, "on_train_epoch_start", interrupt)
    with pytest.raises(RuntimeError, match="stop"):
        ok(*arguments, f"out={tmp_path / 'cut'}")
    assert "fold-0 is finished" in ok(*arguments, f"out={tmp_path / 'cut'}").out
    assert epochs == [0, 1, 2, 0, 1, 2, 2]
    pd.testing.assert_frame_equal(timeline(tmp_path / "cut"), timeline(tmp_path / "whole"))


def test_early_stopping_and_mixed_precision(ok, quick, tmp_path):
    options = [
        "training.learning_rate=1e-9",
        "training.patience=1",
        "trainer.max_epochs=9",
        "trainer.precision=bf16-mixed",
    ]
    ok("train", *quick, *options, "steps.modalities=[imu,audio,clock]", "training.batch_size=2", f"out={tmp_path}")
    assert 2 <= len(curves := pd.read_csv(tmp_path / "curves.csv")) < 9 and curves["train/loss"].notna().all()


def test_protocol_all_trains_on_everyone(ok, quick, tmp_path):
    ok("train", *quick, "protocol=all", f"out={tmp_path}")
    assert set(pd.read_csv(tmp_path / "curves.csv")["fit"]) == {"main", "refit"}
    assert json.loads((tmp_path / "metrics.json").read_text())["scored_on"] == "training people"


def test_own_config_encoder_temporal_network_and_rule(ok, fails, quick, cohort, tmp_path, monkeypatch):
    code = """
        from dataclasses import dataclass
        import torch, harnet

        class Flat(torch.nn.Module):
            def __init__(self, modality, width, gain=1.0):
                super().__init__()
                self.linear, self.gain = torch.nn.Linear(modality.shape[0], width), gain
            def forward(self, x):
                return self.linear(torch.nan_to_num(x) * self.gain)

        class Sum(torch.nn.Module):
            def __init__(self, width):
                super().__init__()
                self.state_size = width
            def forward(self, x, state):
                total = x.cumsum(1) + (0 if state is None else state[:, None])
                return x + total / 1000, total[:, -1]

        @dataclass(frozen=True)
        class Always(harnet.Rule):
            activity: str = "home"
            def apply(self, predictions):
                return predictions.activity * 0 + predictions.classes.index(self.activity)
    """
    (tmp_path / "own_parts.py").write_text(textwrap.dedent(code))
    (tmp_path / "experiment").mkdir()
    own = {
        "defaults": ["demo", "_self_"],
        "model": {
            "encoders": {"tabular": {"_target_": "own_parts.Flat", "gain": 0.01}},
            "temporal": {"_target_": "own_parts.Sum"},
        },
        "rules": {"order": ["mine"], "mine": {"_target_": "own_parts.Always", "activity": "out"}},
    }
    (tmp_path / "experiment" / "own.yaml").write_text("# @package _global_\n" + yaml.safe_dump(own))
    monkeypatch.syspath_prepend(tmp_path)
    ok("train", "experiment=own", *quick, f"out={tmp_path / 'a'}", "--config-dir", tmp_path)
    del sys.modules["own_parts"]
    using = [f"model={tmp_path / 'a'}", f"data.path={cohort / 'sim04'}"]
    assert "trust=own_parts" in fails("predict", *using, f"out={tmp_path / 'b'}") and "own_parts" not in sys.modules
    ok("predict", *using, "trust=own_parts", f"out={tmp_path / 'b'}")
    assert set(timeline(tmp_path / "b")["activity"]) - {"unknown"} == {"out"}
    ok("export", using[0], "trust=own_parts", f"out={tmp_path / 'c'}")


def test_a_motion_model_serves_another_rate_and_any_turn(motion, tmp_path):
    tables = movement(7, rate_hz=104)
    for name in ("accelerometer", "gyroscope"):
        tables[name] = tables[name].rename(columns={"x": "y", "y": "z", "z": "x"})
    model = harnet.load_model(motion)
    assert harnet.evaluate(model, model.load(write_person(tmp_path, **tables))).metrics["accuracy"] > 0.95


def test_low_level_shares_come_from_a_motion_model_that_travels_along(ok, motion, movers, tmp_path):
    options = ["steps.modalities=[low_level]", "trainer.max_epochs=1", "meta_models=false", "rules=none"]
    ok("train", f"data.path={movers}", f"motion_model={motion}", *options, f"out={tmp_path}")
    (steps,) = harnet.load_model(tmp_path).load(movers / "m4")
    assert steps.modalities["low_level"].columns == ("share:rest", "share:shake", "share:walk")
    assert steps.values["low_level"][:3].argmax(axis=1).tolist() == [0, 2, 1] and steps.moving[:3].tolist() == [
        False,
        True,
        False,
    ]


def test_names_stay_text(ok, quick, cohort, tmp_path):
    shutil.copytree(cohort / "sim01", folder := tmp_path / "in" / "=1+<i>")
    labels = pd.read_csv(folder / "labels.csv").replace({"sleep": "@x<script>"})
    labels.to_csv(folder / "labels.csv", index=False)
    ok("train", *quick, f"data.path={folder}", "protocol=all", f"out={tmp_path / 'a'}")
    page, rows = (tmp_path / "a" / "report.html").read_text(), timeline(tmp_path / "a")
    assert "<script" not in page and "<i>" not in page and "@x&lt;script&gt;" in page
    assert set(rows["person"]) == {"'=1+<i>"} and "'@x<script>" in set(rows["activity"])


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("data.path=nowhere", "nowhere: no such file"),
        ("trainer.max_epoch=1", "trainer.max_epoch is no option"),
        ("experiment=hap", "Choose from: campus_days, demo"),
        ("training.batch_size=big", "training.batch_size must be a whole number"),
        ("+training.speed=1", "training.speed is no setting"),
        ("+model.encoders.tabular.depth=1", "model.encoders.tabular: cannot build"),
        ("rules.order=[magic]", "no rule"),
        ("rules.hours.activities=[napping]", "'napping'"),
        ("protocol.test=[nobody]", "'nobody'"),
        ("trainer.precision=7", "trainer: "),
        ("data.timezone=Mars", "no time zone"),
        ("seed", "Cannot parse"),
    ],
)
def test_bad_training_input_gets_one_line_and_no_output(fails, quick, tmp_path, argument, message):
    assert message in fails("train", *quick, argument, f"out={tmp_path / 'a'}")
    assert not (tmp_path / "a").exists()


def test_missing_public_data_names_its_publisher(fails, tmp_path):
    assert "archive.ics.uci.edu" in fails("train", "experiment=hapt", f"out={tmp_path}")


@pytest.mark.parametrize("damage", ["weights cut", "weights gone", "not json", "newer", "a class less", "foreign code"])
def test_a_damaged_model_folder(fails, trained, cohort, tmp_path, damage):
    folder = shutil.copytree(trained / "model", tmp_path / "m")
    index, weights = json.loads((folder / "model.json").read_text()), folder / "weights.safetensors"
    changes = {"newer": {"format_version": 99}, "a class less": {"classes": index["classes"][1:]}}
    changes["foreign code"] = {"rules": {"order": ["a"], "a": {"_target_": "os.getcwd"}}}
    (folder / "model.json").write_text("{" if damage == "not json" else json.dumps(index | changes.get(damage, {})))
    if damage == "weights cut":
        weights.write_bytes(weights.read_bytes()[:-1])
    elif damage == "weights gone":
        weights.unlink()
    assert str(folder) in fails("predict", f"model={folder}", f"data.path={cohort}", f"out={tmp_path / 'a'}")


def test_a_model_that_shares_no_modality(fails, motion, tmp_path):
    write_person(tmp_path / "ana", heart_rate={"time": [T0], "bpm": [60]})
    assert "modality" in fails("predict", f"model={motion}", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'a'}")
    assert not (tmp_path / "a").exists()


def test_a_result_is_overwritten_only_if_asked(ok, fails, quick, trained, cohort, tmp_path):
    assert "overwrite=true" in fails("train", *quick, f"out={trained}")
    (tmp_path / "check.json").write_text("mine")
    arguments = ["check", f"data.path={cohort / 'sim01'}", f"out={tmp_path}"]
    assert "overwrite=true" in fails(*arguments) and (tmp_path / "check.json").read_text() == "mine"
    assert "did not write" in fails(*arguments, "overwrite=true") and (tmp_path / "check.json").read_text() == "mine"
    (tmp_path / "check.json").unlink()
    ok(*arguments)
    assert "add overwrite=true" in fails(*arguments) and "heart_rate" in ok(*arguments, "overwrite=true").out
    stream = json.loads((tmp_path / "check.json").read_text())["people"]["sim01"]["streams"]["accelerometer"]
    raw = pd.read_csv(cohort / "sim01" / "accelerometer.csv")
    assert (stream["rows"], stream["rate_hz"], stream["mean"]["z"]) == (
        len(raw),
        25,
        pytest.approx(raw["z"].mean(), abs=1e-5),
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_help_lists_the_command_s_own_options(ok, command):
    text, options = ok(command, "--help").out, yaml.safe_load((config_folder() / f"{command}.yaml").read_text())
    assert f"Example: harnet {command} " in text
    assert all(f"\n{key}:" in text for key in set(options) - {"defaults", "command", "model_path"})


@pytest.mark.parametrize(
    "path", sorted(config_folder().glob("*/**/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_every_config_composes(ok, path):
    group = str(path.parent.relative_to(config_folder()))
    assert (
        "command: "
        in ok("places" if group == "preset" else "train", f"{group}={path.stem}", "--cfg", "job", "--resolve").out
    )


def test_cross_validation_from_python_equals_the_command(ok, quick, cohort, tmp_path):
    ok("train", *quick, "protocol=folds", "protocol.folds=2", f"out={tmp_path}")
    recipe = harnet.load_recipe("demo", *quick[1:])
    result = harnet.cross_validate(harnet.load_cohort(cohort, recipe.steps), recipe, harnet.Protocol("folds", folds=2))
    written = json.loads((tmp_path / "metrics.json").read_text())
    assert (result.metrics["folds"], result.metrics["confusion"]) == (written["folds"], written["confusion"])


def test_a_flag_may_stand_between_settings_and_a_misplaced_header_is_explained(ok, fails, tmp_path):
    (tmp_path / "experiment").mkdir()
    text = "# @package _global_\ndefaults: [{override /protocol: loo}]\n"
    (tmp_path / "experiment" / "own.yaml").write_text(text)
    (tmp_path / "experiment" / "late.yaml").write_text("# Mine.\n" + text)
    assert "seed: 7" in ok("train", "experiment=own", "--config-dir", tmp_path, "--cfg", "job", "seed=7").out
    assert "first line" in fails("train", "experiment=late", "--config-dir", tmp_path)
