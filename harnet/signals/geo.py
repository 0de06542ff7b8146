"""Positions as points in space, so that distances are metres anywhere on Earth, poles and date line included."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_M = 6_371_008.8


def to_points(latitude: NDArray[np.floating], longitude: NDArray[np.floating]) -> NDArray[np.float64]:
    """[n, 3] in metres from the Earth's centre. Up to 100 km, a straight line is within 1 m of the surface distance."""
    phi, lam = np.radians(latitude, dtype=np.float64), np.radians(longitude, dtype=np.float64)
    return EARTH_RADIUS_M * np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def east_north(points: NDArray[np.float64], origin: NDArray[np.float64]) -> NDArray[np.float64]:
    """[n, 2]: metres east and north of `origin`, on its tangent plane."""
    up = origin / np.linalg.norm(origin)
    east = np.array([-np.sin(np.arctan2(up[1], up[0])), np.cos(np.arctan2(up[1], up[0])), 0.0])
    return (points - origin) @ np.stack([east, np.cross(up, east)], axis=1)
