"""t-SNE and DBSCAN over the pool, with their parameters taken from the data."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harnet.discovery.pool import Pool
from harnet.novelty.head import balanced
from harnet.training.memory import remembered
from harnet.training.model import Model
from harnet.training.novelty import novelty_views

#: t-SNE takes some seconds for so many steps and iterations.
MAX_MAPPED, ITERATIONS = 2500, 500

#: Keeps a nearly constant feature from counting without bound: a share of the median spread, and a least spread.
SPREAD_SHARE, LEAST_SPREAD = 0.05, 1e-3

#: A narrower facet, such as the tilt, weighs as if it had so many columns, lest it split a cluster by itself.
FEWEST_COLUMNS = 8

#: These grow with the pool, each as (steps for one, least, most): the perplexity, a core point's neighbours, and
#: the size of the smallest cluster that is worth a name.
PERPLEXITY, NEIGHBOURS, SMALLEST_CLUSTER = (10, 2, 40), (100, 4, 10), (150, 8, MAX_MAPPED)

#: The radius is that within which this share of the points have their neighbours. The sparsest are left as noise.
DENSE_SHARE = 0.85


def _growing(count: int, steps_for_one: int, least: int, most: int) -> float:
    return float(np.clip(count / steps_for_one, least, most))


def _space(model: Model, features: NDArray[np.float32]) -> NDArray[np.float32]:
    """The features that novelty reads, standardised by the model's memory, with each facet weighing the same."""
    memory, facets = remembered(model).features, []
    for edges in dict.fromkeys(view.edges for view in novelty_views(model)):
        for a, b in zip(edges, edges[1:], strict=False):
            spread = memory[:, a:b].std(axis=0)
            z = (features[:, a:b] - memory[:, a:b].mean(axis=0)) / (
                spread + SPREAD_SHARE * np.median(spread) + LEAST_SPREAD
            )
            facets.append(np.arcsinh(z) / np.sqrt(max(b - a, FEWEST_COLUMNS)))
    return np.concatenate(facets, axis=1)


def cluster_pool(pool: Pool, model: Model, seed: int = 0) -> Pool:
    """Group a pool's novel steps into clusters that a person can name. Clusters count from 0, largest first.

    Of a large pool a sample is mapped, and the rest follow their neighbours.
    """
    from sklearn.cluster import DBSCAN
    from sklearn.manifold import TSNE
    from sklearn.neighbors import NearestNeighbors

    x = _space(model, pool.features)
    rows = balanced(np.zeros(len(x), np.int64), MAX_MAPPED, seed)
    perplexity = _growing(len(rows), *PERPLEXITY)
    if np.ptp(x[rows], axis=0).max() < 1e-6:
        return replace(pool, cluster=np.zeros(len(x), np.int64), position=np.zeros((len(x), 2), np.float32))
    mapped = TSNE(
        2, perplexity=perplexity, max_iter=ITERATIONS, init="pca" if x.shape[1] > 1 else "random", random_state=seed
    )
    position = mapped.fit_transform(x[rows])
    neighbours = int(_growing(len(rows), *NEIGHBOURS))
    reach = NearestNeighbors(n_neighbors=neighbours).fit(position).kneighbors()[0][:, -1]
    found = DBSCAN(max(float(np.quantile(reach, DENSE_SHARE)), 1e-6), min_samples=neighbours).fit_predict(position)
    sizes = np.bincount(found[found >= 0], minlength=1)
    smallest = int(_growing(len(rows), *SMALLEST_CLUSTER))
    number = np.where(sizes >= smallest, np.argsort(np.argsort(-sizes, kind="stable")), -1)
    nearest = NearestNeighbors(n_neighbors=1).fit(x[rows]).kneighbors(x)[1][:, 0]
    return replace(pool, cluster=np.append(number, -1)[found][nearest], position=position[nearest].astype(np.float32))


def nearest_known(pool: Pool, model: Model) -> list[str]:
    """Per cluster, the class that the model most often takes its steps for."""
    guesses = pool.logits.argmax(axis=1)
    return [
        model.classes[np.bincount(guesses[pool.cluster == c]).argmax()] for c in range(pool.cluster.max(initial=-1) + 1)
    ]
