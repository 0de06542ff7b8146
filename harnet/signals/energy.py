"""Energy expenditure from the mean amplitude deviation (MAD) of acceleration, which turning a sensor cannot change."""

import numpy as np
from numpy.typing import NDArray

from harnet.core.clock import SECOND, Times
from harnet.core.recording import STANDARD_GRAVITY
from harnet.signals.windows import mean_windows

#: MAD is taken over epochs of this length. One with fewer samples than this is left out.
EPOCH = 6 * SECOND
MIN_EPOCH_SAMPLES = 4

#: The usual bounds of moderate and of vigorous effort.
MEDIUM_MET, VIGOROUS_MET = 3.0, 6.0

#: MAD in mg against MET. The inner points are the hip cut-points of doi:10.1371/journal.pone.0134813. The ends are
#: harnet's own: no movement is 1 MET, and the last slope goes on to 20 MET.
MAD_MG = (0.0, 91.0, 414.0, 1921.0)
MET = (1.0, MEDIUM_MET, VIGOROUS_MET, 20.0)


def met_from_mad(mad_mg: NDArray[np.floating]) -> NDArray[np.float64]:
    """
    >>> met_from_mad(np.array([0.0, 91.0, 414.0])).tolist()
    [1.0, 3.0, 6.0]
    """
    return np.interp(mad_mg, MAD_MG, MET)


def epoch_starts(times: Times) -> NDArray[np.int64]:
    """The first row of each epoch."""
    epoch = times // EPOCH
    return np.flatnonzero(np.diff(epoch, prepend=epoch[:1] - 1))


def epoch_met(times: Times, acceleration: NDArray[np.floating]) -> tuple[Times, NDArray[np.float64]]:
    """The start and MET of every six-second epoch of the clock that has samples; acceleration is [3, rows]."""
    magnitude = np.sqrt(np.einsum("ij,ij->j", acceleration, acceleration)).astype(np.float64)
    first = epoch_starts(times)
    if not len(first):
        return times, magnitude
    counts = np.diff(first, append=len(times))
    deviation = np.abs(magnitude - np.repeat(np.add.reduceat(magnitude, first) / counts, counts))
    met = met_from_mad(np.add.reduceat(deviation, first) / counts * 1000 / STANDARD_GRAVITY)
    enough = counts >= MIN_EPOCH_SAMPLES
    return times[first[enough]] // EPOCH * EPOCH, met[enough]


def energy_windows(epochs: Times, met: NDArray[np.float64], start: Times, end: Times) -> NDArray[np.float64]:
    """Per window, mean MET and the shares of low (under 3 MET), medium and vigorous (from 6 MET) intensity."""
    low, vigorous = met < MEDIUM_MET, met >= VIGOROUS_MET
    medium = (met >= MEDIUM_MET) & (met < VIGOROUS_MET)
    return mean_windows(epochs, np.stack([met, low, medium, vigorous], axis=1), start, end)
