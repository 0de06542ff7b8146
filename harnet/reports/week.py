"""A person's last seven days, against their own usual. Only whole days are averaged or compared."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harnet.core.wording import counted, duration
from harnet.reports.days import Day

WEEK_DAYS = 7

#: The usual is the mean of at most four weeks of whole days, so that it follows the seasons.
USUAL_DAYS = 28

#: Fewer whole days than this make no usual, and no verdict on a week.
FEWEST_DAYS = 3

#: So many measures fit side by side on a phone.
MOST_MEASURES = 4

#: A week differs from the usual by more than this many standard errors, which chance seldom brings about.
STANDARD_ERRORS = 2

#: It must also differ by enough to matter: by this share of the usual, and by so many minutes or meals a day.
LEAST_SHARE, LEAST_MINUTES, LEAST_MEALS = 0.1, 15, 0.5

Verdict = Literal["more than usual", "less than usual", "fewer than usual", "no clear change", "about as usual"]


@dataclass(frozen=True)
class Measure:
    """The time in some `classes`; or, if it `counts_meals`, how often the person ate."""

    name: str
    classes: tuple[str, ...]
    counts_meals: bool = False

    def of(self, day: Day) -> float:
        return day.meals if self.counts_meals else sum(day.minutes.get(name, 0) for name in self.classes)

    def text(self, amount: float) -> str:
        if self.counts_meals:
            return f"{round(amount, 1):g}"
        return duration(60 * round(amount)) if round(amount) else "0 min"

    def phrase(self, day: Day) -> str:
        """Such as "2 meals", or "sleep 7 h"."""
        return counted(day.meals, "meal") if self.counts_meals else f"{self.name} {self.text(self.of(day))}"


_OF_A_LIFE = (
    Measure("sleep", ("sleep",)),
    Measure("meals", ("eating",), counts_meals=True),
    Measure("exercise", ("exercise",)),
    Measure("time out", ("out", "transport")),
)


@dataclass(frozen=True)
class Column:
    """One measure over a week. `mean` and `usual` are a day's amounts, and `most` is the length of a full bar."""

    measure: Measure
    mean: float | None
    usual: float | None
    verdict: Verdict | None
    most: float

    @property
    def differs(self) -> bool:
        return self.verdict not in (None, "about as usual", "no clear change")


@dataclass(frozen=True)
class Week:
    """`usual_days` make the usual. They come before the week, unless there are too few such and `usual_overlaps`."""

    days: list[Day]
    columns: list[Column]
    usual_days: int
    usual_overlaps: bool

    @property
    def whole_days(self) -> int:
        return sum(day.is_whole for day in self.days)

    def shows(self, name: str) -> bool:
        return any(column.measure.name == name for column in self.columns)

    def seen_on(self, day: Day) -> list[str]:
        """What happened in the recorded part of a day."""
        return [column.measure.phrase(day) for column in self.columns if round(column.measure.of(day))]


def last_week(days: list[Day]) -> Week:
    """It ends on the last of the recorded `days`, and begins no earlier than the first."""
    by_number, last = {day.number: day for day in days}, days[-1].number
    first = max(days[0].number, last - WEEK_DAYS + 1)
    shown = [by_number.get(number, Day(number, 24 * 60, 0, {})) for number in range(first, last + 1)]
    whole = [day for day in shown if day.is_whole]
    earlier = [day for day in days if day.is_whole and day.number < first][-USUAL_DAYS:]
    overlaps = len(earlier) < FEWEST_DAYS
    usual = earlier + whole if overlaps else earlier
    usual = usual if len(usual) >= FEWEST_DAYS else []
    is_judged = not overlaps and len(whole) >= FEWEST_DAYS
    columns = [_column(measure, whole, usual, is_judged) for measure in _measures(days)]
    return Week(shown, columns, len(usual), overlaps)


def _measures(days: list[Day]) -> list[Measure]:
    """Sleep, meals, exercise and time out, where the model has their classes; then its longest other activities."""
    totals = Counter[str]()
    for day in days:
        totals.update(day.minutes)  # type: ignore[arg-type]
    known = [measure for measure in _OF_A_LIFE if measure.classes[0] in totals]
    measured = {name for measure in known for name in measure.classes}
    others = [Measure(name, (name,)) for name, _ in totals.most_common() if name not in measured]
    return (known + others)[:MOST_MEASURES]


def _column(measure: Measure, whole: list[Day], usual: list[Day], is_judged: bool) -> Column:
    now, before = list(map(measure.of, whole)), list(map(measure.of, usual))
    mean, usual_mean = (float(np.mean(amounts)) if amounts else None for amounts in (now, before))
    verdict = _verdict(measure, now, before) if is_judged else None
    return Column(measure, mean, usual_mean, verdict, most=max(1, usual_mean or 0, *now))


def _verdict(measure: Measure, now: list[float], before: list[float]) -> Verdict:
    change = np.mean(now) - np.mean(before)
    standard_error = np.sqrt(np.var(now, ddof=1) / len(now) + np.var(before, ddof=1) / len(before))
    least = LEAST_MEALS if measure.counts_meals else LEAST_MINUTES
    if abs(change) <= max(LEAST_SHARE * np.mean(before), least):
        return "about as usual"
    if abs(change) <= STANDARD_ERRORS * standard_error:
        return "no clear change"
    if change > 0:
        return "more than usual"
    return "fewer than usual" if measure.counts_meals else "less than usual"
