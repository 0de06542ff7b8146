"""Small pieces that several encoders share, from operations that every phone runtime has."""

from contextlib import AbstractContextManager, nullcontext

import torch
from torch import Tensor, nn


def conv_block(inputs: int, outputs: int, kernel: int, stride: int) -> nn.Sequential:
    convolution = nn.Conv1d(inputs, outputs, kernel, stride, padding=kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs), nn.ReLU(inplace=True))


def soft_log(x: Tensor) -> Tensor:
    """Linear near zero and logarithmic far from it, on both sides."""
    return torch.log(1 + torch.relu(x)) - torch.log(1 + torch.relu(-x))


def soft_positive(x: Tensor) -> Tensor:
    """Softplus."""
    return torch.relu(x) + torch.log(1 + torch.exp(-x.abs()))


def log_sum_exp(x: Tensor) -> Tensor:
    """Over the last axis, which is kept."""
    top = x.amax(-1, keepdim=True)
    return top + torch.exp(x - top).sum(-1, keepdim=True).log()


def full_precision(x: Tensor) -> AbstractContextManager[object]:
    """Switch mixed precision off, for signal processing that half a float would ruin."""
    mixed = torch.amp.is_autocast_available(x.device.type) and torch.is_autocast_enabled(x.device.type)
    return torch.autocast(x.device.type, enabled=False) if mixed else nullcontext()


def normal(like: Tensor, *shape: int) -> Tensor:
    """Standard normal draws, on the device and of the type of `like`."""
    return torch.randn(shape, device=like.device, dtype=like.dtype)


def uniform(like: Tensor, *shape: int) -> Tensor:
    """The same from 0 to 1."""
    return torch.rand(shape, device=like.device, dtype=like.dtype)


def squared_distances(x: Tensor, landmarks: Tensor) -> Tensor:
    return ((x * x).sum(-1, keepdim=True) + (landmarks * landmarks).sum(1) - 2 * x @ landmarks.T).clamp(min=0)


def standardised(features: Tensor, centre: Tensor, weight: Tensor, limit: float) -> Tensor:
    return ((features - centre) * weight).clamp(-limit, limit)
