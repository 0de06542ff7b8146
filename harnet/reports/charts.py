"""The geometry of line, band and scatter charts.

`templates/parts.html` draws the marks as SVG, which stretches to the page's width. The labels are HTML, and keep their
size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harnet.core.wording import date_text
from harnet.reports.ticks import Tick, text_px, thinned

#: What the labels above and below the marks take of a chart's height.
LABELS_HEIGHT_PX = 52

#: The least room beside the marks. Charts that stand one above the other line up if their labels fit in it.
LEFT_PX, RIGHT_PX = 40, 20

#: The marks are never narrower than this, on a screen of 320 px.
NARROWEST_PX = 200

#: A chart of days is given at most so many dates.
MOST_DATES = 14


class Axes(NamedTuple):
    """The ticks, of which those of `y` count from the top; and the room that their labels need at each side."""

    x: list[Tick]
    y: list[Tick]
    left_px: int
    right_px: int


class Label(NamedTuple):
    """Text whose centre lies `right_px` and `down_px` from a point, which is given in percent of the chart."""

    left: float
    top: float
    text: str
    right_px: float
    down_px: float


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """About six, at multiples of 1, 2 or 5 times a power of ten."""
    rough = (high - low) / 6
    decade = 10 ** np.floor(np.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
    values = np.round(np.arange(np.ceil(low / step), high / step + 1e-9) * step, 10)
    return [(float(value), f"{value + 0:g}") for value in values]  # Adding 0 turns -0 into 0.


def extent(*values: ArrayLike, margin: float = 0.05) -> tuple[float, float]:
    known = np.concatenate([np.ravel(value) for value in values]).astype(float)
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    pad = (high - low) * margin if high > low else 0.5
    return float(low - pad), float(high + pad)


@dataclass
class Chart:
    """Axes over the ranges `x` and `y`. Marks are drawn in the order in which they are added.

    A narrow page takes from the `width` and leaves the `height`, unless the chart `is_square`, as a map is.
    """

    x: tuple[float, float]
    y: tuple[float, float]
    x_label: str = ""
    y_label: str = ""
    width: int = 520
    height: int = 260
    x_ticks: Sequence[tuple[float, str]] | None = None
    y_ticks: Sequence[tuple[float, str]] | None = None
    marks: list[dict[str, Any]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    is_square: bool = False
    labels: list[Label] = field(default_factory=list)

    @property
    def marks_height(self) -> int:
        return self.width if self.is_square else self.height - LABELS_HEIGHT_PX

    def px(self, x: ArrayLike) -> Any:
        return np.round(np.interp(np.asarray(x, float), self.x, (0, self.width)), 1)

    def py(self, y: ArrayLike) -> Any:
        return np.round(np.interp(np.asarray(y, float), self.y, (self.marks_height, 0)), 1)

    def percent(self, x: float, y: float) -> tuple[float, float]:
        """How far a point lies from the left, and from the top."""
        return round(float(np.interp(x, self.x, (0, 100))), 3), round(float(np.interp(y, self.y, (100, 0))), 3)

    def axes(self) -> Axes:
        x_ticks = _ticks(*self.x) if self.x_ticks is None else self.x_ticks
        y_ticks = _ticks(*self.y) if self.y_ticks is None else self.y_ticks
        x = thinned([Tick(self.percent(value, 0)[0], text) for value, text in x_ticks])
        y = [Tick(self.percent(0, value)[1], text) for value, text in y_ticks]
        past_left = [text_px(tick.text) / 2 - NARROWEST_PX * tick.percent / 100 for tick in x]
        past_right = [text_px(tick.text) / 2 - NARROWEST_PX * (1 - tick.percent / 100) for tick in x]
        beside = [text_px(f"{tick.text} ") for tick in y]
        return Axes(x, y, round(max([LEFT_PX, *past_left, *beside])), round(max([RIGHT_PX, *past_right])))

    def label(self, x: float, y: float, text: str, right_px: float = 0, down_px: float = 0) -> "Chart":
        self.labels.append(Label(*self.percent(x, y), text, right_px, down_px))
        return self

    def _add(self, path: str, colour: str, name: str, **style: Any) -> "Chart":
        self.marks.append({"path": path, "colour": colour, "title": name, "filled": False, "stroke": 2} | style)
        self.legend |= {name: colour} if name else {}
        return self

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "") -> "Chart":
        """A line, broken wherever y is NaN."""
        known = np.isfinite(np.asarray(y, float))
        joined = np.r_[False, known[:-1]][known]
        points = zip(self.px(x)[known], self.py(y)[known], joined, strict=True)
        return self._add("".join(f"L{a} {b}" if join else f"M{a} {b}h0" for a, b, join in points), colour, name)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, name: str = "", size: float = 6) -> "Chart":
        points = dict.fromkeys(zip(self.px(x), self.py(y), strict=True))
        return self._add("".join(f"M{a} {b}h0" for a, b in points if np.isfinite(b)), colour, name, stroke=size)

    def boxes(self, x0: ArrayLike, x1: ArrayLike, y0: ArrayLike, y1: ArrayLike, colour: str, name: str = "") -> "Chart":
        edges = np.broadcast_arrays(self.px(x0), self.px(x1), self.py(y0), self.py(y1))
        corners = zip(*map(np.atleast_1d, edges), strict=True)
        path = "".join(f"M{a} {c}H{max(b, a + 1)}V{d}H{a}z" for a, b, c, d in corners if np.isfinite(c + d))
        return self._add(path, colour, name, filled=True)


HOUR_TICKS = [(float(hour), f"{hour:02d}:00") for hour in range(0, 25, 3)]


def date_ticks(first_day: int, last_day: int) -> list[tuple[float, str]]:
    """Ticks such as "2 May" for an axis of local days, as counted from 1970. Past a year, they name the year too."""
    days = last_day - first_day + 1
    every = 1 if days <= MOST_DATES else 7 * -(-days // (7 * MOST_DATES))
    dated = range(first_day, last_day + 1, every)
    return [(float(day), date_text(day, weekday=False, year=days > 365)) for day in dated]
