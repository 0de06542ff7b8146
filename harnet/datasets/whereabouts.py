"""The modalities that follow a person through their days: `stays` and `place_use`."""

from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.clock import Times, nanoseconds
from harnet.core.folder import Arrays, prefixed, under
from harnet.core.recording import Recording
from harnet.core.stays import Stays
from harnet.core.steps import STAYS
from harnet.datasets.holding import AGE, POINT
from harnet.datasets.portable import Portable
from harnet.datasets.settings import StepSettings
from harnet.datasets.tabular import tabular
from harnet.datasets.windows import Built
from harnet.places import stays, use
from harnet.places.moves import FixSpot, ScanSpot

#: Per kind of place, the columns of a held reading that say where it is. GPS comes last, and wins where both are known.
_SPOTS = {"wifi": ["place", "room"], "gps": POINT}

#: Stay features look back two horizons at most. The third is a margin.
_CUES_KEPT = 3 * stays.HORIZON

#: The held readings of `gps` and `wifi`, as far as the person has them.
Located = dict[str, pd.DataFrame]


class Whereabouts:
    """One person's. Steps may come in any pieces, in order, with the same result."""

    def __init__(self, settings: StepSettings, places: Arrays, use_of_all_days: bool) -> None:
        self._settings, self._use_of_all_days = settings, use_of_all_days
        self._fix_spot, self._scan_spot = FixSpot(), ScanSpot()
        self._last_read: dict[str, int] = {}
        self._last_move: dict[str, int] = {}
        self._cues: stays.Cues | None = None
        self._learners = {}
        for kind, columns in _SPOTS.items():
            stored = under(places, f"use.{kind}")
            known = use.PlaceUse(**stored) if stored else use.PlaceUse.empty(len(columns))
            self._learners[kind] = use.UseLearner(known, settings.stride_s / 60)

    def learned(self) -> Arrays:
        """How the person has used their places so far, for a later recording to go on from."""
        arrays: Arrays = {}
        for kind, learner in self._learners.items():
            if len((known := learner.use).spots):
                arrays |= prefixed({field.name: getattr(known, field.name) for field in fields(known)}, f"use.{kind}")
        return arrays

    def cues(
        self,
        recording: Recording,
        start: Times,
        end: Times,
        located: Located,
        portable: Portable,
        stepping: NDArray[np.float64],
    ) -> stays.Cues:
        """Take the next steps' fixes and scans, and give a row for each step."""
        ages = np.array([np.full(len(start), np.nan), *(held[AGE] for held in located.values())])
        moved, moved_m = self._moves(recording, start, end, located)
        is_located, read = ~np.isnan(ages).all(axis=0), (ages == 0).any(axis=0)
        motion = (portable.shaking_g, portable.up, portable.speed_m_s, stepping)
        return stays.Cues(start, *motion, is_located, read, moved, moved_m)

    def modalities(
        self, recording: Recording, cues: stays.Cues, sensed: NDArray[np.bool_], located: Located
    ) -> dict[str, Built]:
        return {STAYS: self._stays(cues, sensed), "place_use": self._place_use(recording, cues, located)}

    def _moves(
        self, recording: Recording, start: Times, end: Times, located: Located
    ) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Which steps find the person at a new spot, and how far it is from the last."""
        moved, moved_m = np.zeros(len(start), bool), np.full(len(start), np.nan)
        events = [(step, kind) for kind, held in located.items() for step in np.flatnonzero(held[AGE] == 0).tolist()]
        if "gps" in located:
            points, accuracy_m = located["gps"][POINT].to_numpy(), located["gps"]["gps_accuracy"].to_numpy()
        if "wifi" in recording.streams:
            heard = recording.streams["wifi"]["bssid"].to_numpy()
            first, last = np.searchsorted(recording.times("wifi"), [start, end])
        for step, kind in sorted(events):
            if kind == "gps":
                way_m = self._fix_spot.moved_m(points[step].tolist(), accuracy_m[step]) or np.nan
                is_new = way_m > 0
            else:
                way_m, is_new = np.nan, self._scan_spot.moved(set(heard[first[step] : last[step]]))
            if is_new and not self._seen_by_the_other(kind):
                moved[step], moved_m[step], self._last_move[kind] = True, way_m, int(start[step])
            self._last_read[kind] = int(start[step])
        return moved, moved_m

    def _seen_by_the_other(self, kind: str) -> bool:
        """Whether the other sensor has told of a move since this one's last reading, which makes this old news."""
        return any(time > self._last_read[kind] for other, time in self._last_move.items() if other != kind)

    def _stays(self, cues: stays.Cues, sensed: NDArray[np.bool_]) -> Built:
        values = np.full((len(sensed), len(stays.COLUMNS)), np.nan)
        if sensed.any():
            known = cues[sensed] if self._cues is None else self._cues.then(cues[sensed])
            longest_pause = nanoseconds(self._settings.window_s + self._settings.max_gap_s)
            values[sensed] = stays.stay_features(known, longest_pause)[-sensed.sum() :]
            self._cues = known[known.start >= known.start[-1] - _CUES_KEPT]
        return tabular(values, stays.COLUMNS)

    def _place_use(self, recording: Recording, cues: stays.Cues, located: Located) -> Built:
        start, values = cues.start, np.full((len(cues.start), len(use.COLUMNS)), np.nan, np.float32)
        day, since_midnight = np.divmod(clock.wall_clock(start, recording.timezone), clock.DAY)
        free = np.isin(clock.weekday(start, recording.timezone), recording.free_days)
        slot = since_midnight // clock.HOUR + 24 * free
        for kind, columns in _SPOTS.items():
            if kind in located and columns[0] in located[kind]:
                spot, learner = located[kind][columns].to_numpy(np.float64), self._learners[kind]
                known = ~np.isnan(spot[:, 0])
                describe = learner.describe_in_hindsight if self._use_of_all_days else learner.describe
                values[known] = describe(use.Presence(start, day, slot, spot, cues.moved)[known])
        return tabular(values, use.COLUMNS)


def stays_of(cues: stays.Cues, end: Times, sensed: NDArray[np.bool_], located: Located) -> Stays | None:
    """A whole recording's stays. Their places are those of GPS if the person has any, and otherwise those of wi-fi."""
    if not sensed.any():
        return None
    place, role = np.full((2, len(end)), -1)
    if tables := [located[kind] for kind in ("gps", "wifi") if kind in located and "place" in located[kind]]:
        place, role = tables[0][["place", "role"]].fillna(-1).to_numpy(np.int64).T
    return stays.cut_stays(cues[sensed], end[sensed], place[sensed], role[sensed])
