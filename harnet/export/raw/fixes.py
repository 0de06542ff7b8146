"""What one step's GPS fixes say, as `datasets.location.readings` and `datasets.portable` have it."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.datasets.portable import SESSION_S
from harnet.export.raw.place_inputs import FIXES_A_SECOND, PlaceInput, read_buffer
from harnet.export.raw.points import ToPoints, shifted, squared_length, way
from harnet.export.raw.slots import FAR, known, only_if, ratio

#: A coordinate's rest is far below this, in degrees. Anything else there is a mistake, and counts as 0.
_LARGEST_REST = 1.0


class StepFixes(NamedTuple):
    """Each is [1, columns]. Speed, accuracy and `portable` have NaN for what is not known.

    Attributes:
        fresh: Whether the step has a fix. The `point`, their mean, is meaningless otherwise.
        portable: The `FIX_COLUMNS`.
    """

    fresh: Tensor
    point: Tensor
    speed_m_s: Tensor
    accuracy_m: Tensor
    portable: Tensor


class FixSummary(nn.Module):
    def __init__(self, spec: PlaceInput, window_s: float) -> None:
        super().__init__()
        self.spec, self.window_s = spec, window_s
        self.session_rows = min(spec.capacity, round(FIXES_A_SECOND * SESSION_S))
        self.to_points = ToPoints()

    def forward(self, streams: dict[str, Tensor]) -> StepFixes:
        columns, usable = read_buffer(self.spec, streams, self.window_s)
        usable = usable & ((columns["latitude"] != 0) | (columns["longitude"] != 0))  # A receiver's "no fix".
        points = self._points(columns, usable)
        time, speed, accuracy = torch.where(usable, columns["time"], 0.0), columns["speed"], columns["accuracy"]
        has_speed, has_accuracy = usable & _is_measure(speed), usable & _is_measure(accuracy)

        first = torch.where(usable, time, FAR).argmin(0)
        last = torch.where(usable, time, -FAR).argmax(0)
        origin, elapsed_s = points.index_select(0, first), time - time.index_select(0, first)
        ways = torch.where(usable, way(origin, points), 0.0)
        count = _count(usable)
        point = shifted(origin, ways.sum(0, keepdim=True) / count.clamp(min=1.0))

        reported = _mean(speed, has_speed)
        derived = ratio(squared_length(ways.index_select(0, last)).sqrt(), elapsed_s.index_select(0, last))
        in_session = usable & (elapsed_s < SESSION_S)
        portable = [
            _least(speed, has_speed & in_session),
            _greatest(speed, has_speed & in_session),
            _least(accuracy, has_accuracy & in_session),
            self._diameter_m(ways, in_session, first),
        ]
        speed_m_s = torch.where(known(reported), reported, derived)
        return StepFixes(count > 0, point, speed_m_s, _mean(accuracy, has_accuracy), torch.cat(portable, 1))

    def _points(self, columns: dict[str, Tensor], usable: Tensor) -> Tensor:
        parts = []
        for name in ("latitude", "longitude"):
            rest = columns[f"{name}_rest"]
            has_rest = usable & (rest > -_LARGEST_REST) & (rest < _LARGEST_REST)
            parts += [torch.where(usable, columns[name], 0.0), torch.where(has_rest, rest, 0.0)]
        return self.to_points(*parts)

    def _diameter_m(self, ways: Tensor, in_session: Tensor, first: Tensor) -> Tensor:
        """The greatest distance between two fixes of the session. Any other row stands in for the first fix."""
        rows = (first.float() + torch.arange(self.session_rows, dtype=torch.float32)).clamp(max=len(ways) - 1.0)
        session = torch.where(in_session, ways, 0.0).index_select(0, rows.long()).transpose(0, 1)
        apart = session[:, :, None] - session[:, None, :]
        widest = (apart * apart).sum(0).reshape(1, -1).amax(1, keepdim=True)
        return only_if(_count(in_session) >= 2, widest.sqrt())


def _is_measure(values: Tensor) -> Tensor:
    """Phones write a negative number for "not known"."""
    return (values >= 0) & (values < FAR)


def _count(chosen: Tensor) -> Tensor:
    return chosen.float().sum(0, keepdim=True)


def _mean(values: Tensor, chosen: Tensor) -> Tensor:
    return ratio(torch.where(chosen, values, 0.0).sum(0, keepdim=True), _count(chosen))


def _least(values: Tensor, chosen: Tensor) -> Tensor:
    least = torch.where(chosen, values, FAR).amin(0, keepdim=True)
    return only_if(least < FAR, least)


def _greatest(values: Tensor, chosen: Tensor) -> Tensor:
    greatest = torch.where(chosen, values, -FAR).amax(0, keepdim=True)
    return only_if(greatest > -FAR, greatest)
