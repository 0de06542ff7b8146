"""The outputs of `routine`. The report says who needs attention, then draws each person's days against the usual."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.wording import date_text, duration
from harnet.reports.charts import HOUR_TICKS, Chart
from harnet.reports.days import WHOLE_SHARE
from harnet.reports.page import MAX_PEOPLE, write_page
from harnet.reports.tables import local_times
from harnet.routine import activity
from harnet.routine.alarms import ABNORMAL, ABSENT, UNUSUAL, Alarm, distance_text
from harnet.routine.attention import HEADLINES, RECENT_HOURS, Notice, Overview, Watched
from harnet.routine.location import POINT
from harnet.routine.state import RoutineState
from harnet.routine.watch import kept_times, silences

COLOURS = {ABSENT: "#88ccee", ABNORMAL: "#f4a9b8", UNUSUAL: "#ddcc77"}
NO_DATA = "#e4e7eb"
THIS_DAY, USUAL, EARLIER = "#332288", "#ee7733", "#ee773355"

#: To keep the page small: how many of the last alarms are listed, how many get their day drawn, and how many earlier
#: fixes are drawn.
LISTED_ALARMS, DRAWN_ALARMS, DRAWN_FIXES = 30, 3, 3000

#: The main place is the cell of this size with the most fixes. Nearer fixes are drawn at this distance.
CELL_M = 100

#: A little under a block, so that the bars stand apart.
BAR_HOURS = 0.13


class DrawnDay(NamedTuple):
    """`extent` says how much of it was recorded."""

    date: str
    extent: str
    charts: list[Chart]


class Section(NamedTuple):
    """A person's part of the report. The alarms and the days come newest first."""

    person: Watched
    alarms: list[Notice]
    silences: int
    days: list[DrawnDay]


def alarm_table(alarms: list[Alarm], state: RoutineState) -> pd.DataFrame:
    """The rows of alarms.csv."""
    rows = [asdict(alarm) for alarm in sorted(alarms, key=lambda alarm: (alarm.start, alarm.kind))]
    table = pd.DataFrame(rows, columns=["start", "end", "kind", "score", "reason", "raised"])
    table["raised"] = clock.iso(table["raised"].to_numpy(np.int64), state.calendar.timezone)
    return local_times(table, state.person, state.calendar.timezone)


def silence_table(state: RoutineState) -> pd.DataFrame:
    """The rows of silences.csv."""
    return local_times(silences(state), state.person, state.calendar.timezone)


def _hours_on(day: int, spans: list[tuple[int, int]], timezone: str) -> list[tuple[float, float]]:
    """The part of each span of time that lies on this local day, in hours from its midnight."""
    wall = clock.wall_clock(np.ravel(spans), timezone).reshape(-1, 2)
    hours = np.clip((wall - day * clock.DAY) / clock.HOUR, 0, 24)
    return [(first, last) for first, last in hours.tolist() if last > first]


def _unrecorded_hours(state: RoutineState, day: int) -> list[tuple[float, float]]:
    """The long pauses in the data. The time before it begins and after it ends counts too."""
    times = kept_times(state)
    if not len(times):
        return [(0, 24)]
    before, after = (0, times[0]), (times[-1] + clock.MINUTE, (day + 2) * clock.DAY)
    return _hours_on(day, [before, *silences(state).to_numpy(), after], state.calendar.timezone)


def _extent(state: RoutineState, day: int) -> str:
    hours = 24 - sum(last - first for first, last in _unrecorded_hours(state, day))
    recorded = f"{duration(3600 * hours)} recorded" if hours > 0 else "no movement recorded"
    return recorded if hours >= WHOLE_SHARE * 24 else f"part of a day: {recorded}"


