"""t-SNE and DBSCAN over the pool, with their parameters taken from the data."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harnet.discovery.pool import Pool
from harnet.novelty.head import balanced
from harnet.training.model import Model
from harnet.training.novelty import novelty_views, remembered

MAX_MAPPED = 2500


def _space(model: Model, features: NDArray[np.float32]) -> NDArray[np.float32]:
    """The features that novelty reads, standardised by the model's memory, with each facet weighing the same."""
    memory, facets = remembered(model).features, []
    for edges in dict.fromkeys(view.edges for view in novelty_views(model)):
        for a, b in zip(edges, edges[1:], strict=False):
            spread = memory[:, a:b].std(axis=0)
            z = (features[:, a:b] - memory[:, a:b].mean(axis=0)) / (spread + 0.05 * np.median(spread) + 1e-3)
            facets.append(np.arcsinh(z) / np.sqrt(max(b - a, 8)))
    return np.concatenate(facets, axis=1)


def cluster_pool(pool: Pool, model: Model, seed: int = 0) -> Pool:
    """Clusters count from 0, largest first.

    Of a large pool a sample is mapped, and the rest follow their neighbours.
    """
    from sklearn.cluster import DBSCAN
    from sklearn.manifold import TSNE
    from sklearn.neighbors import NearestNeighbors

    x = _space(model, pool.features)
    rows = balanced(np.zeros(len(x), np.int64), MAX_MAPPED, seed)
    perplexity = float(np.clip(len(rows) / 10, 2, 40))
    if np.ptp(x[rows], axis=0).max() < 1e-6:
        return replace(pool, cluster=np.zeros(len(x), np.int64), position=np.zeros((len(x), 2), np.float32))
    mapped = TSNE(2, perplexity=perplexity, max_iter=500, init="pca" if x.shape[1] > 1 else "random", random_state=seed)
    position = mapped.fit_transform(x[rows])
    # The radius is that within which most points have their share of neighbours; the sparsest are left as noise.
    neighbours = int(np.clip(len(rows) // 100, 4, 10))
    reach = NearestNeighbors(n_neighbors=neighbours).fit(position).kneighbors()[0][:, -1]
    found = DBSCAN(max(float(np.quantile(reach, 0.85)), 1e-6), min_samples=neighbours).fit_predict(position)
    sizes = np.bincount(found[found >= 0], minlength=1)
    number = np.where(sizes >= max(8, len(rows) // 150), np.argsort(np.argsort(-sizes, kind="stable")), -1)
    nearest = NearestNeighbors(n_neighbors=1).fit(x[rows]).kneighbors(x)[1][:, 0]
    return replace(pool, cluster=np.append(number, -1)[found][nearest], position=position[nearest].astype(np.float32))


def nearest_known(pool: Pool, model: Model) -> list[str]:
    """Per cluster, the class that the model most often takes its steps for."""
    guesses = pool.logits.argmax(axis=1)
    return [
        model.classes[np.bincount(guesses[pool.cluster == c]).argmax()] for c in range(pool.cluster.max(initial=-1) + 1)
    ]
