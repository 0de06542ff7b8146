"""A recording cut into windows: what models read."""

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
        max_gap_s: The longest pause between steps that context crosses.
        modalities: What each modality holds.
        values: Per modality, [steps, *shape]; meaningless where it is not present.
        present: Per modality, which steps have it.
        labels: Per step, an index into `activities`, or `NONE`.
        activities: The names of this person's labels.
        places: The arrays of the person's place tables, which number their places. Private.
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

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice) -> Self:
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

    def segments(self) -> list[slice]:
        """The stretches between long gaps. Context stays inside one."""
        return clock.runs(self.start, clock.nanoseconds(self.window_s + self.max_gap_s))

    def targets(self, classes: tuple[str, ...]) -> NDArray[np.int64]:
        """The labels as indices into `classes`; `NONE` for no label and for any other activity."""
        index = [classes.index(name) if name in classes else NONE for name in self.activities]
        return np.array([*index, NONE], np.int64)[self.labels]

    def keep_labels(self, keep: NDArray[np.bool_] | bool) -> Self:
        """The same steps with labels only where `keep` holds. No trace of the others remains, not even their names."""
        labels = np.where(keep, self.labels, NONE)
        activities = tuple(self.activities[i] for i in np.unique(labels[labels != NONE]))
        return replace(self, labels=replace(self, labels=labels).targets(activities), activities=activities)
