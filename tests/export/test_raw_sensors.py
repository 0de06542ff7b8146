"""The windows that the raw export makes of samples are those of `prepare`."""

from dataclasses import replace

import numpy as np
import pytest

from harnet import HarnetError
from harnet.datasets.settings import AudioSettings, ImuSettings
from harnet.export.formats import eager_runner
from harnet.export.raw.graph import RawStep
from harnet.export.raw.replay import Filler, calls
from tests.export.raw_cases import MOTION, clips, instants, lively, minutes_of, readings, recorded, shaken, untrained
from tests.samples import T0

#: A long burst, two in one minute, one too short to use, and one that must repeat.
BURSTS = [(0.4, 70), (125, 130), (133, 150), (185, 186), (250, 257.3)]


def assert_same_windows(model, recording, atol=2e-3):
    graph, steps, made = RawStep(model), model.prepare(recording), []
    graph.sensors.register_forward_hook(lambda module, inputs, outputs: made.append(outputs[0]))
    windows = [made[-1] for call in calls(eager_runner(graph), graph, recording, steps.start) if call.step is not None]
    for name in model.modalities:
        present = np.array([bool(own[name].present) for own in windows])
        assert present.any() and present.tolist() == steps.present[name].tolist(), name
        values = np.concatenate([own[name].values for own in windows])
        np.testing.assert_allclose(values[present], steps.values[name][present], atol=atol, err_msg=name)
    return steps


@pytest.mark.parametrize(("rate_hz", "jitter"), [(12, 0.5), (25, 0), (50, 0), (103, 0.9), (200, 0.5)])
def test_motion_at_any_rate_in_bursts(rate_hz, jitter):
    recording = recorded(
        accelerometer=shaken(instants(rate_hz, BURSTS, jitter)),
        gyroscope=shaken(instants(70, [(0, 70), (133, 140), (249, 258)]), 0),
        wrist_accelerometer=shaken(instants(32, [(30, 140)])),
        chest_accelerometer=shaken(instants(20, [(100, 200)], seed=1), seed=1),
    )
    model = untrained(minutes_of("imu", "wrist_imu", "chest_imu", "portable", "energy"), recording)
    steps = assert_same_windows(model, recording)
    assert steps.present["imu"].tolist() == [True, True, True, False, True]
    assert steps.present["portable:rotation"].tolist() == [True, True, False, False, True]


def test_motion_that_is_too_fast_for_its_buffer_is_thinned():
    recording = recorded(accelerometer=shaken(instants(420, [(0, 60)])))
    with pytest.warns(match="over 250 Hz"):
        assert_same_windows(untrained(minutes_of("imu"), recording), recording, atol=0.2)


def test_gravity_is_estimated_for_linear_acceleration():
    recording = recorded(linear_acceleration=shaken(instants(60, BURSTS), 0))
    assert_same_windows(untrained(minutes_of("imu", "portable", "energy"), recording), recording)


def test_steps_that_are_off_the_clock_s_epochs():
    recording = recorded(accelerometer=shaken(instants(30, [(0.4, 90)])))
    assert_same_windows(untrained(minutes_of("energy", window_s=20, hop_s=10), recording), recording)


@pytest.mark.parametrize("jitter", [0, 0.5])
def test_a_motion_model_keeps_its_grid_from_step_to_step(jitter):
    spans = [(7.3, 178.9), (181, 190), (190.7, 238.72), (298.72, 310)]
    recording = recorded(accelerometer=shaken(instants(50, spans, jitter)), gyroscope=shaken(instants(50, spans), 0))
    model = untrained(minutes_of("low_level"), recording, lively(MOTION, recording))
    assert assert_same_windows(model, recording, atol=1e-6).values["low_level"][:3].max() < 0.9


def test_a_motion_model_of_two_devices_and_a_chest_that_stands_in_for_the_phone():
    chest, wrist = shaken(instants(25, [(1, 50), (70, 100)])), shaken(instants(32, [(40, 65), (90, 130)]))
    inner = lively(
        replace(MOTION, modalities=("imu", "wrist_imu")), recorded(accelerometer=chest, wrist_accelerometer=wrist)
    )
    recording = recorded(chest_accelerometer=chest, wrist_accelerometer=wrist)
    assert_same_windows(untrained(minutes_of("low_level"), recording, inner), recording, atol=1e-6)


def test_a_motion_model_with_context_is_refused():
    recording = recorded(accelerometer=shaken(instants(25, [(0, 20)])))
    with pytest.raises(HarnetError, match="motion model behind low_level"):
        RawStep(untrained(minutes_of("low_level"), recording, untrained(MOTION, recording, temporal="gru")))


@pytest.mark.parametrize(("privacy", "window_s"), [(False, 60), (True, 60), (True, 25)])
def test_sound_is_cut_repeated_and_kept_private(privacy, window_s):
    recording = recorded(audio=clips((3.25, 70), (130, 130.5), (140.95, 141.2), (250, 250.01), (365, 375), (430, 440)))
    settings = minutes_of("audio", window_s=window_s, audio=AudioSettings(4000, 2.5, privacy))
    steps = assert_same_windows(untrained(settings, recording), recording, atol=0)
    assert steps.present["audio"][130 // window_s] != privacy


def test_rows_of_numbers_are_summed_up_and_held():
    features = readings(instants(0.05, [(0, 200)]), **{"a:x": (0, 1), "a:y": (0, 1), "b:z": (0, 1)})
    features.loc[:3, ["a:y", "b:z"]] = np.nan
    recording = recorded(
        heart_rate=readings(instants(1, [(0, 130), (700, 710)]), bpm=(50, 150)),
        respiration=readings(instants(0.1, [(100, 200)]), breaths_per_minute=(10, 30)),
        steps=readings(instants(0.1, [(0, 100)]), steps=(0, 20)),
        features=features,
    )
    model = untrained(minutes_of("heart_rate", "respiration", "steps", "features", "clock"), recording)
    assert assert_same_windows(model, recording).present["heart_rate"][2:7].tolist() == [True] * 3 + [False] * 2


def test_an_earlier_model_s_fewer_columns():
    recording = recorded(
        wrist_accelerometer=shaken(instants(32, [(0, 30)])), wrist_gyroscope=shaken(instants(32, [(0, 30)]))
    )
    model = untrained(minutes_of("wrist_imu", imu=ImuSettings(wrist_sensors=())), recording)
    model = replace(model, settings=minutes_of("wrist_imu"))
    assert "wrist_gyroscope" not in RawStep(model).shapes
    assert_same_windows(model, recording)


@pytest.mark.parametrize("fault", ["NaN value", "NaN time", "infinity", "out of order", "count too high", "one time"])
def test_faulty_rows_leave_the_state_sound(fault):
    recording = recorded(accelerometer=shaken(instants(50, [(0, 60)])))
    model = untrained(minutes_of("imu", "portable", "energy", "stays"), recording, temporal="gru")
    graph = RawStep(model)
    inputs = Filler(graph, recording).inputs(T0)
    rows = inputs["accelerometer"][0, :3000]
    match fault:
        case "NaN value":
            rows[100, 1] = np.nan
        case "NaN time":
            rows[100, 0] = np.nan
        case "infinity":
            rows[100] = rows[200, 2] = np.inf
        case "out of order":
            np.random.default_rng(0).shuffle(rows)
        case "count too high":
            inputs["accelerometer_count"][:] = 1e6
        case "one time":
            rows[:, 0] = 5
    assert all(np.isfinite(output).all() for output in eager_runner(graph)(list(inputs.values())))
