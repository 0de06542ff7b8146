"""A module that is nothing but named arrays, so that a model folder can rebuild it from its weights."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import nn


class Frozen(nn.Module):
    """Each array becomes a buffer. Floats become float32 unless `exact`."""

    def __init__(self, arrays: Mapping[str, Any], exact: bool = False) -> None:
        super().__init__()
        for name, array in arrays.items():
            tensor = array.detach().clone() if isinstance(array, torch.Tensor) else torch.from_numpy(np.array(array))
            self.register_buffer(
                name, (tensor.float() if tensor.is_floating_point() and not exact else tensor).contiguous()
            )

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
