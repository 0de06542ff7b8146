"""Fitting the light heads: a retrained output layer, and an override for some classes."""

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor

from harnet.adaptation.small_fit import Weights, fit_small
from harnet.models.heads import Override, Retrained

Rows = NDArray[np.float32]


def _scale(features: Tensor) -> Weights:
    spread = features.std(0, correction=0)
    return {"centre": features.mean(0), "weight": (spread > 1e-6) / (spread + 0.2 * spread.median() + 1e-3)}


def retrain_output(
    features: Rows, general: Rows, targets: Rows, chances: Rows, stiffness: float, seed: int
) -> Retrained:
    """Move the general probabilities towards the targets, against a ridge of this stiffness."""
    x, scores, wanted = torch.from_numpy(features), torch.from_numpy(np.log(general + 1e-6)), torch.from_numpy(targets)
    scale = _scale(x)
    z = ((x - scale["centre"]) * scale["weight"]).clamp(-5, 5)

    def loss(weights: Weights, rows: Tensor) -> Tensor:
        layer = weights["layer"]
        return F.cross_entropy(scores[rows] + z[rows] @ layer, wanted[rows]) + stiffness * layer.square().sum()

    def start() -> Weights:
        return {"layer": torch.zeros(x.shape[1], scores.shape[1])}

    rate = min(1e-2, 2e-3 / stiffness)
    return Retrained(scale | fit_small(start, loss, torch.from_numpy(chances), steps=50, rate=rate, decay=0, seed=seed))


def fit_override(
    features: Rows, targets: NDArray[np.int64], claimed: list[int], classes: int, added: int, firmness: float, seed: int
) -> Override:
    """Tell the `claimed` classes from all the others. Every class in `targets` weighs about the same."""
    x, y = (
        torch.from_numpy(features),
        torch.tensor([0, *(claimed.index(c) + 1 if c in claimed else 0 for c in range(classes))]),
    )
    scale, groups = _scale(x), torch.from_numpy(targets + 1)
    z = ((x - scale["centre"]) * scale["weight"]).clamp(-6, 6)

    def start() -> Weights:
        hidden = {"hidden": torch.randn(x.shape[1], 64) / x.shape[1] ** 0.5, "hidden_bias": torch.zeros(64)}
        return hidden | {"output": torch.zeros(64, len(claimed) + 1), "output_bias": torch.zeros(len(claimed) + 1)}

    def loss(w: Weights, rows: Tensor) -> Tensor:
        noisy = F.dropout(z[rows], 0.2) + 0.3 * torch.randn(len(rows), z.shape[1])
        return F.cross_entropy(
            torch.relu(noisy @ w["hidden"] + w["hidden_bias"]) @ w["output"] + w["output_bias"], y[groups[rows]]
        )

    weights = fit_small(start, loss, torch.bincount(groups)[groups] ** -0.8, steps=300, rate=1e-2, seed=seed)
    return Override(
        scale | weights | {"claims": torch.eye(classes)[claimed], "firmness": firmness, "new_classes": added}
    )
