import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from harnet import HarnetError, HarnetWarning, ReadOptions, describe, read_recordings
from harnet.core.clock import DAY, SECOND
from tests.samples import T0, vectors, write_person

UTC = ReadOptions(timezone="UTC")
TIMES = T0 + np.arange(100) * SECOND // 50
FLAT = np.random.default_rng(0).normal([0.5, 1, 9.7], 0.01, (100, 3))


def one(path, options=UTC):
    (recording,) = read_recordings(path, options)
    return recording


def mean(recording, stream):
    return recording.streams[stream].iloc[:, 1:].mean().round(1).astype(float).round(1).tolist()


def test_order_repeats_litter_and_zips_change_nothing(tmp_path, no_warnings):
    table = vectors(TIMES, FLAT)
    clean = one(write_person(tmp_path / "clean" / "ana", accelerometer=table))
    messy = write_person(
        tmp_path / "messy" / "ana", **{" Accelerometer ": pd.concat([table, table[:9]]).sample(frac=1, random_state=0)}
    )
    (messy / ".DS_Store").write_bytes(b"\0")
    (messy.parent / "__MACOSX").mkdir()
    for path in (messy.parent, shutil.make_archive(tmp_path / "z", "zip", messy.parent)):
        assert one(path).person == "ana"
        pd.testing.assert_frame_equal(one(path).streams["accelerometer"], clean.streams["accelerometer"])


@pytest.mark.parametrize(
    ("stream", "columns", "message"),
    [
        ("heart_rate", {"bpm": [3] + [60] * 99}, "1 row with impossible"),
        ("location", {"latitude": [0] + [46] * 99, "longitude": [0] + [14] * 99}, "1 row with impossible"),
        ("wifi", {"bssid": "a", "rssi": [0] + [-60] * 99}, "1 row with impossible"),
        ("heart_rate", {"bpm": 60, "time": np.r_[T0 - 5 * DAY, TIMES[1:]]}, "1 stray row "),
    ],
)
def test_suspect_rows_are_left_out_with_a_count(tmp_path, stream, columns, message):
    with pytest.warns(HarnetWarning, match=message):
        assert (
            one(write_person(tmp_path, **{stream: {"time": TIMES} | columns})).times(stream).tolist()
            == TIMES[1:].tolist()
        )


def test_streams_that_do_not_overlap(tmp_path):
    with pytest.warns(HarnetWarning, match="2 streams overlap no other"):
        one(write_person(tmp_path, heart_rate={"time": TIMES, "bpm": 60}, steps={"time": TIMES + DAY, "steps": 1}))


def test_a_unit_must_fit_the_values(tmp_path):
    write_person(tmp_path / "g", accelerometer=vectors(TIMES, FLAT / 9.80665))
    with pytest.raises(HarnetError, match="looks like g.*accelerometer: g"):
        one(tmp_path / "g")
    assert mean(one(tmp_path / "g", ReadOptions(units={"accelerometer": "g"})), "accelerometer") == [0.5, 1, 9.7]
    with pytest.raises(HarnetError, match="read as g"):
        one(
            write_person(tmp_path / "si", accelerometer=vectors(TIMES, FLAT)), ReadOptions(units={"accelerometer": "g"})
        )


def test_one_wide_table_maps_to_two_streams(tmp_path):
    pd.DataFrame(np.c_[FLAT, FLAT * 0 + 90], columns=list("abcdef")).assign(t=TIMES).to_csv(tmp_path / "log.csv")
    plain = [f"{stream}.{axis}" for stream in ("accelerometer", "gyroscope") for axis in "xyz"]
    options = ReadOptions(
        "UTC", units={"gyroscope": "°/s"}, columns={"t": "time", **dict(zip("abcdef", plain, strict=True))}
    )
    recording = one(tmp_path / "log.csv", options)
    assert mean(recording, "accelerometer") == [0.5, 1, 9.7] and mean(recording, "gyroscope") == [1.6] * 3


