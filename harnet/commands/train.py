"""`harnet train`."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harnet.adaptation.methods import check_method
from harnet.commands.common import Config, announce, divide_cores, trusted
from harnet.commands.earlier_runs import earlier_run
from harnet.commands.effort import effort_cohort, train_folds
from harnet.commands.evaluate import summary
from harnet.commands.output import out_folder, staged
from harnet.commands.recipes import recipe_of
from harnet.commands.signals import stopping_politely
from harnet.commands.training_data import several_datasets, training_data
from harnet.commands.training_folder import refuse_early, run_identity, shown_config, training_folder
from harnet.commands.training_report import training_account
from harnet.core.errors import warn
from harnet.core.plugins import targets
from harnet.core.settings import from_mapping, require
from harnet.core.steps import Steps
from harnet.datasets.cohort import load_cohort
from harnet.datasets.prepare import shared_modalities
from harnet.datasets.splits import Protocol, class_names, make_folds
from harnet.effort.model import EffortSettings
from harnet.experiments.personal import AdaptingTester, Budget
from harnet.experiments.recipe import Recipe
from harnet.experiments.run import run_protocol
from harnet.models.network import Architecture
from harnet.reports.activity import write_results
from harnet.rules.episodes import EpisodeSettings
from harnet.training import cluster
from harnet.training.device import device_name, working_on
from harnet.training.store import is_private
from harnet.training.tracking import Tracker, tracking
from harnet.training.trainer import training_device

TRIAL_CURVES = "trial-curves.csv"


@dataclass(frozen=True)
class Job:
    """A training that is ready to start. `work` does it in a folder. A trial's result is not one to keep."""

    digest: str
    work: Callable[[Path, Tracker], None]
    is_trial: bool = False


