import os
import stat
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet import Recording, RoutineSettings
from harnet.core.clock import DAY, HOUR, MINUTE, SECOND
from harnet.routine import paper
from harnet.routine.alarms import calibrate
from harnet.routine.state import RoutineState
from tests.samples import T0, vectors, write_person

DAYS = 14


def during(times, day, first, last):
    return (times >= T0 + day * DAY + first * HOUR) & (times < T0 + day * DAY + last * HOUR)


def life():
    """Up from 7 to 22, at work from 9 to 17. From day 8, something goes wrong on each day."""
    rng, times = np.random.default_rng(0), T0 + np.arange(DAYS * 1440) * MINUTE
    hour = (times - T0) % DAY / HOUR
    moving = rng.random(len(times)) < np.where((hour >= 7) & (hour < 22), 0.5, 0.02)
    moving = (moving | during(times, 8, 1, 4)) & ~during(times, 9, 7, 20)
    steps = pd.DataFrame({"time": times, "steps": np.float32(moving * rng.integers(20, 90, len(times)))})
    north = 3000.0 * ((hour >= 9) & (hour < 17) | during(times, 12, 1, 4)) - 1100 * during(times, 11, 23, 25)
    north += rng.normal(0, 15, len(times)) + 5000 * during(times, 13, 3, 3.1)
    fixes = pd.DataFrame({"time": times, "latitude": 46 + north / 111_195, "longitude": 14.0})[::20]
    return {"steps": steps[~during(times, 10, 8, 20)], "location": fixes}


def piece(streams, first, last):
    return {
        name: rows
        for name, table in streams.items()
        if len(rows := table[(table["time"] >= first) & (table["time"] < last)])
    }


def test_each_kind_of_alarm_and_no_alarm_for_a_silent_phone_or_one_wild_fix(ok, tmp_path):
    streams = life()
    ok("routine", f"data.path={write_person(tmp_path / 'ana', **streams)}", "learn_until=2024-05-09", f"out={tmp_path}")
    alarms = pd.read_csv(tmp_path / "alarms.csv")
    assert list(alarms)[:6] == ["person", "start", "end", "kind", "score", "reason"]
    assert alarms["kind"].tolist() == ["abnormal_activity", "absent_activity", "unusual_location"]
    onsets = pd.to_datetime(["2024-05-10T01:00Z", "2024-05-11T07:00Z", "2024-05-13T23:00Z"])
    assert (abs(pd.to_datetime(alarms["start"]) - onsets) < pd.Timedelta(hours=1)).all()
    # The stay is 1,100 m from the middle of home, and about 1,030 m from the nearest of its scattered fixes.
    assert "1.0 km" in alarms["reason"][2] and alarms["raised"][2] == "2024-05-13T23:20:00+00:00"
    assert pd.read_csv(tmp_path / "silences.csv")["start"].tolist() == ["2024-05-12T08:00:00+00:00"]
    assert "the usual day" in (tmp_path / "report.html").read_text()


def test_a_usual_place_at_a_very_unusual_hour():
    fixes = life()["location"]
    fixes = fixes[~during(fixes["time"], 11, 23, 25)]
    (alarm,) = harnet.watch_routine(Recording("ana", "UTC", {"location": fixes})).alarms
    assert (alarm.start - T0) // HOUR == 12 * 24 + 1 and "time of day" in alarm.reason


def strolls(metres_by_day):
    """A month at home, but for two hours at noon on these days, each in a direction of its own."""
    times = T0 + np.arange(30 * 24) * HOUR
    offset = np.zeros(len(times), complex)
    for day, metres in metres_by_day.items():
        offset[during(times, day, 12, 14)] = metres * np.exp(2.4j * day)
    fixes = {"time": times, "latitude": offset.real / 111_195, "longitude": 14 + offset.imag / 111_195}
    return Recording("ana", "UTC", {"location": pd.DataFrame(fixes)})


def test_a_new_place_near_by_alarms_unless_the_person_often_finds_one():
    (alarm,) = harnet.watch_routine(strolls({29: 180}), learn_until=T0 + 29 * DAY).alarms
    assert alarm.reason.startswith("At a new place, about 150 m from") and alarm.score == pytest.approx(1.5, abs=0.02)
    explorer = strolls(dict.fromkeys(range(15, 25), 700) | {29: 180})
    assert not harnet.watch_routine(explorer, learn_until=T0 + 29 * DAY).alarms


@pytest.mark.parametrize("location", ["default", "paper"])
@pytest.mark.parametrize("size", [DAY, 17 * HOUR + 7 * MINUTE])
def test_pieces_through_saved_state_give_the_batch_s_alarms(tmp_path, size, location):
    streams, settings = life(), RoutineSettings(location=location, history_days=8)
    for first in range(T0, T0 + DAYS * DAY, size):
        recording = Recording("ana", "UTC", piece(streams, first - HOUR, first + size))
        harnet.watch_routine(recording, settings, RoutineState.load(tmp_path, "ana")).save(tmp_path)
    whole = harnet.watch_routine(Recording("ana", "UTC", streams), settings).alarms
    assert len(whole) >= 3 and sorted(RoutineState.load(tmp_path, "ana").alarms, key=repr) == sorted(whole, key=repr)


