import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import v_measure_score

import harnet
from harnet import PlaceSettings, Recording
from harnet.core.clock import DAY, MINUTE
from harnet.places import table, wifi
from tests.samples import T0

START = T0 + np.arange(0, 7 * 1440, 10) * MINUTE
HOUR_OF_DAY, WEEKDAY = (START - T0) % DAY / (60 * MINUTE), ((START - T0) // DAY + 3) % 7


def week(free_days=(5, 6)):
    """Home, work on the other days, and a shop on free days. Home lies on the date line."""
    free, rng = np.isin(WEEKDAY, free_days), np.random.default_rng(0)
    site = np.where(
        ~free & (HOUR_OF_DAY >= 9) & (HOUR_OF_DAY < 17), 1, 2 * (free & (HOUR_OF_DAY >= 12) & (HOUR_OF_DAY < 14))
    )
    longitude = (site * 0.02 + rng.normal(0, 1e-4, len(site))) % 360 - 180
    fixes = pd.DataFrame({"time": START, "latitude": -17.0, "longitude": longitude})
    heard = [f"{s}:{k}" for s in site for k in range(3)]
    scans = pd.DataFrame(
        {"time": np.repeat(START, 3), "bssid": pd.Categorical(heard), "rssi": rng.normal(-60, 3, len(heard))}
    )
    return Recording("ana", "UTC", {"location": fixes, "wifi": scans}, free_days=free_days), site


@pytest.mark.parametrize("free_days", [(5, 6), (0, 4)])
@pytest.mark.parametrize(
    ("method", "roles", "shop"),
    [("default", "default", "elsewhere"), ("paper", "cvetkovic", "elsewhere"), ("paper", "lustrek", "residence")],
)
def test_places_and_roles(method, roles, shop, free_days):
    recording, site = week(free_days)
    minutes = harnet.find_places(recording, PlaceSettings(method, roles, clusters=3))
    assert minutes["wifi_place"].tolist() == minutes["gps_place"].tolist() == (site + 1).tolist()
    assert minutes["role"].tolist() == np.array(["residence", "work", shop])[site].tolist()


def test_a_small_cluster_is_the_unknown_place():
    recording, site = week()
    for min_minutes, place in {239: 3, 240: 0}.items():  # The shop has 24 scans, each of which holds for ten minutes.
        found = harnet.find_places(recording, PlaceSettings(min_minutes=min_minutes))
        assert set(found["wifi_place"][site == 2]) == {place}


def test_new_minutes_are_assigned_without_refitting_and_new_places_get_new_numbers():
    (recording, site), settings = week(), PlaceSettings()
    early = table.to_arrays(table.fit_places(recording, settings, until=T0 + 2 * DAY))
    known = table.place_minutes(recording, table.from_arrays(early), settings)
    assert known["wifi_place"].tolist() == known["gps_place"].tolist() == np.array([1, 2, 0])[site].tolist()
    grown = table.from_arrays(harnet.prepare(recording, None, early, "more").places)
    minutes = table.place_minutes(recording, grown, settings)
    assert minutes["wifi_place"].tolist() == minutes["gps_place"].tolist() == (site + 1).tolist()


def test_in_evaluation_places_come_from_the_first_half():
    recording, site = week()
    labels = pd.DataFrame({"start": [T0], "end": [T0 + 3 * DAY], "activity": ["home"]})
    steps = harnet.prepare(Recording("ana", "UTC", recording.streams, labels), learn_places="first_half")
    assert set(steps.values["wifi"][np.isin(steps.start, START), 0][site == 2]) == {0}


def test_the_paper_s_distance_on_a_worked_example():
    scans = pd.DataFrame({"time": [0, 0, 0, 1, 2], "bssid": list("aabac"), "rssi": [-50, -60, -70, -51, -40]})
    prints = wifi.fingerprints(scans, np.arange(3), np.arange(3) + 1, np.array(list("abc"), object))
    np.testing.assert_allclose(wifi.paper_distances(prints, prints)[0], [0, np.hypot(4, 430), wifi.FAR])


def test_the_command_writes_categories_and_no_coordinates(ok, cohort, tmp_path):
    home = pd.read_csv(cohort / "sim01" / "location.csv").iloc[0]
    pd.DataFrame({"latitude": [home["latitude"]], "longitude": [home["longitude"]], "category": ["Flats"]}).to_csv(
        tmp_path / "poi.csv"
    )
    ok("places", f"data.path={cohort / 'sim01'}", f"places.poi={tmp_path / 'poi.csv'}", f"out={tmp_path}")
    minutes = pd.read_csv(tmp_path / "places.csv")
    assert list(minutes)[:5] == ["person", "start", "wifi_place", "gps_place", "role"]
    assert set(minutes[minutes["category"] == "flats"]["role"]) == {"residence"} and "work" in set(minutes["role"])
    assert f"{home['latitude']:.3f}" not in (tmp_path / "report.html").read_text()


def test_campus_places_are_buildings(real_data):
    minutes = harnet.find_places(harnet.read_recordings(real_data / "campus" / "p02")[0]).dropna(subset="wifi_place")
    both = minutes.assign(time=minutes["start"] // 10**9).merge(pd.read_csv(real_data / "campus-buildings" / "p02.csv"))
    assert len(both) > 1000 and v_measure_score(both["building"], both["wifi_place"].astype(int)) > 0.5


def test_gps_tells_two_buildings_of_one_place_apart():
    recording, site = week()
    fixes = recording.streams["location"]
    in_canteen = (site == 1) & (HOUR_OF_DAY >= 12) & (HOUR_OF_DAY < 13)
    fixes.loc[in_canteen, "latitude"] += 0.0008  # 89 m
    steps = harnet.prepare(recording)
    at_fixes = steps.values["gps"][np.searchsorted(steps.start, START)]
    place, room = at_fixes[:, 0], at_fixes[:, 1]
    assert len(set(place[site == 1])) == 1
    assert len(set(room[in_canteen])) == 1 and not set(room[in_canteen]) & set(room[~in_canteen])
