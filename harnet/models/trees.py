"""Decision trees as a module, so that they run wherever a network does."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.models.frozen import Frozen


class Trees(Frozen):
    """The mean of the trees' class shares. A row goes left if `x[feature] <= threshold`; a leaf leads to itself."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        super().__init__(arrays)
        self.levels = int(self.depth)

    def forward(self, x: Tensor) -> Tensor:
        rows = x.reshape(-1, x.shape[-1])
        node = self.roots.expand(len(rows), -1)
        for _ in range(self.levels):
            goes_left = rows.gather(1, self.feature[node]) <= self.threshold[node]
            node = torch.where(goes_left, self.left[node], self.right[node])
        return self.shares[node].mean(1).reshape(*x.shape[:-1], -1)


def tree_arrays(fitted: list[Any], seen: NDArray[np.int64], classes: int) -> dict[str, Any]:
    """The arrays of `Trees` for scikit-learn's trees, which were fitted on the `seen` of so many classes."""
    trees = [estimator.tree_ for estimator in fitted]
    sizes = np.array([tree.node_count for tree in trees])
    roots = np.cumsum(sizes) - sizes

    def joined(name: str) -> Any:
        return np.concatenate([getattr(tree, name) for tree in trees])

    is_leaf, itself, root = joined("children_left") < 0, np.arange(sizes.sum()), np.repeat(roots, sizes)
    shares = np.zeros((sizes.sum(), classes), np.float32)
    shares[:, seen] = joined("value")[:, 0]
    return {
        "roots": roots,
        "depth": max(tree.max_depth for tree in trees),
        "feature": np.where(is_leaf, 0, joined("feature")),
        "threshold": joined("threshold").astype(np.float32),
        "left": np.where(is_leaf, itself, root + joined("children_left")),
        "right": np.where(is_leaf, itself, root + joined("children_right")),
        "shares": shares / shares.sum(axis=1, keepdims=True),
    }
