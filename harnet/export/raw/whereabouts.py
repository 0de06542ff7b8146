"""From one step's GPS fixes and wi-fi scans to the modalities of places, as `StepBuilder` makes them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from harnet.core.errors import HarnetError
from harnet.core.folder import Arrays, under
from harnet.core.steps import AGE, STAYS, Modality
from harnet.datasets.portable import FIX_COLUMNS
from harnet.datasets.settings import StepSettings
from harnet.export.raw.fixes import FixSummary, StepFixes
from harnet.export.raw.holding import Held, Holding
from harnet.export.raw.moves import FixSpot, JointMoves, Move, ScanSpot
from harnet.export.raw.place_inputs import PlaceInput, location_input, wifi_input
from harnet.export.raw.place_lookup import GpsLookup, PoiLookup, WifiLookup
from harnet.export.raw.place_use import MOST_SPOTS, Clock, Rooms, UseLearner
from harnet.export.raw.points import POINT_WIDTH
from harnet.export.raw.scans import StepScans
from harnet.export.raw.slots import Slots, known, only_if, or_zero, total
from harnet.export.raw.stays import Motion, StayFeatures
from harnet.places import stays, use
from harnet.places import table as place_tables
from harnet.places.table import PlaceTable
from harnet.training.model import Model

__all__ = ["Motion", "Whereabouts"]

FIXES, MOVEMENT, PLACE_USE = "portable:fixes", "movement", "place_use"

#: A modality's window [1, columns], and 1 or 0 [1, 1] for whether it is present.
Window = tuple[Tensor, Tensor]


class _Located(NamedTuple):
    """What GPS or wi-fi says of a step.

    Attributes:
        present, age_h: Of the reading that stands for the step.
        signals: That reading's columns of `movement`, by name.
        place: Its `table.COLUMNS`, if there is a place table.
        spot: Where it is, for `place_use`. Wi-fi knows that only with a table.
        move: If stays or the use of places need it.
    """

    present: Tensor
    age_h: Tensor
    signals: dict[str, Tensor]
    place: Tensor | None
    spot: Tensor | None
    move: Move | None


def _named(held: Holding, widths: dict[str, int]) -> dict[str, Tensor]:
    return vars(Slots(**widths).unpack(held.values))


class _Gps(nn.Module):
    def __init__(self, settings: StepSettings, table: PlaceTable | None, poi: bool, moves: bool) -> None:
        super().__init__()
        places = settings.places
        self.lookup = GpsLookup(table, places) if table else None
        self.poi = PoiLookup(places.poi, places.poi_radius_m) if poi and places.poi else None
        self.poi_columns = self.poi.columns if self.poi else ()
        self.widths = {"point": POINT_WIDTH, "gps_accuracy": 1} | dict.fromkeys(self.poi_columns, 1)
        self.widths["place"] = len(place_tables.COLUMNS) if table else 0
        self.held = Held(settings, sum(self.widths.values()), of_fixes=True)
        self.spot = FixSpot() if moves else None
        self.slots = Slots(held=self.held.state_size, spot=self.spot.slots.size if self.spot else 0)

    def forward(self, fixes: StepFixes, skipped: Tensor, state: Tensor) -> tuple[_Located, Tensor]:
        old, new, move = self.slots.unpack(state), {}, None
        looked_up = [lookup(fixes.point) for lookup in (self.poi, self.lookup) if lookup]
        reading = torch.cat([fixes.point, fixes.accuracy_m, *looked_up], 1)
        held, new["held"] = self.held(reading, fixes.fresh, skipped, old.held)
        if self.spot:
            move, new["spot"] = self.spot(fixes.fresh, fixes.point, fixes.accuracy_m, old.spot)
        signals = _named(held, self.widths) | {"speed": fixes.speed_m_s}  # Speed alone is never held.
        point, place = or_zero(signals.pop("point")), signals.pop("place", None)
        return _Located(held.present, held.age_h, signals, place, point, move), self.slots.pack(**new)


class _Wifi(nn.Module):
    def __init__(self, settings: StepSettings, table: PlaceTable | None, rows: int, moves: bool) -> None:
        super().__init__()
        self.lookup = WifiLookup(table, settings.places) if table else None
        self.widths = {"wifi_strongest": 1, "place": len(place_tables.COLUMNS) if table else 0}
        self.held = Held(settings, sum(self.widths.values()))
        self.spot = ScanSpot(rows) if moves else None
        self.slots = Slots(held=self.held.state_size, spot=self.spot.slots.size if self.spot else 0)

    def forward(self, scans: StepScans, skipped: Tensor, state: Tensor) -> tuple[_Located, Tensor]:
        old, new, move = self.slots.unpack(state), {}, None
        reading = torch.cat([scans.strongest, self.lookup(scans)], 1) if self.lookup else scans.strongest
        held, new["held"] = self.held(reading, scans.fresh, skipped, old.held)
        if self.spot:
            move, new["spot"] = self.spot(scans, old.spot)
        signals = _named(held, self.widths)
        place = signals.pop("place", None)
        spot = None if place is None else Rooms.spot(or_zero(place[:, :2]))
        return _Located(held.present, held.age_h, signals, place, spot, move), self.slots.pack(**new)


class Whereabouts(nn.Module):
    """`(streams, clock, motion, state)` to `({modality: (window, present)}, state)`.

    `streams` has each of `inputs` and its count. `clock` and `motion` may be None unless it needs them. `places` are a
    person's place tables and their stored use, as in `Model.places`.

    Attributes:
        modalities: Those of the model's that it gives, each with all the columns that `prepare` would give it.
        lacking_tables: The model's `gps` or `wifi`, if there is no table for it. It is then never present.
    """

    def __init__(self, model: Model, places: Arrays) -> None:
        super().__init__()
        settings, wanted = model.settings, set(model.modalities)
        if settings.hindsight:
            raise HarnetError("Hindsight needs a finished recording, so it cannot be exported.")
        self.window_s, self.has_ages = settings.window_s, bool(settings.hold.rhythms)
        self.needs_clock, self.needs_motion = PLACE_USE in wanted, STAYS in wanted
        follows = self.needs_clock or self.needs_motion
        tables = {
            kind: table
            for kind, table in place_tables.from_arrays(places).items()
            if settings.uses(kind) and (kind in wanted or PLACE_USE in wanted)
        }
        self.lacking_tables = tuple(kind for kind in place_tables.STREAMS if kind in wanted and kind not in tables)

        def reads(kind: str) -> bool:
            is_read = settings.uses(kind) or settings.uses(MOVEMENT)
            return is_read and (kind in tables or follows or MOVEMENT in wanted)

        location, wifi = location_input(settings.window_s), wifi_input(settings.window_s)
        gps_table = tables.get("gps") if "gps" in wanted else None
        self.fixes = FixSummary(location, settings.window_s) if reads("gps") or wanted & {FIXES, STAYS} else None
        self.gps = _Gps(settings, gps_table, MOVEMENT in wanted, follows) if reads("gps") else None
        self.wifi = _Wifi(settings, tables.get("wifi"), wifi.capacity, follows) if reads("wifi") else None
        self.joint_moves = JointMoves() if follows and self.gps and self.wifi else None
        self.stays = StayFeatures(settings) if STAYS in wanted else None
        self.wifi_use = self.gps_use = None
        if PLACE_USE in wanted:
            self.wifi_use = _use_of_rooms(places, tables["wifi"], settings) if "wifi" in tables else None
            self.gps_use = _use_of_positions(places, settings) if self.gps else None

        self.fixes_are_sensed, self.wifi_input = settings.uses("portable"), wifi
        self.inputs: tuple[PlaceInput, ...] = (*[location] * bool(self.fixes), *[wifi] * bool(self.wifi))
        self.modalities = {name: m for name, m in self._offered(set(tables)).items() if name in wanted}
        stages = {name: getattr(self, name) for name in ("gps", "wifi", "joint_moves", "stays", "wifi_use", "gps_use")}
        self.slots = Slots(**{name: stage.slots.size for name, stage in stages.items() if stage})
        self.state_size = self.slots.size

    def _offered(self, tables: set[str]) -> dict[str, Modality]:
        age, near = (AGE,) * self.has_ages, self.gps.poi_columns if self.gps else ()
        movement = ("speed", "gps_accuracy", "gps_available", "wifi_strongest", *near, "wifi_available", *age)
        tabular = {FIXES: FIX_COLUMNS, MOVEMENT: movement, STAYS: stays.COLUMNS}
        if self.wifi_use or self.gps_use:
            tabular[PLACE_USE] = use.COLUMNS
        place = (*place_tables.COLUMNS, *age)
        offered = {name: Modality("tabular", (len(columns),), columns) for name, columns in tabular.items()}
        return offered | {kind: Modality("place", (len(place),), place) for kind in sorted(tables)}

    def forward(
        self, streams: dict[str, Tensor], clock: Tensor | None, motion: Motion | None, state: Tensor
    ) -> tuple[dict[str, Window], Tensor]:
        old, new = self.slots.unpack(state), dict[str, Tensor]()
        now = Clock(*(torch.zeros(1, len(Clock._fields)) if clock is None else clock).split(1, 1))
        fixes, located = self.fixes(streams) if self.fixes else None, dict[str, _Located]()
        if self.wifi:
            scans = StepScans.read(self.wifi_input, streams, self.window_s)
            located["wifi"], new["wifi"] = self.wifi(scans, now.skipped, old.wifi)
        if self.gps:
            located["gps"], new["gps"] = self.gps(fixes, now.skipped, old.gps)
        move = next((part.move for part in located.values() if part.move), _no_move())
        if self.joint_moves:
            move, new["joint_moves"] = self.joint_moves(located["gps"].move, located["wifi"].move, old.joint_moves)

        windows = {kind: self._place(part) for kind, part in located.items() if kind in self.modalities}
        if fixes and FIXES in self.modalities:
            windows[FIXES] = _tabular(fixes.portable)
        if MOVEMENT in self.modalities:
            windows[MOVEMENT] = _tabular(self._movement(located["gps"], located["wifi"]))
        if self.stays:
            assert fixes and motion, "Stays need the step's motion."
            values, new["stays"] = self._stays(self.stays, fixes, located, move, motion, now, old.stays)
            windows[STAYS] = _tabular(values)
        if PLACE_USE in self.modalities:
            assert clock is not None, "The use of places needs the clock."
            values = torch.full((1, len(use.COLUMNS)), torch.nan)
            for kind, learner in {"wifi": self.wifi_use, "gps": self.gps_use}.items():  # GPS wins where both are known.
                if learner:
                    at, slot = located[kind], f"{kind}_use"
                    described, new[slot] = learner(at.spot, at.present, move.moved, now, getattr(old, slot))
                    values = torch.where(at.present, described, values)
            windows[PLACE_USE] = _tabular(values)
        return windows, self.slots.pack(**new) if new else state

    def _place(self, at: _Located) -> Window:
        assert at.place is not None
        return or_zero(torch.cat([at.place, at.age_h], 1) if self.has_ages else at.place), at.present.float()

    def _movement(self, gps: _Located, wifi: _Located) -> Tensor:
        either = gps.present | wifi.present
        wifi_is_newer = ~gps.present | (wifi.age_h < gps.age_h)
        columns = gps.signals | wifi.signals
        columns["gps_available"] = only_if(either, gps.present.float())
        columns["wifi_available"] = only_if(either, wifi.present.float())
        columns[AGE] = torch.where(wifi_is_newer, wifi.age_h, gps.age_h)
        return torch.cat([columns[name] for name in self.modalities[MOVEMENT].columns], 1)

    def _stays(
        self,
        stage: StayFeatures,
        fixes: StepFixes,
        located: dict[str, _Located],
        move: Move,
        motion: Motion,
        now: Clock,
        state: Tensor,
    ) -> tuple[Tensor, Tensor]:
        is_located = torch.zeros(1, 1) > 0
        for part in located.values():
            is_located = is_located | part.present
        sensed = is_located | (motion.sensed.float() > 0)
        if self.fixes_are_sensed:
            sensed = sensed | _any_known(fixes.portable)
        speed_m_s = fixes.portable[:, FIX_COLUMNS.index("max_speed"), None]
        return stage(motion, speed_m_s, is_located, move, sensed, now.skipped, state)


def _any_known(values: Tensor) -> Tensor:
    return total(known(values)) > 0


def _tabular(values: Tensor) -> Window:
    return values, _any_known(values).float()


def _no_move() -> Move:
    never = torch.zeros(1, 1) > 0
    return Move(never, never, torch.zeros(1, 1))


def _stored_use(places: Arrays, kind: str, width: int) -> use.PlaceUse:
    stored = under(places, f"use.{kind}")
    return use.PlaceUse(**stored) if stored else use.PlaceUse.empty(width)


def _use_of_positions(places: Arrays, settings: StepSettings) -> UseLearner:
    return UseLearner(_stored_use(places, "gps", width=3), MOST_SPOTS, settings.stride_s / 60)


def _use_of_rooms(places: Arrays, table: PlaceTable, settings: StepSettings) -> UseLearner:
    """Its spots are known beforehand: the table's rooms, the stored ones, and the unknown place."""
    stored = _stored_use(places, "wifi", width=2)
    rooms = np.concatenate([np.column_stack([table.locator.place, table.locator.room]), stored.spots, [[0, 0]]])
    return UseLearner(stored, min(MOST_SPOTS, len(np.unique(rooms, axis=0))), settings.stride_s / 60)
