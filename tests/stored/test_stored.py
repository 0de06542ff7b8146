"""What each release stored still opens, gives the same answers, and can be carried on with."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.core.clock import DAY
from harnet.training.task import Task
from tests.routine.test_routine import life, piece
from tests.samples import T0, write_person
from tests.stored.probes import RESUME, answers, day_answers, effort_levels, probe_steps, rule_choices, write_pulses

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/expected.json")))
def release(request, tmp_path, monkeypatch):
    """A copy of one release's files, as the working folder; gives the answers that they had."""
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "copy"))
    return json.loads(Path("expected.json").read_text())


@pytest.fixture(params=sorted(HERE.glob("*/expected_parts.json")), ids=lambda path: path.parent.name)
def parts(request, tmp_path, monkeypatch):
    """The same for the releases from 0.2.0 on, with what their models' rules, stays and inner models gave."""
    monkeypatch.chdir(shutil.copytree(request.param.parent, tmp_path / "copy"))
    return json.loads(request.param.read_text())


def test_this_version_has_stored_its_formats():
    assert (HERE / harnet.__version__ / "expected.json").is_file()


def test_models_give_the_same_answers(release):
    np.testing.assert_allclose(effort_levels("effort", Path("probe")), release.pop("effort"), atol=2e-3)
    for name, then in release.items():
        now = answers(harnet.load_model(f"models/{name}"))
        assert (now["classes"], now["rules"]) == (then["classes"], then["rules"])
        np.testing.assert_allclose(now["numbers"], then["numbers"], rtol=1e-2, atol=2e-3, err_msg=name)


def test_rules_make_the_same_choices(parts):
    assert {name: rule_choices(harnet.load_model(f"models/{name}")) for name in parts["rules"]} == parts["rules"]


def test_a_recording_gets_the_same_stays_and_answers(parts):
    for name, then in parts["days"].items():
        now = day_answers(harnet.load_model(f"models/{name}"))
        assert now["stay_minutes"] == then["stay_minutes"]
        np.testing.assert_allclose(now["numbers"], then["numbers"], rtol=1e-2, atol=2e-3, err_msg=name)


def test_models_within_a_model_give_the_same_answers(parts):
    within = harnet.load_model("models/nested").motion_models
    for name, then in parts["within"].items():
        np.testing.assert_allclose(answers(within[name])["numbers"], then["numbers"], rtol=1e-2, atol=2e-3)


def test_what_was_shareable_stays_so_and_what_was_private_too(parts):
    is_private = {"general": False, "stripped": False, "mcat": True, "guo": True}
    assert {name: harnet.load_model(f"models/{name}").is_private for name in is_private} == is_private


def test_an_output_folder_s_record_is_still_read(parts, ok):
    Path("checked/check.json").write_text("Only the record tells that this file is the command's own.")
    write_pulses(Path("pulses"))
    ok("check", "data.path=pulses", "out=checked", "overwrite=true")
    assert "warnings" in json.loads(Path("checked/check.json").read_text())


def test_the_upgrade_step_makes_a_general_model_from_0_1_0_shareable(ok, tmp_path, monkeypatch):
    page = (HERE.parents[1] / "docs" / "upgrading.md").read_text("utf-8")
    command, printed = re.search(r"```console\n\$ harnet (.*)\n([^`]+)```", page).groups()
    shutil.copytree(HERE / "0.1.0" / "models" / "general", tmp_path / "old" / "model")
    monkeypatch.chdir(tmp_path)
    assert printed in ok(*shlex.split(command)).out
    old, new = harnet.load_model("old/model"), harnet.load_model("shareable/model")
    assert old.is_private and not new.is_private
    assert not {row.tobytes() for row in old.memory.features} & {row.tobytes() for row in new.memory.features}
    np.testing.assert_array_equal(*(model.classify(probe_steps(model)).probabilities for model in (old, new)))


def test_an_adapted_model_keeps_its_places_and_labels_when_adapted_again(release):
    old = harnet.load_model("models/mcat")
    new = harnet.adapt(old, probe_steps(old, 30), rounds=1)
    assert old.places and len(new.notes["adaptations"]) == 2
    assert set(old.extras["history"]["label"]) <= set(new.extras["history"]["label"])


def test_a_model_that_0_1_0_adapted_goes_on_as_that_release_would():
    old = harnet.load_model(HERE / "0.1.0" / "models" / "mcat")
    probabilities = np.array(answers(harnet.adapt(old, probe_steps(old, 30), rounds=1))["numbers"])[:, :-1]
    then = json.loads((HERE / "0.1.0" / "adapted_again.json").read_text())
    np.testing.assert_allclose(probabilities, then, atol=2e-3)


def test_a_pool_can_still_be_named(release, ok):
    ok("discover", "model=models/motion", "names=found/names.csv", "out=taught")
    assert harnet.load_model("taught").classes[-1] == "spin"


def test_routine_state_goes_on(release, ok):
    write_person(Path("ana"), **piece(life(), T0 + 9 * DAY, T0 + 14 * DAY))
    assert "2 new alarms" in ok("routine", "data.path=ana", "state=state", "out=out").out
    assert len(pd.read_csv("out/all_alarms.csv")) == 3


def test_an_unfinished_run_resumes_from_its_checkpoint(release, ok, monkeypatch):
    epochs, start = [], Task.on_train_epoch_start
    monkeypatch.setattr(Task, "on_train_epoch_start", lambda task: (epochs.append(task.current_epoch), start(task)))
    write_pulses(Path("pulses"))
    ok(*RESUME)
    assert epochs == [1, 2] and json.loads(Path("run/metrics.json").read_text())["accuracy"] > 0.9
