"""The headers, times and values of tables as people bring them."""

import math
import re

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harnet
from harnet.core import clock
from harnet.readers.times import TimeParser
from harnet.readers.zones import to_utc
from tests.readers.inputs import UTC, T, logger, motion, noise, phyphox, pulse, table, write

START = "2024-05-02T08:00:00+00:00"


def read(folder, files, **options):
    (recording,) = harnet.read_recordings(
        write(folder / "ana", files), harnet.ReadOptions(**{"timezone": "UTC"} | options)
    )
    return recording


def seconds(recording, stream="accelerometer"):
    return ((recording.times(stream) - T * clock.SECOND) / clock.SECOND).round(3).tolist()


def means(recording):
    return {name: rows.iloc[:, 1:].astype(float).mean().round(1).tolist() for name, rows in recording.streams.items()}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        (
            "ACCELEROMETER X (m/s²),ACCELEROMETER Y (m/s²),ACCELEROMETER Z (m/s²)",
            "0,0,9.8",
            {"accelerometer": [0, 0, 9.8]},
        ),
        (
            "accel_x_g,accel_y_g,accel_z_g,gx [deg/s],gy [deg/s],gz [deg/s]",
            "0,0,1,0,0,90",
            {"accelerometer": [0, 0, 9.8], "gyroscope": [0, 0, 1.6]},
        ),
        ("x-axis (mg),y-axis (mg),z-axis (mg)", "0,0,1000", {"accelerometer": [0, 0, 9.8]}),
        ("X (rad/s),Y (rad/s),Z (rad/s)", "0,0,1", {"gyroscope": [0, 0, 1]}),
        (
            "watchAccX,watchAccY,watchAccZ,Heart Rate",
            "0,0,9.8,70",
            {"wrist_accelerometer": [0, 0, 9.8], "heart_rate": [70]},
        ),
        ("Lat,Lng,Speed (km/h),Altitude", "46,14,36,300", {"location": [46, 14, 10]}),
        (
            "userAcceleration.x,userAcceleration.y,userAcceleration.z,gravity.x,gravity.y,gravity.z",
            "0.1,0,0,0,0,-1",
            {"accelerometer": [-1, 0, 9.8], "gravity": [0, 0, 9.8], "linear_acceleration": [-1, 0, 0]},
        ),
    ],
)
def test_ordinary_headers_need_no_mapping(tmp_path, header, cells, expected):
    assert means(read(tmp_path, {"log.csv": table(f"Timestamp,{header}", lambda i: f"{T + i},{cells}")})) == expected


@pytest.mark.parametrize("name", ["log.csv", "accelerometer.csv"])
def test_a_table_that_is_not_understood_gets_lines_that_work_when_pasted(check, fails, tmp_path, name):
    write(tmp_path, {f"ana/{name}": motion(header="Zeit,vor: a,links,oben")})
    message = fails("check", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'out'}")
    assert f"ana/{name}" in message and "'Zeit', 'vor: a', 'links', 'oben'" in message
    assert check({"ana/person.yaml": "\n".join(re.findall('"(.*?)"', message))}).mean() == [0, 0, 9.8]


def test_unread_columns_that_look_like_data_are_named(check):
    rows = table("time,bpm,skin,battery,note", lambda i: f"{T + i},70,{30 + i},{90 - i},fine")
    files = {"ana/heart_rate.csv": rows, "ana/person.yaml": UTC}
    assert "ignored 1 column of numbers (skin)" in check(files).err
    assert check(files | {"ana/person.yaml": UTC + "columns: {skin: ignore}"}).err == ""


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-02 09:00:00.000+0100 [Europe/London]",
        "2024-05-02T10:00:00[Europe/Vienna]",
        "2024-05-02 04:00:00 America/New_York",
        "2024-05-02 10:00:00 CEST",
        "Thu May 02 01:00:00 PDT 2024",
        "Thu May 02 2024 10:00:00 GMT+0200 (Central European Summer Time)",
        "2024-05-02 1:30 PM IST",
        "2024-05-02 13:45:00 UTC+05:45",
        "2024-05-02 08:00:00:000 Z",
    ],
)
def test_zone_suffixes(text):
    times, local = TimeParser(timezone="Asia/Kolkata")(pa.array([text]))
    assert times.tolist() == [T * clock.SECOND] and not np.any(local)


