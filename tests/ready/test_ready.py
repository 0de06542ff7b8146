"""The ready models through the real commands. Made-up recordings test the plumbing, and real ones that they work."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

import harnet
from harnet.core.clock import DAY, MINUTE
from harnet.core.ready import cards
from harnet.datasets.borrowing import with_borrowed_places
from harnet.models.imu import ImuCnn
from tests.places.test_places import HOUR_OF_DAY, START, week
from tests.samples import T0, movement, write_person

HAPT_MERGE = "{walking:walk,walking_upstairs:stairs,walking_downstairs:stairs,sitting:still,standing:still,laying:null}"


@pytest.fixture(scope="module")
def day():
    return harnet.load_model("ready:day")


def test_every_card_is_whole_and_is_listed(ok, fails):
    listing = ok("models").out
    assert list(cards()) == ["ready:day", "ready:moves", "ready:wrist", "ready:effort"]
    assert all(f"{name}: " in listing and all(card.sections.values()) for name, card in cards().items())
    assert "ready:moves:" not in ok("models", "model=ready:wrist").out
    assert "Choose from: ready:day" in fails("predict", "model=ready:week", "data.path=.")


@pytest.mark.parametrize(("name", "classes"), [("day", 7), ("moves", 4), ("wrist", 12)])
def test_each_is_shareable_and_knows_its_name(name, classes):
    model = harnet.load_model(f"ready:{name}")
    assert len(model.classes) == classes and model.ready == f"ready:{name}"
    assert not model.is_private and not model.simulated and not model.merge


def test_a_recording_of_seconds_is_pointed_on_and_an_ignored_sensor_is_named(ok, fails, tmp_path):
    tables = movement(0, seconds=8)
    pulse = {"time": tables["accelerometer"]["time"][::50], "bpm": 70}
    write_person(tmp_path / "ana", **tables, heart_rate=pulse)
    said = ok("predict", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'out'}").err
    assert "model=ready:moves" in said and "ready:day ignores heart_rate" in said
    write_person(tmp_path / "ben", wrist_accelerometer=tables["accelerometer"])
    assert "ready:wrist" in fails("predict", f"data.path={tmp_path / 'ben'}", f"out={tmp_path / 'other'}")


def test_with_no_date_the_clock_is_not_used(ok, day, tmp_path):
    samples = movement(0)["accelerometer"]
    write_person(tmp_path / "ana", accelerometer=samples.assign(time=(samples["time"] - T0) / 1e9))
    assert "no date" in ok("predict", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'out'}").err
    (undated,) = day.load(tmp_path / "ana")
    dated = day.prepare(harnet.Recording("ana", "UTC", {"accelerometer": samples}))
    assert undated.sensed.any() and "clock" not in undated.modalities and "clock" in dated.modalities


def test_with_too_few_days_no_place_gets_a_role(ok, tmp_path):
    fixes = week()[0].streams["location"]
    office_hours = (START < T0 + DAY) & (HOUR_OF_DAY >= 9)
    for name, rows in {"brief": office_hours, "long": START < T0 + 3 * DAY}.items():
        write_person(tmp_path / name, location=fixes[rows])
        said = ok("predict", f"data.path={tmp_path / name}", f"out={tmp_path / name}-out").err
        roles = set(pd.read_csv(tmp_path / f"{name}-out" / "stays.csv")["role"].dropna())
        assert ("too few days" in said, "residence" in roles) == (name == "brief", name == "long")


@pytest.mark.parametrize("stream", ["location", "wifi"])
def test_gps_and_wifi_each_tell_home_from_work(day, stream):
    recording, site = week()
    steps = day.prepare(replace(recording, streams={stream: recording.streams[stream]}))
    predictions = day.predict(steps)
    said = predictions.names(predictions.activity)[np.searchsorted(steps.start, START)]
    later = START > T0 + 4 * DAY
    assert np.isin(said[later & (site == 0)], ["home", "sleep"]).mean() > 0.9
    assert (said[later & (site == 1)] == "work").mean() > 0.8


def test_answers_about_a_wifi_place_are_learned_and_the_card_stays(day, tmp_path):
    recording, site = week(free_days=(4, 5, 6))
    two_visits, third_visit = np.split(START[site == 2], [24])
    labels = pd.DataFrame({"start": two_visits, "end": two_visits + 10 * MINUTE, "activity": "exercise"})
    steps = day.prepare(replace(recording, streams={"wifi": recording.streams["wifi"]}, labels=labels))
    harnet.save_model(harnet.adapt(day, steps[: 3 * 1440], rounds=0), tmp_path / "ana")
    adapted, next_visit = harnet.load_model(tmp_path / "ana"), np.searchsorted(steps.start, third_visit[2:10])
    before, after = (
        model.predict(steps).activity[next_visit] == day.classes.index("exercise") for model in (day, adapted)
    )
    assert after.all() and not before.any() and adapted.card is day.card


def test_the_other_commands_take_a_ready_model(ok, movers, tmp_path):
    using = ["model=ready:moves", f"data.path={movers / 'm0'}"]
    ok("evaluate", *using, "data.merge={rest: still}", f"out={tmp_path / 'scores'}")
    assert json.loads((tmp_path / "scores" / "metrics.json").read_text())["per_class"]["still"]["recall"] > 0.9
    ok("discover", *using, f"out={tmp_path / 'found'}")
    quick = ["protocol=all", "protocol.validation_share=0", "trainer.max_epochs=1", "meta_models=false"]
    said = ok("train", "experiment=motion", "init=ready:moves", using[1], *quick, f"out={tmp_path / 'tuned'}").out
    assert "Taken over: the encoders of imu" in said and harnet.load_model(tmp_path / "tuned").ready is None


def test_borrowed_places_follow_the_activity(day):
    recording, site = week()
    labels = pd.DataFrame(
        {"start": START, "end": START + 10 * MINUTE, "activity": np.array(["home", "work", "out"])[site]}
    )
    lender = day.prepare(replace(recording, labels=labels))
    kept = {name: lender.modalities[name] for name in ("stays", "portable:fixes", "clock") if name in lender.modalities}
    borrower = harnet.datasets.prepare.conform(lender, kept)
    borrower = replace(borrower, present=borrower.present | {"x": lender.sensed})
    *_, placed = everyone = with_borrowed_places([lender, borrower], day.classes, seed=0)
    nights = placed.values["place_use"][:, lender.modalities["place_use"].columns.index("near:night_share")]
    at_home, at_work = (np.nanmedian(nights[placed.targets((name,)) == 0]) for name in ("home", "work"))
    assert len(everyone) == 3 and at_home > 0.5 > at_work


@pytest.mark.parametrize("setting", ["mirror", "shear", "timbre"])
def test_each_change_of_position_acts_in_training_alone(setting):
    modality, windows = harnet.Modality("imu", (3, 40), ("x", "y", "z")), torch.randn(4, 3, 40) + 5
    still = {"orientation": "fixed", "turn_degrees": 0, "vigour": 0, "tempo": 0}
    plain, changing = (ImuCnn(modality, 8, **still, **more) for more in ({}, {setting: 1.0}))
    assert not torch.allclose(plain.signals(windows)[0], changing.signals(windows)[0], atol=0.01)
    assert torch.equal(plain.eval().signals(windows)[0], changing.eval().signals(windows)[0])


def test_moves_tells_walking_from_stairs_at_the_waist(ok, real_data, tmp_path):
    given = [f"data.path={real_data / 'hapt'}", "data.people=[1,2,3,4,5,6,7,8]", f"data.merge={HAPT_MERGE}"]
    ok("evaluate", "model=ready:moves", *given, f"out={tmp_path}")
    scores = json.loads((tmp_path / "metrics.json").read_text())["per_class"]
    assert min(scores[name]["recall"] for name in ("walk", "stairs", "still")) > 0.6


def test_day_takes_a_real_car_ride_for_transport(ok, real_data, tmp_path):
    ok("predict", f"data.path={min((real_data / 'outings' / 'a' / 'car').iterdir())}", f"out={tmp_path}")
    assert pd.read_csv(tmp_path / "timeline.csv")["activity"].mode()[0] == "transport"
