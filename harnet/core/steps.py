"""A recording cut into windows: what models read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal, Self

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times
from harnet.core.stays import Stays

#: The class index of a step with no label, or with no prediction.
NONE = -1

#: The modality that gives the time of day and week. It is no sensor.
CLOCK = "clock"

#: The modality that tells how long the present stay has lasted, and the like. Other sensors feed it, so it is none.
STAYS: Final = "stays"

NOT_SENSORS = (CLOCK, STAYS)

#: The column that tells a model how old a reading is, in hours.
AGE = "age_h"

#: From these on, a person walks: the lower end of moderate effort, 40 steps a minute, a slow pace, and the deviation
#: of a strolling phone's acceleration.
WALKING_MET, WALKING_STEPS_A_SECOND, WALKING_M_S, WALKING_G = 3.0, 2 / 3, 1.0, 0.1

#: The classes of a motion model in which a person is on the move.
MOVING_CLASS = re.compile("walk|run|jog|stair|cycl|bik")

Kind = Literal["imu", "audio", "place", "tabular"]


def walking_signs(window_s: float) -> list[tuple[str, str, float]]:
    """Each a modality, one of its columns, and the value from which that shows a person on the move."""
    return [
        ("energy", "met", WALKING_MET),
        ("steps", "steps", window_s * WALKING_STEPS_A_SECOND),
        ("movement", "speed", WALKING_M_S),
        ("portable:acceleration", "std", WALKING_G),
    ]


@dataclass(frozen=True)
class Modality:
    """What one step of a modality looks like. Its kind picks the encoder.

    Attributes:
        kind: `imu` is [channels, samples], with zeros for a missing sensor; `audio` is [samples] of mono sound
            within ±1; `place` and `tabular` are [columns], with NaN for a missing value.
        shape: The shape of one step.
        columns: The names of the channels or columns.
        rate_hz: The sampling rate of `imu` and `audio`.
    """

    kind: Kind
    shape: tuple[int, ...]
    columns: tuple[str, ...] = ()
    rate_hz: float | None = None


@dataclass(frozen=True)
class Recut:
    """Cuts a person's recording again, with places from its first half. It is left behind when steps are pickled."""

    steps: Callable[[], "Steps"]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: object) -> Self:
        return self


