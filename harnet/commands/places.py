"""`harnet places`."""

import numpy as np

from harnet.commands.common import Config, announce, data_of
from harnet.commands.output import out_folder, staged
from harnet.core.clock import MINUTE
from harnet.core.errors import HarnetError, warn
from harnet.core.files import write_csv
from harnet.core.settings import from_mapping
from harnet.datasets.location import read_poi
from harnet.places import gps
from harnet.places.settings import PlaceSettings
from harnet.places.table import STREAMS, fit_places, place_minutes
from harnet.readers.times import parse_time
from harnet.reports.page import MAX_PEOPLE, write_page
from harnet.reports.places import PersonPlaces, person_section
from harnet.reports.tables import local_times


def run(config: Config) -> None:
    data, settings = data_of(config), from_mapping(PlaceSettings, config["places"], "places")
    poi = read_poi(settings.poi) if settings.poi else None
    tables, sections, simulated = [], list[PersonPlaces](), False
    with staged(config, "places.csv", "report.html") as out:
        for source in data.sources():
            recording = data.read(source)
            if not set(STREAMS.values()) & set(recording.streams):
                warn(f"{source.person}: has 0 wi-fi scans and GPS fixes, and so no places.")
                continue
            until = config["learn_until"] and parse_time(config["learn_until"], recording.timezone, "learn_until")
            places = fit_places(recording, settings, until)
            minutes = place_minutes(recording, places, settings)
            if len(sections) < MAX_PEOPLE:
                sections.append(person_section(recording, places, minutes))
            if poi is not None and "location" in recording.streams:
                start = minutes["start"].to_numpy()
                points = gps.window_points(recording.streams["location"], start, start + MINUTE)
                nearest, categories = gps.nearest_category(poi, points, settings.poi_radius_m)
                minutes["category"] = np.array([*categories, ""], object)[nearest]
            elif poi is not None:
                minutes["category"] = ""
            tables.append(local_times(minutes, recording.person, recording.timezone))
            simulated |= recording.simulated
        if not tables:
            raise HarnetError(f"{data.path}: has no wifi or location stream. `harnet check` lists what it holds.")
        write_csv(out / "places.csv", tables)
        hidden = len(tables) - len(sections)
        write_page(out / "report.html", "places", "Places", simulated, people=sections, hidden=hidden)
    announce(out_folder(config) / "report.html")
