"""manifest.json of a raw export: the buffers that an app fills, and what it gets back."""

from dataclasses import replace
from typing import Any

from harnet.export.manifest import described
from harnet.export.raw.buffers import Buffer
from harnet.export.raw.graph import RawOutputs, RawStep
from harnet.export.raw.replay import SKIPPED_AT_THE_END
from harnet.export.raw.sensors import Clock
from harnet.training.model import Model

_CLOCK = (
    "Of the step's start: the seconds since local midnight; the local date in days since 1970-01-01, or 0 if there is "
    "none; 1 on a day when the person does not work, else 0; and how many steps were left out since the last call."
)
_OUTPUTS = {
    "activity": "The final index into classes of the step rule_delay_steps calls ago, or -1 for unknown.",
    "provisional": "This step's index into classes as far as the rules know now, or -1 for unknown.",
    "probabilities": "Of this step, before rules. They mean nothing in a step with no sensor.",
    "novelty": "Of this step. Higher is less like the training data.",
    "is_novel": "1 if this step has a sensor and its novelty is over novelty_threshold, else 0.",
    "state": "Pass it to the next call.",
}
_FILLING = (
    "Fill each buffer from its first row with the samples from margin_s before the step to margin_s after it, in time "
    "order, and set its count. A row begins with the seconds since the step's start. Other rows may hold anything. "
    "If there are more samples than rows, leave some out evenly."
)


def raw_manifest(model: Model, graph: RawStep) -> dict[str, Any]:
    inputs = [entry for buffer in graph.sensors.buffers_in for entry in _buffer_and_count(buffer)]
    if graph.has_clock:
        inputs.append({"name": "clock", "shape": list(graph.shapes["clock"]), "columns": Clock._fields, "how": _CLOCK})
    inputs.append({"name": "state", "shape": [1, graph.state_size], "how": "Zeros at first, then the last call's."})
    shapes = {"probabilities": [1, len(model.classes)], "state": [1, graph.state_size]}
    outputs = [
        {"name": name, "onnx_name": onnx_name, "shape": shapes.get(name, [1]), "how": _OUTPUTS[name]}
        for name, onnx_name in zip(RawOutputs._fields, graph.output_names, strict=True)
    ]
    content = described(replace(model, rules=graph.rules.rules), inputs, outputs, [_FILLING, *_calling(graph)])
    delay_steps = graph.rules.delay_steps
    return content | {
        "raw": True,
        "margin_s": graph.sensors.margin_s,
        "rule_delay_steps": delay_steps,
        "rule_delay_s": delay_steps * model.settings.stride_s,
        "rules_left_out": graph.rules.left_out,
        "modalities_left_out": graph.sensors.whereabouts.lacking_tables,
    }


def _buffer_and_count(buffer: Buffer) -> list[dict[str, Any]]:
    table = {"name": buffer.stream, "shape": list(buffer.shape), "columns": ["time", *buffer.columns]}
    details = {key: value for key, value in {"rate_hz": buffer.rate_hz, "how": buffer.how}.items() if value}
    count = {"name": f"{buffer.stream}_count", "shape": [1], "how": "How many rows are filled; 0 if there is none."}
    return [table | details, count]


def _calling(graph: RawStep) -> list[str]:
    every_step = "Call once per step, with counts of 0 for sensors that gave nothing."
    ending = "To end a recording, make rule_delay_steps more calls with counts of 0."
    if graph.has_clock:
        pause = "If steps pass with no call, say how many in the next call's clock."
        return [every_step, pause, f"{ending} In the first of them, say that {SKIPPED_AT_THE_END} were skipped."]
    pause = f"After a pause of over max_gap_s, first make {max(1, graph.network.patience)} calls with counts of 0."
    return [every_step, pause, ending]