@dataclass(frozen=True)
class Steps:
    """One person's windows, in time order. Arrays may be memory-mapped; slicing copies nothing.

    Attributes:
        start: When each step begins.
        window_s: How long a step lasts.
        max_gap_s: The longest time without any sensor that context crosses.
        modalities: What each modality holds.
        values: Per modality, [steps, *shape]; meaningless where it is not present.
        present: Per modality, which steps have it.
        labels: Per step, an index into `activities`, or `NONE`.
        activities: The names of this person's labels.
        places: The arrays of the person's place tables, which number their places. Private.
        simulated: Whether the person is made up.
        stays: The whole recording's stays and trips, if the settings ask for `stays`.
        label_sets: Those of `activities` that stand for one of several classes, without saying which.
        dataset, dataset_weight: In a training on several data sets: the person's, and its share of the loss.
        recut: Set if `places` were fitted on the whole recording, which an evaluation must undo.
        streams: The names of all the recording's streams, whether they are used or not.
    """

    person: str
    timezone: str
    start: Times
    window_s: float
    max_gap_s: float
    modalities: dict[str, Modality]
    values: dict[str, NDArray[np.floating]]
    present: dict[str, NDArray[np.bool_]]
    labels: NDArray[np.int64]
    activities: tuple[str, ...]
    places: dict[str, NDArray[np.generic]] = field(default_factory=dict)
    simulated: bool = False
    stays: Stays | None = None
    label_sets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    dataset: str = ""
    dataset_weight: float = 1.0
    recut: Recut | None = field(default=None, repr=False, compare=False)
    streams: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice | NDArray[np.int64]) -> Self:
        return replace(
            self,
            start=self.start[part],
            values={name: values[part] for name, values in self.values.items()},
            present={name: present[part] for name, present in self.present.items()},
            labels=self.labels[part],
        )

    @property
    def end(self) -> Times:
        """When each step ends."""
        return self.start + clock.nanoseconds(self.window_s)

    @property
    def sensed(self) -> NDArray[np.bool_]:
        """Which steps have at least one sensor."""
        sensors = [present for name, present in self.present.items() if name not in NOT_SENSORS]
        return np.any(sensors, axis=0) if sensors else np.zeros(len(self), bool)

    @property
    def fresh(self) -> NDArray[np.bool_]:
        """Which steps have a reading of their own, and not only ones that are held from other steps."""
        fresh = np.zeros(len(self), bool)
        for name, modality in self.modalities.items():
            if AGE in modality.columns:
                fresh |= self.present[name] & (self.values[name][:, modality.columns.index(AGE)] == 0)
            elif name not in (*NOT_SENSORS, "place_use"):  # That one describes the held position.
                fresh |= self.present[name]
        return fresh

    @property
    def moving(self) -> NDArray[np.bool_]:
        """Which steps show walking, running or cycling: by low-level activity, energy, step count or speed."""
        moving = np.zeros(len(self), bool)
        for name, column, least in walking_signs(self.window_s):
            if name in self.modalities and column in (columns := self.modalities[name].columns):
                moving |= self.present[name] & (self.values[name][:, columns.index(column)] >= least)
        for name in ("wrist_level", "low_level"):  # A motion model knows better, and the phone's best.
            if name in self.modalities:
                active = [bool(MOVING_CLASS.search(column)) for column in self.modalities[name].columns]
                mostly_active = self.values[name][:, active].sum(axis=1) > 0.5
                moving = np.where(self.present[name], mostly_active, moving)
        return np.asarray(moving)

    def segments(self) -> list[slice]:
        """The stretches between long gaps; each begins and ends with a sensed step. Context stays inside one."""
        sensed = np.flatnonzero(self.sensed)
        runs = clock.runs(self.start[sensed], clock.nanoseconds(self.window_s + self.max_gap_s))
        return [slice(int(sensed[run.start]), int(sensed[run.stop - 1]) + 1) for run in runs]

    def targets(self, classes: tuple[str, ...]) -> NDArray[np.int64]:
        """The labels as indices into `classes`; `NONE` for no label and for any other activity."""
        index = [classes.index(name) if name in classes else NONE for name in self.activities]
        return np.array([*index, NONE], np.int64)[self.labels]

    def allowed(self, classes: tuple[str, ...]) -> NDArray[np.bool_]:
        """[steps, classes]: which of `classes` each step's label may mean."""
        meanings = [*(self.label_sets.get(name, (name,)) for name in self.activities), ()]
        return np.array([[name in meant for name in classes] for meant in meanings], bool)[self.labels]

    def settled(self, probabilities: NDArray[np.floating], classes: tuple[str, ...]) -> Self:
        """The same steps, where a label that stands for several classes has become the likeliest of them."""
        allowed = self.allowed(classes)
        is_set = self.targets(tuple(self.label_sets)) != NONE
        likeliest = np.where(allowed, np.nan_to_num(probabilities), -1).argmax(axis=1)
        activities = tuple(dict.fromkeys(classes + self.activities))
        likeliest[~allowed.any(axis=1)] = NONE
        labels = np.where(is_set, likeliest, self.targets(activities))
        return replace(self, labels=labels, activities=activities, label_sets={}).keep_labels(True)

    def keep_labels(self, keep: NDArray[np.bool_] | bool) -> Self:
        """The same steps with labels only where `keep` holds. No trace of the others remains, not even their names."""
        labels = np.where(keep, self.labels, NONE)
        activities = tuple(self.activities[i] for i in np.unique(labels[labels != NONE]))
        renumbered = replace(self, labels=labels).targets(activities)
        return replace(self, labels=renumbered, activities=activities)
