"""What each release stored still opens, gives the same answers, and can be carried on with."""

import json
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
from tests.stored.probes import RESUME, answers, effort_levels, probe_steps, write_pulses

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/expected.json")))
def release(request, tmp_path, monkeypatch):
    """A copy of one release's files, as the working folder; gives the answers that they had."""
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "copy"))
    return json.loads(Path("expected.json").read_text())


def test_this_version_has_stored_its_formats():
    assert (HERE / harnet.__version__ / "expected.json").is_file()


def test_models_give_the_same_answers(release):
    np.testing.assert_allclose(effort_levels("effort", Path("probe")), release.pop("effort"), atol=2e-3)
    for name, then in release.items():
        now = answers(harnet.load_model(f"models/{name}"))
        assert (now["classes"], now["rules"]) == (then["classes"], then["rules"])
        np.testing.assert_allclose(now["numbers"], then["numbers"], rtol=1e-2, atol=2e-3, err_msg=name)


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
