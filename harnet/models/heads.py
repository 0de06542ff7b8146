"""Heads that adaptation and discovery put after a trained model.

They read its features, and change its probabilities.
"""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from harnet.models.frozen import Frozen
from harnet.models.layers import standardised
from harnet.models.version1_heads import Personal

#: Standardised features are cut off at so many deviations, so that one wild value cannot decide.
RETRAINED_LIMIT, OVERRIDE_LIMIT = 5, 6


class Retrained(Frozen):
    """A linear correction of the general model's scores: its output layer, retrained on all that it knows of a step."""

    state_size = 0

    def forward(self, scores: Tensor, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        z = standardised(features, self.centre, self.weight, RETRAINED_LIMIT)
        return torch.log_softmax(scores + z @ self.layer, -1), state


class Override(Frozen):
    """A small network that claims steps for some classes, which may be new. What it leaves keeps its proportions.

    `claims` is [claimed classes, all classes]. `firmness` above 1 makes the claim nearly all or nothing.
    """

    state_size = 0

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        super().__init__(arrays)
        self.added = int(self.new_classes)

    def logits(self, features: Tensor) -> Tensor:
        """For none of its classes, and then for each."""
        z = standardised(features, self.centre, self.weight, OVERRIDE_LIMIT)
        return torch.relu(z @ self.hidden + self.hidden_bias) @ self.output + self.output_bias

    def forward(self, scores: Tensor, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        shares = torch.softmax(self.firmness * self.logits(features), -1)
        before = torch.nn.functional.pad(scores.exp(), (0, self.added)) if self.added else scores.exp()
        return (shares[..., :1] * before + shares[..., 1:] @ self.claims).clamp(min=1e-12).log(), state


#: In the order in which they run.
HEADS: dict[str, type[Frozen]] = {
    "retrained": Retrained,
    "personal": Personal,
    "override": Override,
    "new_classes": Override,
}
