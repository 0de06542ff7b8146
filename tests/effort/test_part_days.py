"""A part of a day is never shown as a day, nor compared with one."""

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.core.clock import MINUTE
from tests.samples import T0, write_person


def walker(days, worn=lambda day, hour: True, idle_from=np.inf):
    """A step counter's minutes. The person walks for a third of each hour from 9 to 21, until the day `idle_from`."""
    minute = np.arange(round(days * 1440))
    day, hour = minute // 1440, minute % 1440 / 60
    walks = (hour >= 9) & (hour < 21) & (minute % 60 < 20) & (day < idle_from)
    table = pd.DataFrame({"time": T0 + (minute + 1) * MINUTE, "steps": 100.0 * walks})
    return table[np.broadcast_to(worn(day, hour), len(table))]


def daily(steps):
    _, days = harnet.EffortModel.load("ready:effort").predict(harnet.Recording("ana", "UTC", {"steps": steps}))
    return days[days["hours"] > 0.1]


def test_a_day_that_ends_in_the_morning_has_its_hours_and_no_level():
    days = daily(walker(2.4))
    assert days["level"].notna().tolist() == [True, True, False]
    assert days["hours"].tolist() == pytest.approx([24, 24, 9.6]) and days["mean_level"].notna().all()


def test_two_hours_on_a_charger_leave_a_day_whole():
    assert daily(walker(2, lambda day, hour: (hour < 6) | (hour >= 8)))["level"].notna().all()


@pytest.mark.parametrize("worn", [lambda hour: hour < 9.7, lambda hour: hour >= 8], ids=["nights", "daytimes"])
def test_a_change_in_when_the_device_is_worn_is_no_shift(worn):
    assert set(daily(walker(16, lambda day, hour: (day < 9) | worn(hour)))["shift"]) == {""}


@pytest.mark.parametrize("first_hour", [0, 8], ids=["worn always", "off at night"])
def test_a_real_decline_is_a_shift(first_hour):
    days = daily(walker(16, lambda day, hour: hour >= first_hour, idle_from=9))
    assert days["shift"].tolist() == [""] * 13 + ["lower"] * 3


def test_the_command_and_its_report_say_who_has_shifted_and_what_was_recorded(ok, tmp_path):
    write_person(tmp_path / "in" / "ana", steps=walker(1.4))
    write_person(tmp_path / "in" / "ben", steps=walker(15.4, idle_from=9))
    write_person(tmp_path / "in" / "cleo", wifi={"time": [T0], "bssid": ["aa:bb:cc:dd:ee:ff"], "rssi": [-50]})
    run = ok("effort", f"data.path={tmp_path / 'in'}", f"out={tmp_path / 'out'}")
    assert "Left out 1 person " in run.err
    assert run.out.splitlines()[:4] == [
        "1 person has been less active than usual. 1 person has too few whole days to tell.",
        "",
        "ben: Less active than usual on at least 5 days of the week up to Fri 17 May 2024. "
        "15 whole days and 1 part-day recorded.",
        "ana: Too few whole days to tell a trend. 1 whole day and 1 part-day recorded.",
    ]
    page = (tmp_path / "out" / "report.html").read_text()
    ben, ana = page.split('class="person"')[1:]
    assert "Fri 3 May 2024, part of a day: 9 h 36 min recorded" in ana and "24 h recorded" in ana
    assert all(drawn in ben and drawn not in ana for drawn in ("Level of each day", "the usual day"))
