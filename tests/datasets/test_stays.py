"""Stays, trips, and what a model is told of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.core.clock import MINUTE, SECOND
from harnet.core.stays import Stays
from harnet.datasets.settings import StepSettings
from harnet.rules.hindsight import pooled_over_stays
from tests.datasets.days import ARRIVES, LEAVES, OFFICE_M, RETURNS, column, commuter, fixes, scans
from tests.samples import T0, predicted, vectors, write_person

NOON, NIGHT = 12 * 60 + 30, 2 * 60


def stays_in_minutes(steps):
    start, end = ((times - T0) // MINUTE for times in (steps.stays.start, steps.stays.end))
    return list(zip(start.tolist(), end.tolist(), np.where(steps.stays.is_trip, "trip", "stay").tolist(), strict=True))


def shaken(size_g):
    """Four seconds of each minute, at 20 Hz, with this deviation of the magnitude."""
    seconds = np.arange(80) / 20
    times = (T0 + np.arange(len(size_g))[:, None] * MINUTE + np.round(seconds * SECOND).astype(np.int64)).ravel()
    z = 9.81 * (1 + np.sqrt(2) * np.outer(size_g, np.sin(4 * np.pi * seconds))).ravel()
    return vectors(times, np.c_[0 * z, 0 * z, z])


@pytest.mark.parametrize("streams", [{"location": fixes}, {"wifi": scans}, {"location": fixes, "wifi": scans}])
def test_a_commute_is_three_stays_and_two_trips(streams):
    steps = harnet.prepare(commuter(**{name: table(np.arange(1440)) for name, table in streams.items()}))
    found = stays_in_minutes(steps)
    assert [kind for *_, kind in found] == ["stay", "trip", "stay", "trip", "stay"]
    np.testing.assert_allclose([start for start, *_ in found], [0, LEAVES, ARRIVES, RETURNS, RETURNS + 10], atol=2)
    assert steps.stays.role.tolist() == [1, -1, 2, -1, 1] and steps.stays.place.tolist() == [1, -1, 2, -1, 1]
    assert column(steps, "stays", "since_arrival_min")[NOON] == pytest.approx(NOON - ARRIVES, abs=1)
    assert column(steps, "stays", "last_stay_min")[NOON] == pytest.approx(LEAVES, abs=2)


def test_a_trip_between_two_sparse_fixes_leads_up_to_the_second():
    steps = harnet.prepare(commuter(location=fixes(np.arange(0, 800, 20))))
    assert stays_in_minutes(steps) == [(0, 481, "stay"), (481, 501, "trip"), (501, 781, "stay")]
    assert column(steps, "stays", "last_move_m")[600] == pytest.approx(OFFICE_M, abs=1)
    assert column(steps, "stays", "since_trip_min")[600] == 100


def test_a_late_fix_does_not_repeat_an_arrival_that_wifi_saw():
    steps = harnet.prepare(commuter(location=fixes(np.arange(0, 800, 40)), wifi=scans(np.arange(800))))
    assert column(steps, "stays", "since_arrival_min")[600] == pytest.approx(600 - ARRIVES, abs=1)


def test_a_vague_fix_ends_no_stay():
    table = fixes(np.arange(0, 200, 10)).assign(accuracy=np.float32(20))
    table.loc[10, ["latitude", "accuracy"]] = 46.005, 1500
    assert stays_in_minutes(harnet.prepare(commuter(location=table))) == [(0, 191, "stay")]


def test_without_places_motion_cuts_the_day():
    size_g = np.full(120, 0.002)
    size_g[30:50], size_g[70], size_g[100] = 0.3, 0.3, 0.03  # A walk; a way to the kitchen; a look at the phone.
    steps = harnet.prepare(commuter(accelerometer=shaken(size_g)))
    assert stays_in_minutes(steps) == [(0, 32, "stay"), (32, 50, "trip"), (50, 120, "stay")]
    since = [column(steps, "stays", f"since_{event}_min")[110] for event in ("arrival", "walk", "touch")]
    assert since == [61, 40, 10]


@pytest.mark.parametrize("stream", [{"location": fixes}, {"wifi": scans}])
def test_a_spot_is_described_by_earlier_days(stream):
    recording = commuter(**{name: table(np.arange(0, 3 * 1440, 10)) for name, table in stream.items()})
    steps, third_day = harnet.prepare(recording), 2 * 1440

    def at(minute, name):
        return column(steps, "place_use", name)[minute].round(3)

    assert np.isnan(at(NOON, "near:night_share")) and at(NOON, "known_days") == 0
    assert [at(third_day + NIGHT, f"near:{period}_share") for period in ("night", "office", "lunch")] == [1, 0, 0]
    assert [at(third_day + NOON, f"near:{period}_share") for period in ("night", "office", "lunch")] == [0, 1, 1]
    assert at(third_day + NIGHT, "home_m") < 20
    assert "wifi" in stream or at(third_day + NOON, "home_m") == pytest.approx(OFFICE_M, abs=20)
    in_hindsight = harnet.prepare(recording, StepSettings(hindsight=True))
    assert column(in_hindsight, "place_use", "near:office_share")[NOON] == pytest.approx(1)


def test_an_adapted_model_knows_the_use_of_places_from_a_new_recording_s_first_minute():
    learned = harnet.prepare(commuter(location=fixes(np.arange(0, 2880, 10))), learn_places="more").places
    later = harnet.prepare(commuter(location=fixes(np.arange(2880, 3000, 10))), places=learned)
    assert column(later, "place_use", "near:night_share")[0] == pytest.approx(1)


def test_an_adapted_model_sees_the_days_that_taught_it_as_it_saw_them_then():
    recording = commuter(location=fixes(np.arange(0, 2880, 10)))
    taught = harnet.prepare(recording, learn_places="more")
    again = harnet.prepare(recording, places=taught.places)
    assert np.array_equal(taught.values["place_use"], again.values["place_use"], equal_nan=True)


def test_predict_writes_stays(ok, trained, tmp_path):
    write_person(tmp_path / "ana", location=fixes(np.arange(0, 1440, 2)))
    ok("predict", f"model={trained}", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'out'}")
    stays = pd.read_csv(tmp_path / "out" / "stays.csv", dtype=str, keep_default_na=False)
    assert list(stays) == ["person", "start", "end", "kind", "place", "role"]
    assert stays.iloc[0].tolist() == ["ana", "2024-05-02T00:00:00+00:00", stays["start"][1], "stay", "1", "residence"]
    assert stays.iloc[1, 3:].tolist() == ["trip", "", ""] and stays["role"][2] == "work"


def test_hindsight_settles_a_doubtful_stretch_by_the_rest_of_its_stay():
    predictions = predicted([0] * 10 + [1] * 50 + [0] * 5, ("home", "work"))
    stays = Stays(*T0 + np.array([[0, 60], [60, 65]]) * MINUTE, *np.zeros((3, 2), int))
    assert pooled_over_stays(predictions, stays).activity.tolist() == [1] * 60 + [0] * 5


def test_only_hindsight_looks_ahead(ok, model, trained, tmp_path):
    longer, shorter = (commuter(location=fixes(np.arange(0, days * 1440, 20))) for days in (3, 2))
    with_places = replace(model, places=model.prepare(shorter).places)

    def change(model):
        first, second = (model.predict(model.prepare(own)).probabilities[:2800] for own in (longer, shorter))
        return np.abs(first - second).max()

    assert change(with_places) < 1e-5 and change(with_places.in_hindsight()) > 1e-3
    write_person(tmp_path / "ana", **shorter.streams)
    ok("predict", f"model={trained}", f"data.path={tmp_path / 'ana'}", "hindsight=true", f"out={tmp_path / 'out'}")
    expected = model.in_hindsight().predict(*model.in_hindsight().load(tmp_path / "ana"))
    written = pd.read_csv(tmp_path / "out" / "timeline.csv").filter(like="p_")
    np.testing.assert_allclose(written, expected.probabilities, atol=1e-5)
