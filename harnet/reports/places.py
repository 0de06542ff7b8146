"""A person's part of the places report: a heat map of places by day, and maps of them. It shows no coordinates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.recording import Recording
from harnet.places.gps import GpsPlaces
from harnet.places.roles import PATTERN, ROLES, Visits
from harnet.places.table import PlaceTable
from harnet.reports.charts import Chart, date_ticks
from harnet.reports.ticks import Tick, text_px, thinned
from harnet.signals.geo import east_north

#: The heat map shows the most used places, and the last days.
MAX_PLACES, MAX_DAYS = 15, 90

#: The map takes in the places within this distance of the first, or the nearer half; it reaches at least this far.
LOCAL_KM, LEAST_REACH_KM = 30, 0.3

#: A map is so much wider than its places lie apart, for their dots and numbers.
MARGIN = 1.3

#: While listed places lack a number, a closer map shows what lay within `CROWD_PX` of the first of them.
MOST_MAPS, CROWD_PX = 3, 30

#: A map's width with its labels; the side of the map itself on a phone, where numbers must still fit.
MAP_PX, PHONE_MAP_PX = 440, 280

#: A number's height, and the room that it keeps to its sides.
NUMBER_PX, NUMBER_MARGIN_PX = 13, 5

#: A dot's diameter grows from the first to the second with its place's share of the time.
SMALLEST_DOT_PX, LARGEST_DOT_PX = 7, 36

#: Where a number may stand beside its dot, in the order of preference: rightwards, and downwards.
SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))

ROLE_COLOURS = dict(zip(ROLES, ("#999933", "#332288", "#cc3355"), strict=True))
GREY = "#8c959f"

#: Across, and down or up.
Pair = NDArray[np.float64]


@dataclass(frozen=True)
class PlaceRow:
    """`number` is 0 for time at no known place. `by_day` has its share of each local day on which it was visited."""

    number: int
    role: str
    share: float
    by_day: dict[int, float]

    @property
    def colour(self) -> str:
        return ROLE_COLOURS[self.role] if self.number else GREY


@dataclass(frozen=True)
class HeatMap:
    """It has a column for every day from the first to the last, whether or not that was recorded."""

    kind: str
    places: int
    first_day: int
    last_day: int
    free: list[int]
    rows: list[PlaceRow]

    @property
    def ticks(self) -> list[Tick]:
        days = self.last_day - self.first_day + 1
        dates = date_ticks(self.first_day, self.last_day)
        return thinned([Tick(round(100 * (day - self.first_day + 0.5) / days, 3), text) for day, text in dates])


class Place(NamedTuple):
    """`km` is east and north of the first place."""

    number: int
    role: str
    share: float
    km: Pair

    @property
    def dot_px(self) -> int:
        return round(SMALLEST_DOT_PX + (LARGEST_DOT_PX - SMALLEST_DOT_PX) * float(np.sqrt(self.share)))


@dataclass(frozen=True)
class Map:
    """`crowded` places are drawn without their number, and `beyond` counts those that are not drawn."""

    chart: Chart
    px_per_km: float
    crowded: list[Place]
    beyond: int


@dataclass(frozen=True)
class PersonPlaces:
    name: str
    heat_maps: list[HeatMap]
    maps: list[Map]


def person_section(recording: Recording, tables: dict[str, PlaceTable], minutes: pd.DataFrame) -> PersonPlaces:
    heat_maps, maps = [], []
    for kind, table in tables.items():
        seen = minutes.dropna(subset=f"{kind}_place")
        if len(seen):
            place = seen[f"{kind}_place"].to_numpy(np.int64)
            visits = Visits.of(place, seen["start"].to_numpy(), recording.timezone, recording.free_days)
            heat_maps.append(_heat_map(kind, visits, table))
        if isinstance(table.locator, GpsPlaces) and table.locator.place.any():
            maps = _maps(table.locator, table)
    return PersonPlaces(recording.person, heat_maps, maps)


def _heat_map(kind: str, visits: Visits, table: PlaceTable) -> HeatMap:
    importance, days, free = visits.importance()
    recent = days > days[-1] - MAX_DAYS
    importance, days, free = importance[recent], days[recent], free[recent]
    shares, rows = visits.share(), []
    for number in [*range(1, min(visits.places, MAX_PLACES + 1)), 0]:
        by_day = {int(day): float(share) for day, share in zip(days, importance[:, number], strict=True) if share}
        rows.append(PlaceRow(number, ROLES[table.role[number]], float(shares[number]), by_day))
    return HeatMap(kind, visits.places - 1, int(days[0]), int(days[-1]), days[free].tolist(), rows)


def _maps(locator: GpsPlaces, table: PlaceTable) -> list[Map]:
    """The person's surroundings; and closer maps of where the places are crowded."""
    numbers = np.unique(locator.place[locator.place > 0]).tolist()
    centres = np.stack([locator.points[locator.place == number].mean(axis=0) for number in numbers])
    distances_km = np.linalg.norm(centres - centres[0], axis=1) / 1000
    local = distances_km <= max(LOCAL_KM, np.median(distances_km))
    shares = table.pattern[:, PATTERN.index("share")]
    places = [
        Place(number, ROLES[table.role[number]], float(shares[number]), km)
        for number, km, is_local in zip(numbers, east_north(centres, centres[0]) / 1000, local, strict=True)
        if is_local
    ]
    furthest_m = 1000 * (MARGIN * distances_km[local].max() + LEAST_REACH_KM)
    nearby = np.linalg.norm(locator.points - centres[0], axis=1) < furthest_m
    positions_km = east_north(locator.points[nearby], centres[0]) / 1000
    maps = [_map(places, places, positions_km, len(numbers))]
    lacking = [place for place in maps[0].crowded if place.number <= MAX_PLACES]
    while lacking and len(maps) < MOST_MAPS:
        crowd_km = CROWD_PX / maps[-1].px_per_km
        crowd = [place for place in places if np.linalg.norm(place.km - lacking[0].km) < crowd_km]
        closer = _map(crowd, places, positions_km, len(numbers))
        if closer.px_per_km <= maps[-1].px_per_km:
            break
        maps.append(closer)
        crowded = {place.number for place in closer.crowded}
        lacking = [place for place in lacking if place.number in crowded]
    return maps


