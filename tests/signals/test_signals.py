import numpy as np
import pytest
from scipy import linalg, signal, stats
from scipy.spatial.transform import Rotation

from harnet.core.clock import SECOND
from harnet.signals import earth, energy, geo, motion_features, resample, routine_features, sound_features

RNG = np.random.default_rng(0)


def test_resampling_follows_timestamps_and_removes_what_would_alias():
    seconds = np.sort(np.arange(2000) / 200 + RNG.uniform(-1e-4, 1e-4, 2000))
    values = np.sin(2 * np.pi * 2 * seconds) + np.sin(2 * np.pi * 24 * seconds)
    times, ends = (seconds * SECOND).astype(np.int64), np.array([0, 1999])
    result = resample.resample_bursts(times, values[None], ends[:1], ends[1:], np.array([0]), 25, 250)[0, 0]
    np.testing.assert_allclose(result[15:-15], np.sin(2 * np.pi * 2 * np.arange(250) / 25)[15:-15], atol=0.02)


def test_a_burst_never_spans_a_gap():
    first, last = resample.longest_bursts(np.array([0, 1, 10, 11, 12, 30]), np.array([0, 40]), np.array([35, 50]), 2)
    assert (first[0], last[0]) == (2, 4) and last[1] < first[1]


def test_the_earth_frame_undoes_any_turn():
    turns = Rotation.from_quat(RNG.standard_normal((50, 4)))
    rotation = earth.rotation_matrices(turns.inv().apply([0, 0, 9.81]), turns.inv().apply([0, 22.0, -42.0]))
    np.testing.assert_allclose(rotation, turns.as_matrix(), atol=1e-9)
    # Android's three angles turn about -z, -x and y, in that order.
    np.testing.assert_allclose(earth.orientation_angles(rotation), turns.as_euler("ZXY") * [-1, -1, 1], atol=1e-7)


def test_without_a_magnetometer_up_is_still_up():
    gravity = np.array([[0, 9.81, 0], [3.0, 4, 5]])
    np.testing.assert_allclose(earth.to_earth(earth.rotation_matrices(gravity), gravity)[:, :2], 0, atol=1e-9)


def test_guo_features_agree_with_scipy():
    channels = motion_features.guo_channels(*RNG.standard_normal((4, 5, 3, 64)).round(1))
    features, x = motion_features.window_features(channels), channels[2, 3:6]
    assert channels.shape == (5, 24, 64) and features.shape == (5, 240)
    skewness = stats.skew(x[0]) * (63 / 64) ** 1.5
    crossings = sum(a * b < 0 for a, b in zip(x[0], x[0, 1:], strict=False)) / 63
    expected = [
        x[0].mean(),
        stats.tstd(x[0]),
        x[0].max(),
        x[0].min(),
        np.median(x[0]),
        skewness,
        stats.kurtosis(x[0]),
        crossings,
    ]
    np.testing.assert_allclose(features[2, 24:32], expected)
    pairs = [test(x[i], x[j])[0] for test in (stats.pearsonr, stats.spearmanr) for i, j in ((0, 1), (1, 2), (0, 2))]
    np.testing.assert_allclose(features[2, 198:204], pairs)


def test_a_constant_window_has_finite_features():
    assert np.isfinite(motion_features.window_features(np.full((1, 3, 20), 0.1, np.float32))).all()


def test_sound_features_of_a_tone():
    tone = np.sin(2 * np.pi * 1000 * np.arange(16_000) / 16_000 + 0.1)
    features = dict(zip(sound_features.NAMES, sound_features.sound_features(tone[None], 16_000)[0], strict=True))
    assert features["spectral_centroid"] == pytest.approx(1000, abs=5)
    assert features["zero_crossing_rate"] == pytest.approx(2000 / 16_000, abs=0.004)


def test_linear_prediction_agrees_with_scipy():
    x = signal.lfilter([1], [1, -0.6, 0.3], RNG.standard_normal(400))
    lags = np.correlate(x, x, "full")[399:405]
    np.testing.assert_allclose(
        sound_features.linear_prediction(x, 5), linalg.solve_toeplitz(lags[:5], lags[1:]), atol=1e-7
    )


def test_energy_of_a_known_swing():
    seconds = np.arange(3000) / 50  # A sine's mean deviation is 2 / pi of its amplitude.
    swing = (seconds >= 30) * 0.414 * 9.80665 * np.pi / 2 * 1.02 * np.sin(2 * np.pi * 1.5 * seconds)
    epochs, met = energy.epoch_met((seconds * SECOND).astype(np.int64), np.stack([0 * swing, 0 * swing, 9.81 + swing]))
    np.testing.assert_allclose(
        energy.energy_windows(epochs, met, np.array([0]), np.array([60 * SECOND]))[0], [3.54, 0.5, 0, 0.5], atol=0.02
    )


def test_distances_are_metres_across_the_date_line_and_near_a_pole():
    points = geo.to_points(np.array([0, 0, 89.999, 89.999]), np.array([179.9995, -179.9995, 0, 180]))
    np.testing.assert_allclose(np.linalg.norm(points[::2] - points[1::2], axis=1), [111.195, 222.39], rtol=1e-4)


def test_routine_features_agree_with_scipy():
    signals = routine_features.smoothed_signals(xyz := RNG.standard_normal((36, 3)))
    features, x = routine_features.routine_features(signals), signals[1, 12:24]
    assert features.shape == (3, 58) and signals[0, 10] == pytest.approx(xyz[7:11, 0].mean())
    np.testing.assert_allclose(features[1, 13:18], [x.mean(), x.std(), stats.iqr(x), stats.kurtosis(x), stats.skew(x)])
    np.testing.assert_allclose(
        features[1, [21, 52]], [stats.median_abs_deviation(x), stats.pearsonr(signals[0, 12:24], x)[0]]
    )