def _digest(cohort: list[Steps], weights: list[Any] | None = None) -> str:
    """Of the data, by a sample of its values; and of the weights that a fine-tuning starts from."""
    digest = hashlib.sha256()
    for steps in cohort:
        samples = (values[:: len(values) // 20 + 1] for values in steps.values.values())
        for array in (steps.start, steps.labels, *samples):
            digest.update(array.tobytes())
    for tensor in weights or ():
        digest.update(tensor.detach().numpy().tobytes())
    return digest.hexdigest()


def _say(text: str) -> None:
    if cluster.is_main_process():
        print(text, flush=True)


def _tester(config: Config, protocol: Protocol) -> AdaptingTester | None:
    if not config["adapt"]["method"]:
        return None
    require(protocol.name not in ("all", "time"), "adapt.method needs test people. Use protocol=folds, loo or split.")
    tester = AdaptingTester(from_mapping(Budget, config["adapt"], "adapt"), config["seed"])
    check_method(tester.budget.method, neural=config["model"]["kind"] == "neural")
    return tester


def _introduce(recipe: Recipe, cohort: list[Steps]) -> None:
    """Say what a fine-tuning takes over, and warn of settings for modalities that nobody has."""
    modalities = shared_modalities(cohort)
    if start := recipe.fitting.start:
        _say(start.describe(modalities, class_names(cohort)))
    known = {*modalities, *(modality.kind for modality in modalities.values())}
    usual = {"imu", "audio", "place", "tabular", "clock"}  # The shipped configs have these, whatever the data.
    encoders = set(recipe.classifier.encoders) - usual if isinstance(recipe.classifier, Architecture) else set()
    for section, keys in {"model.encoders": encoders, "augmentations": set(recipe.fitting.augmentations)}.items():
        for key in sorted(keys - known):
            warn(f"{section}.{key} is read by nothing: the data's modalities are {', '.join(modalities)}.")


def _activity_job(config: Config, protocol: Protocol) -> Job:
    recipe, episodes = recipe_of(config), from_mapping(EpisodeSettings, config["episodes"], "episodes")
    tester, neural = _tester(config, protocol), isinstance(recipe.classifier, Architecture)
    data = several_datasets(config) if config["datasets"] else training_data(config)
    cohort = load_cohort(data, recipe.steps)
    for fold in make_folds(cohort, protocol):
        recipe.check(fold.train + fold.validation)
    _introduce(recipe, cohort)
    trust = [*trusted(config), *(target.rpartition(".")[0] for target in targets(config))]
    device = training_device(recipe.fitting) if neural else None
    if device and cluster.launched_together() and cluster.is_distributed(recipe.fitting.trainer):
        cluster.join_processes(on_gpu=device.type == "cuda")

    def work(folder: Path, tracker: Tracker) -> None:
        if device:
            _say(f"Device: {device_name(device)}.")
        with working_on(device):
            result = run_protocol(cohort, recipe, protocol, folder, tracker, tester, trust, _say)
        if cluster.is_main_process():
            metrics = result.metrics | ({"adaptation": tester.log} if tester else {})
            tracker.results(metrics)
            account = training_account(config, result, folder)
            write_results(
                folder, result.outcomes, metrics, "Training results", result.simulated, episodes, training=account
            )

    start = recipe.fitting.start
    return Job(
        _digest(cohort, list(start.network.parameters()) if start else None), work, neural and recipe.fitting.is_trial
    )


def _effort_job(config: Config, protocol: Protocol) -> Job:
    settings = from_mapping(EffortSettings, {k: v for k, v in config["model"].items() if k != "kind"}, "model")
    require(not config["datasets"], "The activity level trains on one data set. Use data.path.")
    cohort = effort_cohort(training_data(config))
    folds = make_folds(cohort, protocol)

    def work(folder: Path, tracker: Tracker) -> None:
        metrics, models = train_folds(folds, protocol, settings, config["seed"], folder)
        tracker.results(metrics)
        for fold, model in zip(folds, models, strict=True):
            tracker.model(model, fold.name, is_private(model))

    return Job(_digest(cohort), work)


def _run_trial(config: Config, job: Job) -> None:
    """The whole run, in a folder that goes afterwards. Only its curves stay."""
    out = out_folder(config)
    trial = config | {"command": "train (trial)"}
    with staged(trial, TRIAL_CURVES) as stage, tempfile.TemporaryDirectory(dir=stage) as name:
        job.work(Path(cluster.agreed(name)), Tracker(out=out))
        min(Path(name).rglob("curves.csv")).rename(stage / TRIAL_CURVES)
    print("The trial ran from start to end. Its model is barely trained, and was not kept.")
    announce(out / TRIAL_CURVES, "Curves")


def _run_whole(config: Config, job: Job, identity: str) -> dict[str, Any]:
    out, logger = out_folder(config), config["logger"]
    if config["job"] and logger.get("backend") == "wandb":
        logger = logger | {"group": logger.get("group") or config["job"]["sweep"]}
    with training_folder(config, identity) as run:
        cluster.agreed(None if run.finished else str(run.folder))
        if not run.finished:
            with tracking(logger, shown_config(config), out, run.tracking_id) as tracker:
                job.work(run.folder, tracker)
    return json.loads((out / "metrics.json").read_bytes())  # type: ignore[no-any-return]


def _follow(job: Job) -> None:
    """A process other than the main one joins the fits, in the folder that the main one has made ready."""
    if folder := cluster.agreed(None):
        job.work(Path(folder), Tracker())


def run(config: Config) -> float | None:
    """Gives the validation score, for a sweeper."""
    divide_cores(config)
    if earlier := earlier_run(config):
        config = earlier.config
    out, protocol = out_folder(config), from_mapping(Protocol, config["protocol"], "protocol")
    with stopping_politely(out):
        refuse_early(config)
        job = (_effort_job if config["model"]["kind"] == "effort" else _activity_job)(config, protocol)
        if not cluster.is_main_process():
            _follow(job)
            return None
        if job.is_trial:
            _run_trial(config, job)
            return None
        metrics = _run_whole(config, job, run_identity(earlier.stored if earlier else config, job.digest))
    print(summary(metrics, metrics["simulated"]))
    for name, scores in metrics.get("per_dataset", {}).items():
        print(f"  {name}: {summary(scores, simulated=False)}")
    if protocol.name == "all":
        print("The model has seen these steps. For a fair score use protocol=folds, or for one person protocol=time.")
    if config["trainer"].get("profiler"):
        announce(out / "lightning", "Profiles")
    announce(out / "report.html")
    return metrics["validation"]["score"] if "validation" in metrics else None
