"""How places are found."""

from dataclasses import dataclass
from typing import Literal

from harnet.core.settings import require


@dataclass(frozen=True)
class PlaceSettings:
    """
    Attributes:
        method: `default` cuts the tree at a distance. `paper` uses the distance of Luštrek 2015 and a fixed number
            of `clusters`.
        roles: The rule that finds residence and work.
        min_minutes: A cluster seen in no more minutes than this is the unknown place.
        wifi_cut: The cosine distance at which scans become different places, about buildings.
        room_cut: The same for rooms.
        gps_cut_m: The average distance at which fixes become different places.
        landmarks: The most minutes that are clustered. Every other one takes the place of its nearest.
        poi: A CSV or Parquet of `latitude,longitude,category`.
        poi_radius_m: How near a point of interest must be.
    """

    method: Literal["default", "paper"] = "default"
    roles: Literal["default", "cvetkovic", "lustrek"] = "default"
    clusters: int = 20
    min_minutes: int = 5
    wifi_cut: float = 0.987
    room_cut: float = 0.6
    gps_cut_m: float = 150.0
    landmarks: int = 3000
    poi: str | None = None
    poi_radius_m: float = 100.0

    def __post_init__(self) -> None:
        require(
            self.clusters >= 1 and 10 <= self.landmarks <= 20_000,
            "places needs clusters ≥ 1 and 10 to 20000 landmarks.",
        )
