"""`harnet discover`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from harnet.commands.answers import filled_in_rows
from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import HarnetError
from harnet.core.files import write_csv
from harnet.core.settings import require
from harnet.core.wording import counted, in_minutes
from harnet.discovery.clusters import cluster_pool
from harnet.discovery.names import learn_clusters, names_table, read_names
from harnet.discovery.pool import Pool, load_pool, novel_steps, save_pool
from harnet.discovery.report import cluster_tables, pooled_minutes, write_report
from harnet.readers.options import ReadOptions
from harnet.training.store import save_model

NAMES = "names.csv"


def run(config: Config) -> None:
    require(type(config["min_steps"]) is int and config["min_steps"] >= 10, "min_steps must be a whole number from 10.")
    require(type(config["seed"]) is int and config["seed"] >= 0, "seed must be a whole number from 0.")
    names_file = Path(config["names"]).expanduser() if config["names"] else None
    require(names_file is None or names_file.is_file(), f"{names_file}: no such file. Give the filled-in names.csv.")
    model, simulated = model_of(config), False
    earlier = out_folder(config) / NAMES
    uses_earlier = names_file is not None and names_file.resolve() == earlier.resolve()
    if not uses_earlier and len(filled_in_rows(earlier, ["cluster", "steps", "nearest_known"], ReadOptions())):
        raise HarnetError(
            f"{earlier}: has names for the clusters there, which this run would replace. "
            f"Learn them with names={earlier}, or choose another out."
        )
    written = ("clusters.csv", "report.html", "pool", "model" if names_file else NAMES)
    with staged(config, *written, keep=[NAMES] * uses_earlier) as out:
        if names_file and (names_file.parent / "pool" / "pool.json").is_file():
            pool = load_pool(names_file.parent, model)  # The very clusters that the user looked at.
        else:
            pools = [load_pool(Path(config["pool"]).expanduser(), model)] if config["pool"] else []
            if config["data"]["path"] or not pools:
                cohort = model.load(data_of(config))
                pools = [novel_steps(model, cohort, config["threshold_scale"]), *pools]
                simulated = any(steps.simulated for steps in cohort)
            pool = Pool.join(pools)
            enough = len(pool) >= config["min_steps"]
            pool = (
                cluster_pool(pool, model, config["seed"]) if enough else replace(pool, cluster=np.full(len(pool), -1))
            )
        if names_file:
            names = read_names(names_file, pool)
            learned = learn_clusters(model, pool, names, config["seed"])
            save_model(learned, out / "model")
            message = f"Learned {counted(len(names), 'cluster')}. The classes are now: {', '.join(learned.classes)}."
        else:
            write_csv(out / NAMES, names_table(pool, model))
            message = _message(pool, pooled_minutes(pool, model), config["min_steps"])
        save_pool(pool, model, out / "pool")
        write_csv(out / "clusters.csv", cluster_tables(pool, model))
        write_report(out / "report.html", pool, model, message, simulated or model.simulated)
    print(message)
    announce(out_folder(config) / "report.html")


def _message(pool: Pool, minutes: float, min_steps: int) -> str:
    if not len(pool):
        return "Nothing is novel, so there is nothing to discover."
    found = f"Found {in_minutes(minutes)} of novel activity"
    if not (clusters := int(pool.cluster.max()) + 1):
        reason = ", but no cluster"
        if len(pool) < min_steps:
            reason = f"; clustering waits for {min_steps} steps (min_steps), and has {len(pool)}"
        return f"{found}{reason}. Give this folder as pool= to a later run with more data."
    return (
        f"{found}, in {counted(clusters, 'cluster')}. In names.csv, give a cluster a new name, or a known class to "
        "merge it into, or leave it empty to drop it. Then run discover again with names=that file."
    )
