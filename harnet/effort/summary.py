"""A person's days and their trend in words, for the report and for what `effort` prints."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harnet.core import clock
from harnet.core.wording import counted, date_text, duration
from harnet.effort.days import DAYTIME, LEAST_BASELINE_DAYS, SHIFTED_DAYS, WEEK_DAYS, DailyLevels, shift_on
from harnet.effort.steps import LEVELS

DAYTIME_TEXT = "{:02d}:00 to {:02d}:00".format(*DAYTIME)

_SHIFT_WORDS = {"lower": "Less active", "higher": "More active"}

#: So many people are printed. The report names everyone who has shifted.
PRINTED_PEOPLE = 20


class DayText(NamedTuple):
    """`extent` says how much of the day was recorded. `level` is empty if that was too little."""

    date: str
    extent: str
    level: str


def level_text(level: float) -> str:
    """
    >>> level_text(1.84)
    '1.8, medium'
    """
    return f"{level:.1f}, {LEVELS[round(level) - 1]}"


@dataclass(frozen=True)
class Summary:
    """Of someone who has at least one day with data."""

    name: str
    daily: DailyLevels

    @property
    def first_day(self) -> int:
        return int(self.daily.days.number[0])

    @property
    def last_day(self) -> int:
        return int(self.daily.days.number[-1])

    @property
    def is_undated(self) -> bool:
        return bool(clock.undated(self.daily.days.number[-1:] * clock.DAY)[0])

    @cached_property
    def shift(self) -> str | None:
        """That of the last week; None if too few days have a level to tell."""
        return self.daily.shift_on(self.last_day)

    @cached_property
    def is_by_daytime(self) -> bool:
        """Whether that rests on daytimes. Only then are their levels shown, since they lie above a whole day's."""
        return self.shift is not None and shift_on(self.last_day, self.daily.days.number, self.daily.level) is None

    @property
    def urgency(self) -> int:
        """People are listed by it: first those who are less active, and then those who are more."""
        return {"lower": 0, "higher": 1}.get(self.shift or "", 2)

    @property
    def trend(self) -> str:
        if self.shift is None:
            return "Too few whole days to tell a trend."
        week = f"the week up to {self.date(self.last_day)}"
        if self.is_by_daytime:
            week += f", judging by {DAYTIME_TEXT} only"
        if self.shift:
            return f"{_SHIFT_WORDS[self.shift]} than usual on at least {SHIFTED_DAYS} days of {week}."
        return f"No lasting change in {week}."

    @property
    def recorded(self) -> str:
        days = self.daily.days
        whole, parts = int(days.is_whole.sum()), int((~days.is_whole).sum())
        amounts = [counted(count, noun) for count, noun in ((whole, "whole day"), (parts, "part-day")) if count]
        return f"{' and '.join(amounts)} recorded" + (
            "." if whole else f", {duration(3600 * days.hours.sum())} in all."
        )

    def date(self, day: int) -> str:
        """A date that a reader made up would mislead, so such days are numbered."""
        return f"Day {day - self.first_day + 1}" if self.is_undated else date_text(day)

    def day(self, day: int) -> DayText:
        days, level, daytime_level = self.daily
        if day not in days.number:
            return DayText(self.date(day), "nothing recorded", "")
        row = int(np.searchsorted(days.number, day))
        recorded = f"{duration(3600 * days.hours[row])} recorded"
        if days.is_whole[row]:
            return DayText(self.date(day), recorded, level_text(level[row]))
        has_daytime = self.is_by_daytime and not np.isnan(daytime_level[row])
        daytime = f"{daytime_level[row]:.1f} for {DAYTIME_TEXT} only" if has_daytime else ""
        return DayText(self.date(day), f"part of a day: {recorded}", daytime)

    @property
    def last_week(self) -> list[DayText]:
        first = max(self.first_day, self.last_day - WEEK_DAYS + 1)
        return [self.day(day) for day in range(first, self.last_day + 1)]


def headline(people: list[Summary]) -> str:
    shifts = [person.shift for person in people]
    if not any(shift is not None for shift in shifts):
        return f"No trend can be told yet: that takes at least {LEAST_BASELINE_DAYS + SHIFTED_DAYS} whole days."
    sentences = [
        f"{counted(shifts.count(shift), 'person', 'has', 'have')} been {words.lower()} than usual."
        for shift, words in _SHIFT_WORDS.items()
        if shift in shifts
    ] or ["No lasting change in the last week of data."]
    if None in shifts:
        sentences.append(f"{counted(shifts.count(None), 'person', 'has', 'have')} too few whole days to tell.")
    return " ".join(sentences)


def overview_text(people: list[Summary]) -> str:
    """What the command prints."""
    lines = [headline(people), ""]
    for person in sorted(people, key=lambda person: person.urgency)[:PRINTED_PEOPLE]:
        lines.append(f"{person.name}: {person.trend} {person.recorded}")
    if len(people) > PRINTED_PEOPLE:
        lines.append(f"And {counted(len(people) - PRINTED_PEOPLE, 'more person')}.")
    return "\n".join([*lines, ""])
