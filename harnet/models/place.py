"""Embeddings of wi-fi and GPS places."""

import torch
from torch import Tensor, nn

from harnet.core.steps import Modality

ROLES = 3

#: A row begins with its place, room and role. The visiting pattern follows.
NUMBERED_COLUMNS = 3

#: Brings flags and shares to about the size of a normalised column.
GAIN = 2


class PlaceEmbedding(nn.Module):
    """What transfers between people: a place's role, its rank by time spent, and when it is visited.

    `own` holds a vector for each of one person's first `own_places` places and rooms. It is zero in a general model,
    and is learned when adapting to that person. With `general` off, that is all it has: places then say nothing until
    the model is adapted, and it needs no training people who have them.
    """

    def __init__(
        self, modality: Modality, width: int, ranks: int = 4, own_places: int = 24, general: bool = True
    ) -> None:
        super().__init__()
        self.ranks, self.own_places, self.general = ranks, own_places, general
        self.shared = nn.Linear(ranks + 1 + ROLES + modality.shape[0] - NUMBERED_COLUMNS, width)
        self.own = nn.Parameter(torch.zeros(2 * own_places, width), requires_grad=False)
        self.descriptor_size = self.shared.in_features + len(self.own)

    @property
    def own_columns(self) -> tuple[slice, slice]:
        """The descriptor's flags for the person's own places, and for their rooms."""
        places = self.shared.in_features
        rooms = places + self.own_places
        return slice(places, rooms), slice(rooms, self.descriptor_size)

    def describe(self, x: Tensor) -> tuple[Tensor, Tensor]:
        def one_hot(numbers: Tensor, first: int, count: int) -> Tensor:
            return (numbers == torch.arange(first, first + count, device=x.device)).to(x.dtype)

        place, room, role, pattern = x[:, :1], x[:, 1:2], x[:, 2:3], x[:, NUMBERED_COLUMNS:]
        shared = torch.cat(
            [one_hot(place.clamp(max=self.ranks), 0, self.ranks + 1), one_hot(role, 0, ROLES), pattern], 1
        )
        personal = torch.cat([one_hot(place, 1, self.own_places), one_hot(room, 1, self.own_places)], 1)
        vector = personal @ self.own
        if self.general:
            vector = self.shared(GAIN * shared) + vector
        return vector, GAIN * torch.cat([shared, personal], 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.describe(x)[0]
