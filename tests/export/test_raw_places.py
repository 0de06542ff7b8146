from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from harnet import HarnetError, HarnetWarning, PlaceSettings, Recording
from harnet.core.clock import DAY, HOUR, MINUTE, SECOND
from harnet.datasets.holding import POINT, Holder
from harnet.datasets.prepare import prepare
from harnet.datasets.settings import StepSettings
from harnet.export.raw.holding import Held
from harnet.export.raw.place_inputs import location_input, place_buffers, wifi_input
from harnet.export.raw.place_use import Clock, UseLearner
from harnet.export.raw.points import ToPoints, as_points
from harnet.places import use
from harnet.places.table import fit_places, to_arrays
from harnet.signals.geo import to_points
from harnet.signals.holding import HoldSettings
from tests.export.place_replay import OF_PLACES, Replay, eager, every, stage_for, wanderer
from tests.samples import T0

MINUTES = StepSettings(modalities=("portable", "gps", "wifi", "movement", "stays"))

#: Days pass in few steps.
HALF_HOURS = replace(MINUTES, hop_s=1800.0)


def tables_of(recording, settings):
    return to_arrays(fit_places(recording, settings.places))


def matching(recording, settings, places, start, modalities=OF_PLACES):
    """The stage's windows, once they are found to equal the NumPy code's."""
    stage, replay = stage_for(settings, places, modalities), Replay(recording, settings, places, start)
    given = replay.through(stage)
    assert replay.mismatches(stage, given) == {}
    return {
        name: pd.DataFrame(w[present], columns=stage.modalities[name].columns) for name, (w, present) in given.items()
    }


def test_positions_keep_centimetres_anywhere_on_earth():
    rng = np.random.default_rng(0)
    degrees = np.r_[rng.uniform([-90, -180], [90, 180], (5000, 2)), [[90, 0], [-90, 180], [0.5, -180], [-0.5, 179.5]]]
    rounded = degrees.astype(np.float32)
    parts = np.stack([rounded, degrees - rounded], axis=2).reshape(-1, 4)
    points = ToPoints()(*torch.tensor(parts, dtype=torch.float32).split(1, 1)).double().numpy()
    assert np.linalg.norm(points[:, :3] + points[:, 3:] - to_points(*degrees.T), axis=1).max() < 0.03


@pytest.mark.parametrize("hold", [HoldSettings(), HoldSettings(rhythms=0), HoldSettings(1.5, 600, 3600)])
def test_a_fix_holds_as_long_as_in_predict(hold):
    rng, settings = np.random.default_rng(0), StepSettings(hold=hold)
    pauses = rng.choice([1, 1, 1, 1, 2, 3, 15, 200], 260)
    ways_m = np.where(np.arange(260) < 120, rng.choice([5, 90, 90, 90, 900], 260), 5)  # On movement, and then not.
    read = np.cumsum(pauses)
    called = np.union1d(read, read + pauses[::-1] * 3)
    metres = np.column_stack([4e6 + np.cumsum(ways_m), np.full((260, 2), 3e6)])
    expected = Holder(settings).hold(pd.DataFrame(metres, read * MINUTE, POINT), called * MINUTE)["age_h"]
    held, points = Held(settings, 6, of_fixes=True), dict(zip(read, as_points(metres).split(1), strict=True))
    state, ages = torch.zeros(1, held.state_size), []
    for step, skipped in zip(called, np.diff(called, prepend=called[0] - 1) - 1.0, strict=True):
        reading, fresh = points.get(step, torch.full((1, 6), torch.nan)), torch.tensor([[step in points]])
        holding, state = held(reading, fresh, torch.full((1, 1), skipped), state)
        ages.append(holding.age_h.item())
    np.testing.assert_allclose(ages, expected, rtol=1e-5)


def test_minutes_match_through_pauses_and_skipped_steps():
    start = np.r_[every(1, 170), every(1, 40, T0 + 200 * MINUTE), every(1, 40, T0 + 2 * DAY)]
    recording = wanderer(start)
    given = matching(recording, MINUTES, tables_of(recording, MINUTES), start, OF_PLACES[:-1])
    for windows in given.values():
        assert windows.drop(columns="role", errors="ignore").iloc[:, :3].nunique().min() > 1
    assert given["stays"].nunique().min() > 1


def test_the_use_of_places_is_learned_day_by_day():
    start = every(30, 220, T0 + 3 * DAY)
    recording = wanderer(start, seed=1)
    given = matching(recording, HALF_HOURS, tables_of(recording, HALF_HOURS), start, ["place_use", "stays"])
    assert given["place_use"].nunique().min() > 2


def test_an_adapted_model_goes_on_from_its_stored_use_and_counts_no_step_twice():
    start = every(30, 200)
    recording = replace(wanderer(start, seed=2), timezone="UTC")
    earlier = {name: table[table["time"] < start[130]] for name, table in recording.streams.items()}
    places = prepare(replace(recording, streams=earlier), HALF_HOURS, learn_places="more").places
    known_days = matching(recording, HALF_HOURS, places, start[90:], ["place_use"])["place_use"]["known_days"]
    assert 1 < known_days.iloc[0] < known_days.max()


