"""One step's wi-fi scans."""

from typing import NamedTuple

import torch
from torch import Tensor

from harnet.export.raw.place_inputs import HASH_HALF, PlaceInput, read_buffer
from harnet.export.raw.slots import FAR


class StepScans(NamedTuple):
    """Columns [rows, 1], with 0 in the rows that are not `heard`. `high` and `low` are the halves of a BSSID's hash."""

    heard: Tensor
    high: Tensor
    low: Tensor
    rssi: Tensor

    @classmethod
    def read(cls, spec: PlaceInput, streams: dict[str, Tensor], window_s: float) -> "StepScans":
        columns, heard = read_buffer(spec, streams, window_s)
        high, low = columns["bssid_high"], columns["bssid_low"]
        heard = heard & (high >= 0) & (high < HASH_HALF) & (low >= 0) & (low < HASH_HALF)
        return cls(heard, *(torch.where(heard, column, 0.0) for column in (high, low, columns["rssi"])))

    @property
    def fresh(self) -> Tensor:
        """[1, 1]: whether the step has a scan."""
        return self.heard.float().sum(0, keepdim=True) > 0

    @property
    def strongest(self) -> Tensor:
        """[1, 1] in dBm; meaningless without a scan."""
        return torch.where(self.heard, self.rssi, -FAR).amax(0, keepdim=True)
