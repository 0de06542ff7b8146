"""A recording cut into windows: what models read."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times

#: The class index of a step with no label, or with no prediction.
NONE = -1

#: The modality that gives the time of day and week. It is always present, and is no sensor.
CLOCK = "clock"

Kind = Literal["imu", "audio", "place", "tabular"]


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
        return self.start + clock.nanoseconds(self.window_s)

    @property
    def sensed(self) -> NDArray[np.bool_]:
        """Which steps have at least one sensor."""
        sensors = [present for name, present in self.present.items() if name != CLOCK]
        return np.any(sensors, axis=0) if sensors else np.zeros(len(self), bool)

    @property
    def moving(self) -> NDArray[np.bool_]:
        """Which steps show walking, running or cycling: by low-level activity, energy, step count or speed."""
        moving = np.zeros(len(self), bool)
        for name, column, least in [
            ("energy", "met", 3.0),
            ("steps", "steps", self.window_s * 2 / 3),
            ("movement", "speed", 1.0),
        ]:
            if name in self.modalities and column in (columns := self.modalities[name].columns):
                moving |= self.present[name] & (self.values[name][:, columns.index(column)] >= least)
        if "low_level" in self.modalities:
            active = [
                bool(re.search("walk|run|jog|stair|cycl|bik", name)) for name in self.modalities["low_level"].columns
            ]
            moving = np.where(self.present["low_level"], self.values["low_level"][:, active].sum(axis=1) > 0.5, moving)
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

    def keep_labels(self, keep: NDArray[np.bool_] | bool) -> Self:
        """The same steps with labels only where `keep` holds. No trace of the others remains, not even their names."""
        labels = np.where(keep, self.labels, NONE)
        activities = tuple(self.activities[i] for i in np.unique(labels[labels != NONE]))
        return replace(self, labels=replace(self, labels=labels).targets(activities), activities=activities)
