"""The 58 features of Figueiredo and others, over windows of twelve samples at 1 Hz."""

import numpy as np
from numpy.typing import NDArray

from harnet.signals.motion_features import pearson

Floats = NDArray[np.floating]
WINDOW = 12


def smoothed_signals(xyz: Floats) -> Floats:
    """[4, samples]: the axes, and the magnitude less 9.8, each as the mean of its last four samples."""
    signals = np.vstack([xyz.T, np.linalg.norm(xyz, axis=1) - 9.8]).astype(np.float64)
    return np.lib.stride_tricks.sliding_window_view(np.pad(signals, ((0, 0), (3, 0)), "edge"), 4, axis=1).mean(axis=2)


def routine_features(signals: Floats) -> Floats:
    """[windows, 58]: 13 per signal, and the six correlations.

    The paper only names its frequency features. Here the maximum is the highest frequency with a tenth of the peak's
    power, and the fundamental the strongest; the mean is removed first.
    """
    x = signals[:, : signals.shape[1] // WINDOW * WINDOW].reshape(4, -1, WINDOW)
    centred, std = x - x.mean(axis=2, keepdims=True), x.std(axis=2)
    z = centred / np.where(std > 1e-9, std, np.inf)[..., None]
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75], axis=2)
    power, hz = np.abs(np.fft.rfft(centred)) ** 2, np.fft.rfftfreq(WINDOW)
    strong = power >= 0.1 * power.max(axis=2, keepdims=True)
    each = [
        x.mean(axis=2),
        std,
        high - low,
        (z**4).mean(axis=2) - 3 * (std > 1e-9),
        (z**3).mean(axis=2),
        np.sqrt((x**2).mean(axis=2)),
        (x[..., 1:] * x[..., :-1] < 0).mean(axis=2),
        (z[..., 1:] * z[..., :-1]).sum(axis=2) / WINDOW,
        np.median(np.abs(x - median[..., None]), axis=2),
        hz[(power.cumsum(axis=2) >= power.sum(axis=2, keepdims=True) / 2).argmax(axis=2)],
        (hz * strong).max(axis=2) * (std > 1e-9),
        hz[power.argmax(axis=2)],
        (np.abs(np.fft.fft(x)) ** 2).sum(axis=2),
    ]
    first, second = np.triu_indices(4, 1)
    return np.vstack([np.stack(each, axis=1).reshape(52, -1), pearson(x[first], x[second])]).T