def test_labels_merge_if_they_agree_and_are_refused_if_not(tmp_path):
    labels = {"start": [T0, T0 + SECOND], "end": [T0 + 2 * SECOND, T0 + 3 * SECOND], "activity": [" Eating", "EATING "]}
    assert describe(one(write_person(tmp_path, labels=labels)))["labels"] == {"eating": 3}
    with pytest.raises(HarnetError, match="labels.csv.*'a' and 'b' overlap at 2024-05-02T00:00:01"):
        one(write_person(tmp_path, labels=labels | {"activity": ["a", "b"]}))


@pytest.mark.parametrize(
    ("name", "size", "message"), [("../x.csv", 1, "points outside"), ("x.csv", 80 << 20, "inflates")]
)
def test_zip_limits(tmp_path, name, size, message):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, bytes(size))
    with pytest.raises(HarnetError, match=message):
        one(tmp_path / "a.zip")


def test_limits_of_span_rate_and_clip_paths(tmp_path):
    cases = {
        "span 14 years": {"heart_rate": {"time": T0 + np.arange(100) * 50 * DAY, "bpm": 60}},
        "rows a second": {"heart_rate": {"time": T0 + np.arange(100), "bpm": 60}},
        "outside the person's folder": {"audio": {"time": [T0], "file": ["../a.wav"]}},
    }
    for message, tables in cases.items():
        with pytest.raises(HarnetError, match=message):
            one(write_person(tmp_path / message, **tables))


def logger_table(xyz):
    return vectors(TIMES, xyz).assign(seconds_elapsed=0.0)[["time", "seconds_elapsed", "z", "y", "x"]]


@pytest.mark.parametrize(
    ("tables", "sign"),
    [
        ({"Metadata": {"device name": ["a"], "platform": ["android"]}}, 1),
        ({"Metadata": {"device name": ["a"], "platform": ["ios"], "standardisation": ["false"]}}, -1),
        ({"Metadata": {"device name": ["a"], "platform": ["ios"], "standardisation": ["true"]}}, 1),
        ({"Orientation": dict.fromkeys(["time", "yaw", "qx", "qz", "roll"], [1])}, -1),
        ({"Orientation": dict.fromkeys(["time", "qz", "qy", "qx", "qw", "yaw"], [1])}, 1),
    ],
)
def test_sensor_logger_adds_gravity_in_android_signs(tmp_path, tables, sign):
    tables = tables | {
        "Accelerometer": logger_table(sign * (FLAT - [0, 0, 9.7])),
        "Gravity": logger_table(sign * (0 * FLAT + [0, 0, 9.7])),
    }
    (write_person(tmp_path, **tables) / "Gyroscope.csv").touch()
    assert mean(one(tmp_path), "accelerometer") == [0.5, 1, 9.7]


def test_sensor_logger_json(tmp_path):
    rows = [{"sensor": "TotalAcceleration", "time": str(t), "z": "9.7", "y": "1", "x": "0.5"} for t in TIMES + 1]
    rows += [
        {
            "sensor": "Location",
            "time": str(T0),
            "latitude": "46",
            "longitude": "14",
            "speed": "-1",
            "horizontalAccuracy": "9",
        }
    ]
    rows += [{"sensor": "Metadata", "platform": "android", "recording timezone": "Asia/Tokyo"}]
    (tmp_path / "walk.json").write_text(json.dumps(rows))
    recording = one(tmp_path / "walk.json")
    assert (recording.timezone, recording.times("accelerometer")[0]) == ("Asia/Tokyo", T0 + 1)
    np.testing.assert_array_equal(recording.streams["location"].iloc[0, 1:], [46, 14, 9, np.nan])


def test_the_plain_format_is_not_taken_for_sensor_logger(tmp_path):
    recording = one(write_person(tmp_path, Accelerometer=logger_table(FLAT), Gravity=logger_table(FLAT)))
    assert set(recording.streams) == {"accelerometer", "gravity"} and mean(recording, "accelerometer") == [0.5, 1, 9.7]


