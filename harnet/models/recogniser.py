"""A trained neural model as one module: its networks, calibration, novelty head, and any heads added later."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.batch import Batch
from harnet.core.features import Layout
from harnet.models.layers import log_sum_exp
from harnet.models.network import Network, Outputs
from harnet.models.personal import Merging


class Recognition(NamedTuple):
    """All but `state` are [sequences, steps, …]."""

    probabilities: Tensor
    novelty: Tensor
    features: Tensor
    state: Tensor


class Recogniser(nn.Module):
    """The members' logits are averaged. Novelty and features come from the first member.

    MCAT adds a `retrained` copy of the first member, whose logits move that mean by as much as they differ from the
    original's, and a `merging` with the personal model. The members stay as they are, and so do the features.

    A head maps `(log probabilities, features, state)` to `(log probabilities, state)`, and has a `state_size`.
    """

    temperature: Tensor

    def __init__(self, members: list[Network]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)
        self.register_buffer("temperature", torch.ones(()))
        self.novelty: nn.Module | None = None
        self.retrained: Network | None = None
        self.merging: Merging | None = None
        self.heads = nn.ModuleDict()
        self.eval()

    @property
    def networks(self) -> list[Network]:
        return list(self.members)  # type: ignore[arg-type]

    @property
    def running(self) -> list[Network]:
        """Every network that a step passes through."""
        return self.networks if self.retrained is None else [*self.networks, self.retrained]

    @property
    def layout(self) -> Layout:
        return self.networks[0].layout

    @property
    def classes(self) -> int:
        """How many probabilities it gives: those of the networks, and those that its heads add."""
        return self.networks[0].classes + sum(getattr(head, "added", 0) for head in self.heads.values())

    @property
    def state_sizes(self) -> list[int]:
        return [part.state_size for part in (*self.running, *self.heads.values())]  # type: ignore[misc]

    def forward(self, batch: Batch, state: Tensor | None = None) -> Recognition:
        if state is None:
            state = self.temperature.new_zeros(len(batch.targets), sum(self.state_sizes))
        states = state.split(self.state_sizes, 1)
        outputs = [network(batch, states[i], detail=i == 0) for i, network in enumerate(self.running)]
        return self.conclude(outputs, states[len(outputs) :])

    def conclude(self, outputs: list[Outputs], head_states: tuple[Tensor, ...]) -> Recognition:
        features, states = outputs[0].features(), [output.state for output in outputs]
        scores = self._scores([output.logits for output in outputs], features)
        for head, state in zip(self.heads.values(), head_states, strict=True):
            scores, state = head(scores, features, state)
            states.append(state)
        if self.novelty is None:
            novelty = torch.zeros_like(scores[..., 0])
        else:  # The final probabilities, as logits with the first network's energy.
            novelty = self.novelty(features, scores + log_sum_exp(outputs[0].logits))
        states = [state for state in states if state.shape[1]] or states[:1]
        return Recognition(scores.exp(), novelty, features, torch.cat(states, 1) if len(states) > 1 else states[0])

    def _scores(self, logits: list[Tensor], features: Tensor) -> Tensor:
        """Log probabilities before the heads, from the logits of each running network."""
        members = logits[: len(self.members)]
        mean = members[0] if len(members) == 1 else torch.stack(members).mean(0)
        general = torch.log_softmax(mean / self.temperature, 2)
        if self.retrained is not None:
            general = torch.log_softmax(general + (logits[-1] - logits[0]) / self.temperature, 2)
        if self.merging is None:
            return general
        return self.merging(general.exp(), features).clamp(min=1e-12).log()  # type: ignore[no-any-return]