def test_from_cron_no_alarm_is_repeated_or_lost(ok, fails, tmp_path, monkeypatch):
    def feed(name, first, last):
        folder = write_person(tmp_path / name / "ana", **piece(life(), T0 + first * DAY, T0 + last * DAY))
        return (
            "routine",
            f"data.path={folder}",
            f"state={tmp_path / 'state'}",
            f"out={tmp_path / 'out'}",
            "overwrite=true",
        )

    assert "it needs 5 more" in ok(*feed("a", 0, 1)).err
    assert "1 new alarm." in ok(*feed("b", 1, 9)).out
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(RoutineState, "save", lambda *_: 1 / 0)
        ok(*feed("c", 9, 14))
    assert "2 new alarms" in ok(*feed("c", 9, 14)).out
    repeated = ok(*feed("d", 0, 14))
    assert (
        "0 new alarms" in repeated.out
        and "0 new rows" in repeated.err
        and len(pd.read_csv(tmp_path / "out/all_alarms.csv")) == 3
    )
    (path,) = (tmp_path / "state").iterdir()
    path.write_bytes(path.read_bytes()[:-50])
    assert "damaged" in fails(*feed("d", 0, 14))


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_the_state_is_owner_only_from_its_creation(ok, fails, tmp_path, monkeypatch):
    folder = write_person(tmp_path / "ana", **piece(life(), T0, T0 + DAY))
    arguments = ("routine", f"state={tmp_path / 'new' / 'state'}", f"out={tmp_path / 'out'}")
    fails(*arguments, f"data.path={tmp_path / 'nobody'}")
    assert not (tmp_path / "new").exists()
    monkeypatch.setattr(Path, "chmod", lambda *_: None)
    umask = os.umask(0)
    try:
        ok(*arguments, f"data.path={folder}")
    finally:
        os.umask(umask)
    (file,) = (tmp_path / "new" / "state").iterdir()
    assert (mode(file.parent), mode(file)) == (0o700, 0o600)


def test_an_open_state_folder_is_closed_unless_it_holds_other_files(tmp_path):
    state = harnet.watch_routine(Recording("ana", "UTC", piece(life(), T0, T0 + DAY)))
    state.save(tmp_path)
    tmp_path.chmod(0o755)
    state.save(tmp_path)
    assert mode(tmp_path) == 0o700
    (tmp_path / "notes.txt").touch()
    tmp_path.chmod(0o755)
    state.save(tmp_path)
    assert mode(tmp_path) == 0o755


def test_a_timeline_stands_in_for_acceleration(ok, tmp_path):
    steps = life()["steps"]
    rows = {"person": "ana", "start": steps["time"], "activity": np.where(steps["steps"] > 0, "home", "sleep")}
    pd.DataFrame(rows).to_csv(tmp_path / "timeline.csv", index=False)
    ok("routine", f"timeline={tmp_path / 'timeline.csv'}", "data.timezone=UTC", f"out={tmp_path}")
    assert pd.read_csv(tmp_path / "alarms.csv")["kind"].tolist() == ["abnormal_activity", "absent_activity"]


@pytest.mark.parametrize("method", ["magnitude", "pca", "features"])
def test_the_paper_s_methods_catch_a_wild_hour_in_batch_and_in_pieces(method, monkeypatch, tmp_path):
    for name, value in {"LEARN_POINTS": 20_000, "RELEARN_POINTS": 10_000, "COMPARE_POINTS": 600}.items():
        monkeypatch.setattr(paper, name, value)
    rng, seconds = np.random.default_rng(0), np.arange(33_000)
    spread = np.where(seconds // 600 == 52, 40, np.where(seconds // 60 % 5, 0.05, 1))
    table = vectors(T0 + seconds * SECOND, rng.standard_normal((len(seconds), 3)) * spread[:, None] + [0, 0, 9.8])
    settings, recording = (
        RoutineSettings(method, alarms_per_week=0.1),
        Recording("ana", "UTC", {"accelerometer": table}),
    )
    whole = harnet.watch_routine(recording, settings).alarms
    assert any(alarm.start < T0 + 31_500 * SECOND < alarm.end for alarm in whole) and len(whole) <= 2
    harnet.watch_routine(replace(recording, streams={"accelerometer": table[:30_500]}), settings).save(tmp_path)
    assert harnet.watch_routine(recording, settings, RoutineState.load(tmp_path, "ana")).alarms == whole


def test_hourly_centres_cover_nine_tenths():
    points = np.random.default_rng(0).normal(0, 10, (100, 3)) + np.repeat([0, 2000, 9000], [60, 35, 5])[:, None] * [
        1,
        0,
        0,
    ]
    centres = paper.hourly_centres(points)
    assert len(centres) <= 3 and (np.linalg.norm(points[:, None] - centres, axis=2).min(axis=1) < 200).mean() >= 0.9


def test_calibration_lets_the_chosen_number_pass():
    peaks = np.random.default_rng(0).exponential(size=500)
    assert (peaks > calibrate(peaks, 10, 0)).sum() == 10
    assert calibrate(peaks, 0.1, 0) > calibrate(peaks, 1, 0) > calibrate(peaks, 10, 0)
