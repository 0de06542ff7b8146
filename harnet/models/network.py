"""The network: an encoder per modality, masked fusion, a causal temporal network, and a head."""

import copy
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.batch import Batch
from harnet.core.defaults import config_file
from harnet.core.errors import HarnetError
from harnet.core.features import Layout
from harnet.core.plugins import locate
from harnet.core.settings import require
from harnet.core.steps import CLOCK, Modality
from harnet.models.audio import AudioCnn
from harnet.models.imu import ImuCnn
from harnet.models.layers import uniform
from harnet.models.place import PlaceEmbedding
from harnet.models.tabular import TabularEncoder
from harnet.models.temporal import DilatedCnn, Gru, NoContext

ENCODERS: dict[str, type[nn.Module]] = {
    "imu": ImuCnn,
    "audio": AudioCnn,
    "place": PlaceEmbedding,
    "tabular": TabularEncoder,
}
TEMPORAL: dict[str, type[nn.Module]] = {"none": NoContext, "cnn": DilatedCnn, "gru": Gru}


_DEFAULT = config_file("model/lifestyle")


@dataclass(frozen=True)
class Architecture:
    """
    Attributes:
        width: The size of a step's vector, from the encoders on.
        encoders: Arguments per kind of modality, or for one modality by its name. `_target_` names a user's class.
        temporal: `name` (none, cnn or gru) or `_target_`, and its arguments.
        modality_dropout: In training, how often each sensor is hidden for a whole sequence.
        clock_dropout: The same for the clock, so that a recording with no date is served too.
    """

    width: int = _DEFAULT["width"]
    encoders: dict[str, dict[str, Any]] = field(default_factory=dict)
    temporal: dict[str, Any] = field(default_factory=lambda: {"name": "cnn"})
    modality_dropout: float = _DEFAULT["modality_dropout"]
    dropout: float = _DEFAULT["dropout"]
    clock_dropout: float = _DEFAULT["clock_dropout"]

    def __post_init__(self) -> None:
        require(self.width >= 2, "model.width must be at least 2.")
        dropouts = self.modality_dropout, self.dropout, self.clock_dropout
        require(all(0 <= share < 1 for share in dropouts), "The model's dropouts must lie from 0 to below 1.")


class Outputs(NamedTuple):
    """All but `state` are [sequences, steps, …]. `descriptors` and `present` are filled only if detail is asked for.

    A descriptor tells more of a modality than training needed. Novelty and adaptation read it. It is 0 where missing.
    """

    logits: Tensor
    embedding: Tensor
    state: Tensor
    descriptors: dict[str, Tensor]
    present: dict[str, Tensor]

    def features(self) -> Tensor:
        """Everything known of each step, side by side, in the order of `Network.layout`."""
        return torch.cat([self.embedding, *self.descriptors.values(), *self.present.values()], 2)


def _build(default: type[nn.Module] | None, settings: Mapping[str, Any], where: str, *arguments: Any) -> nn.Module:
    """A user's class gets the settings that its signature names, and any that the built-in one would refuse."""
    settings = {key: value for key, value in settings.items() if key != "name"}
    cls = locate(target) if (target := settings.pop("_target_", None)) else default
    if not (isinstance(cls, type) and issubclass(cls, nn.Module)):
        raise HarnetError(f"{where} must name a built-in module, or a subclass of torch.nn.Module by _target_.")
    if target and default:
        inherited = set(inspect.signature(default).parameters) - set(inspect.signature(cls).parameters)
        settings = {key: value for key, value in settings.items() if key not in inherited}
    try:
        return cls(*arguments, **settings)
    except (TypeError, ValueError, RuntimeError) as error:
        raise HarnetError(f"{where}: cannot build {cls.__name__} ({error}).") from None


