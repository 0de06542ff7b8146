"""Where a run's numbers go: always a CSV beside each model, and wandb if asked.

No sensor value or place goes to either.
"""

import csv
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harnet.core.errors import HarnetError

CURVE_COLUMNS = ("fit", "epoch", "train/loss", "val/loss", "val/accuracy", "val/macro_f1", "val/score", "val/steps")


@dataclass(frozen=True)
class Tracker:
    """`run` is a wandb run, or None."""

    run: Any = None

    def results(self, metrics: Mapping[str, Any]) -> None:
        if self.run is None:
            return
        import wandb

        self.run.summary.update({key: value for key, value in metrics.items() if isinstance(value, int | float)})
        self.run.summary.update({f"f1/{name}": row["f1"] for name, row in metrics["per_class"].items()})
        matrix = metrics["confusion"]
        rows = [
            [true, predicted, count]
            for true, counts in zip(matrix["true"], matrix["counts"], strict=True)
            for predicted, count in zip(matrix["predicted"], counts, strict=True)
        ]
        fields = {name: name for name in ("Actual", "Predicted", "nPredictions")}
        table = wandb.Table(list(fields), data=rows)
        self.run.log(
            {"confusion_matrix": wandb.plot_table("wandb/confusion_matrix/v1", table, fields, {"title": "Confusion"})}
        )

    def model(self, folder: Path, fold: str) -> None:
        if self.run is not None:
            self.run.log_artifact(str(folder), name=f"model-{self.run.id}-{fold}".rstrip("-"), type="model")


@dataclass(frozen=True)
class Curves:
    """Logs the epochs of one fit. A resumed fit appends to the same file."""

    path: Path
    fit: str
    tracker: Tracker
    prefix: str = ""

    def __call__(self, numbers: dict[str, float]) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, CURVE_COLUMNS, extrasaction="ignore", lineterminator="\n")
            if not file.tell():
                writer.writeheader()
            writer.writerow({"fit": self.fit, **numbers})
        if self.tracker.run is not None:
            prefix = f"{self.prefix}{self.fit}/".removeprefix("main/").replace("/main/", "/")
            self.tracker.run.define_metric(f"{prefix}train/*", step_metric=f"{prefix}epoch")
            self.tracker.run.define_metric(f"{prefix}val/*", step_metric=f"{prefix}epoch")
            self.tracker.run.log({prefix + name: value for name, value in numbers.items()})


@contextmanager
def tracking(settings: Mapping[str, Any], config: dict[str, Any], out: Path) -> Iterator[Tracker]:
    """One run, closed however the block ends. For wandb, the other settings are arguments of `wandb.init`."""
    if settings["backend"] == "csv":
        yield Tracker()
        return
    if settings["backend"] != "wandb":
        raise HarnetError(f"logger.backend is {settings['backend']!r}. Use logger=csv or logger=wandb.")
    import wandb

    arguments = {key: value for key, value in settings.items() if key != "backend" and value is not None}
    # The console stays out of the run: warnings quote users' files.
    private = wandb.Settings(console="off")
    own: dict[str, Any] = {"dir": str(out), "config": config, "settings": private, "reinit": "finish_previous"}
    try:
        run = wandb.init(**own | arguments)
    except (wandb.Error, TypeError, ValueError) as error:
        raise HarnetError(
            f"wandb did not start: {' '.join(str(error).split())} logger.mode=offline needs no account."
        ) from None
    try:
        yield Tracker(run)
    except BaseException:
        run.finish(exit_code=1)
        raise
    run.finish()
