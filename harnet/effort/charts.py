"""The charts of a person's activity level: from day to day, and through their last days."""

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.steps import Steps
from harnet.effort.days import WEEK_DAYS, Floats
from harnet.effort.steps import LEVELS, WINDOW_S
from harnet.effort.summary import DAYTIME_TEXT, Summary
from harnet.reports.charts import HOUR_TICKS, Chart, date_ticks

_LEVEL_TICKS = [(float(i + 1), name) for i, name in enumerate(LEVELS)]
_BOTTOM, _TOP = _LEVEL_RANGE = (0.9, 3.1)
_LEVEL, _DAYTIME, _USUAL, _PART_DAY, _NO_DATA = "#332288", "#44aa99", "#ee7733", "#b6bcc4", "#e4e7eb"
_SHIFTS = {"lower": "#cfe9f7", "higher": "#fadbe1"}
_WIDTH, _HEIGHT, _LOW_HEIGHT = 1050, 180, 110

#: As wide as the levels' names, so that the hours recorded stand under their days' levels.
_HOURS_TICKS = [(0.0, "0 h"), (24.0, "24 h".rjust(max(map(len, LEVELS))))]

#: A day's bar takes this share of its room, so that the bars stand apart.
_BAR_SHARE = 0.8

_WINDOW_HOURS = WINDOW_S / 3600

#: So many of the last days are drawn through their hours.
DRAWN_DAYS = 2

#: An hour has a usual level once so many earlier days have recorded it.
LEAST_USUAL_DAYS = 3


def weeks_charts(person: Summary) -> list[Chart]:
    """Each day's level, once two days have one; and the hours recorded, unless the last week's table holds them all."""
    charts = []
    if person.daily.days.is_whole.sum() >= 2 or person.is_by_daytime:
        charts.append(_levels_chart(person))
    if person.last_day - person.first_day >= WEEK_DAYS:
        charts.append(_hours_chart(person))
    return charts


def _dates(person: Summary) -> tuple[tuple[float, float], list[tuple[float, str]]]:
    """The range and the ticks of an axis of the person's days."""
    ticks = date_ticks(person.first_day, person.last_day)
    if person.is_undated:
        ticks = [(day, person.date(int(day))) for day, _ in ticks]
    return (person.first_day - 0.5, person.last_day + 0.5), ticks


def _levels_chart(person: Summary) -> Chart:
    """A line breaks at a day with no level."""
    days, level, daytime_level = person.daily
    span, ticks = _dates(person)
    chart = Chart(span, _LEVEL_RANGE, "", "Level of each day", _WIDTH, _HEIGHT, ticks, _LEVEL_TICKS)
    shifts = np.array(person.daily.shifts)
    for shift, colour in _SHIFTS.items():
        if len(shifted := days.number[shifts == shift]):
            chart.boxes(shifted - 0.5, shifted + 0.5, _BOTTOM, _TOP, colour, f"the week was {shift} than usual")
    lines = [(level, _LEVEL, "whole day")] if days.is_whole.any() else []
    if person.is_by_daytime:
        lines.append((daytime_level, _DAYTIME, f"{DAYTIME_TEXT} only"))
    every_day = np.arange(person.first_day, person.last_day + 1)
    for values, colour, name in lines:
        chart.line(every_day, pd.Series(values, days.number).reindex(every_day), colour, name)
        chart.dots(days.number, values, colour)
    return chart


def _hours_chart(person: Summary) -> Chart:
    days = person.daily.days
    span, ticks = _dates(person)
    chart = Chart(span, (0, 24), "", "Hours recorded", _WIDTH, _LOW_HEIGHT, ticks, _HOURS_TICKS)
    for rows, colour, name in [(days.is_whole, _LEVEL, "whole day"), (~days.is_whole, _PART_DAY, "part of a day")]:
        if rows.any():
            middle = days.number[rows]
            chart.boxes(middle - _BAR_SHARE / 2, middle + _BAR_SHARE / 2, 0, days.hours[rows], colour, name)
    return chart


def day_charts(person: Summary, steps: Steps, levels: Floats) -> list[Chart]:
    """The last days, each against the usual level of its hours."""
    day, hour = (
        clock.wall_clock(steps.start, steps.timezone) // clock.DAY,
        clock.hour_of_day(steps.start, steps.timezone),
    )
    windows = pd.DataFrame({"day": day, "hour": hour, "level": levels}).dropna()
    charts = []
    for number in person.daily.days.number[-DRAWN_DAYS:].tolist():
        text, today = person.day(number), windows[windows["day"] == number]
        chart = Chart(
            (0, 24), _LEVEL_RANGE, "", f"{text.date}, {text.extent}", _WIDTH, _HEIGHT, HOUR_TICKS, _LEVEL_TICKS
        )
        _shade_gaps(chart, np.sort(today["hour"].to_numpy()))
        chart.boxes(today["hour"], today["hour"] + _WINDOW_HOURS, _BOTTOM, today["level"], _LEVEL, "every six minutes")
        usual = _usual_levels(windows[windows["day"] < number])
        if usual.notna().any():
            chart.line(usual.index + 0.5, usual, _USUAL, "the usual day")
        charts.append(chart)
    return charts


def _shade_gaps(chart: Chart, starts: Floats) -> None:
    """The hours of a day that lie outside its windows."""
    first, last = np.r_[0, starts + _WINDOW_HOURS], np.r_[starts, 24]
    is_gap = last - first > _WINDOW_HOURS / 2
    if is_gap.any():
        chart.boxes(first[is_gap], last[is_gap], _BOTTOM, _TOP, _NO_DATA, "no data")


def _usual_levels(windows: pd.DataFrame) -> pd.Series:
    """Per hour of the day, the median; NaN where too few days tell."""
    by_hour = windows.groupby(windows["hour"].astype(int))
    return by_hour["level"].median().where(by_hour["day"].nunique() >= LEAST_USUAL_DAYS).reindex(range(24))
