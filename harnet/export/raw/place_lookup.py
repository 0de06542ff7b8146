"""A person's place tables, and the points of interest, as constants of a graph."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from harnet.datasets.location import read_poi
from harnet.export.raw.place_inputs import HASH_HALF, bssid_hash
from harnet.export.raw.points import as_points, distance_m
from harnet.export.raw.scans import StepScans
from harnet.export.raw.slots import FAR
from harnet.places.gps import GpsPlaces, fix_points
from harnet.places.settings import PlaceSettings
from harnet.places.table import PlaceTable
from harnet.places.wifi import DECADE_DB, UNHEARD_DBM, WifiPlaces

#: Keeps the division by an empty scan's length finite.
_TINY = 1e-12


def _floats(array: NDArray[Any]) -> Tensor:
    return torch.tensor(np.asarray(array, np.float32))


def _with_spare(array: NDArray[Any]) -> NDArray[Any]:
    """With a last row of zeros, so that no table is empty. As a landmark, it is at the unknown place."""
    return np.concatenate([array, np.zeros((1, *array.shape[1:]), array.dtype)])


class _Landmarks(nn.Module):
    """The point that is nearest to a given one. The spare one lies at the Earth's centre."""

    points: Tensor

    def __init__(self, metres: NDArray[np.float64]) -> None:
        super().__init__()
        self.register_buffer("points", as_points(metres if len(metres) else _with_spare(metres)))

    def forward(self, point: Tensor) -> tuple[Tensor, Tensor]:
        """Its index [1] and its distance [1, 1]."""
        distances_m = distance_m(self.points, point)
        nearest = distances_m.argmin(0)
        return nearest, distances_m.index_select(0, nearest)


class _Describer(nn.Module):
    """A landmark's row of `table.COLUMNS`, given whether its place and its room apply."""

    numbers: Tensor
    of_place: Tensor

    def __init__(self, table: PlaceTable) -> None:
        super().__init__()
        numbers = np.column_stack([table.locator.place, table.locator.room])
        self.register_buffer("numbers", _floats(_with_spare(numbers)))
        self.register_buffer("of_place", _floats(np.column_stack([table.role, table.pattern])))

    def forward(self, landmark: Tensor, in_place: Tensor, in_room: Tensor) -> Tensor:
        place, room = self.numbers.index_select(0, landmark).split(1, 1)
        place, room = torch.where(in_place, place, 0.0), torch.where(in_room, room, 0.0)
        return torch.cat([place, room, self.of_place.index_select(0, place.long().flatten())], 1)


class GpsLookup(nn.Module):
    """`PlaceTable.describe` for one point."""

    def __init__(self, table: PlaceTable, settings: PlaceSettings) -> None:
        super().__init__()
        assert isinstance(table.locator, GpsPlaces)
        self.landmarks, self.describe = _Landmarks(table.locator.points), _Describer(table)
        self.place_reach_m = FAR if settings.method == "paper" else settings.gps_cut_m
        self.room_reach_m = settings.gps_room_cut_m

    def forward(self, point: Tensor) -> Tensor:
        nearest, away_m = self.landmarks(point)
        return self.describe(nearest, away_m < self.place_reach_m, away_m < self.room_reach_m)


class PoiLookup(nn.Module):
    """A flag per category: whether the nearest point of interest is of it, and near."""

    category: Tensor

    def __init__(self, path: str, radius_m: float) -> None:
        super().__init__()
        poi = read_poi(path)
        categories, codes = np.unique(poi["category"].to_numpy(object), return_inverse=True)
        self.columns = tuple(f"near:{name}" for name in categories)
        self.landmarks, self.radius_m = _Landmarks(fix_points(poi)), radius_m
        self.register_buffer("category", _floats(_with_spare(codes[:, None])))

    def forward(self, point: Tensor) -> Tensor:
        nearest, away_m = self.landmarks(point)
        is_category = self.category.index_select(0, nearest) == torch.arange(len(self.columns), dtype=torch.float32)
        return (is_category & (away_m < self.radius_m)).float()


