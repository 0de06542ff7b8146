"""What MCAT adds beside the networks: a personal model, and the meta-model that says how far to trust it."""

from collections.abc import Mapping
from typing import Any, Self

import torch
from torch import Tensor, nn

from harnet.core.folder import Arrays, under
from harnet.models.frozen import Frozen
from harnet.models.layers import squared_distances, standardised
from harnet.models.trees import Trees

#: Standardised features are cut off at so many deviations, so that one wild value cannot decide.
FEATURE_LIMIT = 30

#: Further apart than this, `exp` only underflows, which is slow.
FURTHEST = 30

#: No correction rules a class out, since the rules after it may still find it likeliest.
LEAST_PROBABILITY = 0.005


class Likeness(Frozen):
    """How alike two steps of one person are: in all that the sensors show, plus in the room and the place.

    `centre` and `weight` scale the features. `place_weight` is 0 but for the flags of the person's own places.
    """

    def forward(self, features: Tensor, others: Tensor) -> Tensor:
        """[..., others]."""
        these, those = (standardised(rows, self.centre, self.weight, FEATURE_LIMIT) for rows in (features, others))
        by_sensors = torch.exp(-squared_distances(these, those).clamp(max=FURTHEST))
        columns = self.place_columns
        by_place = (features[..., columns] * self.place_weight) @ others[:, columns].T
        return by_sensors + by_place


class KernelModel(nn.Module):
    """The general model's probabilities, corrected by its `errors` at the `landmarks` that a step is like."""

    landmarks: Tensor
    errors: Tensor

    def __init__(self, likeness: Likeness, landmarks: Any, errors: Any) -> None:
        super().__init__()
        self.likeness = likeness
        self.register_buffer("landmarks", torch.tensor(landmarks))
        self.register_buffer("errors", torch.tensor(errors))

    def forward(self, general: Tensor, features: Tensor) -> Tensor:
        corrected = general + self.likeness(features, self.landmarks) @ self.errors
        corrected = corrected.clamp(min=LEAST_PROBABILITY)
        return corrected / corrected.sum(-1, keepdim=True)


class ForestModel(nn.Module):
    """The paper's personal model: a forest that knows the person's labels, and nothing else."""

    def __init__(self, trees: Trees) -> None:
        super().__init__()
        self.trees = trees

    def forward(self, general: Tensor, features: Tensor) -> Tensor:
        return self.trees(features)  # type: ignore[no-any-return]


class Logistic(Frozen):
    """The chances of no and of yes, as `Trees` gives them."""

    def forward(self, inputs: Tensor) -> Tensor:
        yes = torch.sigmoid(inputs @ self.weights[:, None] + self.bias)
        return torch.cat([1 - yes, yes], -1)


def meta_model(arrays: Mapping[str, Any]) -> Logistic | Trees:
    return Trees(arrays) if "roots" in arrays else Logistic(arrays)


def trust_inputs(general: Tensor, personal: Tensor, taught: Tensor) -> Tensor:
    """Of each model: how sure it is, and how much of its belief lies on the classes that the person has `taught`."""
    sureness = [belief.amax(-1, keepdim=True) for belief in (general, personal)]
    on_taught = [belief @ taught[:, None] for belief in (general, personal)]
    return torch.cat([*sureness, *on_taught], -1)


class Merging(nn.Module):
    """A mean of the retrained general model and the personal one, weighted by the trust in each."""

    taught: Tensor

    def __init__(self, personal: KernelModel | ForestModel, trust: Logistic | Trees, taught: Any) -> None:
        super().__init__()
        self.personal, self.trust = personal, trust
        self.register_buffer("taught", torch.tensor(taught).float())

    @classmethod
    def restore(cls, arrays: Arrays) -> Self:
        """From its own `state_dict`."""
        personal: KernelModel | ForestModel
        if trees := under(arrays, "personal.trees"):
            personal = ForestModel(Trees(trees))
        else:
            likeness = Likeness(under(arrays, "personal.likeness"))
            personal = KernelModel(likeness, arrays["personal.landmarks"], arrays["personal.errors"])
        return cls(personal, meta_model(under(arrays, "trust")), arrays["taught"])

    def forward(self, general: Tensor, features: Tensor) -> Tensor:
        return self.merge(general, self.personal(general, features))

    def merge(self, general: Tensor, personal: Tensor) -> Tensor:
        in_general, in_personal = self.trust(trust_inputs(general, personal, self.taught)).split(1, -1)
        return in_general * general + in_personal * personal  # type: ignore[no-any-return]
