"""Who needs attention after a run of `routine`, and why, in words and in each person's local time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harnet.core import clock
from harnet.core.wording import counted, date_text, time_text
from harnet.routine.alarms import ABNORMAL, ABSENT, EPISODE_GAP, UNUSUAL, Alarm, date_and_time
from harnet.routine.state import RoutineState
from harnet.routine.watch import still_needs

HEADLINES = {ABSENT: "Not moving", ABNORMAL: "Unusual movement", UNUSUAL: "Somewhere unusual"}

#: An alarm calls for attention for so long after its end, by the clock of the person's own data. Someone who looks
#: daily may then miss a day.
RECENT_HOURS = 48

#: So many people are printed. The report names everyone who needs attention.
PRINTED_PEOPLE = 20


class Notice(NamedTuple):
    what: str
    when: str
    why: str


@dataclass(frozen=True)
class Watched:
    """One person after a run.

    Attributes:
        new_alarms: Those that this run raised.
        recent_alarms: Those that call for attention, newest first.
        is_silent: The run went on from a state, and found no new data.
        needs: What keeps each detector from alarming yet.
    """

    state: RoutineState
    new_alarms: list[Alarm]
    recent_alarms: list[Alarm]
    is_silent: bool
    needs: list[str]
    simulated: bool

    @classmethod
    def after(cls, before: RoutineState | None, state: RoutineState, simulated: bool) -> "Watched":
        """An alarm since the last run calls for attention however old it is, because nobody has been told of it."""
        new = state.alarms[len(before.alarms) if before else 0 :]
        untold = new if before else []
        since = state.latest - RECENT_HOURS * clock.HOUR
        recent = [alarm for alarm in _newest_first(state.alarms) if alarm.end >= since or alarm in untold]
        is_silent = before is not None and state.last_seen == before.last_seen
        return cls(state, new, recent, is_silent, still_needs(state), simulated)

    @property
    def name(self) -> str:
        return self.state.person

    @property
    def data_until(self) -> str:
        return date_and_time(self.state.latest, self.state.calendar.timezone)

    @property
    def concerns(self) -> list[Notice]:
        """Why the person needs attention; empty if they do not."""
        silence = Notice("No new data", f"since {self.data_until}", "The device may have stopped sending.")
        return ([silence] if self.is_silent else []) + [self._notice(alarm) for alarm in self.recent_alarms]

    def last_alarms(self, count: int) -> list[Notice]:
        return [self._notice(alarm) for alarm in _newest_first(self.state.alarms)[:count]]

    @property
    def standing(self) -> str:
        """Of someone who needs no attention. That there is no alarm means little while a detector still learns."""
        sentences = [f"Data until {self.data_until}."]
        if self.needs:
            sentences.append("Not fully watched yet.")
        if last := self.last_alarms(1):
            sentences.append(f"Last alarm: {last[0].what.lower()}, {last[0].when}.")
        elif not self.needs:
            sentences.append("No alarm so far.")
        return " ".join(sentences)

    def _notice(self, alarm: Alarm) -> Notice:
        """The reason tells how things stood when the alarm was raised, so it is given with that time."""
        start = date_and_time(alarm.start, self.state.calendar.timezone)
        when = f"{start} to {self._time_after(alarm.start, alarm.end)}"
        if self._is_going_on(alarm):
            when += ", and not over when the data ends"
        why = f"Noticed at {self._time_after(alarm.start, alarm.raised)}. {alarm.reason}"
        return Notice(HEADLINES[alarm.kind], when, why)

    def _time_after(self, start: int, time: int) -> str:
        """With its date only if that is not the start's."""
        first, wall = clock.wall_clock(np.array([start, time]), self.state.calendar.timezone)
        day = wall // clock.DAY
        return time_text(wall) + ("" if day == first // clock.DAY else f" on {date_text(day, year=False)}")

    def _is_going_on(self, alarm: Alarm) -> bool:
        """Whether the last thing that its detector judged was part of it, and that was not long ago."""
        state = self.state
        judged_until = state.last_seen["location"] if alarm.kind == UNUSUAL else state.sums.judged_until
        return alarm.end >= judged_until and state.latest - alarm.end < EPISODE_GAP[alarm.kind]


def _newest_first(alarms: list[Alarm]) -> list[Alarm]:
    return sorted(alarms, key=lambda alarm: alarm.start, reverse=True)


class Overview(NamedTuple):
    """Everyone, in the order in which to read of them: the latest concern first."""

    needing_attention: list[Watched]
    others: list[Watched]

    @classmethod
    def of(cls, people: list[Watched]) -> "Overview":
        def last_concern(person: Watched) -> int:
            return person.state.latest if person.is_silent else max(alarm.end for alarm in person.recent_alarms)

        needing = sorted((person for person in people if person.concerns), key=last_concern, reverse=True)
        return cls(needing, [person for person in people if not person.concerns])

    @property
    def headline(self) -> str:
        """Someone who is not watched yet is never said to be well."""
        needing, everyone = len(self.needing_attention), self.needing_attention + self.others
        learning = sum(bool(person.needs) for person in self.others)
        if len(everyone) == 1 and (needing or learning):
            return f"{everyone[0].name} {'needs attention' if needing else 'is not fully watched yet'}."
        if needing:
            opening = (
                f"{needing:,} of {counted(len(everyone), 'person')} {'needs' if needing == 1 else 'need'} attention."
            )
        else:
            opening = f"No alarm in the last {RECENT_HOURS} hours of data."
        return f"{opening} {counted(learning, 'person', 'is', 'are')} not fully watched yet." if learning else opening

    def text(self) -> str:
        """What the command prints."""
        lines = [self.headline]
        for person in self.needing_attention[:PRINTED_PEOPLE]:
            lines += ["", person.name]
            for what, when, why in person.concerns:
                lines += [f"  {what}: {when}.", f"    {why}"]
        room = max(0, PRINTED_PEOPLE - len(self.needing_attention))
        if others := self.others[:room]:
            lines += ["", *(f"{person.name}: {person.standing}" for person in others)]
        if (unprinted := len(self.needing_attention) + len(self.others) - PRINTED_PEOPLE) > 0:
            lines.append(f"And {counted(unprinted, 'more person')}.")
        return "\n".join([*lines, ""])
