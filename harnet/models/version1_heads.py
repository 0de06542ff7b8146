"""The personal head of a model that release 0.1.0 adapted by MCAT. No later model gets one."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor

from harnet.models.frozen import Frozen
from harnet.models.layers import squared_distances, standardised

#: How sharply likeness falls with distance, in neighbour votes and in kernel regression.
VOTE_SHARPNESS, REGRESSION_SHARPNESS = 10.0, 3.0

#: The weight of the newest step in the running mean of the evidence.
NEWEST = 0.1

#: Standardised features are cut off at so many deviations, so that one wild value cannot decide.
PERSONAL_LIMIT = 30

#: Squared distances count up to these, for votes beyond the nearest landmark's. Further out, `exp` only underflows.
VOTE_REACH, REGRESSION_REACH = 5, 15

#: The log of how typical a step is stays finite by this floor under the ratio, and this cap.
TYPICAL_FLOOR, TYPICAL_CAP = 0.1, 4

#: Brings the regressions, which are probabilities, to the size of the votes' logarithms.
REGRESSION_GAIN = 4

#: Of the evidence about a class, the last few are also given for the newest step alone: two votes, two regressions.
NEWEST_INPUTS = 4

#: Below this log probability, the general model has simply ruled a class out.
LOWEST_SCORE = -9


def log_share_input(log_share: Tensor) -> Tensor:
    """A log probability as an input of about unit size, which is 0 near one in seven."""
    return log_share / 2 + 1


class PersonalModel(Frozen):
    """What one person's own history says of a step, from its likeness to a few hundred remembered ones.

    Likeness is taken per group of features: the embedding, each modality, and all modalities together. A group tells
    how typical the step is of each class, of the person's own labels of it, of their nights and of their office hours.
    Two kernel regressions add the class itself, and what the general model gets wrong about such steps.
    """

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        super().__init__(arrays)
        self.spans, self.classes = list(pairwise(self.edges.tolist())), len(self.facts)
        self.groups = len(self.spans) + 1
        self.size = self.classes * (2 * self.groups + 2) + 2 * self.groups

    def forward(self, features: Tensor) -> Tensor:
        """[..., size]."""
        z = standardised(features, self.centre, self.weight, PERSONAL_LIMIT)
        distances = [squared_distances(z[..., a:b], self.landmarks[:, a:b]) for a, b in self.spans]
        _embedding, first_modality, *other_modalities = distances
        overall = sum(other_modalities, first_modality) / (len(distances) - 1)
        stacked = torch.stack([*distances, overall], -2)
        nearness = (stacked.amin(-1, keepdim=True) - stacked).clamp(min=-VOTE_REACH)
        votes = torch.exp(VOTE_SHARPNESS * nearness) @ self.votes
        ratio = votes[..., :-1] / votes[..., -1:]  # The last vote is that of all landmarks.
        typical = torch.log((ratio + TYPICAL_FLOOR) / (1 + TYPICAL_FLOOR)).clamp(max=TYPICAL_CAP) * self.vote_known
        likeness = torch.exp(-REGRESSION_SHARPNESS * overall.clamp(max=REGRESSION_REACH))
        regressed = likeness @ self.coefficients + self.offset
        per_class, shared = typical.split([2 * self.classes, 2], -1)
        return torch.cat([per_class.flatten(-2), REGRESSION_GAIN * regressed, shared.flatten(-2)], -1)

    def arrange(self, scores: Tensor, now: Tensor, running: Tensor) -> tuple[Tensor, Tensor]:
        """The meta-model's inputs: [..., classes, inputs] about each class, and [..., inputs] about the step."""
        lead, split = scores.shape[:-1], self.size - 2 * self.groups
        recent, newest = (x[..., :split].reshape(*lead, -1, self.classes).transpose(-1, -2) for x in (running, now))
        facts = self.facts.expand(*lead, *self.facts.shape)
        general = log_share_input(scores.clamp(min=LOWEST_SCORE)[..., None])
        return torch.cat([general, newest[..., -NEWEST_INPUTS:], facts, recent], -1), running[..., split:]


def running_mean(x: Tensor, state: Tensor, newest: Tensor) -> tuple[Tensor, Tensor]:
    """An exponential mean over the steps of [sequences, steps, size]. The state is the weighted sum, and the weight."""
    age = torch.arange(x.shape[1], device=x.device)[:, None] - torch.arange(-1, x.shape[1], device=x.device)
    weights = (1 - newest + 1e-12) ** age.clamp(min=0) * (age >= 0)
    sums = weights @ torch.cat([state[:, None], newest * torch.cat([x, torch.ones_like(x[..., :1])], 2)], 1)
    return sums[..., :-1] / sums[..., -1:], sums[:, -1]


def merging_shift(meta: Mapping[str, Tensor], about_class: Tensor, about_step: Tensor) -> Tensor:
    """The first meta-model: per class, how far to move from the general model towards what the personal one says."""
    hidden = torch.tanh(about_class @ meta["hidden"] + meta["hidden_bias"])
    return (hidden @ meta["output"] + about_class @ meta["direct"])[..., 0] + about_step @ meta["step"]


class Personal(Frozen):
    """The personal model, and the meta-model that weighs it against the general one."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        super().__init__({name: array for name, array in arrays.items() if "." not in name})
        self.model = PersonalModel({n.removeprefix("model."): a for n, a in arrays.items() if n.startswith("model.")})
        self.state_size = self.model.size + 1

    def forward(self, scores: Tensor, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        now = self.model(features)
        running, state = running_mean(now, state, self.newest)
        meta = {name: getattr(self, name) for name in ("hidden", "hidden_bias", "output", "direct", "step")}
        shift = merging_shift(meta, *self.model.arrange(scores, now, running))
        return torch.log_softmax(scores + shift, -1), state
