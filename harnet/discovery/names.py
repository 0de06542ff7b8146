"""The names file, in which the user names each cluster, merges it into a known class, or drops it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.adaptation.new_classes import teach_sample
from harnet.core.errors import HarnetError
from harnet.core.predictions import UNKNOWN
from harnet.discovery.clusters import nearest_known
from harnet.discovery.pool import Pool
from harnet.novelty.head import Sample
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import activity_name
from harnet.readers.table import read_table
from harnet.training.model import Model

DROP = ("", "drop", UNKNOWN)


def names_table(pool: Pool, model: Model) -> pd.DataFrame:
    nearest = nearest_known(pool, model)
    sizes = np.bincount(pool.cluster[pool.cluster >= 0], minlength=len(nearest))
    return pd.DataFrame({"cluster": np.arange(len(nearest)), "name": "", "steps": sizes, "nearest_known": nearest})


def read_names(path: Path, pool: Pool) -> dict[int, str]:
    """Cluster to name, without the dropped ones. The file's sizes must be the pool's, or it is another run's."""
    table = read_table(path, {"cluster": "float64"}, ReadOptions(), {"name": "text", "steps": "float64"})
    if "name" not in table:
        raise HarnetError(f"{shown(path)}: column name is missing. Fill in the names.csv that `harnet discover` wrote.")
    names: dict[int, str] = {}
    for row in table.to_dict("records"):
        cluster, name, size = (
            int(row["cluster"]),
            activity_name(row["name"]),
            int((pool.cluster == row["cluster"]).sum()),
        )
        if name in DROP:
            continue
        if cluster < 0 or not size or row.get("steps", size) not in (size,) and not np.isnan(row["steps"]):
            raise HarnetError(
                f"{shown(path)}: cluster {cluster} is not one of this pool's. "
                "Keep the file beside the run that wrote it."
            )
        if names.setdefault(cluster, name) != name:
            raise HarnetError(f"{shown(path)}: cluster {cluster} has two names. Keep one.")
    if not names:
        raise HarnetError(f"{shown(path)}: names no cluster. Write a new or known activity in its name column.")
    return names


def learn_clusters(model: Model, pool: Pool, names: Mapping[int, str], seed: int = 0) -> Model:
    """A new model whose classifier and detector know the named clusters."""
    classes = (*model.classes, *sorted(set(names.values()) - set(model.classes)))
    named = pool[np.isin(pool.cluster, list(names))]
    targets = np.array([classes.index(names[cluster]) for cluster in named.cluster.tolist()])
    sample = Sample(named.features, named.logits, targets, np.unique(named.person, return_inverse=True)[1])
    return teach_sample(model, sample, classes, seed)
