"""The labels along a horizontal axis. A page has no script, so each label says how wide its axis must be to show it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

#: In the widest common font, a digit of a 12 px label is this wide. Neighbouring labels keep the gap between them.
CHARACTER_PX, GAP_PX = 7.7, 6

#: `base.html` has a class for each of these widths, which hides a label while its axis is narrower.
AXIS_WIDTHS_PX = (200, 250, 300, 350, 400, 500, 600, 700, 800, 900, 1000)


class Tick(NamedTuple):
    """`percent` is how far along the axis it lies. `needs_px` is 0 if it always shows."""

    percent: float
    text: str
    needs_px: int = 0


def text_px(text: str) -> float:
    return CHARACTER_PX * len(text)


def thinned(ticks: Sequence[Tick], reach_end: bool = False) -> list[Tick]:
    """As the axis narrows, every second label goes, and then every second of the rest. The first always stays.

    With `reach_end`, labels stand to the right of their ticks, so the last needs room before the axis ends.
    """
    kept, stride = {0: 0}, 1
    while stride < len(ticks):
        needed = _width_for([*ticks[::stride], *[Tick(100, "")] * reach_end])
        if width := next((width for width in AXIS_WIDTHS_PX if width >= needed), None):
            kept |= dict.fromkeys(range(stride, len(ticks), 2 * stride), width if needed > AXIS_WIDTHS_PX[0] else 0)
        stride *= 2
    return [tick._replace(needs_px=kept[i]) for i, tick in enumerate(ticks) if i in kept]


def _width_for(ticks: Sequence[Tick]) -> float:
    """The narrowest axis on which no two of them touch."""
    longest = max(text_px(tick.text) for tick in ticks)
    closest = min(abs(right.percent - left.percent) for left, right in pairwise(ticks))
    return 100 * (longest + GAP_PX) / closest if closest else float("inf")
