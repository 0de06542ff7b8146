"""Protocols: who trains, who validates and who is tested. Nobody is on two sides, unless the split is in time."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from harnet.core.defaults import config_file
from harnet.core.errors import HarnetError, warn
from harnet.core.settings import require
from harnet.core.steps import NONE, Steps
from harnet.core.wording import counted
from harnet.datasets.time_split import Unit, shared_activities, split_in_time
from harnet.datasets.unmatched import LabelsMissData, labels_miss_data, miss_message

#: Fewer training people cannot spare one for validation.
_LEAST_TO_VALIDATE = 3


_DEFAULT = config_file("protocol/folds")
_IN_TIME = config_file("protocol/time")


@dataclass(frozen=True)
class Protocol:
    """Who trains, who validates and who is tested.

    Attributes:
        name: `folds` tests every k-th person by id; `loo` each alone; `split` those in `test`, or else the last
            quarter; `all` nobody; `time` a part of each person's own time.
        folds: How many, for `folds`.
        test: The ids of the test people, for `split`.
        validation: The people who stop training and set thresholds. Empty: `validation_share` of the others.
        refit: After validation, train a lone network anew on the validation people too, for as many epochs.
        score: `second_half` scores a test person from their median labelled step on; before it they may be adapted to.
        only: Run just these folds, as one job of several.
        by, test_share, gap_s: For `time`: what is held out, how much, and the time left out between the sides.
    """

    name: Literal["folds", "loo", "split", "all", "time"] = _DEFAULT["name"]
    folds: int = _DEFAULT["folds"]
    test: tuple[str, ...] = tuple(_DEFAULT["test"])
    validation: tuple[str, ...] = tuple(_DEFAULT["validation"])
    validation_share: float = _DEFAULT["validation_share"]
    refit: bool = _DEFAULT["refit"]
    score: Literal["all", "second_half"] = _DEFAULT["score"]
    only: tuple[int, ...] = tuple(_DEFAULT["only"])
    by: Literal["auto", "day", "recording", "stretch"] = _IN_TIME["by"]
    test_share: float = _IN_TIME["test_share"]
    gap_s: float | None = _IN_TIME["gap_s"]

    def __post_init__(self) -> None:
        require(self.folds >= 2, "protocol.folds must be at least 2.")
        require(0 <= self.validation_share < 1, "protocol.validation_share must lie from 0 to below 1.")
        require(0 < self.test_share < 1, "protocol.test_share must lie between 0 and 1.")
        require(self.gap_s is None or self.gap_s >= 0, "protocol.gap_s must be 0 or more.")

    @property
    def scored_on(self) -> str:
        return {"all": "training people", "time": "held-out time"}.get(self.name, "test people")


@dataclass(frozen=True)
class Fold:
    """`number` is None where a protocol has just one. `fixed` says that the user chose the validation people."""

    number: int | None
    train: list[Steps]
    validation: list[Steps]
    test: list[Steps]
    fixed: bool = False

    @property
    def name(self) -> str:
        """Its folder within a run's."""
        return "" if self.number is None else f"fold-{self.number}"


def is_labelled(steps: Steps) -> bool:
    return bool(((steps.labels != NONE) & steps.sensed).any())


def make_folds(cohort: list[Steps], protocol: Protocol) -> list[Fold]:
    people = [steps for steps in cohort if is_labelled(steps)]
    if not people:
        if missed := list(filter(labels_miss_data, cohort)):
            raise LabelsMissData(miss_message(missed[0]))
        raise HarnetError(
            "No step has both a sensor and a label. Add a labels.csv; `harnet check` shows the label totals."
        )
    if len(people) < len(cohort):
        warn(f"Left out {counted(len(cohort) - len(people), 'person', 'who has', 'who have')} no labelled step.")
    ids = [steps.person for steps in people]
    if missing := [person for person in protocol.test + protocol.validation if person not in ids]:
        raise HarnetError(f"protocol names {missing[0]!r}, but the labelled people are: {', '.join(ids[:30])}.")
    if both := set(protocol.test) & set(protocol.validation):
        raise HarnetError(
            f"protocol.test and protocol.validation both name {min(both)!r}. Keep each person on one side."
        )
    if protocol.name == "time":
        return [_fold_in_time(people, protocol)]
    if protocol.name == "all":
        return [_fold(None, people, set(), protocol)]
    by_dataset: dict[str, list[str]] = defaultdict(list)
    for steps in people:
        if steps.person not in protocol.validation:
            by_dataset[steps.dataset].append(steps.person)
    candidates = [person for group in by_dataset.values() for person in group]
    if len(people) < 2 or (protocol.name != "split" and len(candidates) < 2):
        raise HarnetError(
            f"protocol={protocol.name} needs two labelled people, and there is one. protocol=time scores one person "
            "on days or recordings that are held out, and protocol=all trains on everything."
        )
    if protocol.name == "split":
        quarter = {name: max(1, round(sum(s.dataset == name for s in people) / 4)) for name in by_dataset}
        tested = protocol.test or [person for name, group in by_dataset.items() for person in group[-quarter[name] :]]
        return [_fold(None, people, set(tested), protocol)]
    count = len(candidates) if protocol.name == "loo" else min(protocol.folds, len(candidates))
    require(all(0 <= k < count for k in protocol.only), f"protocol.only must name folds from 0 to {count - 1}.")
    return [_fold(k, people, set(candidates[k::count]), protocol) for k in protocol.only or range(count)]


