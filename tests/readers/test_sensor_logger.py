"""Sensor Logger's watch, pedometer, sound and placeholders, on exports written from the app's documentation."""

import json

import numpy as np
import pandas as pd
import pytest
import soundfile

import harnet
from harnet import HarnetWarning, ReadOptions
from harnet.core.clock import DAY, MINUTE, SECOND
from harnet.core.recording import STANDARD_GRAVITY as G
from harnet.readers import sensor_logger
from harnet.readers.audio import clip_duration, read_clip

T0 = 1_714_636_800 * SECOND
TIMES = T0 + np.arange(40) * SECOND // 50
WOBBLE = np.resize([0.01, -0.01], 40)
TILTED = np.array([-0.1, 0.6, 0.8])


def vector(xyz, prefix="", times=TIMES):
    axes = "XYZ" if prefix else "xyz"
    return {"time": times} | {prefix + axis: value + WOBBLE for axis, value in zip(axes, xyz, strict=True)}


def wrist_motion(scale):
    gravity, moving = vector(scale * TILTED * [0, 1, 1], "gravity"), vector(scale * TILTED * [1, 0, 0], "acceleration")
    return vector([0.1, 0.2, 0.3], "rotationRate") | gravity | moving


def metadata(platform, standardisation="false"):
    row = {"device name": "a", "platform": platform, "standardisation": standardisation}
    return [row | {"recording timezone": "Europe/Vienna", "recording epoch time": T0 // 10**6}]


def export(folder, **tables):
    for name, columns in tables.items():
        table = pd.DataFrame(columns)
        if "time" in table:
            table.insert(1, "seconds_elapsed", (table["time"] - T0) / SECOND)
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def read(folder):
    (recording,) = harnet.read_recordings(folder, ReadOptions(timezone="UTC"))
    return recording.streams


def mean(stream):
    return pytest.approx(stream[["x", "y", "z"]].mean().tolist(), abs=1e-3)


def unused(folder):
    return {path.stem for path in sensor_logger.unused(sorted(folder.iterdir()), ReadOptions())}


@pytest.mark.parametrize(
    "tables",
    [
        {"Metadata": metadata("watchos"), "WristMotion": wrist_motion(-1)},
        {"Metadata": metadata("ios", "true"), "WristMotion": wrist_motion(G)},
        {"WristMotion": wrist_motion(-1)},
        {"WatchAccelerometerUncalibrated": vector(-TILTED), "WatchGyroscopeUncalibrated": vector([0.1, 0.2, 0.3])},
        {"WatchTotalAcceleration": vector(G * TILTED), "WatchGyroscope": vector([0.1, 0.2, 0.3])},
        {
            "Metadata": metadata("android"),
            "WatchAccelerometer": vector(G * TILTED * [1, 0, 0]),
            "WatchGravity": vector(G * TILTED * [0, 1, 1]),
            "WatchGyroscope": vector([0.1, 0.2, 0.3]),
        },
    ],
)
def test_every_watch_gives_the_same_wrist_motion(tmp_path, tables, no_warnings):
    streams = read(export(tmp_path, **tables))
    assert set(streams) == {"wrist_accelerometer", "wrist_gyroscope"}
    assert streams["wrist_accelerometer"]["time"].tolist() == TIMES.tolist()
    assert mean(streams["wrist_accelerometer"]) == (G * TILTED).tolist()
    assert mean(streams["wrist_gyroscope"]) == [0.1, 0.2, 0.3]


def test_the_watch_locates_where_the_phone_does_not(tmp_path):
    def fixes(minutes, latitude):
        return {"time": T0 + np.array(minutes) * MINUTE, "latitude": latitude, "longitude": 20, "horizontalAccuracy": 6}

    export(tmp_path, Metadata=metadata("ios"), WatchLocation=fixes([0, 5, 10], 11))
    assert read(tmp_path)["location"][["latitude", "accuracy"]].to_numpy().tolist() == [[11, 6]] * 3
    export(tmp_path, Location=fixes([0, 10], 10))
    assert read(tmp_path)["location"]["latitude"].tolist() == [10, 11, 10]


def test_a_placeholder_row_does_not_hide_the_uncalibrated_table(tmp_path):
    placeholder = {"time": [T0 - 2 * DAY], "z": 0, "y": 0, "x": 0}
    opened_by_one = pd.concat(
        [pd.DataFrame(placeholder | {"time": [T0 - 5 * MINUTE]}), pd.DataFrame(vector([1, 2, 3]))]
    )
    export(tmp_path, Metadata=metadata("ios"), Accelerometer=placeholder, Magnetometer=placeholder)
    export(tmp_path, AccelerometerUncalibrated=vector([0, 0, -1]), MagnetometerUncalibrated=vector([20, 10, -40]))
    export(tmp_path, Gyroscope=opened_by_one, GyroscopeUncalibrated=vector([4, 5, 6]), Barometer=vector([1, 1, 1]))
    with pytest.warns(HarnetWarning, match="1 placeholder row "):
        streams = read(tmp_path)
    assert {name: own["time"].tolist() for name, own in streams.items()} == dict.fromkeys(
        ["accelerometer", "gyroscope", "magnetometer"], TIMES.tolist()
    )
    assert [mean(stream) for stream in streams.values()] == [[0, 0, G], [1, 2, 3], [20, 10, -40]]
    assert unused(tmp_path) == {"Accelerometer", "Magnetometer", "GyroscopeUncalibrated", "Barometer"}


@pytest.mark.parametrize(
    ("totals", "counts"), [([4, 10, 10, 25, 3], [4, 6, 0, 15, 3]), ([9000, 9004, 9010, 9010, 9012], [0, 4, 6, 0, 2])]
)
def test_the_pedometer_s_totals_become_counts(tmp_path, totals, counts):
    export(tmp_path, Metadata=metadata("ios"), Pedometer={"time": T0 + np.arange(5) * 3 * SECOND, "steps": totals})
    assert read(tmp_path)["steps"]["steps"].tolist() == counts


def test_a_plain_table_beside_an_export_is_left_to_the_plain_format(tmp_path):
    export(tmp_path, Metadata=metadata("watchos"), WristMotion=wrist_motion(-1))
    pd.DataFrame(vector([0, 0, G])).to_csv(tmp_path / "accelerometer.csv", index=False)
    claimed = sensor_logger.claims(sorted(tmp_path.iterdir()), ReadOptions())
    assert [path.stem for path in claimed] == ["Metadata", "WristMotion"] and not unused(tmp_path)


def test_several_json_exports_are_joined(tmp_path):
    for minute in (0, 10):
        table = pd.DataFrame(wrist_motion(-1)).assign(time=TIMES + minute * MINUTE, sensor="WristMotion").astype(str)
        (tmp_path / f"{minute}.json").write_text(json.dumps(table.to_dict("records")))
    wrist = read(tmp_path)["wrist_accelerometer"]
    assert len(wrist) == 80 and mean(wrist) == (G * TILTED).tolist()


def write_aac(path, sound, rate_hz):
    av = pytest.importorskip("av")
    with av.open(path, "w") as container:
        track = container.add_stream("aac", rate=rate_hz, layout="mono")
        frame = av.AudioFrame.from_ndarray(sound[None], format="fltp", layout="mono")
        frame.sample_rate = rate_hz
        container.mux([*track.encode(frame), *track.encode(None)])


@pytest.mark.parametrize(("suffix", "write"), [(".mp4", write_aac), (".caf", soundfile.write)])
def test_recorded_sound_starts_with_its_loudness(tmp_path, suffix, write):
    seconds = np.arange(32_000) / 16_000
    write(tmp_path / f"Microphone{suffix}", np.float32(0.5 * np.sin(2 * np.pi * 440 * seconds) * (seconds > 1)), 16_000)
    export(tmp_path, Metadata=metadata("ios"), Microphone={"time": TIMES + SECOND, "dBFS": -30})
    ((time, clip),) = read(tmp_path)["audio"].itertuples(index=False)
    assert time == T0 + SECOND and clip_duration(clip) == pytest.approx(2 * SECOND, rel=0.05)
    (silence, _), (tone, rate_hz) = read_clip(clip, 0, SECOND // 2), read_clip(clip, 3 * SECOND // 2, 2 * SECOND)
    assert abs(silence).max() < 0.01 and abs(np.fft.rfft(tone, rate_hz)).argmax() == 440

    export(tmp_path, Microphone={"time": [T0, T0 + MINUTE], "dBFS": -30})
    with pytest.warns(HarnetWarning, match="58 s shorter"):
        read(tmp_path)


def test_damaged_sound_does_not_cost_the_other_sensors(tmp_path):
    (export(tmp_path, WristMotion=wrist_motion(-1)) / "Microphone.mp4").write_bytes(b"not sound")
    with pytest.warns(HarnetWarning, match="Microphone.mp4: left out 1 file of sound"):
        assert set(read(tmp_path)) == {"wrist_accelerometer", "wrist_gyroscope"}
