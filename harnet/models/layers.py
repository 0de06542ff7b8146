"""Small pieces that several encoders share."""

import torch
from torch import Tensor, nn


def conv_block(inputs: int, outputs: int, kernel: int, stride: int) -> nn.Sequential:
    convolution = nn.Conv1d(inputs, outputs, kernel, stride, padding=kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs), nn.ReLU(inplace=True))


def soft_log(x: Tensor) -> Tensor:
    """Linear near zero and logarithmic far from it, on both sides; from operations that every runtime has."""
    return torch.log(1 + torch.relu(x)) - torch.log(1 + torch.relu(-x))


def normal(like: Tensor, *shape: int) -> Tensor:
    return torch.randn(shape, device=like.device, dtype=like.dtype)


def uniform(like: Tensor, *shape: int) -> Tensor:
    return torch.rand(shape, device=like.device, dtype=like.dtype)