def clock_rows(header, time):
    return table(header and f"{header},x,y,z", lambda i: f"{time(i)},{noise(i)},0,9.8")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (clock_rows("Date,Time", lambda i: f"5/2/2024,08:00:{i / 10:04.1f}"), {"date_order": "mdy"}),
        (clock_rows("Start date,Start time", lambda i: f"02.05.2024,8:00:{i / 10:04.1f} AM"), {}),
        (clock_rows("when", lambda i: f"2024-05-02 08:00:0{i // 10}:{i % 10 * 100}"), {}),
        (clock_rows("time (UTC)", lambda i: f"2024-05-02 08:00:{i / 10:04.1f}"), {"timezone": "Asia/Tokyo"}),
        (clock_rows("time", lambda i: f"2024-05-02 08:00:0{i // 10}"), {}),
        (clock_rows("time", lambda i: f"08:00:{i / 10:04.1f}"), {"start": "2024-05-02"}),
        (clock_rows("time_ms", lambda i: i * 100), {"start": "2024-05-02 13:30", "timezone": "UTC+05:30"}),
        (clock_rows("", lambda i: T + i / 10), {}),
        (clock_rows("", lambda i: T + i / 10).replace(",", "  "), {}),
        (clock_rows("elapsed,Arrival_Time", lambda i: f"{i},{T * 1000 + i * 100}"), {}),
        (clock_rows("timezone,time", lambda i: f"Asia/Tokyo,2024-05-02 17:00:{i / 10:04.1f}"), {}),
        (table("", lambda i: f"9.8,0,{noise(i)},a,{T + i / 10}"), {"columns": {1: "z", 2: "y", 3: "x", 5: "time"}}),
        (table("x,y,z", lambda i: f"{noise(i)},0,9.8"), {"start": "2024-05-02 08:00", "rate_hz": 10}),
        (
            table(
                "Start date: 2024-05-02\nStart time: 08:00:00\nSample rate: 10 Hz\nx,y,z", lambda i: f"{noise(i)},0,9.8"
            ),
            {},
        ),
    ],
)
def test_ways_to_give_the_time(tmp_path, content, options):
    recording = read(tmp_path, {"accelerometer.csv": content}, **options)
    assert seconds(recording) == [i / 10 for i in range(20)] and means(recording) == {"accelerometer": [0, 0, 9.8]}


@given(st.lists(st.integers(1, 30), min_size=3, max_size=8), st.booleans())
def test_tied_stamps_keep_every_row_in_its_second_and_its_order(tmp_path_factory, sizes, newest_first):
    stamps = np.repeat(np.arange(len(sizes)), sizes)
    rows = [f"{T + stamp},{i / 100},0,9.8\n" for i, stamp in enumerate(stamps)][:: -1 if newest_first else 1]
    recording = read(tmp_path_factory.mktemp("t"), {"accelerometer.csv": "time,x,y,z\n" + "".join(rows)})
    assert list(map(math.floor, seconds(recording))) == stamps.tolist() and len(set(seconds(recording))) == len(stamps)
    assert recording.streams["accelerometer"]["x"].is_monotonic_increasing


def test_a_few_bad_cells_are_left_out_and_many_are_refused(tmp_path):
    rows = pulse(rows=40).replace(f"{T + 5},", "Time,").replace(f"{T + 9},71", f"{T + 9},error")
    with pytest.warns(harnet.HarnetWarning, match="left out 2 rows with an unreadable cell.*line 7, column time"):
        assert seconds(read(tmp_path, {"heart_rate.csv": rows}), "heart_rate") == sorted(set(range(40)) - {5, 9})
    with pytest.raises(harnet.HarnetError, match="line 3, column bpm: 'high' is not a number"):
        read(tmp_path, {"heart_rate.csv": pulse().replace(",71", ",high")})