class Network(nn.Module):
    """Any subset of the modalities works: each adds its vector to a step only where it is present."""

    def __init__(self, modalities: dict[str, Modality], classes: int, architecture: Architecture) -> None:
        super().__init__()
        self.modalities, self.architecture, width = modalities, architecture, architecture.width
        self.classes, self.encoders = classes, nn.ModuleList()
        for name, modality in modalities.items():
            key = name if name in architecture.encoders else modality.kind
            settings = architecture.encoders.get(key, {})
            self.encoders.append(_build(ENCODERS[modality.kind], settings, f"model.encoders.{key}", modality, width))
        self.fusion = nn.Sequential(nn.LayerNorm(width), nn.ReLU(), nn.Linear(width, width))
        self.temporal = _build(
            TEMPORAL.get(architecture.temporal.get("name", "")), architecture.temporal, "model.temporal", width
        )
        if not isinstance(getattr(self.temporal, "state_size", None), int):
            raise HarnetError(f"model.temporal: {type(self.temporal).__name__} needs an integer attribute state_size.")
        self.norm = nn.LayerNorm(width)
        self.head = nn.Sequential(nn.Dropout(architecture.dropout), nn.Linear(width, classes))

    @property
    def state_size(self) -> int:
        return self.temporal.state_size  # type: ignore[return-value]

    def encoder(self, name: str) -> Any:
        return self.encoders[list(self.modalities).index(name)]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.architecture.width, {name: self._descriptor_size(name) for name in self.modalities})

    def _descriptor_size(self, name: str) -> int:
        encoder = self.encoder(name)
        if not hasattr(encoder, "describe"):
            return self.architecture.width
        if type(encoder) in ENCODERS.values():
            return encoder.descriptor_size
        with torch.no_grad():  # A user's encoder states no size, so it is shown a row.
            row = self.norm.weight.new_zeros(1, *self.modalities[name].shape)
            return copy.deepcopy(encoder).eval().describe(row)[1].shape[1]

    def encode(self, name: str, rows: Tensor) -> tuple[Tensor, Tensor]:
        """The vectors and descriptors of rows of one modality.

        An encoder without `describe` gives its vector as both.
        """
        encoder = self.encoder(name)
        if hasattr(encoder, "describe"):
            return encoder.describe(rows)
        vectors = encoder(rows)
        return vectors, vectors

    def finish(self, fused: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        """From the sum of the modalities' vectors to logits, embedding and the next state."""
        context, state = self.temporal(fused + self.fusion(fused), state)
        embedding = self.norm(context)
        return self.head(embedding), embedding, state  # type: ignore[return-value]

    def forward(self, batch: Batch, state: Tensor | None = None, detail: bool = False) -> Outputs:
        sequences, steps = batch.targets.shape
        fused = self.norm.weight.new_zeros(sequences * steps, self.architecture.width)
        kept = self._kept_modalities(batch) if self.training and len(set(self.modalities) - {CLOCK}) > 1 else {}
        if self.training and self.architecture.clock_dropout:
            kept[CLOCK] = uniform(fused, sequences, 1) >= self.architecture.clock_dropout
        descriptors, present = {}, {}
        for (name, modality), encoder in zip(self.modalities.items(), self.encoders, strict=True):
            rows, where = batch.values.get(name), batch.where.get(name)
            if rows is None or where is None:
                if not detail:
                    continue
                rows, where = fused.new_zeros(1, *modality.shape), batch.targets.new_zeros(0)
            if detail:
                vectors, described = (part[: len(where)] for part in self.encode(name, rows.float()))
                descriptors[name] = _spread(described.float(), where, sequences, steps)
                present[name] = _spread(fused.new_ones(len(where), 1), where, sequences, steps)
            elif self.training and hasattr(encoder, "forward_sequences"):
                vectors = encoder.forward_sequences(rows, where // steps, sequences)  # type: ignore[operator]
            elif self.training and len(rows) == 1:  # Batch normalisation needs two rows.
                vectors = encoder(torch.cat([rows, rows]).float())[:1]
            else:
                vectors = encoder(rows.float())
            if name in kept:
                vectors = vectors * kept[name][where // steps]
            fused = fused.index_add_(0, where, vectors.to(fused.dtype))
        return Outputs(*self.finish(fused.view(sequences, steps, -1), state), descriptors, present)

    def _kept_modalities(self, batch: Batch) -> dict[str, Tensor]:
        """Per sensor, which sequences keep it. Each sequence keeps at least one of those that it has."""
        names = [name for name in batch.where if name != CLOCK]
        sequences, steps = batch.targets.shape
        has = self.norm.weight.new_zeros(len(names), sequences)
        for row, name in zip(has, names, strict=True):
            row.index_fill_(0, batch.where[name] // steps, 1)
        draws = uniform(has, *has.shape) * has
        kept = (draws >= self.architecture.modality_dropout) | (draws == draws.amax(0)) if names else has
        return dict(zip(names, kept[..., None], strict=True))


def _spread(rows: Tensor, where: Tensor, sequences: int, steps: int) -> Tensor:
    return rows.new_zeros(sequences * steps, rows.shape[1]).index_copy_(0, where, rows).view(sequences, steps, -1)
