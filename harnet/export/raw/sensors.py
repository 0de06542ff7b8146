"""From a step's buffers to the windows of all a model's modalities, as `datasets.builder.StepBuilder` does."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.errors import HarnetError
from harnet.core.recording import STREAM_COLUMNS
from harnet.core.steps import AGE, CLOCK, NOT_SENSORS, WALKING_MET, WALKING_STEPS_A_SECOND
from harnet.datasets.motion import ENERGY_COLUMNS
from harnet.datasets.settings import DEVICES, LINEAR
from harnet.export.raw import low_level, tabular
from harnet.export.raw.buffers import Buffer, Rows, Samples, Window, capacity_for, or_nan, samples_of, time_slack_s
from harnet.export.raw.holding import Held
from harnet.export.raw.motion import (
    Device,
    Energy,
    Portable,
    PortableMotion,
    accelerometers,
    companions,
    device_of,
)
from harnet.export.raw.resampling import DeviceWindow
from harnet.export.raw.slots import Slots
from harnet.export.raw.sound import Sound
from harnet.export.raw.whereabouts import Motion, Whereabouts
from harnet.signals.portable import STATISTICS
from harnet.training.model import Model

VITAL_SIGNS = ("heart_rate", "respiration")

#: Precomputed features are wide, and come about once a step.
FEATURES_RATE_HZ = 4

_MOTION = "Android's axes and signs."
_HOW = {
    **dict.fromkeys(DEVICES.values(), f"In m/s^2, gravity included. {_MOTION}"),
    **dict.fromkeys(("gyroscope", "wrist_gyroscope"), f"In rad/s. {_MOTION}"),
    LINEAR: f"In m/s^2, gravity removed. {_MOTION} It is read only in a step whose accelerometer_count is 0.",
    "gravity": f"In m/s^2. {_MOTION}",
    "magnetometer": f"In uT. {_MOTION}",
    "steps": "The steps taken since the row before, not a running total.",
    "features": "NaN for a value that is missing.",
    "audio": "A row per sample of mono sound, recorded at rate_hz, from -1 to 1.",
}


class Clock(NamedTuple):
    """The columns of the `clock` input, each [1, 1]. All are 0 in a graph that has no such input."""

    seconds_of_day: Tensor
    day: Tensor
    free_day: Tensor
    skipped: Tensor


class Sensors(nn.Module):
    """Only the stages that the model's modalities need are built.

    Attributes:
        buffers_in: The streams that it reads.
        margin_s: How far before and after a step their rows must reach.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.settings, self.modalities = settings, modalities = model.settings, model.modalities
        self.whereabouts = Whereabouts(model, model.places)
        has_stays = self.whereabouts.needs_motion  # Stays read motion, energy and steps that the model itself may not.
        has_energy = "energy" in modalities or (has_stays and settings.uses("energy"))
        self.has_steps = "steps" in modalities or (has_stays and settings.uses("steps"))
        has_portable = has_stays or not {"portable:acceleration", "portable:rotation"}.isdisjoint(modalities)
        inner = {name: own for name, own in model.motion_models.items() if name in modalities}

        margins = [low_level.margin_s(own.settings) for own in inner.values()]
        self.margin_s = max([*margins, Energy.margin_s(settings) if has_energy else 0.0])
        self.span_s = settings.window_s + 2 * self.margin_s
        self.slack_s = slack_s = time_slack_s(self.span_s)

        self.companions = {name: companions(name, own, settings) for name, own in modalities.items() if name in DEVICES}
        self.device_window = DeviceWindow(settings, slack_s) if self.companions else None
        self.portable = Portable(settings, slack_s) if has_portable else None
        self.energy = Energy(settings, slack_s) if has_energy else None
        self.sound = Sound(settings) if "audio" in modalities else None
        levels = {name: low_level.LowLevel(name, own, settings, self.span_s, slack_s) for name, own in inner.items()}
        self.levels: Any = nn.ModuleDict(levels)
        self.vital_signs = nn.ModuleDict(
            {name: Held(settings, len(tabular.VITAL_COLUMNS)) for name in VITAL_SIGNS if name in modalities}
        )
        self.features = {name: own.columns for name, own in modalities.items() if name.split(":")[0] == "features"}

        self._check_all_are_made()
        self.buffers_in = self._buffers_in()
        if not self.buffers_in:
            raise HarnetError("The model reads only places, and has no person's. Export one from `harnet adapt`.")
        with_memory: dict[str, Any] = {"places": self.whereabouts, "sound": self.sound}
        with_memory.update([*self.levels.items(), *self.vital_signs.items()])
        self.slots = Slots(**{name: stage.state_size for name, stage in with_memory.items() if stage})
        self.state_size = self.slots.size

    @property
    def needs_clock(self) -> bool:
        """For the time of day, or because a held reading ages with the steps that were skipped."""
        holds = bool(self.vital_signs) or bool(self.whereabouts.modalities)
        return (
            CLOCK in self.modalities or holds or any(stage.needs_clock for stage in (self.energy, self.sound) if stage)
        )

    def _check_all_are_made(self) -> None:
        made = {*DEVICES, *VITAL_SIGNS, "portable:acceleration", "portable:rotation", "energy", "audio", "steps", CLOCK}
        made |= {*self.levels, *self.features, *self.whereabouts.modalities, *self.whereabouts.lacking_tables}
        if unknown := [name for name in self.modalities if name not in made]:
            raise HarnetError(
                f"The model reads {', '.join(unknown)}, which no recorded stream gives. Export it without raw=true."
            )

    def _devices(self) -> list[str]:
        wanted = {*self.companions, *["imu"] * bool(self.portable), *["imu", "chest_imu"] * bool(self.energy)}
        return [name for name in DEVICES if name in wanted]

    def _buffers_in(self) -> list[Buffer]:
        streams = {name for device in self._devices() for name in accelerometers(device, self.settings)}
        streams.update(*self.companions.values(), *(level.streams for level in self.levels.values()), self.vital_signs)
        streams.update(["gyroscope"] * ("portable:rotation" in self.modalities), ["steps"] * self.has_steps)
        capacity = capacity_for(self.span_s)
        found = [
            Buffer(name, own, capacity, _HOW.get(name, "")) for name, own in STREAM_COLUMNS.items() if name in streams
        ]
        found += [Buffer(own.name, own.columns[1:], own.shape[1], own.description) for own in self.whereabouts.inputs]
        if self.sound:
            rate_hz = self.settings.audio.rate_hz
            found.append(Buffer("audio", ("sample",), capacity_for(self.span_s, rate_hz), _HOW["audio"], rate_hz))
        if self.features:
            columns = tuple(column for own in self.features.values() for column in own)
            found.append(Buffer("features", columns, capacity_for(self.span_s, FEATURES_RATE_HZ), _HOW["features"]))
        return found

    def forward(self, streams: dict[str, Rows], clock: Clock, state: Tensor) -> tuple[dict[str, Window], Tensor]:
        """A window for each of the model's modalities, with its columns; and the next state."""
        old, new = vars(self.slots.unpack(state)), {}
        devices = {name: device_of(name, streams, self.settings) for name in self._devices()}
        windows, portable = self._dense(streams, devices, clock)
        if self.sound:
            windows["audio"], new["sound"] = self.sound(
                streams["audio"], clock.seconds_of_day, clock.skipped, old.get("sound")
            )
        for name, level in self.levels.items():
            shares, new[name] = level(streams, clock.skipped, old[name])
            windows[name] = self._conformed(name, shares, level.columns)
        for name, held in self.vital_signs.items():
            reading = tabular.vital_sign(samples_of(streams[name]), self.settings.window_s, self.slack_s)
            holding, new[name] = held(*reading, clock.skipped, old[name])
            window = Window(torch.cat([holding.values, holding.age_h], 1), holding.present.float())
            windows[name] = self._conformed(name, window, (*tabular.VITAL_COLUMNS, AGE))
        if self.whereabouts.modalities:
            located, new["places"] = self._located(streams, clock, self._motion(windows, portable), old.get("places"))
            windows |= located
        if CLOCK in self.modalities:
            windows[CLOCK] = self._time_of_day(clock)
        for name in self.whereabouts.lacking_tables:
            windows[name] = Window(torch.zeros(1, *self.modalities[name].shape), torch.zeros(1, 1))
        return {name: windows[name] for name in self.modalities}, self.slots.pack(**new) if self.state_size else state

    def _dense(
        self, streams: dict[str, Rows], devices: dict[str, Device], clock: Clock
    ) -> tuple[dict[str, Window], PortableMotion | None]:
        """The modalities that a step takes from its own samples alone."""

        def samples(name: str) -> Samples:
            return samples_of(streams[name])

        windows, portable, window_s = {}, None, self.settings.window_s
        if self.device_window:
            for name, others in self.companions.items():
                acceleration, is_linear = devices[name]
                windows[name] = self.device_window(acceleration, list(map(samples, others)), is_linear)
        if self.portable:
            gyroscope = samples("gyroscope") if "portable:rotation" in self.modalities else None
            portable = self.portable(devices["imu"], gyroscope)
            name = "portable:acceleration"
            windows[name] = self._conformed(name, portable.acceleration, (*STATISTICS, "flatness"))
            if portable.rotation:
                windows["portable:rotation"] = self._conformed("portable:rotation", portable.rotation, STATISTICS)
        if self.energy:
            worn = [devices["imu"], devices["chest_imu"]]
            windows["energy"] = self._conformed("energy", self.energy(worn, clock.seconds_of_day), ENERGY_COLUMNS)
        if self.has_steps:
            windows["steps"] = tabular.step_count(samples("steps"), window_s, self.slack_s)
        if self.features:
            means = tabular.column_means(samples("features"), window_s, self.slack_s)
            groups = means.split([len(columns) for columns in self.features.values()], 1)
            windows |= {
                name: Window(own, tabular.any_known(own)) for name, own in zip(self.features, groups, strict=True)
            }
        return windows, portable

    def _motion(self, windows: dict[str, Window], portable: PortableMotion | None) -> Motion | None:
        """What stays must know of the other sensors."""
        if portable is None or not self.whereabouts.needs_motion:
            return None
        least = {"steps": WALKING_STEPS_A_SECOND * self.settings.window_s, "energy": WALKING_MET}
        walks = known = torch.zeros(1, 1)
        for name in filter(windows.__contains__, least):
            values, present = windows[name]
            walks = torch.maximum(walks, present * (values[:, :1] >= least[name]).float())
            known = torch.maximum(known, present)
        counted = [window for name, window in windows.items() if self.settings.uses(name.split(":")[0])]
        sensed = torch.cat([known, *(window.present for window in counted)], 1).amax(1, keepdim=True)
        return Motion(portable.shaking_g, portable.up, or_nan(walks, known > 0), sensed)

    def _located(
        self, streams: dict[str, Rows], clock: Clock, motion: Motion | None, state: Tensor | None
    ) -> tuple[dict[str, Window], Tensor]:
        given = {}
        for own in self.whereabouts.inputs:
            given[own.name], given[f"{own.name}_count"] = streams[own.name]
        found, state = self.whereabouts(given, torch.cat(clock, 1), motion, state)
        columns = {name: modality.columns for name, modality in self.whereabouts.modalities.items()}
        return {name: self._conformed(name, Window(*own), columns[name]) for name, own in found.items()}, state

    def _time_of_day(self, clock: Clock) -> Window:
        columns = tabular.time_of_day(clock.seconds_of_day, clock.free_day)
        present = (clock.day > 0).float() if self.settings.clock_needs_date else torch.ones(1, 1)
        return self._conformed(CLOCK, Window(torch.cat(list(columns.values()), 1), present), tuple(columns))

    def _conformed(self, name: str, window: Window, columns: tuple[str, ...]) -> Window:
        return tabular.conformed(window, columns, self.modalities[name]) if name in self.modalities else window


def is_sensed(windows: dict[str, Window]) -> Tensor:
    """As `Steps.sensed`, as 1 or 0 in [1, 1]."""
    return torch.cat([own.present for name, own in windows.items() if name not in NOT_SENSORS], 1).amax(1, keepdim=True)