def _fold_in_time(people: list[Steps], protocol: Protocol) -> Fold:
    """Validation takes the same kind of part from what testing leaves."""
    require(not protocol.test + protocol.validation, "protocol=time splits everyone. Name no people in protocol.")
    fold = Fold(None, [], [], [], fixed=True)
    for steps in people:
        unit = _telling_unit(steps, protocol) if protocol.by == "auto" else protocol.by
        if (sides := split_in_time(steps, unit, protocol.test_share, protocol.gap_s)) is None:
            warn(f"{steps.person}: has too little labelled time to hold out a {unit}, and only trains.")
            fold.train.append(steps)
            continue
        if unit == "stretch":
            warn(
                f"{steps.person}: is tested on the end of each labelled stretch, which is much like its start, so the "
                "score flatters. Record each activity on two days, or twice."
            )
        rest, test = sides
        if inner := protocol.validation_share and split_in_time(rest, unit, protocol.validation_share, protocol.gap_s):
            taught, validation = inner
            if len(class_names([taught])) == len(class_names([rest])):
                rest = taught
                fold.validation.append(validation)
        fold.train.append(rest)
        fold.test.append(test)
    require(bool(fold.test), "protocol=time found nothing to hold out. Label more time, or change protocol.by.")
    return fold


def _telling_unit(steps: Steps, protocol: Protocol) -> Unit:
    """Days, unless recordings test more activities. With fewer than two tested either way, a score says nothing."""
    units: tuple[Unit, ...] = ("day", "recording")
    tested = {u: shared_activities(split_in_time(steps, u, protocol.test_share, protocol.gap_s)) for u in units}
    best = max(units, key=tested.__getitem__)
    return best if tested[best] >= min(2, len(class_names([steps]))) else "stretch"


def _fold(number: int | None, people: list[Steps], tested: set[str], protocol: Protocol) -> Fold:
    rest = [steps for steps in people if steps.person not in tested]
    held = set(protocol.validation) or _choose_validation(rest, protocol.validation_share, number or 0)
    train = [steps for steps in rest if steps.person not in held]
    require(bool(train), "The protocol leaves nobody to train on. Test fewer people, or use protocol=all.")
    test = [steps for steps in people if steps.person in tested]
    return Fold(number, train, [steps for steps in rest if steps.person in held], test, bool(protocol.validation))


def _choose_validation(people: list[Steps], share: float, offset: int) -> set[str]:
    """Evenly spread over the ids, and never the only person who shows some activity."""
    count = max(1, round(share * len(people))) if share and len(people) >= _LEAST_TO_VALIDATE else 0
    shown = [{steps.activities[i] for i in np.unique(steps.labels) if i != NONE} for steps in people]
    held: set[int] = set()
    for k in range(count):
        first_choice = offset + k * len(people) // count
        for i in np.roll(np.arange(len(people)), -first_choice).tolist():
            others = [names for j, names in enumerate(shown) if j != i and j not in held]
            if i not in held and all(any(name in names for names in others) for name in shown[i]):
                held.add(i)
                break
    return {people[i].person for i in held}


def half_point(labels: NDArray[np.int64]) -> int:
    """The median labelled step. Before it is the adaptation half, and from it on the test half."""
    labelled = np.flatnonzero(labels != NONE)
    return int(labelled[len(labelled) // 2]) if len(labelled) else len(labels)


def before(steps: Steps, index: int) -> Steps:
    """The steps that end before step `index` begins, so that no sample is on both sides."""
    if index >= len(steps):
        return steps
    return steps[: int(np.searchsorted(steps.end, steps.start[index], "right"))]


def class_names(cohort: list[Steps]) -> tuple[str, ...]:
    """Every class that the label of a sensed step may mean."""
    names: set[str] = set()
    for steps in cohort:
        for label in (steps.activities[i] for i in np.unique(steps.labels[steps.sensed]) if i != NONE):
            names.update(steps.label_sets.get(label, (label,)))
    return tuple(sorted(names))


def cross_folds(fold: Fold, count: int) -> list[Fold]:
    """A split for each of `count` networks. With two people or more for each, they take turns to validate."""
    people = sorted(fold.train + fold.validation, key=lambda steps: steps.person)
    if count == 1 or len(people) < 2 * count or not fold.validation or fold.fixed:
        return [fold] * count
    return [
        Fold(fold.number, [s for i, s in enumerate(people) if i % count != k], people[k::count], [])
        for k in range(count)
    ]
