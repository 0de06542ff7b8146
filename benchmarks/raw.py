"""The raw export of the ready models: agreement with `predict` on real recordings, size, and time on one thread."""

import json
import time

import numpy as np
import torch
from common import RESULTS, data, kept, parts, show

import harnet
from harnet.export.formats import FORMATS, quiet
from harnet.export.raw.check import Comparison, compare
from harnet.export.raw.graph import RawStep
from harnet.export.raw.replay import calls

torch.set_num_threads(1)

DAY_STEPS = 24 * 60

#: A model, a data set, and per format how many people and how many of each one's first steps. None is all.
#: TorchScript and ExecuTorch are slower, and get fewer.
SAMPLES = [
    ("moves", "motionsense", {"onnx": (None, None), "torchscript": (None, 500), "executorch": (None, 500)}),
    ("moves", "outings", {"onnx": (None, None), "torchscript": (None, 1000), "executorch": (None, 1000)}),
    ("day", "outings", dict.fromkeys(FORMATS, (None, None))),
    ("day", "campus-days", {"onnx": (3, 2 * DAY_STEPS), "torchscript": (1, 2 * DAY_STEPS), "executorch": (1, 2000)}),
]


class Exported:
    """A ready model's file, which notes the processor time of each call."""

    def __init__(self, name, format):
        self.model, folder = harnet.load_model(f"ready:{name}"), RESULTS / "raw" / f"{name}-{format}"
        if not (folder / "manifest.json").exists():
            harnet.export_model(self.model, folder, format, raw=True)
        self.path = folder / json.loads((folder / "manifest.json").read_text())["files"][0]
        with quiet():
            self.runner = FORMATS[format].open(self.path)
        self.graph, self.times_ms = RawStep(self.model), []

    def __call__(self, inputs):
        began = time.process_time()
        outputs = self.runner(inputs)
        self.times_ms.append(1000 * (time.process_time() - began))
        return outputs

    def played(self, recording, most_steps):
        """The calls for a recording's first steps, and what `predict` gives for those."""
        steps = self.model.prepare(recording)[:most_steps]
        return calls(self, self.graph, recording, steps.start), self.model.predict(steps, embed=False)


def recordings(name, people=None):
    source = harnet.Data(data(name))
    return map(source.read, source.sources()[:people])


def _agreement(name, format, data_set, people, most_steps):
    exported, found = Exported(name, format), []
    for recording in recordings(data_set, people):
        played, expected = exported.played(recording, most_steps)
        found.append(compare(played, exported.graph.rules.delay_steps, expected))
    cost = {"kB": exported.path.stat().st_size / 1000, "ms": float(np.median(exported.times_ms))}
    return Comparison.join(found).summary() | cost


def agreement():
    rows = {}
    for format in ("onnx", "torchscript", "executorch"):
        for name, data_set, sample in SAMPLES:
            rows[f"ready:{name}, {data_set}, {format}"] = kept(
                f"raw-{name}-{data_set}-{format}", lambda: _agreement(name, format, data_set, *sample[format])
            )
    show("Steps with the final activity of predict", dict(sorted(rows.items())))


def _week():
    exported, states = Exported("day", "onnx"), []

    def noting_states(played):
        for call in played:
            states.append((call.outputs[-1].nbytes / 1000, float(np.abs(call.outputs[-1]).max())))
            yield call

    played, expected = exported.played(next(recordings("campus-days", 1)), 7 * DAY_STEPS)
    whole = compare(noting_states(played), exported.graph.rules.delay_steps, expected).summary()
    days = {}
    for day in range(7):
        today = slice(day * DAY_STEPS, (day + 1) * DAY_STEPS)
        times_ms, (state_kb, largest) = exported.times_ms[today], np.max(states[today], axis=0)
        days[f"day {day + 1}"] = {
            "median ms": np.median(times_ms),
            "99th percentile": np.percentile(times_ms, 99),
            "state kB": state_kb,
            "largest in state": largest,
        }
    return {"days": days, "whole": whole}


def week():
    result = kept("raw-week", _week)
    show("ready:day in ONNX Runtime, over a week of campus-days", result["days"])
    show("The same week against predict", {"week": result["whole"]})


if __name__ == "__main__":
    parts(agreement, week)
