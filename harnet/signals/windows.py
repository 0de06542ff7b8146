"""Summaries of the samples that fall in each of many time windows."""

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import Times


def reduce_windows(
    ufunc: np.ufunc, times: Times, values: NDArray[np.floating], start: Times, end: Times
) -> NDArray[np.float64]:
    """Reduce the rows with `start <= time < end`, per window; NaN where there is none. Windows may overlap.

    >>> reduce_windows(np.add, np.arange(4), np.ones(4), np.array([0, 1, 9]), np.array([2, 4, 10])).tolist()
    [2.0, 3.0, nan]
    """
    first, last = np.searchsorted(times, start), np.searchsorted(times, end)
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))], dtype=np.float64)
    result = ufunc.reduceat(padded, np.stack([first, last], axis=1).ravel())[::2] if len(start) else padded[:0]
    result[first >= last] = np.nan
    return result


def mean_windows(times: Times, values: NDArray[np.floating], start: Times, end: Times) -> NDArray[np.float64]:
    """The mean per window, ignoring NaN."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        total = reduce_windows(np.add, times, np.where(known, values, 0), start, end)
        return total / reduce_windows(np.add, times, known.astype(np.float32), start, end)


def min_max_mean(times: Times, values: NDArray[np.floating], start: Times, end: Times) -> NDArray[np.float64]:
    extremes = [reduce_windows(ufunc, times, values, start, end) for ufunc in (np.fmin, np.fmax)]
    return np.stack([*extremes, mean_windows(times, values, start, end)], axis=1)
