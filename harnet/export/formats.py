"""Writing a streaming step in each format, and running the file in that format's own runtime."""

import contextlib
import io
import logging
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from harnet.core.plugins import extra
from harnet.export import quantize
from harnet.export.batches import for_batches
from harnet.export.step import ExportedStep

#: The inputs or the outputs of one call, in order.
CallValues = list[NDArray[np.float32]]
Runner = Callable[[CallValues], CallValues]
Inputs = tuple[Tensor, ...]


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """The exporters warn of their own deprecations and print their progress; a failure still raises."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        logging.disable(logging.NOTSET)


def eager_runner(step: ExportedStep) -> Runner:
    return torch.inference_mode()(lambda inputs: [output.numpy() for output in step(*map(torch.from_numpy, inputs))])


def write_torchscript(step: ExportedStep, example: Inputs, calibration: list[Inputs], path: Path) -> None:
    if calibration:
        quantize.for_torchscript(step, calibration)
    traced = torch.jit.freeze(torch.jit.trace(step, example, check_trace=False))
    buffer = io.BytesIO()
    torch.jit.save(for_batches(step, traced, example), buffer)
    path.write_bytes(buffer.getvalue())
    path.with_suffix(".ptl").write_bytes(traced._save_to_buffer_for_lite_interpreter())


def open_torchscript(path: Path) -> Runner:
    from torch.jit.mobile import _load_for_lite_interpreter

    module = (_load_for_lite_interpreter if path.suffix == ".ptl" else torch.jit.load)(str(path))

    @torch.inference_mode()
    def run(inputs: CallValues) -> CallValues:
        return [output.numpy() for output in module(*map(torch.from_numpy, inputs))]

    return run


def write_onnx(step: ExportedStep, example: Inputs, calibration: list[Inputs], path: Path) -> None:
    onnx = extra("onnx", "export")
    extra("onnxscript", "export")
    names = step.input_names
    program: Any = torch.onnx.export(
        step, example, input_names=names, output_names=step.output_names, dynamo=True, verbose=False
    )
    graph = program.model_proto
    for part in (*graph.graph.node, *graph.graph.value_info, *graph.graph.initializer, graph.graph):
        del part.metadata_props[:]  # Stack traces: large, and full of this machine's paths.
    onnx.save(graph, str(path))
    if calibration:
        rows = [{name: tensor.numpy() for name, tensor in zip(names, row, strict=True)} for row in calibration]
        quantize.for_onnx(step, path, rows)


def open_onnx(path: Path) -> Runner:
    runtime = extra("onnxruntime", "export")
    runtime.disable_telemetry_events()
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = runtime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    names = [argument.name for argument in session.get_inputs()]
    return lambda inputs: session.run(None, dict(zip(names, inputs, strict=True)))


def write_executorch(step: ExportedStep, example: Inputs, calibration: list[Inputs], path: Path) -> None:
    exir = extra("executorch.exir", "export")
    partitioner = extra("executorch.backends.xnnpack.partition.xnnpack_partitioner", "export").XnnpackPartitioner()
    program = torch.export.export(step, example)
    if calibration:
        program = torch.export.export(quantize.for_executorch(step, program.module(), calibration), example)
    path.write_bytes(exir.to_edge_transform_and_lower(program, partitioner=[partitioner]).to_executorch().buffer)


def open_executorch(path: Path) -> Runner:
    program = extra("executorch.runtime", "export").Runtime.get().load_program(path.read_bytes())
    method = program.load_method("forward")

    def run(inputs: CallValues, program: Any = program) -> CallValues:  # The method must not outlive its program.
        return [output.numpy().copy() for output in method.execute(list(map(torch.from_numpy, inputs)))]

    return run


@dataclass(frozen=True)
class Format:
    """`files` are what `write` makes, given the first; `needs` are the modules of its extra."""

    files: tuple[str, ...]
    write: Callable[[ExportedStep, Inputs, list[Inputs], Path], None]
    open: Callable[[Path], Runner]
    needs: tuple[str, ...] = ()


FORMATS = {
    "torchscript": Format(("model.pt", "model.ptl"), write_torchscript, open_torchscript),
    "executorch": Format(("model.pte",), write_executorch, open_executorch, ("executorch.exir",)),
    "onnx": Format(("model.onnx",), write_onnx, open_onnx, ("onnx", "onnxscript", "onnxruntime")),
}
