"""What an adaptation learned, in plain words."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from harnet.adaptation.answers import answer_runs
from harnet.adaptation.questions import usual_activity
from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.steps import Steps
from harnet.core.wording import counted, duration, in_minutes
from harnet.places.roles import RESIDENCE, WORK
from harnet.places.table import from_arrays
from harnet.training.model import Model

#: Only the largest changes to the account are told.
MOVES_TOLD = 3

_SENSOR_NAMES = {"gps": "GPS", "wifi": "wi-fi"}
_DAY_S = clock.DAY / clock.SECOND


def what_was_learned(given: Model, adapted: Model, steps: Steps, no_answers: int = 0) -> list[str]:
    """Lines for the person. `steps` are those that `adapted` learned from, less so many `no_answers`."""
    record = adapted.adaptations[-1]
    before, after = given.predict(steps, embed=False), adapted.predict(steps, embed=False)
    answers = [run for run in answer_runs(steps) if after.sensed[run].any()]
    name = "general" if given.person is None else "earlier"
    seen, labelled = (in_minutes(count * given.settings.stride_s / 60) for count in (record.steps, record.labelled))
    lines = [f"Adapted to {seen}, with labels for {labelled if record.labelled else 'none of it'}."]
    lines += _answers_by_activity(steps, answers, given.settings.stride_s)
    if no_answers:
        lines.append(f"Left out {counted(no_answers, 'label')} that gave no answer, such as ?.")
    if unsensed := len(answer_runs(steps)) - len(answers):
        lines.append(f"Left out {counted(unsensed, 'answer')} about time with no sensor.")
    lines += [f"New class: {label}." for label in adapted.classes if label not in given.classes]
    lines += _places(given, adapted)
    lines += [_round(number, summary) for number, summary in enumerate(record.rounds, start=1)]
    if answers:
        lines.append(
            f"Of {counted(len(answers), 'answer')}, the {name} model gets {_right(before, steps, answers):,} right, "
            f"and the adapted one {_right(after, steps, answers):,}. It learned from them, so this is no test."
        )
    return [*lines, *_changes(before, after, name, given.settings.stride_s)]


def _answers_by_activity(steps: Steps, answers: list[slice], stride_s: float) -> Iterator[str]:
    used = steps.labels[steps.sensed]
    for label, count in Counter(steps.labels[run.start] for run in answers).most_common():
        labelled_s = (used == label).sum() * stride_s
        yield f"  {steps.activities[label]}: {duration(labelled_s)} in {counted(count, 'answer')}"


def _right(predictions: Predictions, steps: Steps, answers: list[slice]) -> int:
    """In how many of the answers most steps are taken for what the person said."""
    said = (steps.activities[steps.labels[run.start]] for run in answers)
    seen = (usual_activity(predictions[run]) for run in answers)
    return sum(guess in steps.label_sets.get(label, (label,)) for label, guess in zip(said, seen, strict=True))


def _places(given: Model, adapted: Model) -> Iterator[str]:
    earlier = from_arrays(given.places)
    for kind, table in from_arrays(adapted.places).items():
        roles = table.role[1:]  # The first is the unknown place.
        if not len(roles):
            continue
        new = f" ({len(table.role) - len(earlier[kind].role)} new)" if kind in earlier else ""
        yield (
            f"It knows {counted(len(roles), 'place')} by {_SENSOR_NAMES[kind]}{new}, "
            f"among them {counted(int((roles == RESIDENCE).sum()), 'residence')} "
            f"and {counted(int((roles == WORK).sum()), 'workplace')}."
        )


def _round(number: int, summary: dict[str, Any]) -> str:
    by_class = ", ".join(f"{name} {count:,}" for name, count in summary["by_class"].items() if count)
    taken = f"Round {number} took {counted(summary['taken'], 'step')}" + (f": {by_class}." if by_class else ".")
    return f"{taken} It was undone, because {reason}." if (reason := summary.get("undone")) else taken


def _changes(before: Predictions, after: Predictions, name: str, stride_s: float) -> Iterator[str]:
    """The time that moved between activities: per 24 hours of data, or in all if there is under a day."""
    was, now = before.names(before.activity), after.names(after.activity)
    changed = after.sensed & (was != now)
    if not changed.any():
        yield f"Its account of this recording is the same as the {name} model's."
        return
    sensed_steps = int(after.sensed.sum())
    days = sensed_steps * stride_s / _DAY_S

    def amount(count: int) -> str:
        return f"{duration(count * stride_s / days)} a day" if days >= 1 else duration(count * stride_s)

    share = changed.sum() / sensed_steps
    yield f"Its account differs from the {name} model's for {amount(changed.sum())} ({share:.1%}), most of all:"
    for (old, new), count in Counter(zip(was[changed], now[changed], strict=True)).most_common(MOVES_TOLD):
        yield f"  {amount(count)} from {old} to {new}"