class _AccessPoints(nn.Module):
    """A scan as the mean RSSI of each known access point. They are sorted by hash, and found as in a hash table."""

    high: Tensor
    low: Tensor
    bucket_start: Tensor

    #: So many values of a hash's upper half share a bucket. A few thousand access points then put under ten in any.
    BUCKET = 32

    def __init__(self, names: NDArray[np.object_]) -> None:
        super().__init__()
        hashes = np.array([bssid_hash(name) for name in names], np.int64).reshape(-1, 2)
        distinct, self.column_of_name = np.unique(hashes, axis=0, return_inverse=True)
        bucket = distinct[:, 0] // self.BUCKET
        self.count, self.depth = len(distinct), int(np.bincount(bucket, minlength=1).max(initial=1))
        high, low = np.pad(distinct, ((0, self.depth), (0, 0)), constant_values=-1).T
        self.register_buffer("high", _floats(high))
        self.register_buffer("low", _floats(low))
        self.register_buffer("bucket_start", _floats(np.searchsorted(bucket, np.arange(HASH_HALF // self.BUCKET))))

    def forward(self, scans: StepScans) -> tuple[Tensor, Tensor]:
        """The RSSI [count + 1], and which were heard. The last is a spare that never is."""
        start = self.bucket_start.index_select(0, (scans.high / self.BUCKET).long().flatten())
        candidates = start[:, None] + torch.arange(self.depth, dtype=torch.float32)
        rows = candidates.long().flatten()
        high, low = (half.index_select(0, rows).view(-1, self.depth) for half in (self.high, self.low))
        match = (scans.heard & (high == scans.high) & (low == scans.low)).float()
        column, found = (match * candidates).sum(1).long(), match.sum(1)
        nothing = torch.zeros(self.count + 1)
        times = nothing.scatter_add(0, column, found)
        return nothing.scatter_add(0, column, found * scans.rssi.flatten()) / times.clamp(min=1.0), times > 0


class WifiLookup(nn.Module):
    """`PlaceTable.describe` for one step's scans. The landmarks stay a sparse table, with an entry per RSSI."""

    entry_landmark: Tensor
    entry_column: Tensor
    entry_weight: Tensor
    squares: Tensor

    def __init__(self, table: PlaceTable, settings: PlaceSettings) -> None:
        super().__init__()
        places = table.locator
        assert isinstance(places, WifiPlaces)
        self.paper, self.describe = settings.method == "paper", _Describer(table)
        self.access_points = _AccessPoints(places.access_points)
        landmark = np.repeat(np.arange(len(places.place)), np.diff(places.row_starts))
        strength = self._strength(_floats(places.rssi)).double().numpy()
        squares = np.bincount(landmark, strength**2, minlength=len(places.place))
        weight = strength if self.paper else strength / np.sqrt(squares[landmark])
        column = self.access_points.column_of_name[places.columns]
        self.register_buffer("entry_landmark", torch.tensor(_with_spare(landmark), dtype=torch.int32))
        self.register_buffer("entry_column", torch.tensor(_with_spare(column), dtype=torch.int32))
        self.register_buffer("entry_weight", _floats(_with_spare(weight)))
        self.register_buffer("squares", _floats(_with_spare(squares)))

    def _strength(self, rssi: Tensor) -> Tensor:
        return rssi - UNHEARD_DBM if self.paper else torch.exp(rssi * float(np.log(10) / DECADE_DB))

    def forward(self, scans: StepScans) -> Tensor:
        rssi, heard = self.access_points(scans)
        strength = torch.where(heard, self._strength(rssi), 0.0)
        if not self.paper:
            strength = strength / (strength * strength).sum(0, keepdim=True).sqrt().clamp(min=_TINY)
        terms = strength.index_select(0, self.entry_column) * self.entry_weight
        products = torch.zeros_like(self.squares).scatter_add(0, self.entry_landmark.long(), terms)
        # The scan's own square is the same for every landmark, so the paper's distance can do without it.
        distances = self.squares - 2 * products if self.paper else 1 - products
        nearest = torch.where(products > 0, distances, FAR).argmin(0, keepdim=True)
        shares_a_point = products.index_select(0, nearest)[None] > 0
        return self.describe(nearest, shares_a_point, shares_a_point)
