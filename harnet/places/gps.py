"""Places from GPS fixes, speed, and the nearest point of interest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import SECOND, Times
from harnet.places.settings import PlaceSettings
from harnet.places.tree import cut_tree, number_by_time
from harnet.signals.geo import to_points
from harnet.signals.windows import mean_windows

#: Fixes within one cell of this size count as one position.
CELL_M = 20.0

#: Faster than a walk: the person is passing by.
MOVING_M_S = 2.5

#: A less accurate fix does not say at which place a person is.
VAGUE_M = 300.0

#: A fix that held longer is where the phone came to rest, whatever speed it still shows.
RESTED_MIN = 30


def fix_points(fixes: pd.DataFrame) -> NDArray[np.float64]:
    return to_points(fixes["latitude"].to_numpy(), fixes["longitude"].to_numpy())


def window_points(fixes: pd.DataFrame, start: Times, end: Times) -> NDArray[np.float64]:
    """The mean position in each window; NaN where it has no fix."""
    return mean_windows(fixes["time"].to_numpy(), fix_points(fixes), start, end)


def window_mean(fixes: pd.DataFrame, column: str, start: Times, end: Times) -> NDArray[np.float64]:
    if column not in fixes:
        return np.full(len(start), np.nan)
    return mean_windows(fixes["time"].to_numpy(), fixes[column].to_numpy(), start, end)


def window_speed(fixes: pd.DataFrame, start: Times, end: Times) -> NDArray[np.float64]:
    """The receiver's own speed in m/s; failing that, the way from a window's first fix to its last over their time."""
    times, points = fixes["time"].to_numpy(), fix_points(fixes)
    first, last = np.searchsorted(times, start), np.searchsorted(times, end) - 1
    speed = window_mean(fixes, "speed", start, end)
    derive = np.isnan(speed) & (last > first)
    first, last = first[derive], last[derive]
    speed[derive] = np.linalg.norm(points[last] - points[first], axis=1) / ((times[last] - times[first]) / SECOND)
    return speed


def nearest_within(known: NDArray[np.float64], points: NDArray[np.float64], radius_m: float) -> NDArray[np.int64]:
    """For each point, the index of the nearest known one; -1 if none is within the radius or the point is NaN."""
    from scipy.spatial import KDTree

    index = np.full(len(points), -1)
    valid = ~np.isnan(points[:, 0])
    if len(known) and valid.any():
        distance, found = KDTree(known).query(points[valid], distance_upper_bound=radius_m)
        index[valid] = np.where(np.isfinite(distance), found, -1)
    return index


@dataclass(frozen=True)
class GpsPlaces:
    """Landmark positions with the place and room of each. A room is a spot within a place, about a building."""

    points: NDArray[np.float64]
    place: NDArray[np.int64]
    room: NDArray[np.int64]

    @classmethod
    def fit(
        cls, fixes: pd.DataFrame, start: Times, end: Times, held_min: NDArray[np.int64], settings: PlaceSettings
    ) -> "GpsPlaces":
        from scipy.spatial.distance import cdist

        paper = settings.method == "paper"
        points = window_points(fixes, start, end)
        if not paper:  # A road is no place, and a vague fix does not say where one is.
            passing = (window_speed(fixes, start, end) > MOVING_M_S) & (held_min <= RESTED_MIN)
            telling = ~passing & ~(window_mean(fixes, "accuracy", start, end) > VAGUE_M)
            points, held_min = points[telling], held_min[telling]
        _, first, cell = np.unique(np.round(points / CELL_M), axis=0, return_index=True, return_inverse=True)
        minutes = np.bincount(cell, held_min)
        most_used = np.argsort(-minutes, kind="stable")[: settings.landmarks]
        landmarks = points[np.sort(first[most_used])]
        cuts_m = [settings.gps_cut_m, settings.gps_room_cut_m]
        levels = cut_tree(cdist(landmarks, landmarks), cuts_m, settings.clusters if paper else None)
        nearest = nearest_within(landmarks, points, _reach(settings))
        place, room = (number_by_time(level, nearest, held_min, settings.min_minutes) for level in levels)
        has_rooms = settings.gps_room_cut_m > 0 and not paper
        return cls(landmarks, place, room * has_rooms)

    def joined(self, other: "GpsPlaces", place: NDArray[np.int64]) -> "GpsPlaces":
        """With those of another's landmarks that `place` gives a number. Their rooms are numbered after the old."""
        new = place > 0
        known_rooms = np.unique(other.room[new & (other.room > 0)])
        room = self.room.max(initial=0) + 1 + np.searchsorted(known_rooms, other.room[new])
        room[other.room[new] == 0] = 0
        return GpsPlaces(np.r_[self.points, other.points[new]], np.r_[self.place, place[new]], np.r_[self.room, room])

    def assign(
        self, fixes: pd.DataFrame, start: Times, end: Times, settings: PlaceSettings
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The place and room of each window: those of its nearest landmark, as far as that is near enough."""
        points = window_points(fixes, start, end)
        of_place = nearest_within(self.points, points, _reach(settings))
        of_room = nearest_within(self.points, points, settings.gps_room_cut_m)
        return np.append(self.place, 0)[of_place], np.append(self.room, 0)[of_room]


def _reach(settings: PlaceSettings) -> float:
    return np.inf if settings.method == "paper" else settings.gps_cut_m


def nearest_category(
    poi: pd.DataFrame, points: NDArray[np.float64], radius_m: float
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Per point, an index into the categories of a table of points of interest; -1 where none is near."""
    codes, categories = pd.factorize(poi["category"], sort=True)
    return np.append(codes, -1)[nearest_within(fix_points(poi), points, radius_m)], tuple(categories)
