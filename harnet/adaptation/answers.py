"""Checking a person's labels before a model learns them: a shrug or a slip of the finger must not become a class."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from harnet.adaptation.spelling import meant_word
from harnet.core import clock
from harnet.core.errors import HarnetError
from harnet.core.steps import NONE, Steps
from harnet.readers.streams import activity_name

#: What people write when they cannot say, by its letters alone. "None" and "null" are classes in some data sets.
_SHRUG = re.compile(
    r"unknown|unsure|notsure|noidea|noanswer|dunno|idk|dk|na|nan|i?forgot(ten)?"
    r"|i?(dont|donot|cant|cannot)(know|remember|recall|say)"
)


def checked_answers(steps: Steps, classes: tuple[str, ...], new_classes: Collection[str] = ()) -> Steps:
    """The steps without the labels that are no answer. A near miss of a class is refused, unless `new_classes` has it.

    So is a near miss of a more frequent new label, or one activity would become two classes.
    """
    steps = steps.keep_labels(~np.isin(steps.labels, _shrugs(steps)))
    known = [*classes, *map(activity_name, new_classes)]
    meant: dict[str, str] = {}
    for label in _most_frequent_first(steps):
        if label in known or label in steps.label_sets:
            continue
        if word := meant_word(label, known):
            meant[label] = word
        else:
            known.append(label)
    if meant:
        raise HarnetError(_near_miss_message(steps.person, meant, new_classes))
    return steps


def is_no_answer(label: str) -> bool:
    """Whether a label says only that the person cannot say.

    >>> [is_no_answer(label) for label in ("??", "-", "Don’t know", "n/a", "nap", "🏃")]
    [True, True, True, True, False, False]
    """
    letters = "".join(char for char in label.lower() if unicodedata.category(char)[0] not in "PZ" and char not in "`´")
    return not letters or bool(_SHRUG.fullmatch(letters))


def count_no_answers(steps: Steps) -> int:
    """How many answers `checked_answers` leaves out."""
    shrugs = _shrugs(steps)
    return sum(steps.labels[run.start] in shrugs for run in answer_runs(steps))


def answer_runs(steps: Steps) -> list[slice]:
    """Each unbroken run of steps with one label."""
    if not len(steps):
        return []
    relabelled = np.diff(steps.labels) != 0
    paused = np.diff(steps.start) > clock.nanoseconds(steps.window_s + steps.max_gap_s)
    firsts = np.flatnonzero(np.r_[True, relabelled | paused]).tolist()
    runs = map(slice, firsts, [*firsts[1:], len(steps)])
    return [run for run in runs if steps.labels[run.start] != NONE]


def _shrugs(steps: Steps) -> list[int]:
    return [index for index, label in enumerate(steps.activities) if is_no_answer(label)]


def _most_frequent_first(steps: Steps) -> list[str]:
    """By answers and not by time: a slip is made once, but may be made about a whole night."""
    answers = [steps.activities[steps.labels[run.start]] for run in answer_runs(steps)]
    return sorted(steps.activities, key=answers.count, reverse=True)


def _near_miss_message(person: str, meant: dict[str, str], new_classes: Collection[str]) -> str:
    questions = " ".join(f"{label!r} is no class; did you mean {word}?" for label, word in meant.items())
    merges = ", ".join(f"{_config_value(label)}: {_config_value(word)}" for label, word in meant.items())
    names = ",".join(map(_config_value, [*new_classes, *meant]))
    can_be_keys = all(_config_value(label) == label for label in meant)  # The command line takes no quoted key.
    mend = f'Mend the label, or add "data.merge={{{merges}}}".' if can_be_keys else "Mend the label."
    return f'{person}: {questions} {mend} If it is really a new activity, add "new_classes=[{names}]".'


def _config_value(name: str) -> str:
    """As the command line needs it."""
    return name if re.fullmatch(r"[a-z][a-z0-9_ -]*", name) else "'" + name.replace("'", r"\'") + "'"
