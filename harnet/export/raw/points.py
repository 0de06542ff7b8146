"""Positions in float32, to about a centimetre anywhere on Earth.

One float32 would place a point only to half a metre. So a point is a row of six: the centre of its cell of space, in
whole metres from the Earth's centre, and then its offset from there. The cells are those in which `PlaceUse` counts.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from harnet.places.gps import CELL_M
from harnet.signals.geo import EARTH_RADIUS_M

POINT_WIDTH = 6

#: Coarse factors are multiples of this many metres and of its inverse. Their product is then a whole number of metres
#: below 2^23, which float32 holds exactly.
_GRAIN = 4096.0

_HALF_TURN_DEGREES = 180


def as_points(metres: NDArray[np.float64]) -> Tensor:
    """[n, 6] from the [n, 3] of `geo.to_points`."""
    cells = np.round(metres / CELL_M) * CELL_M
    return torch.tensor(np.column_stack([cells, metres - cells]), dtype=torch.float32)


def cell_and_offset(points: Tensor) -> tuple[Tensor, Tensor]:
    cell, offset = points.split(POINT_WIDTH // 2, 1)
    return cell, offset


def way(origin: Tensor, target: Tensor) -> Tensor:
    """[n, 3] in metres. The cells cancel exactly before the offsets are added."""
    cells, offsets = cell_and_offset(target - origin)
    return cells + offsets


def squared_length(ways: Tensor) -> Tensor:
    return (ways * ways).sum(-1, keepdim=True)


def distance_m(origin: Tensor, target: Tensor) -> Tensor:
    """[n, 1]."""
    return squared_length(way(origin, target)).sqrt()


def shifted(points: Tensor, by_m: Tensor) -> Tensor:
    cell, offset = cell_and_offset(points)
    return _in_cells(cell, offset + by_m)


def _in_cells(whole_m: Tensor, rest_m: Tensor) -> Tensor:
    """The points at the sum of two parts, which is never formed."""
    nearby_cell = torch.round(whole_m / CELL_M) * CELL_M
    rest_m = (whole_m - nearby_cell) + rest_m
    further = torch.round(rest_m / CELL_M) * CELL_M
    return torch.cat([nearby_cell + further, rest_m - further], 1)


class _Circle(nn.Module):
    """`radius` times the cosine and the sine of angles, as a multiple of `grain` and a small rest, both [n, 2].

    Whole degrees come from a table, and the sum formulas add the fraction.
    """

    table: Tensor

    def __init__(self, radius: float, grain: float) -> None:
        super().__init__()
        angles = np.radians(np.arange(-_HALF_TURN_DEGREES, _HALF_TURN_DEGREES + 1))
        exact = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        coarse = np.round(exact / grain) * grain
        self.register_buffer("table", torch.tensor(np.column_stack([coarse, exact - coarse]), dtype=torch.float32))

    def forward(self, degrees: Tensor, rest_degrees: Tensor) -> tuple[Tensor, Tensor]:
        whole = torch.round(degrees)
        fraction = ((degrees - whole) + rest_degrees) * (math.pi / _HALF_TURN_DEGREES)
        coarse, fine = self.table.index_select(0, (whole + _HALF_TURN_DEGREES).long().flatten()).split(2, 1)
        radial = coarse + fine
        cos, sin = radial.split(1, 1)
        tangent = torch.cat([-sin, cos], 1)
        half_sine = torch.sin(fraction / 2)
        return coarse, fine + tangent * torch.sin(fraction) - radial * (2 * half_sine * half_sine)


class ToPoints(nn.Module):
    """`geo.to_points` for coordinates [n, 1] that each come as a float32 and the rest that it could not hold."""

    def __init__(self) -> None:
        super().__init__()
        self.meridian, self.parallel = _Circle(EARTH_RADIUS_M, _GRAIN), _Circle(1.0, 1 / _GRAIN)

    def forward(self, latitude: Tensor, latitude_rest: Tensor, longitude: Tensor, longitude_rest: Tensor) -> Tensor:
        coarse, fine = self.meridian(latitude, latitude_rest)
        (from_axis, z), (from_axis_rest, z_rest) = coarse.split(1, 1), fine.split(1, 1)
        direction, direction_rest = self.parallel(longitude, longitude_rest)
        xy_rest = from_axis * direction_rest + from_axis_rest * (direction + direction_rest)
        return _in_cells(torch.cat([from_axis * direction, z], 1), torch.cat([xy_rest, z_rest], 1))
