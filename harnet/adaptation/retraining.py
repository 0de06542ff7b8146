"""Retraining a copy of the network on one person's labels and selected guesses, under Lightning."""

import copy
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader

from harnet.core.batch import Batch
from harnet.core.steps import NONE, Steps
from harnet.datasets.batches import Tiling
from harnet.datasets.sequences import Plan, Sequences
from harnet.models.audio import AudioCnn
from harnet.models.imu import ImuCnn
from harnet.models.network import Network
from harnet.models.place import PlaceEmbedding
from harnet.training.device import on_working_device
from harnet.training.settings import Fitting
from harnet.training.trainer import make_trainer, quiet_lightning

#: A round is brief, so as not to forget what the person did not happen to do.
BATCHES = 15

#: A batch has so many sequences of so many steps, or so many single windows.
SEQUENCES, SEQUENCE_STEPS, WINDOWS = 12, 24, 64

#: Learning rates. Convolutions must learn a new position of the phone, and own places start from zero. Other layers
#: learn a person's few days by heart at any faster pace.
SIGNAL_RATE, PLACE_RATE, RATE = 1e-3, 2e-2, 3e-5

#: The slow teacher keeps this share of its weights at each batch. It is what a round gives back.
TEACHER_DECAY = 0.9

#: How far batch normalisation moves to the person's own statistics, and the most windows that they are taken from.
OWN_STATISTICS, STATISTICS_WINDOWS = 0.5, 256

_NORMS = nn.BatchNorm1d | nn.BatchNorm2d


@dataclass(frozen=True)
class Lesson:
    """What a round teaches, a row per step.

    Attributes:
        targets: The probabilities that the general model should give.
        weights: How much the step counts; 0 for one that is only context.
        offsets: Added to the network's log probabilities, these give the general model's, which may have more networks.
    """

    targets: NDArray[np.float32]
    weights: NDArray[np.float64]
    offsets: NDArray[np.float32]


class _Retraining(pl.LightningModule):
    """A batch's `targets` are step numbers, by which the lesson is looked up."""

    targets: Tensor
    weights: Tensor
    offsets: Tensor

    def __init__(self, network: Network, lesson: Lesson, temperature: float) -> None:
        super().__init__()
        self.student, self.temperature = copy.deepcopy(network).requires_grad_().train(), temperature
        self.teacher = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(TEACHER_DECAY))
        self.teacher.update_parameters(network)
        for name in ("targets", "weights", "offsets"):
            self.register_buffer(name, torch.from_numpy(getattr(lesson, name)).float())
        for module in self.student.modules():
            if isinstance(module, _NORMS):  # One person's batch says little of the statistics.
                module.eval()

    def training_step(self, batch: Batch) -> Tensor:
        rows = batch.targets
        logits = self.student(batch).logits / self.temperature + self.offsets[rows]
        losses = F.cross_entropy(logits.mT, self.targets[rows].mT, reduction="none")
        weights = self.weights[rows] * (rows != NONE)
        return ((losses * weights).sum(1) / weights.sum(1)).mean()  # Sequences are drawn by their weight.

    def on_train_batch_end(self, *_: Any) -> None:
        self.teacher.update_parameters(self.student)

    def configure_optimizers(self) -> Any:
        rates = dict.fromkeys(self.student.parameters(), RATE)
        for encoder in self.student.encoders:
            if isinstance(encoder, ImuCnn | AudioCnn):
                rates |= dict.fromkeys(encoder.parameters(), SIGNAL_RATE)
            elif isinstance(encoder, PlaceEmbedding):
                rates[encoder.own] = PLACE_RATE
        by_rate: dict[float, list[nn.Parameter]] = {}
        for parameter, rate in rates.items():
            by_rate.setdefault(rate, []).append(parameter)
        return torch.optim.Adam([{"params": parameters, "lr": rate} for rate, parameters in by_rate.items()])


def retrained(network: Network, steps: Steps, lesson: Lesson, temperature: float, seed: int) -> Network:
    """A new network. The caller's random stream is left as it was."""
    source = Sequences([steps], [np.arange(len(steps))])
    length, size = (SEQUENCE_STEPS, SEQUENCES) if network.state_size else (1, WINDOWS)
    plans = _drawn(source, lesson.weights, length, BATCHES * size, seed).reshape(BATCHES, size, -1)
    fitting = Fitting(trainer={"max_epochs": 1, "enable_progress_bar": False} | on_working_device())
    with torch.random.fork_rng([]), torch.enable_grad(), quiet_lightning(), tempfile.TemporaryDirectory() as nowhere:
        torch.manual_seed(seed)
        task = _Retraining(network, lesson, temperature)
        batches = DataLoader(source, batch_size=None, sampler=list(plans), collate_fn=lambda batch: batch)
        make_trainer(fitting, Path(nowhere)).fit(task, batches)
    return task.teacher.module.cpu().eval()  # type: ignore[return-value]


@torch.no_grad()
def with_own_statistics(network: Network, steps: Steps, weights: NDArray[np.float64], seed: int) -> Network:
    """A new network, whose batch normalisation has moved towards the person's own means and variances."""
    network, source = copy.deepcopy(network).eval(), Sequences([steps], [steps.labels])
    norms = {module: module.momentum for module in network.modules() if isinstance(module, _NORMS)}
    for norm in norms:
        norm.train().momentum = OWN_STATISTICS
    network(source[_drawn(source, weights, 1, STATISTICS_WINDOWS, seed)])
    for norm, momentum in norms.items():
        norm.eval().momentum = momentum
    return network


def _drawn(source: Sequences, weights: NDArray[np.float64], length: int, count: int, seed: int) -> Plan:
    """So many sequences, each as likely as its steps are heavy."""
    rng = np.random.default_rng(seed)
    plan = Tiling(Sequences(source.cohort, [np.where(weights > 0, 0, NONE)]), length).plan(rng)
    _, first, lengths = plan.T
    summed = np.r_[0, np.cumsum(weights)]
    chances = summed[first + lengths] - summed[first]
    return plan[rng.choice(len(plan), count, p=chances / chances.sum())]
