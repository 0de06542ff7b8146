"""How a network is fitted."""

from dataclasses import dataclass, field
from typing import Any

from harnet.core.defaults import config_file
from harnet.core.settings import require
from harnet.training.transfer import Start

_DEFAULT = config_file("train")["training"]


@dataclass(frozen=True)
class Training:
    """
    Attributes:
        batch_size: Sequences per batch and process.
        sequence_steps: Their length. A network without context always takes single steps.
        min_batches: An epoch repeats a small data set until it has this many batches.
        class_balance: Classes weigh their frequency to the minus this power: 0 for no weights, 1 for equal classes.
        person_balance: The same within a class, for each person's amount of it, so that nobody's habits define it.
        distorted: The share of sequences whose motion is distorted, for an auxiliary task that serves novelty.
        patience: Stop after so many epochs without a better validation score, and go back to the best.
        members: How many networks are averaged. Given enough people, each validates on another part of them, so that
            everyone is both trained on and held out.
        workers: Processes that load batches.
        borrow_places: Show each person without places once more, at the spots of those who have some.
    """

    learning_rate: float = _DEFAULT["learning_rate"]
    weight_decay: float = _DEFAULT["weight_decay"]
    batch_size: int = _DEFAULT["batch_size"]
    sequence_steps: int = _DEFAULT["sequence_steps"]
    min_batches: int = _DEFAULT["min_batches"]
    class_balance: float = _DEFAULT["class_balance"]
    person_balance: float = _DEFAULT["person_balance"]
    label_smoothing: float = _DEFAULT["label_smoothing"]
    distorted: float = _DEFAULT["distorted"]
    patience: int = _DEFAULT["patience"]
    members: int = _DEFAULT["members"]
    workers: int = _DEFAULT["workers"]
    borrow_places: bool = _DEFAULT["borrow_places"]

    def __post_init__(self) -> None:
        for name in ("learning_rate", "batch_size", "sequence_steps", "min_batches", "patience", "members"):
            require(getattr(self, name) > 0, f"training.{name} must be above 0.")
        for name in ("weight_decay", "workers"):
            require(getattr(self, name) >= 0, f"training.{name} must be 0 or more.")
        for name in ("label_smoothing", "distorted"):
            require(0 <= getattr(self, name) < 1, f"training.{name} must lie from 0 to below 1.")


def _group(name: str) -> Any:
    return field(default_factory=lambda: dict(config_file(name)))


@dataclass(frozen=True)
class Fitting:
    """
    Attributes:
        trainer: Arguments of Lightning's Trainer, such as `max_epochs`, `precision` and `devices`.
        optimizer, scheduler, loss: As their config groups. The optimiser's `lr` and `weight_decay` are by default
            those of `training`.
        callbacks, augmentations: By name, a `_target_` and its arguments.
        compile: Whether the network trains under `torch.compile`.
        start: A trained model to fine-tune.
    """

    training: Training = field(default_factory=Training)
    trainer: dict[str, Any] = _group("trainer/default")
    seed: int = config_file("train")["seed"]
    optimizer: dict[str, Any] = _group("optimizer/adamw")
    scheduler: dict[str, Any] = _group("scheduler/cosine")
    loss: dict[str, Any] = _group("loss/cross_entropy")
    callbacks: dict[str, Any] = field(default_factory=dict)
    augmentations: dict[str, Any] = field(default_factory=dict)
    compile: bool = False
    start: Start | None = None

    @property
    def optimizer_settings(self) -> dict[str, Any]:
        given = {key: value for key, value in self.optimizer.items() if value is not None}
        return {"lr": self.training.learning_rate, "weight_decay": self.training.weight_decay} | given

    @property
    def is_trial(self) -> bool:
        """Whether the fit only tries the code, so that its model is not one to keep."""
        return bool(self.trainer.get("fast_dev_run") or self.trainer.get("overfit_batches"))
