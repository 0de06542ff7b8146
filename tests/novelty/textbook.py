"""KNFST by the two eigendecompositions of its definition, as the oracle for the linear solve."""

import numpy as np


def null_space_by_eigendecomposition(kernel, y):
    """Coefficients that take a row of the uncentred kernel into the null space of the within-class scatter."""
    centred = kernel - kernel.mean(axis=0) - kernel.mean(axis=1)[:, None] + kernel.mean()
    values, vectors = np.linalg.eigh(centred)
    basis = vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10])
    basis -= basis.mean(axis=0)
    within = kernel @ basis
    for c in np.unique(y):
        within[y == c] -= within[y == c].mean(axis=0)
    return basis @ np.linalg.eigh(within.T @ within)[1][:, : len(np.unique(y)) - 1]