@pytest.mark.parametrize(
    ("diary", "warning"),
    [
        ("date,start,end,activity\n2024-05-02,8:00,12:00,work\n,23:00,00:30,sleep\n,00:30,07:00,sleep\n", None),
        ("Day,Date,From,To,Activity\nThu,2.5.2024,8.00,12.00,work\nThu,2.5.2024,23.00,7.00,sleep\n", None),
        (
            "Start date,Start time,End date,End time,Label\n"
            "2024-05-02,8:00 AM,2024-05-02,12:00 PM,work\n2024-05-02,11:00 PM,2024-05-03,7:00 AM,sleep\n",
            None,
        ),
        ("Date,Start,End,Description\n2024-05-02,8 am,12pm,work\n2024-05-02,11 pm,7 am,sleep\n", "took the column"),
        ("2024-05-02 08:00,2024-05-02 12:00,work\n2024-05-02 23:00,2024-05-03 07:00,sleep\n", "no header"),
        ("date,start,end,activity\n45414,8:00,12:00,work\n45414,23:00,7:00,sleep\n", None),
        ("start,duration (min),activity\n2024-05-02 08:00,240,work\n2024-05-02 23:00,8:00,sleep\n", None),
        (
            "start,end,activity\n2024-05-02 08:00,12:00,work\n2024-05-02 23:00,07:00,sleep\nTotal,12:00,all\n",
            "1 row of totals",
        ),
        (
            "start,end,activity\n2024-05-02 08:00,2024-05-02 12:00,work\n2024-05-02 23:00,2024-05-02 07:00,sleep\n",
            r"end on the next day \(line 3\)",
        ),
        (
            "date,start,end,activity\n2024-05-02,8:00,12:00,work\n2024-05-02,14:00,13:00,out\n"
            "2024-05-02,23:00,7:00,sleep\n",
            r"left out 1 label that does not end after it starts \(line 3\)",
        ),
        (
            "Activity,From,To\nWork,2024-05-02 08:00,2024-05-02 12:00\nSleep,2024-05-02 23:00,2024-05-03 07:00\n"
            "\nActivity,Hours,%,Count\nWork,4,33.3,1\nSleep,8,66.7,1\n",
            "3 rows of totals, from line 5",
        ),
        (
            "time,activity\n2024-05-02 08:00,work\n2024-05-02 12:00,unknown\n"
            "2024-05-02 23:00,sleep\n2024-05-03 07:00,up\n",
            "until the next",
        ),
    ],
)
def test_diaries(tmp_path, recwarn, diary, warning):
    labels = read(tmp_path, {"labels.csv": diary}).labels
    labels[["start", "end"]] = (labels[["start", "end"]] - T * clock.SECOND) / clock.HOUR
    hours = labels.groupby("activity").agg({"start": "min", "end": "max"})
    assert hours.to_dict("index") == {"work": {"start": 0, "end": 4}, "sleep": {"start": 15, "end": 23}}
    assert (labels["end"] - labels["start"]).sum() == 12
    warned = " ".join(str(caught.message) for caught in recwarn)
    assert re.search(warning, warned) if warning else warned == ""


def test_an_offset_that_is_no_whole_hour(check):
    assert check(phyphox("ana", offset="+05:30")).stream("accelerometer")["start"] == "2024-05-02T13:30:00+05:30"


WEEK = 7 * 86_400


@pytest.mark.parametrize(
    "files",
    [
        logger("day1", zone="Europe/Vienna") | logger("day2", T + WEEK, "Asia/Tokyo"),
        phyphox("day1") | phyphox("day2", T + WEEK, "+09:00") | {"person.yaml": "timezone: Europe/Vienna"},
        {"heart_rate.csv": "time,bpm\n2024-05-02T10:00:00+02:00,70\n2024-05-09T17:00:00+09:00,70\n"},
        {"heart_rate.csv": f"time,bpm,tz\n{T},70,Europe/Vienna\n{T + WEEK},70,Asia/Tokyo\n"},
        {
            "heart_rate.csv": "time,bpm\n2024-05-02 10:00,70\n2024-05-09 17:00,70\n",
            "person.yaml": "timezone: Europe/Vienna\ntravel: {2024-05-05: Asia/Tokyo}",
        },
    ],
)
def test_someone_who_travels_keeps_local_time(tmp_path, files):
    diary = "start,end,activity\n2024-05-02 09:00,2024-05-02 11:00,home\n2024-05-09 16:00,2024-05-09 18:00,out\n"
    steps = {"steps.csv": f"time,steps\n{T},5\n{T + WEEK},5\n"}
    (steps,) = harnet.load_cohort(write(tmp_path / "ana", files | steps | {"labels.csv": diary}))
    sensed = np.flatnonzero(steps.present["steps"])[[0, -1]]
    assert steps.start[sensed].tolist() == [T * clock.SECOND, (T + WEEK) * clock.SECOND]
    assert clock.iso(steps.start[sensed], steps.timezone).tolist() == [
        "2024-05-02T10:00:00+02:00",
        "2024-05-09T17:00:00+09:00",
    ]
    assert [steps.activities[label] for label in steps.labels[sensed]] == ["home", "out"]
    angles = np.array([10, 17]) * 2 * np.pi / 24
    np.testing.assert_allclose(steps.values["clock"][sensed, :2], np.c_[np.sin(angles), np.cos(angles)], atol=0.01)


