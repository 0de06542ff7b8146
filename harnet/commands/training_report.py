"""A run's model and config in words, for its report."""

import json
from pathlib import Path

from harnet.commands.common import Config
from harnet.commands.earlier_runs import INCIDENTAL
from harnet.core.settings import leaves
from harnet.core.wording import counted
from harnet.experiments.run import Result
from harnet.models.recogniser import Recogniser
from harnet.reports.training import Training, read_fits
from harnet.training.model import Model

_PROTOCOLS = {
    "folds": "Each model was tested on people whom it had not seen",
    "loo": "Each person was tested by a model of all the others",
    "split": "The model was tested on people whom it had not seen",
    "time": "The model was tested on held-out time of the people whom it learned from",
    "all": "Nobody was held out for testing",
}

#: The parts of the config that only the training of a network reads.
_OF_NETWORKS = ("trainer", "optimizer", "scheduler", "loss", "callbacks", "compile")


def training_account(config: Config, result: Result, folder: Path) -> Training:
    """`folder` holds the run's curves."""
    numbers = [fold["fold"] for fold in result.metrics["folds"]]
    folders = [folder if number is None else folder / f"fold-{number}" for number in numbers]
    is_neural = isinstance(result.model.classifier, Recogniser)
    return Training(
        fits=read_fits(each / "curves.csv" for each in folders),
        model=_model_facts(result.model),
        method=_method_facts(config, len(folders), is_neural),
        settings=_settings(config, is_neural),
    )


def _model_facts(model: Model) -> dict[str, str]:
    scorer = model.novelty_settings.scorer
    return _classifier_facts(model) | {
        "Reads": ", ".join(model.modalities),
        "Tells apart": ", ".join(model.classes),
        "Judges": f"{model.settings.window_s:g} s at a time, every {model.settings.stride_s:g} s",
        "Rules": ", ".join(model.rules) or "none",
        "Novelty": "not scored" if scorer == "none" else f"scored by {scorer}",
    }


def _classifier_facts(model: Model) -> dict[str, str]:
    if not isinstance(model.classifier, Recogniser):
        return {"Kind": f"classical: {model.classifier.name}"}
    networks = model.classifier.networks
    architecture = networks[0].architecture
    parameters = sum(parameter.numel() for network in networks for parameter in network.parameters())
    return {
        "Kind": f"{counted(len(networks), 'neural network')} of width {architecture.width}",
        "Size": counted(parameters, "parameter"),
        "Context": str(architecture.temporal.get("_target_") or architecture.temporal.get("name", "cnn")),
    }


def _method_facts(config: Config, folds: int, is_neural: bool) -> dict[str, str]:
    protocol = config["protocol"]["name"]
    facts = {
        "Data": ", ".join(config["datasets"] or ()) or str(config["data"]["path"] or "simulated people"),
        "Testing": f"{_PROTOCOLS[protocol]} (protocol={protocol})",
        "Folds": str(folds) if folds > 1 else "",
        "Started from": str(config["init"] or ""),
        "Adaptation": str(config["adapt"]["method"] or ""),
        "Seed": str(config["seed"]),
    }
    if is_neural:
        optimizer = config["optimizer"]
        rate = optimizer.get("lr") or config["training"]["learning_rate"]
        facts["Optimiser"] = f"{optimizer['_target_'].rpartition('.')[2]}, at a learning rate of {rate}"
    return {heading: words for heading, words in facts.items() if words}


def _settings(config: Config, is_neural: bool) -> dict[str, str]:
    """Those that have a value, and a bearing on the result."""
    left_out = {"command", *INCIDENTAL, *(() if is_neural else _OF_NETWORKS)}
    kept = {key: value for key, value in config.items() if key not in left_out}
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
        for key, value in leaves(kept)
        if value not in (None, [], {})
    }
