"""A person's time as coloured strips: one per local day, or one per session where the recordings are short."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times
from harnet.core.wording import date_text, duration, time_text
from harnet.reports.ticks import Tick, thinned

#: A strip has a bin for each minute of a day. Only the last so many strips are drawn.
BINS, MAX_ROWS = 1440, 45

#: A longer pause ends a session.
SESSION_PAUSE = 30 * clock.MINUTE

#: Strips are days if a session is longer than this; or if steps are long, and there are more than a few sessions.
LONGEST_SESSION, LONG_STEP, FEW_SESSIONS = 4 * clock.HOUR, 30 * clock.SECOND, 15

#: A phone that samples once a minute is often late. A long step stands for the time until the next, up to this.
LONGEST_WAIT = 5 * clock.MINUTE

#: The axis is drawn again after so many strips, so that a phone's screen always holds one.
ROWS_PER_AXIS = 7

#: A session's ticks lie the least of these apart that gives no more than `MOST_TICKS`.
TICK_SECONDS, MOST_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600), 8

DAY_TICK_EVERY = 3 * clock.HOUR

#: A lane gives each step a name, or "".
Lanes = Mapping[str, NDArray[np.object_]]


class Block(NamedTuple):
    """`left` and `width` are in bins."""

    left: int
    width: int
    name: str
    when: str


@dataclass(frozen=True)
class Row:
    label: str
    note: str
    ticks: list[Tick]
    lanes: dict[str, list[Block]]


@dataclass(frozen=True)
class Strips:
    """`hidden` counts the earlier rows that are left out."""

    rows: list[Row]
    hidden: int

    def has_axis(self, number: int) -> bool:
        """Whether an axis is drawn above that row."""
        return number % ROWS_PER_AXIS == 0 or self.rows[number].ticks != self.rows[number - 1].ticks

    def names(self, lane: str) -> set[str]:
        """Those that are drawn in a lane."""
        return {block.name for row in self.rows for block in row.lanes.get(lane, ())}


@dataclass(frozen=True)
class _Frame:
    """The steps of one row, and the time that the row spans, on the same clock as their `times`."""

    steps: NDArray[np.int64]
    times: Times
    first: int
    span: int
    tick_every: int
    label: str
    note: str
    is_dated: bool

    def reading(self, time: int) -> str:
        """What the row's axis calls a time."""
        to_the_second = self.tick_every < clock.MINUTE
        if self.is_dated:
            return time_text(time, to_the_second)
        return duration((time - self.first) / clock.SECOND, to_the_second) if time > self.first else "0"


def stands_for(start: Times, length: int) -> Times:
    """How much time each step accounts for: that until the next begins, or before a pause its own length."""
    waits = np.diff(start, append=start[-1:] + length)
    longest_wait = max(length * 3 // 2, LONGEST_WAIT if length >= LONG_STEP else 0)
    return np.where(waits <= longest_wait, waits, length)


def are_days(start: Times, length: int) -> bool:
    """Whether steps of this length are best told day by day, rather than session by session."""
    sessions = clock.runs(start, length + SESSION_PAUSE)
    longest = max((int(start[session][-1] - start[session][0]) for session in sessions), default=0)
    return longest > LONGEST_SESSION or (length >= LONG_STEP and len(sessions) > FEW_SESSIONS)


def strips(start: Times, end: Times, timezone: str, lanes: Lanes, notes: Mapping[int, str] | None = None) -> Strips:
    """A row per day or session in which a lane names a step. `notes` are said beside local days, by their number."""
    length = int(end[0] - start[0])
    named = np.any([lane != "" for lane in lanes.values()], axis=0)
    undated, frames = clock.undated(start), list[_Frame]()
    for is_dated in (False, True):
        steps = np.flatnonzero(named & (undated != is_dated))
        times = clock.wall_clock(start[steps], timezone) if is_dated else start[steps]
        times = np.maximum.accumulate(times)  # A clock that is put back stands still.
        if are_days(start[steps], length):
            frames += _day_frames(steps, times, is_dated, notes or {})
        elif len(steps):
            frames += _session_frames(steps, times, is_dated, length)
    return Strips([_row(frame, lanes, length) for frame in frames[-MAX_ROWS:]], max(0, len(frames) - MAX_ROWS))


def _day_frames(steps: NDArray[np.int64], times: Times, is_dated: bool, notes: Mapping[int, str]) -> list[_Frame]:
    frames = []
    for number, part in enumerate(clock.runs(times // clock.DAY, 0), start=1):
        day = int(times[part.start] // clock.DAY)
        label, note = (date_text(day), notes.get(day, "")) if is_dated else (f"Day {number}", "no date")
        midnight = day * clock.DAY
        frames.append(_Frame(steps[part], times[part], midnight, clock.DAY, DAY_TICK_EVERY, label, note, is_dated))
    return frames


def _session_frames(steps: NDArray[np.int64], times: Times, is_dated: bool, length: int) -> list[_Frame]:
    """All to one scale. A dated session begins at a round time of the clock."""
    sessions = clock.runs(times, length + SESSION_PAUSE)
    began = times[[session.start for session in sessions]]
    ended = times[[session.stop - 1 for session in sessions]] + length
    tick_every = _tick_distance(int((ended - began).max()))
    firsts = began // tick_every * tick_every if is_dated else began
    span = -(-int((ended - firsts).max()) // tick_every) * tick_every
    frames = []
    for i, part in enumerate(sessions):
        lasted = duration((ended[i] - began[i]) / clock.SECOND)
        label = date_text(began[i] // clock.DAY) if is_dated else f"Recording {i + 1}"
        note = f"{lasted} from {time_text(began[i])}" if is_dated else f"{lasted}, no date"
        frames.append(_Frame(steps[part], times[part], int(firsts[i]), span, tick_every, label, note, is_dated))
    return frames


def _tick_distance(span: int) -> int:
    fitting = (seconds for seconds in TICK_SECONDS if seconds * clock.SECOND * MOST_TICKS >= span)
    return next(fitting, TICK_SECONDS[-1]) * clock.SECOND


def _row(frame: _Frame, lanes: Lanes, length: int) -> Row:
    """Each bin shows the last step that began before its centre."""
    centres = frame.first + ((np.arange(BINS) + 0.5) * frame.span / BINS).astype(np.int64)
    latest = np.maximum(np.searchsorted(frame.times, centres, "right") - 1, 0)
    reach = np.maximum(stands_for(frame.times, length), frame.span // BINS)
    shown = (centres >= frame.times[0]) & (centres < (frame.times + reach)[latest])
    blocks = {name: _blocks(np.where(shown, lane[frame.steps[latest]], ""), frame) for name, lane in lanes.items()}
    offsets = range(0, frame.span, frame.tick_every)
    ticks = [Tick(round(100 * offset / frame.span, 3), frame.reading(frame.first + offset)) for offset in offsets]
    return Row(frame.label, frame.note, thinned(ticks, reach_end=True), blocks)


def _blocks(names: NDArray[np.object_], frame: _Frame) -> list[Block]:
    lefts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    widths = np.diff(lefts, append=BINS)
    return [
        Block(left, width, names[left], frame.reading(frame.first + left * frame.span // BINS))
        for left, width in zip(lefts.tolist(), widths.tolist(), strict=True)
        if names[left]
    ]
