"""The 11-step procedure of Luštrek 2015. Each step decides some of the minutes that the ones before it left."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harnet.baselines.learners import Targets, fit_vote, vote
from harnet.baselines.portable import Table
from harnet.core import pooling
from harnet.core.errors import warn
from harnet.core.folder import Arrays, prefixed, under
from harnet.core.steps import CLOCK, NONE, NOT_SENSORS
from harnet.core.wording import counted
from harnet.datasets.holding import AGE
from harnet.places.roles import RESIDENCE, WORK

Gate = NDArray[np.bool_]
Columns = list[tuple[str, str]]

KM_H = 1 / 3.6

#: A fix less accurate than this did not come from satellites.
SATELLITE_ACCURACY_M = 20.0

#: The paper's gates: of transport, of exercise by effort and by speed, and its night, which is a day's first third.
FAST_M_S, EXERTING_MET, EXERTING_M_S, NIGHT_ENDS_RAD = 10 * KM_H, 2, (5 * KM_H, 25 * KM_H), 2 * np.pi / 3

#: Places are numbered by time spent, so later ones are too rare to count.
MOST_PLACES = 1000

#: The paper's feature groups, by modality. The `features:` ones are ExtraSensory's.
_GROUPS = {
    "sound": ("audio", "features:audio_naive", "features:audio_properties"),
    "acceleration": ("energy", "low_level", "imu", "chest_imu", "features:raw_acc", "features:watch_acceleration"),
    "heart": ("heart_rate", "respiration"),
    "wifi": ("wifi",),
    "gps": ("gps",),
    "time": (CLOCK,),
}
_SINGLE = {
    "velocity": (("movement", "speed"), ("features:location", "location:max_speed")),
    "met": (("energy", "met"),),
    "gps_accuracy": (("movement", "gps_accuracy"), ("features:location", "location:best_horizontal_accuracy")),
}


@dataclass(frozen=True)
class Step:
    """
    Attributes:
        gate: The minutes that it may decide, and with `gated_training` the only ones it learns from.
        target: It tells this class from the rest; None for all classes.
        needs: It is skipped unless the data has something of each of these alternatives.
        others_per_target: Resample the training minutes to this ratio.
    """

    number: int
    gate: str
    target: str | None
    features: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...]
    gated_training: bool = False
    others_per_target: int | None = None


_INDOORS = ("sound", "heart", "wifi", "acceleration", "time")
STEPS = (
    Step(3, "fast", "transport", ("sound", "velocity"), (("velocity",),)),
    Step(
        4,
        "exerting",
        "exercise",
        ("heart", "acceleration", "wifi", "gps"),
        (("met", "velocity"), ("heart", "acceleration")),
    ),
    Step(5, "home", "eating", ("sound", "wifi"), (("sound",), ("wifi",)), True, 2),
    Step(6, "work", "eating", ("sound", "wifi"), (("sound",), ("wifi",)), True, 2),
    Step(7, "any", "eating", ("sound", "wifi", "gps"), (("sound",),)),
    Step(8, "inside_home", None, _INDOORS, (("wifi",),), True),
    Step(9, "inside_work", None, _INDOORS, (("wifi",),), True),
    Step(10, "outside", None, (*_INDOORS, "gps"), (("gps", "gps_accuracy"),), True),
)


def _indices(columns: Columns, groups: tuple[str, ...]) -> list[int]:
    return [
        i for i, c in enumerate(columns) if any(c[0] in _GROUPS.get(g, ()) or c in _SINGLE.get(g, ()) for g in groups)
    ]


def _column(x: Table, indices: list[int]) -> Table:
    return x[:, indices[0]] if indices else np.full(len(x), np.nan)


def _named(x: Table, columns: Columns, modality: str, name: str) -> Table:
    return _column(x, [i for i, column in enumerate(columns) if column == (modality, name)])


def _gates(x: Table, columns: Columns) -> dict[str, Gate]:
    velocity, met, accuracy = (_column(x, _indices(columns, (name,))) for name in _SINGLE)
    role, fixed = _named(x, columns, "wifi", "role"), ~np.isnan(_named(x, columns, "gps", "place"))
    outside = (accuracy <= SATELLITE_ACCURACY_M) | (fixed & np.isnan(accuracy))
    others = [
        i
        for i, (owner, name) in enumerate(columns)
        if owner not in (*NOT_SENSORS, "wifi", "place_use") and not name.startswith(("wifi_", "gps_av", AGE))
    ]
    return {
        "any": np.ones(len(x), bool),
        "wifi_only": ~np.isnan(role) & np.isnan(x[:, others]).all(axis=1),
        "fast": velocity > FAST_M_S,
        "exerting": (met > EXERTING_MET) | ((velocity >= EXERTING_M_S[0]) & (velocity <= EXERTING_M_S[1])),
        "home": role == RESIDENCE,
        "work": role == WORK,
        "inside_home": (role == RESIDENCE) & ~outside,
        "inside_work": (role == WORK) & ~outside,
        "outside": outside,
    }


def _place_and_night(x: Table, columns: Columns, places: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    angle = np.arctan2(_named(x, columns, CLOCK, "sin_1"), _named(x, columns, CLOCK, "cos_1")) % (2 * np.pi)
    place = np.nan_to_num(_named(x, columns, "wifi", "place")).astype(np.int64)
    return np.where(place < places, place, 0), (angle < NIGHT_ENDS_RAD - 1e-4).astype(np.int64)


def _count_by_place(x: Table, y: Targets, columns: Columns, classes: int, people: pooling.People | None) -> Table:
    """[places, day or night, classes]: the minutes of each."""
    heard = ~np.isnan(_named(x, columns, "wifi", "place"))
    place, night = _place_and_night(x[heard], columns, MOST_PLACES)
    shape = (place.max(initial=0) + 1, 2, classes)
    cells = np.ravel_multi_index((place, night, y[heard]), shape)
    counts = np.bincount(cells, minlength=np.prod(shape)).astype(np.float64)
    if people is not None:
        counts *= pooling.from_several(cells, people[heard], len(counts))
    return counts.reshape(shape)


def _has_lone_side(step: Step, targets: Targets, people: pooling.People) -> bool:
    """Whether a step with a target has a side that cannot be pooled. Resampling would hide that."""
    return step.target is not None and bool(pooling.lone_classes(targets, people))


def fit_cascade(
    x: Table, y: Targets, columns: Columns, classes: tuple[str, ...], seed: int, people: pooling.People | None = None
) -> tuple[Arrays, dict[str, str]]:
    """The steps' arrays, and why any was skipped. With `people`, whose each row is, all is pooled over them."""
    gates, rng = _gates(x, columns), np.random.default_rng(seed)
    arrays: Arrays = {"classes": np.array(len(classes))}
    skipped = {}
    if _indices(columns, ("wifi",)):
        arrays["2.counts"] = _count_by_place(x, y, columns, len(classes), people)
    else:
        skipped["2"] = "no wifi"
    for step in STEPS:
        rows = np.flatnonzero(gates[step.gate] if step.gated_training else gates["any"])
        targets = y if step.target is None else (np.array(classes)[y] == step.target).astype(np.int64)
        if lacking := [" or ".join(options) for options in step.needs if not _indices(columns, options)]:
            skipped[str(step.number)] = f"no {lacking[0]}"
        elif not len(rows) or (step.target and not targets[rows].any()):
            skipped[str(step.number)] = f"no {step.target or 'labelled'} minutes to learn from"
        elif people is not None and _has_lone_side(step, targets[rows], people[rows]):
            skipped[str(step.number)] = f"too few people's {step.target or 'labelled'} minutes"
        else:
            if step.others_per_target and not targets[rows].all():
                size = max(1, len(rows) // (1 + step.others_per_target))
                sides = [(rows[targets[rows] == 1], size), (rows[targets[rows] == 0], size * step.others_per_target)]
                rows = np.concatenate([rng.choice(side, count, replace=count > len(side)) for side, count in sides])
            table = x[rows][:, _indices(columns, step.features)]
            whose = None if people is None else people[rows]
            if voters := fit_vote(table, targets[rows], 2 if step.target else len(classes), seed, {}, whose):
                arrays |= prefixed(voters, str(step.number))
            else:
                skipped[str(step.number)] = "too few people's minutes"
    if skipped:
        warn(
            f"The cascade skips {counted(len(skipped), 'step')}: "
            + ", ".join(f"{n} ({why})" for n, why in skipped.items())
            + "."
        )
    return arrays, skipped


def run_cascade(arrays: Arrays, x: Table, columns: Columns, classes: tuple[str, ...]) -> tuple[Table, Targets]:
    """The deciding step's probabilities, and its class; `NONE` from step 11. Step 1 is `Steps.sensed`."""
    gates, count = _gates(x, columns), len(classes)
    probabilities, activity = np.full((len(x), count), 1 / count), np.full(len(x), NONE)
    if "2.counts" in arrays:
        counts = arrays["2.counts"][_place_and_night(x, columns, len(arrays["2.counts"]))]
        known = gates["wifi_only"] & counts.any(axis=1)
        probabilities[known] = counts[known] / counts[known].sum(axis=1, keepdims=True)
        activity[known] = counts[known].argmax(axis=1)
    for step in STEPS:
        if not (voters := under(arrays, str(step.number))):
            continue
        rows = np.flatnonzero(gates[step.gate] & (activity == NONE) & ~gates["wifi_only"])
        shares = vote(voters, x[rows][:, _indices(columns, step.features)])
        if step.target:
            accepted, is_target = shares[:, 1] > 0.5, np.arange(count) == classes.index(step.target)
            shares = np.where(is_target, shares[:, 1:], shares[:, :1] / max(1, count - 1))
        else:
            allowed = np.array([step.gate != "outside" or name.startswith("out") for name in classes])
            accepted = allowed[shares.argmax(axis=1)]
        probabilities[rows[accepted]], activity[rows[accepted]] = shares[accepted], shares[accepted].argmax(axis=1)
    return probabilities, activity
