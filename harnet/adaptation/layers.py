"""Fitting the light heads: a retrained output layer, and an override for some classes."""

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.small_fit import Weights, fit_small
from harnet.models.heads import OVERRIDE_LIMIT, RETRAINED_LIMIT, Override, Retrained
from harnet.models.layers import standardised

Floats = NDArray[np.float32]

#: Keeps a nearly constant feature from counting without bound: a share of the median spread, and a least spread.
SPREAD_SHARE, LEAST_SPREAD = 0.2, 1e-3

#: The heads' learning rate. Under a stiff ridge it is lowered to `STIFF_RATE / stiffness`, or the steps overshoot.
RATE, STIFF_RATE = 1e-2, 2e-3

#: A linear layer that starts at the general model settles soon; the override starts from nothing.
RETRAIN_STEPS, OVERRIDE_STEPS = 50, 300

#: The override's hidden units, and the dropout and noise that keep it from learning a few labelled steps by heart.
HIDDEN, DROPOUT, NOISE = 64, 0.2, 0.3

#: From 0 (classes weigh by their rows) to 1 (all alike). Just short of 1, so that a class of a few rows does not rule.
CLASS_BALANCE = 0.8


def _scale(features: Tensor) -> Weights:
    spread = features.std(0, correction=0)
    return {
        "centre": features.mean(0),
        "weight": (spread > 1e-6) / (spread + SPREAD_SHARE * spread.median() + LEAST_SPREAD),
    }


def retrain_output(
    features: Floats, general: Floats, targets: Floats, chances: Floats, stiffness: float, seed: int
) -> Retrained:
    """Move the general probabilities towards the targets, against a ridge of this stiffness."""
    x, scores, wanted = torch.from_numpy(features), torch.from_numpy(np.log(general + 1e-6)), torch.from_numpy(targets)
    scale = _scale(x)
    z = standardised(x, scale["centre"], scale["weight"], RETRAINED_LIMIT)

    def loss(weights: Weights, rows: Tensor) -> Tensor:
        layer = weights["layer"]
        return F.cross_entropy(scores[rows] + z[rows] @ layer, wanted[rows]) + stiffness * layer.square().sum()

    def start() -> Weights:
        return {"layer": torch.zeros(x.shape[1], scores.shape[1])}

    rate = min(RATE, STIFF_RATE / stiffness)
    weights = fit_small(start, loss, torch.from_numpy(chances), RETRAIN_STEPS, rate, decay=0, seed=seed)
    return Retrained(scale | weights)


def fit_override(
    features: Floats,
    targets: NDArray[np.int64],
    claimed: list[int],
    classes: int,
    added: int,
    firmness: float,
    seed: int,
) -> Override:
    """Tell the `claimed` classes from all the others. Every class in `targets` weighs about the same."""
    x, y = (
        torch.from_numpy(features),
        torch.tensor([0, *(claimed.index(c) + 1 if c in claimed else 0 for c in range(classes))]),
    )
    scale, groups = _scale(x), torch.from_numpy(targets + 1)
    z = standardised(x, scale["centre"], scale["weight"], OVERRIDE_LIMIT)

    def start() -> Weights:
        hidden = {"hidden": torch.randn(x.shape[1], HIDDEN) / x.shape[1] ** 0.5, "hidden_bias": torch.zeros(HIDDEN)}
        return hidden | {"output": torch.zeros(HIDDEN, len(claimed) + 1), "output_bias": torch.zeros(len(claimed) + 1)}

    def loss(w: Weights, rows: Tensor) -> Tensor:
        noisy = F.dropout(z[rows], DROPOUT) + NOISE * torch.randn(len(rows), z.shape[1])
        return F.cross_entropy(
            torch.relu(noisy @ w["hidden"] + w["hidden_bias"]) @ w["output"] + w["output_bias"], y[groups[rows]]
        )

    weights = fit_small(start, loss, torch.bincount(groups)[groups] ** -CLASS_BALANCE, OVERRIDE_STEPS, RATE, seed=seed)
    return Override(
        scale | weights | {"claims": torch.eye(classes)[claimed], "firmness": firmness, "new_classes": added}
    )