def test_with_no_tables_and_no_date_the_use_of_positions_is_still_learned():
    start = every(30, 70, first=0)
    given = matching(replace(wanderer(start), timezone="UTC"), HALF_HOURS, {}, start)
    assert given["place_use"]["known_days"].max() > 0
    assert stage_for(HALF_HOURS, {}).lacking_tables == ("wifi", "gps") and "gps" not in given


def test_the_papers_places_and_points_of_interest_match_with_no_holding(tmp_path):
    (tmp_path / "poi.csv").write_text("latitude,longitude,category\n46.05,14.5,shop\n46.052,14.5,gym\n0,1,pier\n")
    places = PlaceSettings(method="paper", clusters=4, min_minutes=0, poi=str(tmp_path / "poi.csv"))
    settings, start = replace(MINUTES, places=places, hold=HoldSettings(rhythms=0)), every(1, 120)
    recording = wanderer(start, seed=3)
    given = matching(recording, settings, tables_of(wanderer(start, seed=4), settings), start, OF_PLACES[:3])
    assert given["wifi"]["place"].nunique() > 1 and given["movement"][["near:shop", "near:gym"]].any(axis=None)


def test_empty_tables_know_no_place():
    start = every(1, 40)
    places = to_arrays(fit_places(wanderer(start), MINUTES.places, until=T0 - DAY))
    given = matching(wanderer(start), MINUTES, places, start)
    assert len(given["gps"]) and not given["gps"]["place"].any() and not given["wifi"]["place"].any()


def test_a_full_table_forgets_the_least_used_spot_and_keeps_home():
    learner = UseLearner(use.PlaceUse.empty(3), capacity=4, step_min=60)
    state, yes = torch.zeros(1, learner.slots.size), torch.tensor([[True]])

    def at(kilometres, day, hour):
        nonlocal state
        spot = as_points(np.array([[4e6 + 1000 * kilometres, 3e6, 3e6]]))
        values, state = learner(spot, yes, ~yes, Clock(*torch.tensor([[hour * 3600.0, day, 0, 0]]).split(1, 1)), state)
        return dict(zip(use.COLUMNS, values[0].tolist(), strict=True))

    for hour, kilometres in enumerate([0, 0, 0, 0, 1, 1, 1, 2, 3]):
        at(kilometres, 1, hour)
    for hour, kilometres in enumerate([7, 8, 7, 8], 12):
        at(kilometres, 2, hour)
    described = [at(kilometres, 3, 12) for kilometres in (0, 1, 7, 8, 2)]
    assert [round(11 * row["near:all_share"], 3) for row in described] == [4, 3, 2, 2, 0]
    assert described[2]["home_m"] == 7000


def test_rows_that_the_readers_would_drop_are_ignored():
    recording = wanderer(every(1, 40))
    stage = stage_for(MINUTES, tables_of(recording, MINUTES))

    def step(fixes, scans):
        inputs = []
        for spec, rows in zip(stage.inputs, (fixes, scans), strict=True):
            inputs += [np.pad(rows, ((0, spec.capacity - len(rows)), (0, 0)))[None], [len(rows)]]
        inputs += [[[HOUR / SECOND, 20_000, 0, 0]], [[np.nan] * 5 + [0]], np.zeros((1, stage.state_size))]
        return eager(stage)([np.array(part, np.float32) for part in inputs])

    fix, scan = [9, 46.05, 0, 14.5, 0, np.nan, np.nan], [9, 5, 6, -60]
    bad_fixes = [
        [-1, 40, 0, 9, 0, 5, 1],
        [1, 0, 0, 0, 0, 5, 1],
        [2, 91, 0, 9, 0, 5, 1],
        [3, np.nan, 0, np.inf, 0, 5, 1],
    ]
    bad_scans = [[1, 5, 7, 0], [2, 1e9, 7, -40], [3, np.nan, 7, -40], [60, 5, 7, -40]]
    unknowns_as_on_ios = [9, 46.05, np.nan, 14.5, 0, -1, -1]
    clean, dirty = step([fix], [scan]), step([*bad_fixes, unknowns_as_on_ios], [scan, *bad_scans])
    np.testing.assert_array_equal(clean[0], dirty[0])
    assert clean[1].sum() == 5 and np.isfinite(dirty[2]).all()


def test_too_many_rows_are_thinned_with_a_warning():
    times = T0 + np.arange(600) * SECOND // 10
    streams = {
        "location": pd.DataFrame({"time": times, "latitude": 46.0, "longitude": 14.0}),
        "wifi": pd.DataFrame({"time": times, "bssid": "a", "rssi": np.linspace(-90, -30, 600)}),
    }
    with pytest.warns(HarnetWarning, match="more than the export's"):
        buffers = place_buffers([location_input(60), wifi_input(60)], Recording("p", "UTC", streams), T0, T0 + MINUTE)
    assert buffers["location"][0, -1, 0] == np.float32(59.9) and buffers["wifi"][0, :, 3].min() > -60


def test_only_what_a_model_reads_is_in_the_stage():
    nothing, fixes = stage_for(MINUTES, {}, ["imu"]), stage_for(MINUTES, {}, ["portable:fixes"])
    assert (nothing.inputs, nothing.modalities, nothing.state_size) == ((), {}, 0)
    assert [spec.name for spec in fixes.inputs] == ["location"] and not (fixes.state_size or fixes.needs_clock)
    with pytest.raises(HarnetError, match="Hindsight"):
        stage_for(replace(MINUTES, hindsight=True), {})
