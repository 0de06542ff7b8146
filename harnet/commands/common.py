"""What several commands take from their config."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harnet.core.errors import HarnetError
from harnet.core.settings import from_mapping
from harnet.datasets.cohort import Data
from harnet.readers.options import ReadOptions

if TYPE_CHECKING:
    from harnet.training.model import Model

Config = dict[str, Any]

_READ_KEYS = [field.name for field in fields(ReadOptions) if field.name != "simulated"]


def read_options(config: Config) -> ReadOptions:
    return ReadOptions(**{key: config["data"][key] for key in _READ_KEYS if config["data"].get(key) is not None})


def data_of(config: Config) -> Data:
    data = config["data"]
    if not data["path"]:
        raise HarnetError("data.path is missing. Set it to a recording or a folder of people.")
    given = {key: data[key] for key in ("people", "labels", "merge", "cache") if data[key] is not None}
    return from_mapping(Data, {"path": str(data["path"]), "options": read_options(config), **given}, "data")


def model_path(config: Config) -> Path:
    if not config["model_path"]:
        raise HarnetError(
            "model is missing. Set it to a model folder, as in model=run/model, or to a ready one: model=ready:day."
        )
    return Path(str(config["model_path"]))


def trusted(config: Config) -> list[str]:
    trust = config["trust"] or []
    return [str(name) for name in (trust if isinstance(trust, list) else [trust])]


def model_of(config: Config) -> "Model":
    """The model folder, with the config's changes to how it is used."""
    from harnet.training.store import load_model

    divide_cores(config)
    model = load_model(model_path(config), trusted(config))
    if config.get("privacy"):
        model = replace(model, settings=replace(model.settings, audio=replace(model.settings.audio, privacy=True)))
    if config.get("poi"):
        model = replace(
            model, settings=replace(model.settings, places=replace(model.settings.places, poi=str(config["poi"])))
        )
    if (abstain := config.get("abstain")) is not None:
        if not isinstance(abstain, int | float) or not 0 <= abstain <= 1:
            raise HarnetError("abstain must lie from 0 to 1.")
        model = replace(model, abstain=abstain)
    if (names := config.get("use_rules")) is not None:
        names = names if isinstance(names, list) else [names]
        if unknown := [name for name in names if name not in model.rules]:
            raise HarnetError(
                f"use_rules names {unknown[0]!r}, but the model has: {', '.join(model.rules) or 'no rule'}."
            )
        model = replace(model, rules={name: model.rules[name] for name in names})
    if config.get("hindsight"):
        model = model.in_hindsight()
    if config.get("device", "cpu") != "cpu":
        try:
            model.neural.to(config["device"])
        except (RuntimeError, AssertionError, TypeError) as error:
            raise HarnetError(f"device={config['device']} cannot be used: {str(error).splitlines()[0]}") from None
    return model


def divide_cores(config: Config) -> None:
    """Use `threads`; or, beside other jobs of a sweep, this job's share of the cores."""
    import torch
    from threadpoolctl import threadpool_limits

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    parallel = config["job"]["parallel"] if config["job"] else 1
    threads = config.get("threads") or (
        None if parallel == 1 else max(1, cores // (parallel if parallel > 0 else cores))
    )
    if threads is not None:
        if not isinstance(threads, int) or threads < 1:
            raise HarnetError("threads must be a whole number from 1.")
        torch.set_num_threads(threads)
        threadpool_limits(threads)


def announce(path: Path, what: str = "Report") -> None:
    print(f"{what}: {path.absolute()}")
