"""What a training report tells beside its scores: how the training went, what it made, and with which settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.reports.charts import Chart, extent

TRAINING, VALIDATION, REFIT = "#332288", "#ee7733", "#88ccee"

#: An axis of epochs is given at most so many ticks.
MOST_EPOCH_TICKS = 10

_NUMBERS = ["epoch", "train/loss", "val/loss", "val/score"]


@dataclass(frozen=True)
class Training:
    """
    Attributes:
        fits: The epochs of each network that was trained, from `read_fits`. A classical model has none.
        model, method: What was trained, and how: a few words under each heading.
        settings: The config's values, by the keys that set them.
    """

    fits: list[pd.DataFrame]
    model: dict[str, str]
    method: dict[str, str]
    settings: dict[str, str]

    @property
    def charts(self) -> list[Chart]:
        if not self.fits:
            return []
        loss = self._chart("loss: lower is better", ["train/loss", "val/loss"])
        score = self._chart("validation score: higher is better", ["val/score"])
        validated = [fit for fit in self.fits if fit["val/score"].notna().any()]
        for fit in self.fits:
            if fit["val/score"].notna().any():
                _draw(loss, fit, "train/loss", TRAINING, "training")
                _draw(loss, fit, "val/loss", VALIDATION, "validation")
                _draw(score, fit, "val/score", VALIDATION, "")
            elif validated:
                _draw(loss, fit, "train/loss", REFIT, "training again, on everyone")
            else:
                _draw(loss, fit, "train/loss", TRAINING, "training")
        return [loss, score] if validated else [loss]

    def _chart(self, title: str, columns: list[str]) -> Chart:
        last = max(int(fit["epoch"].max()) for fit in self.fits) + 1
        every = -(-last // MOST_EPOCH_TICKS)
        ticks = [(float(epoch), str(epoch)) for epoch in range(every, last + 1, every)]
        return Chart((0.5, last + 0.5), extent(*(fit[columns] for fit in self.fits)), "epoch", title, x_ticks=ticks)


def _draw(chart: Chart, fit: pd.DataFrame, column: str, colour: str, name: str) -> None:
    known = fit[np.isfinite(fit[column])]
    epochs = known["epoch"] + 1
    chart.line(epochs, known[column], colour, name).dots(epochs, known[column], colour, size=4)


def read_fits(curves: Iterable[Path]) -> list[pd.DataFrame]:
    """From those of these curves.csv that exist. Of an epoch that a resumed run repeated, the later row counts."""
    fits = []
    for path in curves:
        if not path.is_file() or not path.stat().st_size:
            continue
        table = pd.read_csv(path, on_bad_lines="skip").reindex(columns=["fit", *_NUMBERS])
        table[_NUMBERS] = table[_NUMBERS].apply(pd.to_numeric, errors="coerce")  # A kill may have cut a row short.
        table = table.dropna(subset=["epoch", "train/loss"]).drop_duplicates(["fit", "epoch"], keep="last")
        fits += [fit.sort_values("epoch") for _, fit in table.groupby("fit", sort=False)]
    return fits