def test_several_exports_under_one_person(tmp_path):
    write_person(tmp_path / "ana", labels={"start": [T0], "end": [T0 + DAY], "activity": ["home"]})
    for hour in (0, 1):
        (tmp_path / "ana" / str(hour)).mkdir()
        table = logger_table(FLAT).assign(time=TIMES + hour * 3600 * SECOND)
        table.to_csv(tmp_path / "ana" / str(hour) / "TotalAcceleration.csv", index=False)
    assert len(one(tmp_path).streams["accelerometer"]) == 200


def test_phyphox_pauses_and_decimal_commas(tmp_path):
    head = '"Time (s)";"Acceleration x (m/s^2)";"Acceleration y (m/s^2)";"Acceleration z (m/s^2)"\n'
    (tmp_path / "Raw Data.csv").write_text(head + "5,0E-1;5,0E-1;1,0E0;9,7E0\n1,5E0;5,0E-1;1,0E0;9,7E0\n")
    (tmp_path / "meta").mkdir()
    events = (
        '"event";"experiment time";"system time"\n"START";0,0E0;1,714608E9\n"PAUSE";1,0E0;1,714608001E9\n'
        '"START";1,0E0;1,71460806E9\n'
    )
    (tmp_path / "meta" / "time.csv").write_text(events)
    recording = one(tmp_path)
    assert ((recording.times("accelerometer") - T0) / SECOND).tolist() == [0.5, 60.5]
    assert mean(recording, "accelerometer") == [0.5, 1, 9.7]


def test_beiwe_on_ios(tmp_path):
    files = {
        "accelerometer": f"timestamp, UTC time, accuracy, x, y, z\n{T0 // 10**6},x,unknown,0,0,-1\n",
        "gps": f"timestamp,UTC time,latitude,longitude,altitude,accuracy\n{T0 // 10**6},x,46,14,300,12\n",
        "wifi": "hashed MAC,frequency,RSSI\nabc,2400,-60\n",
    }
    for stream, content in files.items():
        (tmp_path / "ana" / stream).mkdir(parents=True)
        (tmp_path / "ana" / stream / "2024-05-02 00_00_00+00_00.csv").write_text(content)
    recording = one(tmp_path)
    assert mean(recording, "accelerometer") == [0, 0, 9.8] and mean(recording, "location") == [46, 14, 12]
    assert recording.streams["wifi"].to_numpy().tolist() == [[T0, "abc", -60]]


@pytest.mark.parametrize("version", ["1/0", "1/1"])
def test_gpx(tmp_path, version):
    point = '<trkpt lat="46" lon="14"><time>2024-05-02T00:00:00Z</time><extensions><e:hr>70</e:hr></extensions></trkpt>'
    tracks = f'<trk><trkseg/></trk><trk><trkseg>{point}<trkpt lat="1" lon="1"/></trkseg></trk>'
    (tmp_path / "run.gpx").write_text(
        f'<gpx xmlns="http://www.topografix.com/GPX/{version}" xmlns:e="e">{tracks}</gpx>', "utf-8-sig"
    )
    with pytest.warns(HarnetWarning, match="1 point that has no time"):
        recording = one(tmp_path / "run.gpx")
    assert recording.times("location").tolist() == [T0] and mean(recording, "heart_rate") == [70]


def test_real_logger_exports(real_data):
    phyphox, android, uncalibrated = (
        describe(own)["streams"]["accelerometer"] for own in read_recordings(real_data / "loggers", UTC)
    )
    assert (phyphox["start"][:19], phyphox["gaps"], round(phyphox["rate_hz"])) == ("2023-06-09T10:46:40", 11, 100)
    assert android["mean"]["z"] == pytest.approx(9.7, abs=0.05)
    raw = pd.read_csv(real_data / "loggers/sensor-logger-uncalibrated/AccelerometerUncalibrated.csv")
    assert uncalibrated["mean"]["y"] == pytest.approx(-9.80665 * raw["y"].mean(), rel=1e-4)
