"""The goal and activity lifecycles of Luštrek 2015, as a theory for the Event Calculus.

What happens to a goal drives the activity that serves it. Fluents are `("goal" | "activity", subject, state)`.
"""

from collections.abc import Iterator

from harnet.rules.calculus import Event, Fluent, Narrative

#: Per goal event: the goal states in which it can happen (none: a new goal), the goal's next state, and its activity's.
TRANSITIONS = {
    "adopted": ((), "active", "active"),  # The activity is started.
    "deactivated": (("active",), "inactive", "suspended"),
    "reactivated": (("inactive",), "active", "active"),  # The activity is resumed.
    "dropped": (("active", "inactive"), "dropped", "interrupted"),
    "achieved": (("active", "inactive"), "achieved", "completed"),
}

_GOAL_STATES = ("active", "inactive", "dropped", "achieved")


def _possible(event: Event, story: Narrative) -> bool:
    before = TRANSITIONS[event.name][0]
    return any(story.holds(("goal", event.subject, state)) for state in before or _GOAL_STATES) == bool(before)


def _initiates(event: Event, story: Narrative) -> Iterator[Fluent]:
    if _possible(event, story):
        yield "goal", event.subject, TRANSITIONS[event.name][1]
        yield "activity", event.subject, TRANSITIONS[event.name][2]


def _terminates(event: Event, story: Narrative) -> Iterator[Fluent]:
    if _possible(event, story):
        yield from (("goal", event.subject, state) for state in ("active", "inactive"))
        yield from (("activity", event.subject, state) for state in ("active", "suspended"))


def lifecycle() -> Narrative:
    """An empty narrative in which an event that its goal's state does not allow has no effect."""
    return Narrative(_initiates, _terminates)
