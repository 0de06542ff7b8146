"""Rendering a report. Jinja escapes every value, so that users' names and labels stay text."""

import colorsys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from harnet import __version__
from harnet.core.files import write_text
from harnet.core.predictions import UNKNOWN
from harnet.core.wording import counted, date_text, duration, in_minutes
from harnet.reports.ticks import AXIS_WIDTHS_PX

#: How many people a report draws. Its tables of scores, and the CSV files, always hold everyone.
MAX_PEOPLE = 60

_PALETTE = (
    "#332288",
    "#88ccee",
    "#117733",
    "#ee7733",
    "#cc3355",
    "#ddcc77",
    "#aa4499",
    "#44aa99",
    "#882255",
    "#999933",
)
_LIFESTYLE = dict(zip(("sleep", "home", "work", "eating", "exercise", "out", "transport"), _PALETTE, strict=False))


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour per name, told apart with colour blindness too for the first ten.

    Lifestyle classes always keep theirs.
    """
    names = list(dict.fromkeys(names))
    fixed = {name: colour for name, colour in (_LIFESTYLE | {UNKNOWN: "#c9ccd1"}).items() if name in names}
    spare = [colour for colour in _PALETTE if colour not in fixed.values()]
    spare += map(_further_colour, range(len(names)))
    return {name: fixed.get(name) or spare.pop(0) for name in names}


def _further_colour(number: int) -> str:
    """Hues a golden angle apart never repeat, and three lightnesses take turns."""
    hue, lightness = number * 0.381966 % 1, 0.35 + number % 3 / 8
    return "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(hue, lightness, 0.5)).hex()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harnet.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["f"] = lambda value, digits=3: "–" if value is None else f"{value:,.{digits}f}"
    environment.filters["hm"] = lambda minutes: f"{round(minutes) // 60}:{round(minutes) % 60:02d}"
    environment.filters["whole"] = lambda value: "<1" if 0 < value < 1 else f"{value:,.0f}"
    environment.filters |= {"counted": counted, "date": date_text, "duration": duration, "in_minutes": in_minutes}
    environment.globals["axis_widths"] = AXIS_WIDTHS_PX
    return environment


def write_page(path: Path, template: str, title: str, simulated: bool, **content: Any) -> None:
    page = _environment().get_template(f"{template}.html")
    write_text(path, page.render(title=title, simulated=simulated, version=__version__, **content), private=True)
