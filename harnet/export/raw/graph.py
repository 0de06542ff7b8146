"""The whole graph: sensors, the network and the rules, with one state for all."""

from typing import NamedTuple

import torch
from torch import Tensor

from harnet.core.errors import HarnetError
from harnet.export.raw.buffers import HUGE, Rows
from harnet.export.raw.rules import Refining
from harnet.export.raw.sensors import Clock, Sensors, is_sensed
from harnet.export.raw.slots import Slots
from harnet.export.raw.tabular import moving
from harnet.export.step import ExportedStep, StreamingStep
from harnet.novelty.head import NoveltyHead
from harnet.training.model import Model


class RawOutputs(NamedTuple):
    """The outputs of a call, in order. All are float32."""

    activity: Tensor
    provisional: Tensor
    probabilities: Tensor
    novelty: Tensor
    is_novel: Tensor
    state: Tensor


class RawStep(ExportedStep):
    """`(a buffer and its count per stream, clock if needed, state)` to `RawOutputs`.

    Attributes:
        shapes: Of each input, by name and in order.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        if model.settings.hindsight:
            raise HarnetError("Hindsight needs a finished recording, so it cannot be exported with raw=true.")
        self.network, self.sensors, self.rules = StreamingStep(model), Sensors(model), Refining(model)
        novelty = model.neural.novelty
        self.novelty_threshold = float(novelty.threshold) if isinstance(novelty, NoveltyHead) else HUGE
        self.has_clock = self.sensors.needs_clock or self.rules.needs_clock
        self.slots = Slots(
            network=self.network.state_size, sensors=self.sensors.state_size, rules=self.rules.state_size
        )
        self.state_size = self.slots.size

        self.shapes: dict[str, tuple[int, ...]] = {}
        for buffer in self.sensors.buffers_in:
            self.shapes |= {buffer.stream: buffer.shape, f"{buffer.stream}_count": (1,)}
        if self.has_clock:
            self.shapes["clock"] = (1, len(Clock._fields))
        self.shapes["state"] = (1, self.state_size)
        self.input_names = list(self.shapes)
        self.output_names = [*RawOutputs._fields[:-1], "next_state"]  # ONNX cannot use a name twice.
        self.eval().requires_grad_(False)

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        given = dict(zip(self.shapes, inputs, strict=True))
        names = [buffer.stream for buffer in self.sensors.buffers_in]
        streams = {name: Rows(given[name], given[f"{name}_count"]) for name in names}
        clock_row = given.get("clock", torch.zeros(1, len(Clock._fields)))
        clock_row = torch.where((clock_row > 0) & (clock_row < HUGE), clock_row, 0.0)  # NaN would stay in the state.
        clock, old = Clock(*clock_row.split(1, 1)), vars(self.slots.unpack(given["state"]))

        windows, sensors_state = self.sensors(streams, clock, old.get("sensors"))
        present = torch.cat([window.present for window in windows.values()], 1)
        probabilities, novelty, network_state = self.network(
            *(window.values for window in windows.values()),
            present,
            self.network.after_skipping(old["network"], clock.skipped),
        )
        sensed = is_sensed(windows)
        is_moving = moving(windows, self.sensors.modalities, self.sensors.settings.window_s)
        activity, provisional, rules_state = self.rules(
            probabilities, novelty, sensed, is_moving, clock_row, old.get("rules")
        )
        is_novel = sensed[0] * (novelty > self.novelty_threshold).float()
        state = self.slots.pack(network=network_state, sensors=sensors_state, rules=rules_state)
        return tuple(RawOutputs(activity, provisional, probabilities, novelty, is_novel, state))
