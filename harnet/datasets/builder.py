"""From a person's streams to the modalities of their steps, for a whole recording or piece by piece."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import Times
from harnet.core.folder import Arrays
from harnet.core.recording import Recording
from harnet.core.stays import Stays
from harnet.core.steps import CLOCK, STAYS, WALKING_MET, WALKING_STEPS_A_SECOND
from harnet.datasets import location, motion, sound, tabular
from harnet.datasets.holding import AGE, Holder
from harnet.datasets.portable import portable_features
from harnet.datasets.settings import DEVICES, MOTION_MODELS, StepSettings
from harnet.datasets.whereabouts import Located, Whereabouts, stays_of
from harnet.datasets.windows import Built
from harnet.places import table as place_tables


@dataclass(frozen=True)
class Piece:
    """Some steps' modalities; and their stays, which are final only if they are the whole recording."""

    modalities: dict[str, Built]
    stays: Stays | None


class StepBuilder:
    """Remembers what later steps need of earlier ones: held readings, the present stay, and the use of places.

    With `use_of_all_days`, a spot is described by all the steps given, and not only by the days before.
    """

    def __init__(self, settings: StepSettings, places: Arrays, use_of_all_days: bool = False) -> None:
        self._settings, self._tables = settings, place_tables.from_arrays(places)
        self._holders: dict[str, Holder] = defaultdict(lambda: Holder(settings))
        self.whereabouts = Whereabouts(settings, places, use_of_all_days or settings.hindsight)

    def build(self, recording: Recording, start: Times, end: Times) -> Piece:
        """Every modality that the settings ask for and that some of these next steps have."""
        settings, stays = self._settings, None
        located = self._located(recording, start, end)
        built = self._dense(recording, start, end) | self._of_places(located) | self._vital_signs(recording, start, end)
        if settings.uses("portable") or settings.uses(STAYS):
            portable = portable_features(recording, start, end, settings)
            built |= portable.modalities() if settings.uses("portable") else {}
        if settings.uses(STAYS):
            cues = self.whereabouts.cues(recording, start, end, located, portable, self._stepping(built, len(start)))
            sensed = np.any([cues.located, *(part.present for part in built.values() if part)], axis=0)
            built |= self.whereabouts.modalities(recording, cues, sensed, located)
            stays = stays_of(cues, end, sensed, located)
        if settings.uses(CLOCK):
            built[CLOCK] = tabular.time_of_day(recording, start, settings.clock_needs_date)
        return Piece({name: part for name, part in built.items() if part and part.present.any()}, stays)

    def _dense(self, recording: Recording, start: Times, end: Times) -> dict[str, Built | None]:
        """The modalities that a step takes from its own samples alone."""
        settings, streams, uses = self._settings, recording.streams, self._settings.uses
        built = {name: motion.imu_windows(recording, name, start, end, settings) for name in DEVICES if uses(name)}
        if uses("energy"):
            built["energy"] = motion.energy_windows(recording, start, end, settings)
        for name in MOTION_MODELS:
            if uses(name) and name in streams:
                built[name] = tabular.column_means(streams[name], list(streams[name].columns[1:]), start, end)
        if uses("audio") and "audio" in streams:
            built["audio"] = sound.audio_windows(recording, start, end, settings.audio)
        if uses("steps") and "steps" in streams:
            built["steps"] = tabular.step_counts(recording, start, end)
        if uses("features") and "features" in streams:
            built |= tabular.features(recording, start, end)
        return built

    def _located(self, recording: Recording, start: Times, end: Times) -> Located:
        located, uses = {}, self._settings.uses
        for kind in place_tables.STREAMS:
            if uses(kind) or uses("movement"):
                table = self._tables.get(kind) if uses(kind) else None
                fresh = location.readings(recording, kind, table, start, end, self._settings.places)
                if (held := self._holders[kind].hold(fresh, start)) is not None:
                    located[kind] = held
        return located

    def _of_places(self, located: Located) -> dict[str, Built | None]:
        built: dict[str, Built | None] = {
            kind: location.place_modality(held, self._settings) for kind, held in located.items() if "place" in held
        }
        if self._settings.uses("movement"):
            built["movement"] = location.movement(located.get("gps"), located.get("wifi"), self._settings)
        return built

    def _vital_signs(self, recording: Recording, start: Times, end: Times) -> dict[str, Built]:
        built = {}
        for name in filter(self._settings.uses, ("heart_rate", "respiration")):
            fresh = tabular.vital_sign(recording, name, start, end) if name in recording.streams else None
            if (held := self._holders[name].hold(fresh, start)) is not None:
                held = held if self._settings.hold.rhythms else held.drop(columns=AGE)
                built[name] = tabular.tabular(held.to_numpy(), list(held.columns))
        return built

    def _stepping(self, built: dict[str, Built | None], count: int) -> NDArray[np.float64]:
        """1 where a step counter or the energy says that the person walks, 0 where neither does, or else NaN."""
        least = {"steps": WALKING_STEPS_A_SECOND * self._settings.window_s, "energy": WALKING_MET}
        flags = pd.DataFrame(index=range(count))
        for name, threshold in least.items():
            if part := built.get(name):
                flags[name] = np.where(part.present, part.values[:, 0] >= threshold, np.nan)
        return flags.max(axis=1).to_numpy(np.float64)
