"""Gathering sequences of steps into a batch."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.utils.data import Dataset

from harnet.core import memory
from harnet.core.batch import Batch
from harnet.core.steps import NONE, Steps

#: Rows of person, first step and length: one sequence each.
Plan = NDArray[np.int64]


class Sequences(Dataset[Batch]):
    """Gives the batch that a plan describes. `targets` holds each person's class index per step."""

    def __init__(self, cohort: list[Steps], targets: list[NDArray[np.int64]]) -> None:
        self.cohort, self.targets = cohort, targets
        self._read_bytes, self._touched = 0, set[int]()

    def __getitem__(self, plan: Plan) -> Batch:
        length = max(1, int(plan[:, 2].max()))
        targets = np.full(len(plan) * length, NONE)
        values: dict[str, list[NDArray[Any]]] = {}
        where: dict[str, list[NDArray[np.int64]]] = {}
        order = np.argsort(plan[:, 0], kind="stable")
        sequence, offset = np.nonzero(np.arange(length) < plan[order, 2:])
        person, step, position = (
            plan[order[sequence], 0],
            plan[order[sequence], 1] + offset,
            order[sequence] * length + offset,
        )
        people, firsts = np.unique(person, return_index=True)
        for i, first, last in zip(people.tolist(), firsts.tolist(), [*firsts[1:].tolist(), len(person)], strict=False):
            steps, own, at = self.cohort[i], step[first:last], position[first:last]
            targets[at] = self.targets[i][own]
            for name, array in steps.values.items():
                present = steps.present[name][own]
                if len(rows := own[present]):
                    values.setdefault(name, []).append(np.asarray(array).take(rows, axis=0))
                    where.setdefault(name, []).append(at[present])
        shaped = torch.from_numpy(targets).view(len(plan), length)
        batch = Batch(_joined(values), _joined(where), shaped, torch.tensor(plan[:, 0]))
        # The system maps some 64 kB round each row that is read.
        self._count(
            people.tolist(), sum(rows.nbytes for rows in batch.values.values()) + len(plan) * len(values) * 65_536
        )
        return batch

    def _count(self, people: list[int], read_bytes: int) -> None:
        self._touched.update(people)
        self._read_bytes += read_bytes
        if self._read_bytes > 8 * memory.CHUNK_BYTES:
            self._release()

    def _release(self) -> None:
        """Keep the process's share of the cache files small. A cohort that is small anyway stays mapped."""
        arrays = [array for i in self._touched for array in self.cohort[i].values.values()]
        if sum(array.nbytes for array in arrays) > 8 * memory.CHUNK_BYTES:
            memory.release(*arrays)
            self._touched.clear()
        self._read_bytes = 0


def _joined(pieces: dict[str, list[NDArray[Any]]]) -> dict[str, torch.Tensor]:
    return {
        name: torch.from_numpy(parts[0] if len(parts) == 1 else np.concatenate(parts)) for name, parts in pieces.items()
    }