def test_summer_time_is_no_travel_and_travel_can_be_switched_off(tmp_path, no_warnings):
    rows = "time,bpm\n2024-03-30T10:00:00+01:00,70\n2024-04-01T10:00:00+02:00,70\n"
    assert read(tmp_path, {"heart_rate.csv": rows}, timezone="Europe/Vienna").timezone == "Europe/Vienna"
    assert read(tmp_path, {"heart_rate.csv": rows}, travel=False).timezone == "UTC"


@given(st.integers(-5 * 86_400, 5 * 86_400))
def test_local_readings_on_a_journey_east_come_back(offset):
    timezone = clock.itinerary([clock.Leg("Europe/Vienna"), clock.Leg("UTC+05:30", T * clock.SECOND)])
    times = np.array([(T + offset) * clock.SECOND])
    assert to_utc(clock.wall_clock(times, timezone), timezone)[0].tolist() == times.tolist()


def total_steps(recording):
    return recording.streams["steps"]["steps"].sum()


@given(st.lists(st.integers(1, 120), min_size=25, max_size=60), st.integers(0, 30_000))
def test_a_running_total_gives_the_same_steps_as_counts(tmp_path_factory, counts, before):
    totals = [*(before + 300 + np.cumsum(counts[:15])), *np.cumsum(counts[15:])]  # Reset once, as at midnight.
    rows = table("time,steps", lambda i: f"{T + 60 * i},{totals[i]}", len(counts))
    assert total_steps(read(tmp_path_factory.mktemp("t"), {"steps.csv": rows})) == sum(counts[1:])


def test_counts_stay_counts(tmp_path, no_warnings):
    rising, uneven = (table("time,steps", lambda i, n=n: f"{T + 60 * i},{i % n}") for n in (20, 4))
    assert total_steps(read(tmp_path, {"steps.csv": uneven})) == 30
    assert total_steps(read(tmp_path, {"steps.csv": rising}, units={"steps": "count"})) == 190


def test_steps_of_two_devices_count_once(tmp_path):
    phone = table("", lambda i: f"{T + 60 * i},100,phone", 10)
    watch = table("", lambda i: f"{T + 7 + 60 * i},90,watch", 8) + f"{T + 7200},5,watch\n"
    header = "time,steps,source\n"
    with pytest.warns(harnet.HarnetWarning, match='8 rows of watch.*column "source"'):
        assert total_steps(read(tmp_path / "a", {"steps.csv": header + phone + watch})) == 1005
    assert total_steps(read(tmp_path / "a", {}, device="Watch")) == 725
    with pytest.warns(harnet.HarnetWarning, match="8 rows of ana/steps_b.csv"):
        assert total_steps(read(tmp_path / "b", {"steps_a.csv": header + phone, "steps_b.csv": header + watch})) == 1005


@pytest.mark.parametrize(("sign", "unit"), [(1, "g"), (-1, "-g")])
def test_the_hint_for_g_mends_one_file_of_two_with_the_right_signs(check, fails, tmp_path, sign, unit):
    write(tmp_path, {"ana/day1.csv": motion(z=9.81), "ana/day2.csv": motion(T + 60, z=sign)})
    files = "files: {day*: accelerometer}\n"
    write(tmp_path, {"ana/person.yaml": files})
    hint = re.findall('"(.*?)"', fails("check", f"data.path={tmp_path / 'ana'}", f"out={tmp_path / 'out'}"))[0]
    assert hint == f"units: {{accelerometer: {unit}}}"
    for units in (hint, f"units: {{day2.csv: {unit}}}"):
        checked = check({"ana/person.yaml": files + units})
        assert checked.rows() == {"ana": 40} and checked.mean() == [0, 0, 9.81]


def test_beiwe_tells_the_unit_of_each_file(check):
    hours = {
        f"ana/accelerometer/{n}.csv": motion(T + 3600 * n, z, "timestamp,x,y,z") for n, z in enumerate([9.81, -1, 9.81])
    }
    assert check(hours).mean() == [0, 0, 9.81]


def test_a_unit_that_changes_within_a_file(check):
    rows = motion(rows=300) + motion(T + 30, z=1, header="", rows=200)
    assert f"200 rows from {START.replace(':00+', ':30+')} look like g" in check({"ana/accelerometer.csv": rows}).err


def test_frozen_stretches(check):
    files = {
        "ana/accelerometer.csv": table(
            "time,x,y,z", lambda i: f"{T + i / 10},{0 if 50 <= i < 250 else noise(i)},0,9.8", 300
        )
    }
    checked = check(files)
    assert checked.rows() == {"ana": 300} and "200 rows in 1 frozen stretch " in checked.err
    assert check(files, "data.frozen=drop").rows() == {"ana": 100}
