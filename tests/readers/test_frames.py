"""Recordings and steps that a program builds get the checks that files get."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet import HarnetError, HarnetWarning, Modality, Recording
from harnet.core.clock import HOUR, SECOND
from harnet.core.recording import STANDARD_GRAVITY as G
from harnet.datasets.settings import ImuSettings, StepSettings
from harnet.datasets.validation import check_steps
from harnet.readers.frames import checked
from tests.samples import write_person

T0 = pd.Timestamp("2024-05-02 08:00", tz="UTC").value
TIMES = T0 + np.arange(1000) * SECOND // 50
SETTINGS = StepSettings(2.0, align="start", modalities=("imu",), imu=ImuSettings(50, None, 0.9))
RECIPE = ["model=tiny", "trainer.max_epochs=3", "trainer.enable_progress_bar=false", "meta_models=false"]


def samples(time=TIMES):
    xyz = np.random.default_rng(0).normal([0, 0, G], 0.5, (len(time), 3))
    return pd.DataFrame(xyz, columns=list("xyz")).assign(time=time)


def diary(start=T0, end=T0 + 10 * SECOND):
    return pd.DataFrame({"start": [start], "end": [end], "activity": ["Walk"]})


def prepare(table, labels=None, zone="Europe/Vienna"):
    labels = diary() if labels is None else labels
    return harnet.prepare(Recording("ana", zone, {"accelerometer": table}, labels), SETTINGS)


def windows(seed=0, count=40):
    """Still and shaking in turn, as [windows, 6, 128]."""
    noise = np.random.default_rng(seed).normal(size=(count, 6, 128)) * np.resize([0.05, 2], count)[:, None, None]
    return noise + np.array([0, 0, G, 0, 0, 0])[:, None], np.resize(["still", "shake"], count)


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t / SECOND,
        lambda t: t // 10**6,
        lambda t: pd.to_datetime(t, utc=True),
        lambda t: pd.to_datetime(t + 2 * HOUR).as_unit("ms"),
        lambda t: pd.to_datetime(t, utc=True).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    ],
    ids=["seconds", "milliseconds", "aware", "local", "text"],
)
def test_times_in_any_form_give_the_same_steps(spell, no_warnings):
    expected = prepare(samples())
    steps = prepare(samples(spell(TIMES)).iloc[::-1], diary(*spell(TIMES[[0, 500]])))
    assert steps.start.tolist() == expected.start.tolist() == TIMES[::100].tolist()
    assert (steps.activities, steps.labels.tolist()) == (("Walk",), [0] * 5 + [-1] * 5)
    np.testing.assert_array_equal(steps.values["imu"], expected.values["imu"])


def test_times_from_zero_are_nanoseconds_unless_they_cannot_be():
    assert len(prepare(samples(TIMES - T0), diary(0, 10 * SECOND))) == 10
    with pytest.warns(HarnetWarning, match="read as seconds from 1970"):
        assert prepare(samples((TIMES - T0) / SECOND), diary(0, 10)).labels.tolist() == [0] * 5 + [-1] * 5


def test_rows_with_nan_are_left_out():
    table = samples()
    table.loc[25::50, "y"] = np.nan
    with pytest.warns(HarnetWarning, match="ana/accelerometer: left out 20 rows"):
        steps = prepare(table)
    assert steps.present["imu"].all() and np.isfinite(steps.values["imu"]).all() and table["y"].hasnans


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([samples().drop(columns="z")], "column z is missing"),
        ([samples().assign(x="left")], "column x: holds something that is no number"),
        ([samples().assign(x=0, y=0, z=1)], "looks like g.*units= to harnet.from_frames"),
        ([samples(np.float32(TIMES / SECOND))], "float32"),
        ([samples().to_numpy()], "Give a DataFrame"),
        ([samples(), pd.concat([diary(), diary().assign(activity="sit")])], "overlap"),
        ([samples(), None, "Vienna"], "no time zone"),
    ],
)
def test_bad_recordings_are_refused(arguments, message):
    with pytest.raises(HarnetError, match=message):
        prepare(*arguments)


def test_from_frames_agrees_with_files(tmp_path):
    table = samples().assign(x=0.0, y=0.0, z=lambda own: -own["z"] / G)
    folder = write_person(tmp_path / "ana", accelerometer=table, labels=diary())
    (filed,) = harnet.read_recordings(folder, harnet.ReadOptions(units={"accelerometer": "-g"}))
    indexed = table.set_index(pd.to_datetime(table.pop("time"))).rename(columns=str.upper)
    built = harnet.from_frames(
        {"accelerometer": indexed}, diary(), person="ana", timezone="UTC", units={"accelerometer": "-g"}
    )
    pd.testing.assert_frame_equal(built.streams["accelerometer"], filed.streams["accelerometer"])
    assert built.labels.to_numpy().tolist() == filed.labels.to_numpy().tolist()


def test_a_reader_s_streams_are_checked_again_only_once_changed(tmp_path):
    apart = {"time": [T0 + 5 * HOUR], "bpm": [60]}
    (recording,) = harnet.read_recordings(write_person(tmp_path, accelerometer=samples(), heart_rate=apart))
    table = recording.streams["accelerometer"]
    with warnings.catch_warnings(action="error"):
        assert checked(replace(recording, person="ben")).streams["accelerometer"] is table
    table.loc[3, "x"] = np.nan
    with pytest.warns(HarnetWarning, match="left out 1 row "):
        assert len(checked(recording).streams["accelerometer"]) == 999


def test_places_and_routine_take_times_in_seconds():
    fixes = pd.DataFrame({"time": T0 + np.arange(600) * 60 * SECOND, "latitude": 46 + np.arange(600) % 5 * 1e-5})
    fixes["longitude"] = 14.0
    exact, loose = (Recording("a", "UTC", {"location": own}) for own in (fixes, fixes.assign(time=fixes["time"] / 1e9)))
    pd.testing.assert_frame_equal(harnet.find_places(loose), harnet.find_places(exact))
    assert len(harnet.find_places(exact)) == 600
    pd.testing.assert_frame_equal(harnet.watch_routine(loose).fixes, harnet.watch_routine(exact).fixes)


def test_windows_either_way_round_train_a_model():
    recipe = harnet.load_recipe("motion", *RECIPE)

    def person(seed, axes):
        values, names = windows(seed)
        return harnet.from_windows(values.transpose(axes), names, person=f"p{seed}", rate_hz=50, settings=recipe.steps)

    model = harnet.fit([person(0, (0, 1, 2)), person(1, (0, 2, 1))], recipe, validation_share=0)
    assert harnet.evaluate(model, [person(2, (0, 2, 1))]).metrics["accuracy"] > 0.9


def test_windows_are_converted_filled_and_resampled():
    wave = np.sin(np.arange(200) * 2 * np.pi / 100)
    values = np.tile(np.stack([0.1 * wave, 0 * wave, 0 * wave - 1]), (3, 1, 1))
    values[0, 0, 50], values[2, 1, :50] = np.nan, np.nan
    given = {"units": {"accelerometer": "-g"}, "start": T0 / SECOND + np.arange(3) * 2, "settings": SETTINGS}
    with pytest.warns(HarnetWarning, match="filled in 1 missing value; 1 window lacks"):
        steps = harnet.from_windows(values, ["Walk", None, 3.0], person="ana", rate_hz=100, **given)
    assert steps.modalities == prepare(samples()).modalities and steps.start.tolist() == TIMES[:300:100].tolist()
    assert (steps.activities, steps.labels.tolist()) == (("3", "walk"), [1, -1, 0])
    assert steps.present["imu"].tolist() == [True, True, False]
    expected = np.stack([-0.1 * G * wave[::2], np.zeros(100), np.full(100, G), *np.zeros((3, 100))])
    np.testing.assert_allclose(steps.values["imu"][0], expected, atol=0.02)


@pytest.mark.parametrize(
    ("values", "given", "message"),
    [
        (windows()[0] / G, {}, "looks like g"),
        (windows()[0][:, :5], {}, "take 3 channels"),
        (windows()[0], {"labels": ["a"]}, "one for each of 40"),
        (windows()[0], {"settings": SETTINGS}, "last 2.56 s"),
        (windows()[0], {"start": TIMES[:40][::-1]}, "must rise"),
    ],
)
def test_bad_windows_are_refused(values, given, message):
    with pytest.raises(HarnetError, match=message):
        harnet.from_windows(values, person="ana", rate_hz=50, **given)


@pytest.fixture(scope="module")
def stored_model():
    return harnet.load_model(Path(__file__).parents[1] / "stored" / "0.1.0" / "models" / "motion")


def test_suspect_steps_are_warned_of():
    steps = harnet.from_windows(*windows(count=60), person="ana", rate_hz=50)
    with pytest.warns(HarnetWarning, match="59 steps are out of order"):
        check_steps(steps[np.arange(60)[::-1]])
    with pytest.warns(HarnetWarning, match="looks like g"):
        check_steps(replace(steps, values={"imu": steps.values["imu"] / G}))


def spoiled_steps():
    steps = harnet.from_windows(*windows(), person="ana", rate_hz=50)
    values = steps.values["imu"]
    turned = {"imu": values.transpose(0, 2, 1)}
    return {
        "Transpose them": replace(steps, values=turned),
        "transpose them": replace(steps, values=turned, modalities={"imu": Modality("imu", (128, 6), rate_hz=50)}),
        "steps hold NaN": replace(steps, values={"imu": np.where(values > 15, np.nan, values)}),
        "Unix time in s": replace(steps, start=steps.start // SECOND),
        "index into the 2 activities": replace(steps, labels=steps.labels + 1),
        "a bool for each": replace(steps, present={"imu": np.ones(39, bool)}),
    }


@pytest.mark.parametrize(("message", "steps"), spoiled_steps().items(), ids=list(spoiled_steps()))
def test_bad_steps_are_refused_wherever_they_enter(stored_model, message, steps):
    recipe = harnet.load_recipe("motion", *RECIPE)
    for enter in (
        lambda: harnet.fit([steps], recipe),
        lambda: harnet.cross_validate([steps], recipe),
        lambda: harnet.evaluate(stored_model, [steps]),
        lambda: harnet.adapt(stored_model, steps),
        lambda: stored_model.predict(steps),
    ):
        with pytest.raises(HarnetError, match=message):
            enter()
