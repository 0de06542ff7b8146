"""MCAT's two meta-models: which model to trust, and which guesses to select.

The paper gives neither's inputs, so they are harnet's own. `meta_training` learns both from other people.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.personal import PersonalKind
from harnet.adaptation.stretches import Stretches
from harnet.core.folder import Arrays, under
from harnet.models.personal import Logistic, meta_model
from harnet.models.trees import Trees
from harnet.training.model import Model

MetaKind = Literal["linear", "tree"]

#: Brings the logarithm of a stretch's length to about 1.
LENGTH_SCALE = 4


def _linear(bias: float, **weights: float) -> Arrays:
    return {"weights": np.array(list(weights.values()), np.float32), "bias": np.array([bias], np.float32)}


#: With no people to learn from. The kernel model says what the general one does unless it knows better, so it is
#: mostly trusted. A forest knows only the taught classes, so it is trusted where the general model sees one of those.
UNTRAINED_TRUST = {
    "kernel": _linear(bias=1.0, general_sure=0, personal_sure=0, general_taught=0, personal_taught=0),
    "forest": _linear(bias=-4.0, general_sure=-2, personal_sure=3, general_taught=4, personal_taught=0),
}

#: Likewise: a stretch is about as likely right as hindsight says.
UNTRAINED_SELECTION = _linear(bias=-3.0, hindsight=6, merged=0, general=0, length=0)


@dataclass(frozen=True)
class MetaPair:
    """Each gives the chances of no and of yes.

    Attributes:
        trust: Whether the personal model is the one that is right, where the two differ.
        selection: Whether a stretch's guess is right.
    """

    trust: Logistic | Trees
    selection: Logistic | Trees


def meta_pair(model: Model, personal: PersonalKind, kind: MetaKind) -> MetaPair:
    learned = under(model.meta_models.learned, f"{personal}.{kind}")
    trust, selection = under(learned, "trust"), under(learned, "selection")
    return MetaPair(meta_model(trust or UNTRAINED_TRUST[personal]), meta_model(selection or UNTRAINED_SELECTION))


def selection_inputs(
    stretches: Stretches, guess: NDArray[np.float32], merged: NDArray[np.float32], general: NDArray[np.float32]
) -> Tensor:
    """Per stretch: how sure of its activity hindsight, the merged and the general model are, and how long it lasts."""
    its_activity = np.arange(len(stretches)), stretches.activity
    sureness = [stretches.means(belief)[its_activity] for belief in (guess, merged, general)]
    return torch.from_numpy(np.column_stack([*sureness, np.log(stretches.length) / LENGTH_SCALE])).float()
