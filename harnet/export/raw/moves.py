"""Noticing that a person has left their spot, as `places.moves` and `Whereabouts._moves` do."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.export.raw.place_inputs import HASH_HALF
from harnet.export.raw.points import POINT_WIDTH, shifted, squared_length, way
from harnet.export.raw.scans import StepScans
from harnet.export.raw.slots import LONGEST_COUNT, TIE, Slots, or_zero, total
from harnet.places.moves import SHARED_POINTS, SPOT_M

#: Two scans are compared by the 24 bits of each hash that fit one float32: its upper half, and one byte of the lower.
_BYTE = 2**24 // HASH_HALF


class Move(NamedTuple):
    """Each [1, 1]: whether a sensor has a reading; whether that is at a new spot; and how far, or 0 if not known."""

    read: Tensor
    moved: Tensor
    way_m: Tensor


class FixSpot(nn.Module):
    """The mean of the fixes since the person last moved."""

    def __init__(self) -> None:
        super().__init__()
        self.slots = Slots(centre=POINT_WIDTH, fixes=1)

    def forward(self, fresh: Tensor, point: Tensor, accuracy_m: Tensor, state: Tensor) -> tuple[Move, Tensor]:
        old = self.slots.unpack(state)
        started, towards = old.fixes > 0, way(old.centre, point)
        way_m = squared_length(towards).sqrt()
        far = started & (way_m > SPOT_M)
        moved = fresh & far & (or_zero(accuracy_m) < way_m)
        begins, refines = moved | (fresh & ~started), fresh & started & ~far
        fixes = torch.where(begins, 1.0, (old.fixes + refines.float()).clamp(max=LONGEST_COUNT))
        refined = torch.where(refines, shifted(old.centre, towards / (old.fixes + 1)), old.centre)
        state = self.slots.pack(centre=torch.where(begins, point, refined), fixes=fixes)
        return Move(fresh, moved, torch.where(moved, way_m, 0.0)), state


class ScanSpot(nn.Module):
    """The access points that were heard when the person last moved, as keys from 1."""

    def __init__(self, rows: int) -> None:
        super().__init__()
        self.slots = Slots(keys=rows, distinct=1)

    def forward(self, scans: StepScans, state: Tensor) -> tuple[Move, Tensor]:
        old, fresh = self.slots.unpack(state), scans.fresh
        keys = torch.where(scans.heard, scans.high * _BYTE + torch.floor(scans.low / _BYTE) + 1, 0.0)
        in_a_row = keys.transpose(0, 1)
        weight = scans.heard.float() / total(keys == in_a_row)  # An access point's rows count as one together.
        heard_before = (total(keys == old.keys) > 0).float()
        distinct, shared = (torch.round(part.sum(0, keepdim=True)) for part in (weight, weight * heard_before))
        moved = shared < SHARED_POINTS * torch.minimum(distinct, old.distinct) - TIE
        begins = moved | (fresh & (old.distinct == 0))
        state = self.slots.pack(
            keys=torch.where(begins, in_a_row, old.keys), distinct=torch.where(begins, distinct, old.distinct)
        )
        return Move(fresh, moved, torch.zeros(1, 1)), state


class JointMoves(nn.Module):
    """Both sensors' moves as one. A sensor's move is old news if the other told of one since its last reading."""

    def __init__(self) -> None:
        super().__init__()
        self.slots = Slots(gps_is_behind=1, wifi_is_behind=1)

    def forward(self, gps: Move, wifi: Move, state: Tensor) -> tuple[Move, Tensor]:
        old = self.slots.unpack(state)
        by_gps = gps.moved & (old.gps_is_behind == 0)
        wifi_is_behind = by_gps | (old.wifi_is_behind > 0)
        by_wifi = wifi.moved & ~wifi_is_behind
        gps_is_behind = by_wifi | (old.gps_is_behind > 0)
        state = self.slots.pack(gps_is_behind=gps_is_behind & ~gps.read, wifi_is_behind=wifi_is_behind & ~wifi.read)
        return Move(gps.read | wifi.read, by_gps | by_wifi, torch.where(by_gps, gps.way_m, 0.0)), state
