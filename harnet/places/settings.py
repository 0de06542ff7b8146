"""How places are found."""

from dataclasses import dataclass
from typing import Literal

from harnet.core.defaults import config_file
from harnet.core.settings import require

_DEFAULT = config_file("place_settings")["places"]


@dataclass(frozen=True)
class PlaceSettings:
    """How wi-fi scans and GPS fixes are clustered into places, and how home and work are told among them.

    Attributes:
        method: `default` cuts the tree at a distance. `paper` uses the distance of Luštrek 2015 and a fixed number
            of `clusters`.
        roles: The rule that finds residence and work.
        min_minutes: A cluster seen in no more minutes than this is the unknown place.
        wifi_cut: The cosine distance at which scans become different places, about buildings.
        room_cut: The same for rooms.
        gps_cut_m: The average distance at which fixes become different places.
        gps_room_cut_m: The same for the rooms of a GPS place, which are about buildings. 0 for none.
        landmarks: The most minutes that are clustered. Every other one takes the place of its nearest.
        poi: A CSV or Parquet of `latitude,longitude,category`.
        poi_radius_m: How near a point of interest must be.
    """

    method: Literal["default", "paper"] = _DEFAULT["method"]
    roles: Literal["default", "cvetkovic", "lustrek"] = _DEFAULT["roles"]
    clusters: int = _DEFAULT["clusters"]
    min_minutes: int = _DEFAULT["min_minutes"]
    wifi_cut: float = _DEFAULT["wifi_cut"]
    room_cut: float = _DEFAULT["room_cut"]
    gps_cut_m: float = float(_DEFAULT["gps_cut_m"])
    landmarks: int = _DEFAULT["landmarks"]
    poi: str | None = _DEFAULT["poi"]
    poi_radius_m: float = float(_DEFAULT["poi_radius_m"])
    gps_room_cut_m: float = float(_DEFAULT["gps_room_cut_m"])

    def __post_init__(self) -> None:
        require(
            self.clusters >= 1 and 10 <= self.landmarks <= 20_000,
            "places needs clusters ≥ 1 and 10 to 20000 landmarks.",
        )
