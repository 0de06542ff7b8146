"""Watching one person's routine. Feeding a recording in pieces leaves the same state as feeding it whole."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from harnet.core import clock, memory
from harnet.core.clock import MINUTE, SECOND
from harnet.core.errors import HarnetError
from harnet.core.recording import Recording
from harnet.readers.frames import checked
from harnet.routine import activity, location, paper
from harnet.routine.alarms import ABSENT, Alarm, date_and_time, extend
from harnet.routine.movement import movement_sources, per_minute
from harnet.routine.settings import Calendar, RoutineSettings
from harnet.routine.state import RoutineState

#: A pause in all of a person's data from this length on is reported as silence.
SILENCE = 2 * clock.HOUR


def watch_routine(
    recording: Recording,
    settings: RoutineSettings | None = None,
    state: RoutineState | None = None,
    learn_until: int | None = None,
    timeline: pd.DataFrame | None = None,
) -> RoutineState:
    """The state after this recording; its `alarms` go on from those of `state`. Rows that it has seen are skipped.

    `timeline` is a further source of movement, with `time` and `value`.
    """
    recording = checked(recording)
    settings = settings or RoutineSettings()
    calendar = Calendar(recording.timezone, tuple(recording.free_days), learn_until)
    state = _continued(state, settings, calendar) if state else RoutineState(recording.person, settings, calendar)
    sources = movement_sources(recording, settings.activity_columns)
    if timeline is not None:
        sources["timeline"] = timeline
    if not sources and "location" not in recording.streams and not state.last_seen:
        raise HarnetError(
            f"{recording.person}: has no movement or location to watch. `harnet check` lists what it holds."
        )
    flagged = _watch_movement(state, sources)
    if settings.activity != "default":  # The paper's methods cannot tell absent activity, so the default still does.
        flagged = [alarm for alarm in flagged if alarm.kind == ABSENT]
        flagged += _watch_by_paper(state, recording.streams.get("accelerometer"))
    if "location" in recording.streams:
        flagged += _watch_location(state, recording.streams["location"])
    state.alarms = extend(state.alarms, flagged)
    return state


def _continued(state: RoutineState, settings: RoutineSettings, calendar: Calendar) -> RoutineState:
    """A copy under this run's settings. The methods and the time zone decide what is stored, so they cannot change."""
    for key, before, now in [
        ("activity", state.settings.activity, settings.activity),
        ("location", state.settings.location, settings.location),
        ("timezone", clock.legs(state.calendar.timezone)[0].zone, clock.legs(calendar.timezone)[0].zone),
    ]:
        if before != now:
            raise HarnetError(
                f"{state.person}: the state was made with {key}={before}. Keep that, or start a new state."
            )
    if calendar.learn_until is None:
        calendar = replace(calendar, learn_until=state.calendar.learn_until)
    return replace(copy.deepcopy(state), settings=settings, calendar=calendar)


