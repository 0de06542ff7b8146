"""One streaming step of a neural model, with fixed shapes and only operations that every runtime has."""

import copy
import math
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

from harnet.core.steps import NOT_SENSORS
from harnet.models.audio import FLOOR, AudioCnn, LogMel
from harnet.models.imu import ImuCnn
from harnet.models.network import Outputs
from harnet.training.model import Model


class PortableLogMel(nn.Module):
    """`LogMel` with its FFT as two small matrix products, by Cooley and Tukey. One whole DFT matrix would be 1 MB."""

    window: Tensor
    first: Tensor
    cos: Tensor
    sin: Tensor
    second: Tensor
    bank: Tensor

    def __init__(self, original: LogMel) -> None:
        super().__init__()
        self.size, self.rows = original.size, 16
        columns = self.size // self.rows
        self.kept = columns // 2 + 1

        def angles(a: int, b: int, period: int) -> Tensor:
            return -2 * math.pi / period * torch.outer(torch.arange(a), torch.arange(b)).double()

        one, twiddle, two = angles(16, 16, 16), angles(columns, 16, self.size), angles(columns, self.kept, columns)
        # Bin `k1 + 16 k2` comes out at `[k1, k2]`.
        bank = nn.functional.pad(original.bank, (0, 15)).view(-1, self.kept, 16).mT.flatten(1).T
        second = torch.cat([torch.cat([two.cos(), two.sin()], 1), torch.cat([-two.sin(), two.cos()], 1)])
        buffers = {"first": torch.cat([one.cos(), one.sin()], 1), "cos": twiddle.cos(), "sin": twiddle.sin()}
        for name, tensor in (buffers | {"second": second, "window": original.window, "bank": bank}).items():
            self.register_buffer(name, tensor.float().contiguous())

    def forward(self, sound: Tensor) -> Tensor:
        hop = self.size // 2
        halves = sound[:, : sound.shape[1] // hop * hop].reshape(sound.shape[0], -1, hop)
        frames = torch.cat([halves[:, :-1], halves[:, 1:]], 2) * self.window
        real, imaginary = (frames.reshape(-1, self.rows, self.size // self.rows).transpose(1, 2) @ self.first).split(
            self.rows, 2
        )
        turned = torch.cat([real * self.cos - imaginary * self.sin, real * self.sin + imaginary * self.cos], 1)
        spectrum = turned.transpose(1, 2) @ self.second
        real, imaginary = (spectrum * spectrum).split(self.kept, 2)
        bands = torch.log((real + imaginary).flatten(1) @ self.bank + FLOOR)
        return bands.reshape(sound.shape[0], -1, self.bank.shape[1]).transpose(1, 2)


class _FixedNorm(nn.Module):
    """A trained `BatchNorm1d` over [1, channels, samples], as the product and sum that it has become."""

    scale: Tensor
    shift: Tensor

    def __init__(self, norm: Any) -> None:
        super().__init__()
        scale = (norm.weight / torch.sqrt(norm.running_var + norm.eps)).detach()
        self.register_buffer("scale", scale[:, None])
        self.register_buffer("shift", (norm.bias.detach() - scale * norm.running_mean)[:, None])

    def forward(self, x: Tensor) -> Tensor:
        return x * self.scale + self.shift


def _make_portable(module: Any) -> None:
    """In place. Normalisation moves into the convolution before it, whose output int8 then sees at its final scale."""
    if isinstance(module, AudioCnn):
        module.log_mel = PortableLogMel(module.log_mel)  # type: ignore[assignment]
    if isinstance(module, AudioCnn | ImuCnn):
        module.norm = _FixedNorm(module.norm)  # type: ignore[assignment]
    for i, (first, second) in enumerate(pairwise(list(module)) if isinstance(module, nn.Sequential) else ()):
        if isinstance(first, nn.Conv1d | nn.Conv2d) and isinstance(second, nn.BatchNorm1d | nn.BatchNorm2d):
            module[i], module[i + 1] = fuse_conv_bn_eval(first, second), nn.Identity()


def _zeros_if_absent(window: Tensor, present: Tensor) -> Tensor:
    return torch.where(present.reshape(-1, *[1] * (window.dim() - 1)) > 0, window, 0.0)


class ExportedStep(nn.Module):
    """What a format writes: float tensors in and out, under these names where the format has any."""

    input_names: list[str]
    output_names: list[str]


class StreamingStep(ExportedStep):
    """`(a window per modality, present, state)` to `(probabilities, novelty, state)`, each with a row per person.

    The state's first number counts down the steps for which context outlives the last sensor. A sensed step that finds
    it at 0 starts from zeros, as a segment does in training.
    """

    sensors: Tensor

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.recogniser = copy.deepcopy(model.neural).cpu().eval()
        for module in list(self.recogniser.modules()):
            _make_portable(module)
        self.names, self.sizes = list(model.modalities), self.recogniser.state_sizes
        self.state_size = 1 + sum(self.sizes)
        self.input_names = [f"in_{i}" for i in range(len(self.names) + 2)]
        self.output_names = ["out_0", "out_1", "out_2"]
        self.patience = math.floor(
            (model.settings.window_s + model.settings.max_gap_s) / model.settings.stride_s + 1e-9
        )
        self.register_buffer("sensors", torch.tensor([[float(name not in NOT_SENSORS) for name in self.names]]))
        self.eval().requires_grad_(False)

    def forward(self, *inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        *windows, present, state = inputs
        flags = present.split(1, 1)
        windows = [_zeros_if_absent(window, flag) for flag, window in zip(flags, windows, strict=True)]
        left, sensed = state[:, :1], (present * self.sensors).amax(1, keepdim=True)
        states = self._states(state[:, 1:] * (left > 0))
        outputs = []
        for k, network in enumerate(self.recogniser.running):
            vectors, descriptors = [], dict[str, Tensor]()
            for name, encoder, window, flag in zip(self.names, network.encoders, windows, flags, strict=True):
                vector, descriptor = network.encode(name, window) if k == 0 else (encoder(window), None)
                vectors.append(vector)
                descriptors |= {} if descriptor is None else {name: (descriptor * flag)[:, None]}
            fused = present[:, None] @ torch.stack(vectors, 1)
            shown = {name: flag[:, None] for name, flag in zip(self.names, flags, strict=True)}
            outputs.append(Outputs(*network.finish(fused, states[k]), descriptors, shown))
        result = self.recogniser.conclude(outputs, states[len(outputs) :])
        left = sensed * self.patience + (1 - sensed) * torch.relu(left - 1)
        return (
            result.probabilities[:, 0],
            result.novelty[:, 0],
            torch.cat([left, result.state], 1) if self.state_size > 1 else left,
        )

    def after_skipping(self, state: Tensor, skipped: Tensor) -> Tensor:
        """The state once so many steps have passed with no call."""
        left = torch.relu(state[:, :1] - skipped)
        return torch.cat([left, state[:, 1:]], 1) if self.state_size > 1 else left

    def _states(self, state: Tensor) -> tuple[Tensor, ...]:
        ends = [sum(self.sizes[: i + 1]) for i in range(len(self.sizes))]
        return tuple(state[:, end - size : end] for size, end in zip(self.sizes, ends, strict=True))