def _shade(chart: Chart, state: RoutineState, day: int) -> None:
    """The time with no data, and the alarms."""
    for first, last in _unrecorded_hours(state, day):
        chart.boxes(first, last, *chart.y, NO_DATA, "no data")
    for kind, colour in COLOURS.items():
        spans = [(alarm.start, alarm.end) for alarm in state.alarms if alarm.kind == kind]
        for first, last in _hours_on(day, spans, state.calendar.timezone):
            chart.boxes(first, last, *chart.y, colour, f"alarm: {HEADLINES[kind].lower()}")


def _activity_chart(state: RoutineState, day: int) -> Chart | None:
    days = state.calendar.day(state.minutes.index.to_numpy())
    if day not in days:
        return None
    history = activity.history_for(state.minutes, days, day, state.calendar, state.settings)
    if not history.days:
        return None
    today = activity.Blocks.of(state.minutes[days == day], history.cuts, state.calendar)
    hours = np.arange(0, 24.1, 0.25)
    usual = activity.usual(history.blocks, hours, np.full(len(hours), today.free[0]))
    ticks = [(0, "0%"), (50, "50%"), (100, "100%")]
    chart = Chart((0, 24), (0, 100), "", "Share of minutes with movement", 1050, 170, HOUR_TICKS, ticks)
    _shade(chart, state, day)
    heights = 100 * today.shares[:, activity.RESTLESS] + 1  # A still block shows too.
    chart.boxes(today.hour, today.hour + BAR_HOURS, -1, heights, THIS_DAY, "this day")
    return chart.line(hours, 100 * usual[:, activity.RESTLESS], USUAL, "the usual day")


def _location_chart(state: RoutineState, day: int) -> Chart | None:
    if state.fixes is None:
        return None
    times, points = state.fixes["time"].to_numpy(), state.fixes[POINT].to_numpy()
    days, hours = state.calendar.day(times), state.calendar.hour(times)
    if day not in days:
        return None
    cells, counts = np.unique(np.round(points / CELL_M), axis=0, return_counts=True)
    main_place = CELL_M * cells[counts.argmax()]
    log_metres = np.log10(np.maximum(np.linalg.norm(points - main_place, axis=1), CELL_M))
    top = max(4.0, float(np.ceil(log_metres[days == day].max())))
    ticks = [(float(power), distance_text(10**power).replace(".0 ", " ")) for power in range(2, int(top) + 1)]
    chart = Chart((0, 24), (1.9, top), "", "Distance from where they spend most time", 1050, 190, HOUR_TICKS, ticks)
    _shade(chart, state, day)
    earlier = np.flatnonzero((days < day) & (log_metres <= top))[-DRAWN_FIXES:]
    chart.dots(hours[earlier], log_metres[earlier], EARLIER, "earlier days", size=4)
    return chart.dots(hours[days == day], log_metres[days == day], THIS_DAY, "this day")


def _drawn_days(state: RoutineState) -> list[DrawnDay]:
    """The last day, and the last few that had an alarm."""
    raised = sorted(alarm.raised for alarm in state.alarms)[-DRAWN_ALARMS:]
    drawn = []
    for day in np.unique(state.calendar.day(np.array([*raised, state.latest])))[::-1].tolist():
        if charts := [chart for chart in (_activity_chart(state, day), _location_chart(state, day)) if chart]:
            drawn.append(DrawnDay(date_text(day), _extent(state, day), charts))
    return drawn


def write_report(path: Path, overview: Overview) -> None:
    """Its opening names everyone who needs attention, however many they are. They are also drawn first."""
    everyone = overview.needing_attention + overview.others
    sections = [
        Section(person, person.last_alarms(LISTED_ALARMS), len(silences(person.state)), _drawn_days(person.state))
        for person in everyone[:MAX_PEOPLE]
    ]
    simulated = any(person.simulated for person in everyone)
    content = {"overview": overview, "sections": sections, "recent_hours": RECENT_HOURS, "unfolded": DRAWN_ALARMS}
    write_page(path, "routine", "Routine", simulated, **content)
