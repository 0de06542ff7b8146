"""Wearables, health apps and workbooks, on files written from each format's description and on real ones."""

import gzip
import json
import zipfile

import actfast
import numpy as np
import pandas as pd
import pytest

from harnet import HarnetError, HarnetWarning, ReadOptions
from harnet.core.clock import HOUR, MINUTE, SECOND
from harnet.core.recording import STANDARD_GRAVITY as G
from harnet.readers import devices, excel
from harnet.readers.devices import apple_health, native
from tests.readers.device_files import T0, actigraph_csv, cwa, fit_file, geneactiv, gt3x, health, workbook, write

UTC, VIENNA = ReadOptions(timezone="UTC"), ReadOptions(timezone="Europe/Vienna")


def read(path, options=UTC):
    """The export of the one format that claims this file, or this folder's files."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    ((module, claimed),) = [(module, own) for module in devices.FORMATS if (own := module.claims(files, options))]
    return module.read(claimed, options)


def mean(stream):
    return pytest.approx(stream.drop(columns="time").mean().tolist(), abs=0.01)


def seconds(stream):
    return ((stream["time"] - T0) / SECOND).tolist()


def test_an_ax6_gives_both_sensors_on_a_local_clock(tmp_path, no_warnings):
    streams = read(write(tmp_path / "a.cwa", cwa(gyroscope=True)), VIENNA).streams
    assert mean(streams["wrist_accelerometer"]) == [0, 0, G] and mean(streams["wrist_gyroscope"]) == [2.18, 0, 0]
    assert seconds(streams["wrist_gyroscope"]) == pytest.approx(np.arange(240) / 100 - 7200, abs=1e-3)


def test_a_fast_axivity_read_in_pieces_keeps_its_order(tmp_path, monkeypatch, no_warnings):
    monkeypatch.setattr(native, "PIECE_BYTES", 3 * 512)
    stream = read(write(tmp_path / "a.cwa", cwa(real_hz=103))).streams["wrist_accelerometer"]
    assert seconds(stream) == pytest.approx(np.arange(480) / 103, abs=1e-3)


def test_a_worn_clock_runs_on_through_a_clock_change(tmp_path):
    with pytest.warns(HarnetWarning, match="taken to have run on"):
        streams = read(write(tmp_path / "a.cwa", cwa(start="2024-10-27 02:59:58")), VIENNA).streams
    assert np.diff(streams["wrist_accelerometer"]["time"]).max() < SECOND


@pytest.mark.parametrize(
    ("name", "site", "files", "stream"),
    [
        ("a.cwa", "", {}, "wrist_accelerometer"),
        ("a.cwa", "right+thigh", {}, "accelerometer"),
        ("a.cwa", "chest", {}, "chest_accelerometer"),
        ("P 1.cwa", "left+wrist", {"P 1.cwa": "chest_accelerometer"}, "chest_accelerometer"),
        ("accelerometer.cwa", "", {}, "accelerometer"),
    ],
)
def test_where_a_device_was_worn(tmp_path, name, site, files, stream):
    assert list(read(write(tmp_path / name, cwa(site=site)), ReadOptions("UTC", files=files)).streams) == [stream]


def test_two_devices_on_one_site_are_not_interleaved(tmp_path):
    write(tmp_path / "left.cwa", cwa())
    write(tmp_path / "right.cwa", cwa(start="2024-05-02 08:00:04.005"))
    with pytest.warns(HarnetWarning, match="left out 79 rows at times that another file covers"):
        assert len(read(tmp_path).streams["wrist_accelerometer"]) == 480 + 401


def test_geneactiv_in_pieces_uses_its_own_offset_when_no_zone_is_given(tmp_path, monkeypatch, no_warnings):
    monkeypatch.setattr(native, "PIECE_BYTES", 5000)
    export = read(write(tmp_path / "a.bin", geneactiv()), ReadOptions())
    stream = export.streams["wrist_accelerometer"]
    assert export.timezone == "Etc/GMT-2" and mean(stream) == [0, 0, G]
    assert seconds(stream) == pytest.approx(np.arange(1200) / 100 - 7200, abs=1e-3)


@pytest.mark.parametrize("kind", [0x00, 0x1A], ids=["12 bits", "16 bits"])
def test_gt3x(tmp_path, kind):
    stream = read(gt3x(tmp_path / "a.gt3x", kind, "Waist")).streams["accelerometer"]
    assert mean(stream) == [G / 4, -G / 2, G] and seconds(stream) == pytest.approx(np.arange(90) / 30)
    with pytest.warns(HarnetWarning, match="left out 1 record "):
        assert len(read(gt3x(tmp_path / "a.gt3x", kind, spoil=True)).streams["wrist_accelerometer"]) == 60


AXES = "Accelerometer X,Accelerometer Y,Accelerometer Z"


@pytest.mark.parametrize(
    "content",
    [
        actigraph_csv([AXES, "0.1,0,1", "-0.1,0,1"]),
        actigraph_csv(["0.1,0,1", "-0.1,0,1"], "M/d/yyyy", "5/2/2024"),
        actigraph_csv([AXES, '"0,1","0","1"', '"-0,1","0","1"'], "yyyy-MM-dd", "2024-05-02"),
        actigraph_csv([f"Timestamp,{AXES}", "2/05/2024 08:00:00.000,0.1,0,1", "2/05/2024 08:00:00.033,-0.1,0,1"]),
        gzip.compress(actigraph_csv(["Axis1,Axis2,Axis3", "0.1,0,1", "-0.1,0,1"]).encode()),
    ],
    ids=["headers", "none", "decimal commas", "timestamps", "gzip"],
)
def test_actigraph_raw_csv(tmp_path, content, no_warnings):
    stream = read(write(tmp_path / "a.csv", content), VIENNA).streams["wrist_accelerometer"]
    assert mean(stream) == [0, 0, G] and seconds(stream) == pytest.approx([-7200, -7200 + 1 / 30], abs=1e-3)


def test_actigraph_epochs_are_counts_and_not_acceleration(tmp_path):
    content = actigraph_csv(["Axis1,Axis2,Axis3,Steps", "900,5,7,30", "100,5,7,2"], epoch="00:01:00")
    streams = read(write(tmp_path / "a.csv", content)).streams
    assert streams["features"]["counts:axis1"].tolist() == [900, 100] and set(streams) == {"features", "steps"}
    assert seconds(streams["steps"]) == [0, 60] and streams["steps"]["steps"].tolist() == [30, 2]


@pytest.mark.parametrize("start", ["1714636800.000000", "2024-05-02 08:00:00"])
def test_empatica(tmp_path, start):
    write(tmp_path / "ACC.csv", f"{start}, {start}, {start}\n32.0, 32.0, 32.0\n1,0,64\n,,\n0,,64\n-1,0,64\n")
    write(tmp_path / "HR.csv", f"{start}\n1.000000\n71.00\n73.00\n")
    write(tmp_path / "TEMP.csv", f"{start}\n4.000000\n31.00\n")
    streams = read(tmp_path, VIENNA).streams
    assert seconds(streams["wrist_accelerometer"]) == [0, 3 / 32] and mean(streams["wrist_accelerometer"]) == [0, 0, G]
    assert seconds(streams["heart_rate"]) == [0, 1] and mean(streams["heart_rate"]) == [72]
    assert list(devices.empatica.unused(sorted(tmp_path.iterdir()), UTC)) == [tmp_path / "TEMP.csv"]


@pytest.mark.parametrize(("name", "pack"), [("a.FIT", bytes), ("a.fit.gz", gzip.compress)])
def test_fit(tmp_path, name, pack):
    streams = read(write(tmp_path / name, pack(fit_file())), VIENNA).streams
    assert seconds(streams["heart_rate"]) == [0, 0.5, 60] and streams["heart_rate"]["bpm"].tolist() == [120, 122, 70]
    assert mean(streams["location"]) == [45, -22.5]


def test_fitbit(tmp_path):
    for name, value in {"heart_rate": {"bpm": 70, "confidence": 2}, "steps": "12", "calories": "1.2"}.items():
        write(tmp_path / f"{name}-2024-05-02.json", json.dumps([{"dateTime": "05/02/24 08:00:00", "value": value}]))
    intraday = {"dataset": [{"time": "10:01:00", "value": 80}]}
    day = {"activities-heart": [{"dateTime": "2024-05-02"}], "activities-heart-intraday": intraday}
    write(tmp_path / "day.json", json.dumps(day))
    streams = read(tmp_path, VIENNA).streams
    assert streams["heart_rate"].to_numpy().tolist() == [[T0, 70], [T0 + MINUTE, 80]]
    assert streams["steps"].to_numpy().tolist() == [[T0, 12]]
    assert list(devices.fitbit.unused(sorted(tmp_path.iterdir()), UTC)) == [tmp_path / "calories-2024-05-02.json"]


def test_apple_health_in_blocks_counts_a_walk_once(tmp_path, monkeypatch):
    monkeypatch.setattr(apple_health, "BLOCK_BYTES", 100)
    steps = [
        ("StepCount", "iPhone", 1, 4, 900),
        ("StepCount", "Ana’s Watch", 0, 3, 100),
        ("StepCount", "iPhone", 9, 9, 7),
    ]
    rates = [("HeartRate", "Watch", 5, 5, 61), ("RespiratoryRate", "Watch", 5, 5, 14.5), ("BodyMass", "a", 0, 0, 70)]
    with pytest.warns(HarnetWarning) as caught:
        streams = read(write(tmp_path / "export.xml", health(*steps, *rates))).streams
    assert seconds(streams["steps"]) == [0, 60, 120, 540] and streams["steps"]["steps"].tolist() == [33, 34, 33, 7]
    assert (mean(streams["heart_rate"]), mean(streams["respiration"])) == ([61], [14.5])
    assert "BodyMass" in str(caught[0].message) and "1 step count " in str(caught[1].message)


def test_apple_health_keeps_the_last_ten_years(tmp_path):
    content = health(("HeartRate", "a", 0, 0, 60), ("HeartRate", "a", 1, 1, 70)).replace("2024", "2013", 2)
    with pytest.warns(HarnetWarning, match="1 record that is over 10 years older"):
        assert mean(read(write(tmp_path / "export.xml", content)).streams["heart_rate"]) == [70]


def test_aware_across_a_change_from_ios_to_android(tmp_path):
    def table(name, columns, *rows):
        lines = [f"{i},{(T0 + hour * HOUR) // 10**6},{phone},{rest}" for i, (hour, phone, rest) in enumerate(rows)]
        write(tmp_path / f"{name}.csv", "\n".join([f"_id,timestamp,device_id,{columns}", *lines, ""]))

    values = "double_values_0,double_values_1,double_values_2"
    table("accelerometer", values, (0, "a", "0,0,-1"), (1, "b", f"0,0,{G}"))
    table("linear_accelerometer", values, (0, "a", "-1,0,0"), (1, "b", f"{G},0,0"))
    table("locations", "double_latitude,double_longitude,double_speed,accuracy", (0, "a", "46,14,2,9"))
    table("wifi", "bssid,ssid,rssi", (1, "b", "AA:01,home,-60"))
    table("rotation", values, (0, "a", "0,0,1"))
    streams = read(tmp_path).streams
    assert mean(streams["accelerometer"]) == [0, 0, G] and mean(streams["linear_acceleration"]) == [G, 0, 0]
    assert mean(streams["location"]) == [46, 14, 2, 9] and streams["wifi"]["bssid"].tolist() == ["aa:01"]
    assert list(devices.aware.unused(sorted(tmp_path.iterdir()), UTC)) == [tmp_path / "rotation.csv"]
    table("accelerometer", values, (0, "a", "0,0,-1"), (1, "b", f"0,0,{G}"), (2, "a", "0,0,-1"))
    with pytest.raises(HarnetError, match="2 phones at the same time"):
        read(tmp_path)


def test_a_workbook_s_sheets_become_tables(tmp_path):
    diary = {"A1": "start", "B1": "end", "C1": "n", "A2": (45414 + 1 / 3, 1), "B2": (0.375, 2), "C2": 1714636800000}
    diary |= {"B3": (1, 2)}
    (lone,) = excel.sheets(workbook(tmp_path / "labels.xlsx", Sheet1=diary, Sheet2={}))
    assert lone.read_text() == "start,end,n\n2024-05-02T08:00:00,09:00:00,1714636800000\n,24:00:00,\n"
    assert (lone.parent.name, lone.name) == (tmp_path.name, "labels.csv")
    several = excel.sheets(workbook(tmp_path / "all.xlsx", labels=diary, steps={"A1": "time"}))
    assert [path.name for path in several] == ["labels.csv", "steps.csv"]


def test_workbooks_that_are_damaged_or_vast(tmp_path):
    with pytest.raises(HarnetError, match="stray cells"):
        excel.sheets(workbook(tmp_path / "a.xlsx", Sheet1={"A1": "time", "XFD1048576": 1}))
    with pytest.raises(HarnetError, match="not a readable Excel file"):
        excel.sheets(write(tmp_path / "b.xlsx", (tmp_path / "a.xlsx").read_bytes()[:500]))


DAMAGED = {
    "a.cwa": cwa()[:600],
    "empty.cwa": cwa()[:1024],
    "a.bin": geneactiv()[:300],
    "a.gt3x": b"PK\3\4 and no more",
    "a.fit": fit_file()[:-1] + b"?",
    "text.fit": b"time,bpm",
    "steps-2024-05-02.json": '[{"dateTime": "05/02/24 08:00:00", "val',
    "export.xml": health(("StepCount", "a", 0, 0, "many")),
    "start.csv": actigraph_csv([AXES, "0,0,1"], date="31/31/2024"),
    "word.csv": actigraph_csv([AXES, "0,0,1", "0,oops,1"]),
    "HR.csv": "1714636800.0\n0.0\n70\n",
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_gets_one_line(tmp_path, capfd, name):
    with pytest.raises(HarnetError, match=name) as caught:
        read(write(tmp_path / name, DAMAGED[name]))
    assert "\n" not in str(caught.value) and capfd.readouterr().err == ""


CUT_SHORT = {
    "a.cwa": (cwa()[:-100], 400),
    "a.bin": (geneactiv()[:-1202], 1100),
    "a.fit": (fit_file()[:-4], 2),
    "export.xml": (health(("HeartRate", "a", 0, 0, 60), ("HeartRate", "a", 1, 1, 70))[:-30], 1),
}


@pytest.mark.parametrize("name", CUT_SHORT)
def test_a_file_that_is_cut_short_gives_what_it_has(tmp_path, name):
    content, rows = CUT_SHORT[name]
    with pytest.warns(HarnetWarning, match="cut short"):
        assert {len(stream) for stream in read(write(tmp_path / name, content)).streams.values()} == {rows}


def test_a_gt3x_that_inflates_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.gt3x", "w") as archive:
        archive.writestr("log.bin", b"")
        archive.filelist[0].file_size = 1 << 30
    with pytest.raises(HarnetError, match="inflates past"):
        read(tmp_path / "a.gt3x")


@pytest.mark.parametrize(
    ("name", "stream", "rows", "start", "means"),
    [
        ("ax3_testfile.cwa", "wrist_accelerometer", 17_400, "2019-02-26 10:55:06", [7.63, 1.25, 2.86]),
        ("GENEActiv_testfile.bin", "wrist_accelerometer", 5_031, "2013-05-30 10:12:54.5", [-5.07, 2.84, -4.48]),
        ("actigraph_testfile.gt3x", "accelerometer", 17_640, "2020-08-26 10:09:00", [0.77, -0.47, 1.22]),
        ("2013-02-06-12-11-14.fit", "heart_rate", 590, "2013-02-06 12:11:14", [148.09]),
        ("heart_rate-1995-06-24.json", "heart_rate", 201, "1995-06-24 16:00:10", [78.43]),
        ("steps-1995-06-23_Fitbit.json", "steps", 34, "1995-06-24 16:00:00", [17.85]),
        ("export.xml", "steps", 10, "2014-09-13 09:27:54", [251.7]),
    ],
)
def test_real_files(real_data, name, stream, rows, start, means):
    table = read(real_data / "devices" / name).streams[stream]
    assert (len(table), mean(table)) == (rows, means)
    assert abs(table["time"].iloc[0] - pd.Timestamp(start).value) < SECOND // 1000


def test_a_real_gt3x_is_decoded_as_actfast_does(real_data):
    path = real_data / "devices" / "actigraph_testfile.gt3x"
    theirs, ours = actfast.read(path)["timeseries"]["acceleration"], read(path).streams["accelerometer"]
    np.testing.assert_allclose(ours[["x", "y", "z"]], theirs["acceleration"] * G, rtol=1e-6)
    assert abs(ours["time"] - theirs["datetime"]).max() < 100