def _map(framed: list[Place], places: list[Place], positions_km: NDArray[np.float64], total: int) -> Map:
    """The square around the `framed` places, with all that lies in it."""
    low, high = np.min([place.km for place in framed], axis=0), np.max([place.km for place in framed], axis=0)
    middle, reach_km = (low + high) / 2, max(LEAST_REACH_KM, MARGIN * float((high - low).max()) / 2)
    east_west, north_south = ((float(km - reach_km), float(km + reach_km)) for km in middle)
    origin = f"place {places[0].number}"
    chart = Chart(east_west, north_south, f"km east of {origin}", f"km north of {origin}", MAP_PX, is_square=True)
    east, north = positions_km[np.abs(positions_km - middle).max(axis=1) < reach_km].T
    chart.dots(east, north, "#c9ccd1", "recorded positions", size=3)
    drawn = [place for place in places if np.abs(place.km - middle).max() < reach_km]
    for place in drawn:
        chart.dots(place.km[:1], place.km[1:], ROLE_COLOURS[place.role] + "b0", place.role, size=place.dot_px)
    px_per_km = PHONE_MAP_PX / (2 * reach_km)
    dots_px = (np.array([place.km for place in drawn]) - middle) * [px_per_km, -px_per_km]
    return Map(chart, px_per_km, _number(chart, drawn, dots_px), total - len(drawn))


def _number(chart: Chart, places: list[Place], dots_px: NDArray[np.float64]) -> list[Place]:
    """Write each place's number beside its dot, where it covers nothing. Gives the places that find no room.

    `dots_px` are right of and below the middle of a phone's map. A dot that lies in an earlier one gets no number.
    """
    radii = np.array([place.dot_px / 2 for place in places])
    centres, half_sizes = list(dots_px), [np.full(2, radius / np.sqrt(2)) for radius in radii]
    crowded = []
    for i, (place, dot) in enumerate(zip(places, dots_px, strict=True)):
        half_size = np.array([text_px(str(place.number)) + NUMBER_MARGIN_PX, NUMBER_PX]) / 2
        offsets = [np.array(side) * (half_size + radii[i] / np.hypot(*side) + 1) for side in SIDES]
        free = [offset for offset in offsets if _has_room(dot + offset, half_size, centres, half_sizes)]
        is_buried = (np.linalg.norm(dots_px[:i] - dot, axis=1) < radii[:i]).any()
        if is_buried or not free:
            crowded.append(place)
            continue
        right_px, down_px = np.round(free[0], 1)
        chart.label(place.km[0], place.km[1], str(place.number), right_px, down_px)
        centres.append(dot + free[0])
        half_sizes.append(half_size)
    return crowded


def _has_room(centre: Pair, half_size: Pair, centres: list[Pair], half_sizes: list[Pair]) -> bool:
    """Whether a box lies on the map, and clear of the others."""
    covers = (np.abs(centre - np.array(centres)) < half_size + np.array(half_sizes)).all(axis=1)
    return bool((np.abs(centre) + half_size <= PHONE_MAP_PX / 2).all() and not covers.any())