def _take_unseen(state: RoutineState, source: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows after the last one seen of this source. They count as seen from now on."""
    if source in state.last_seen:
        rows = rows[int(np.searchsorted(rows["time"].to_numpy(), state.last_seen[source], "right")) :]
    if len(rows):
        state.last_seen[source] = int(rows["time"].iloc[-1])
    return rows


def _watch_movement(state: RoutineState, sources: dict[str, pd.DataFrame]) -> list[Alarm]:
    until = _add_minutes(state, sources)
    if not until:
        return []
    flagged = activity.watch_activity(state.minutes, until, state.sums, state.calendar, state.settings)
    days = state.calendar.day(state.minutes.index.to_numpy())
    first_needed = days.max(initial=0) - state.settings.history_days - 1
    state.minutes = state.minutes[days >= first_needed]
    return flagged


def _add_minutes(state: RoutineState, sources: dict[str, pd.DataFrame]) -> int | None:
    """Store the minutes that are over, and give the time at which the last one ends."""
    waiting = dict(state.pending)
    for source, rows in sources.items():
        new = _take_unseen(state, source, rows)
        waiting[source] = pd.concat([waiting[source], new], ignore_index=True) if len(waiting.get(source, ())) else new
    waiting = {source: rows for source, rows in waiting.items() if len(rows)}
    if not waiting:
        return None
    until = max(int(rows["time"].iloc[-1]) for rows in waiting.values()) // MINUTE * MINUTE
    finished = {}
    for source, rows in waiting.items():
        over = int(np.searchsorted(rows["time"].to_numpy(), until))
        finished[source] = per_minute(rows[:over])
        state.pending[source] = rows[over:].copy()
    minutes = state.minutes.combine_first(pd.DataFrame(finished))
    minutes.index = pd.Index(minutes.index, np.int64, name="time")
    state.minutes = minutes.sort_index().sort_index(axis=1).astype(np.float32)
    return until


def _watch_by_paper(state: RoutineState, accelerometer: pd.DataFrame | None) -> list[Alarm]:
    if accelerometer is None:
        if state.acceleration is None:
            raise HarnetError(
                f"{state.person}: activity={state.settings.activity} needs an accelerometer. Use activity=default."
            )
        return []
    rows = _take_unseen(state, paper.SOURCE, accelerometer)
    known = state.acceleration or paper.Acceleration(rows[:0], dropped=0, compared=paper.LEARN_POINTS)
    chunks = memory.chunks(*(rows[name].to_numpy() for name in rows))
    points = pd.concat([known.points, *(_first_of_each_second(rows[part]) for part in chunks)], ignore_index=True)
    known = replace(known, points=_first_of_each_second(points))
    state.acceleration, flagged = paper.watch_acceleration(known, state.calendar, state.settings)
    return flagged


def _first_of_each_second(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[np.diff(rows["time"].to_numpy() // SECOND, prepend=0) > 0]


def _watch_location(state: RoutineState, stream: pd.DataFrame) -> list[Alarm]:
    new = location.fixes_in_metres(_take_unseen(state, "location", stream))
    known = new[:0] if state.fixes is None else state.fixes
    if state.settings.location == "paper":
        state.fixes, state.learned_fixes, flagged = paper.watch_hourly_places(
            known, new, state.learned_fixes, state.calendar, state.settings
        )
    else:
        state.fixes, flagged = location.watch_location(known, new, state.calendar, state.settings)
    return flagged


def still_needs(state: RoutineState) -> list[str]:
    """What keeps each detector from alarming yet, in words."""
    calendar, settings, needs = state.calendar, state.settings, []

    def check(what: str, has: int, wanted: int, unit: str) -> None:
        if has < wanted:
            needs.append(
                f"Too little history to watch {what}: {has:,} of {wanted:,} {unit}; it needs {wanted - has:,} more."
            )

    if state.pending:
        days = calendar.day(state.minutes.index.to_numpy())
        full_days = activity.history_for(state.minutes, days, days[-1], calendar, settings).days if len(days) else 0
        check("activity", full_days, settings.activity_days, "earlier days with four hours of data")
    if state.acceleration is not None:
        wanted = paper.LEARN_POINTS + paper.COMPARE_POINTS
        check(f"activity by {settings.activity}", state.acceleration.total, wanted, "seconds of acceleration")
    if state.fixes is not None:
        days = np.unique(calendar.day(state.fixes["time"].to_numpy()))
        check("location", max(0, len(days) - 1), settings.location_days, "earlier days with fixes")
    if calendar.learn_until and state.latest < calendar.learn_until:
        needs.append(f"Still learning, until {date_and_time(calendar.learn_until, calendar.timezone)}.")
    return needs


def kept_times(state: RoutineState) -> clock.Times:
    """Those of the movement that is kept; without any, of the fixes."""
    if not state.pending and state.fixes is not None:
        return state.fixes["time"].to_numpy(np.int64)
    pending = (rows["time"].to_numpy() for rows in state.pending.values())
    return np.unique(np.concatenate([state.minutes.index.to_numpy(), *pending]))


def silences(state: RoutineState) -> pd.DataFrame:
    """`start` and `end` of each long pause in `kept_times`. A silent device is no still person."""
    times = kept_times(state)
    pauses = np.flatnonzero(np.diff(times) >= SILENCE)
    return pd.DataFrame({"start": times[pauses] + MINUTE, "end": times[pauses + 1]})
