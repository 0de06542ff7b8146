"""The modalities that are a row of numbers, as `datasets.tabular` gives them."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from harnet.core.clock import DAY, SECOND
from harnet.core.steps import MOVING_CLASS, Modality, walking_signs
from harnet.export.raw.buffers import HUGE, Samples, Window, during, or_nan

#: The columns of a summary of heart rate or respiration.
VITAL_COLUMNS = ("min", "max", "mean")


def _readings(samples: Samples, window_s: float, slack_s: float) -> tuple[Tensor, Tensor]:
    """Which values [1, columns, rows] are known and in the step; and how many each column has."""
    known = during(samples.times, window_s, slack_s)[:, None] & (samples.values.abs() < HUGE)
    return known, known.float().sum(2)


def vital_sign(samples: Samples, window_s: float, slack_s: float) -> Window:
    known, count = _readings(samples, window_s, slack_s)
    lowest = torch.where(known, samples.values, HUGE).amin(2)
    highest = torch.where(known, samples.values, -HUGE).amax(2)
    mean = torch.where(known, samples.values, 0.0).sum(2) / count.clamp(min=1)
    return Window(torch.where(count > 0, torch.cat([lowest, highest, mean], 1), 0.0), count.clamp(max=1))


def step_count(samples: Samples, window_s: float, slack_s: float) -> Window:
    known, count = _readings(samples, window_s, slack_s)
    return Window(torch.where(known, samples.values, 0.0).sum(2), count.clamp(max=1))


def column_means(samples: Samples, window_s: float, slack_s: float) -> Tensor:
    """[1, columns], with NaN for one that has no value."""
    known, count = _readings(samples, window_s, slack_s)
    return or_nan(torch.where(known, samples.values, 0.0).sum(2) / count.clamp(min=1), count > 0)


def time_of_day(seconds_of_day: Tensor, is_free_day: Tensor) -> dict[str, Tensor]:
    angle = seconds_of_day * (2 * math.pi / (DAY / SECOND))
    waves = {"sin": torch.sin, "cos": torch.cos}
    columns = {f"{name}_{k}": wave(k * angle) for k in (1, 2, 3, 4) for name, wave in waves.items()}
    workday = {f"workday_{name}": (1 - is_free_day) * wave(angle) for name, wave in waves.items()}
    return columns | {"free_day": is_free_day} | workday


def any_known(values: Tensor) -> Tensor:
    return (~torch.isnan(values)).float().amax(1, keepdim=True)


def conformed(window: Window, columns: Sequence[str], wanted: Modality) -> Window:
    """As `datasets.prepare.conform`: a window that has `columns`, with those of the model."""
    if tuple(columns) == wanted.columns:
        return window
    if wanted.kind != "tabular":
        return Window(window.values[:, : wanted.shape[0]], window.present)
    positions = [columns.index(name) if name in columns else len(columns) for name in wanted.columns]
    values = torch.cat([window.values, torch.full((1, 1), math.nan)], 1).index_select(1, torch.tensor(positions))
    return Window(values, window.present * any_known(values))


def moving(windows: dict[str, Window], modalities: dict[str, Modality], window_s: float) -> Tensor:
    """As `Steps.moving`, as 1 or 0 in [1, 1]."""
    found = torch.zeros(1, 1)
    for name, column, least in walking_signs(window_s):
        if name in modalities and column in (columns := modalities[name].columns):
            value = windows[name].values[:, columns.index(column), None]
            found = torch.maximum(found, windows[name].present * (value >= least).float())
    for name in filter(modalities.__contains__, ("wrist_level", "low_level")):
        active = torch.tensor([bool(MOVING_CLASS.search(column)) for column in modalities[name].columns])
        active_share = torch.where(active, windows[name].values, 0.0).sum(1, keepdim=True)
        found = torch.where(windows[name].present > 0, (active_share > 0.5).float(), found)
    return found
