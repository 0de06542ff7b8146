"""Static int8 for the large convolutions and linear layers, by each runtime's own tools.

Preprocessing, normalisation and novelty stay in float: they are small, and eight bits would coarsen them.
"""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from harnet.core.plugins import extra

#: A layer with fewer weights gains nothing.
MIN_WEIGHTS = 1024

_LAYERS = (nn.Conv1d, nn.Conv2d, nn.Linear)


def for_torchscript(step: nn.Module, calibration: list[tuple[Tensor, ...]]) -> None:
    """In place."""
    from torch.ao import quantization

    # Seven bits for activations, which keeps x86 kernels from overflowing; phones run the same file.
    activations = quantization.MinMaxObserver.with_args(reduce_range=True)
    config = quantization.QConfig(activations, quantization.default_per_channel_weight_observer)
    for parent in list(step.modules()):
        for name, child in list(parent.named_children()):
            if isinstance(child, _LAYERS) and child.weight.numel() >= MIN_WEIGHTS:
                child.qconfig = config  # type: ignore[assignment]
                setattr(parent, name, quantization.QuantWrapper(child))
    quantization.prepare(step, inplace=True)
    for inputs in calibration:
        step(*inputs)
    quantization.convert(step, inplace=True)


def for_onnx(path: Path, calibration: list[dict[str, Any]]) -> None:
    """In place."""
    onnx, tools = extra("onnx", "export"), extra("onnxruntime.quantization", "export")
    graph = onnx.load(str(path)).graph
    sizes = {tensor.name: torch.Size(tensor.dims) for tensor in graph.initializer}
    fixed = ("log_mel", "novelty", "heads")
    nodes = [
        node.name
        for node in graph.node
        if node.op_type in ("Conv", "Gemm", "MatMul")
        and sizes.get(node.input[1], torch.Size()).numel() >= MIN_WEIGHTS
        and not any(part in node.input[1] for part in fixed)
    ]
    rows = iter(calibration)

    class Reader(tools.CalibrationDataReader):  # type: ignore[name-defined]
        def get_next(self) -> dict[str, Any] | None:
            return next(rows, None)

    if nodes:
        types = {"op_types_to_quantize": ["Conv", "Gemm", "MatMul"], "activation_type": tools.QuantType.QUInt8}
        tools.quantize_static(
            path, path, Reader(), nodes_to_quantize=nodes, per_channel=True, reduce_range=True, **types
        )


def for_executorch(graph: nn.Module, calibration: list[tuple[Tensor, ...]]) -> nn.Module:
    tools = extra("torchao.quantization.pt2e.quantize_pt2e", "export")
    xnnpack = extra("executorch.backends.xnnpack.quantizer.xnnpack_quantizer", "export")
    layers = (torch.ops.aten.conv1d.default, torch.ops.aten.conv2d.default, torch.ops.aten.linear.default)

    def is_large(node: Any) -> bool:
        return (
            node.target in layers
            and node.args[1].op == "get_attr"
            and graph.get_parameter(node.args[1].target).numel() >= MIN_WEIGHTS
        )

    quantizer = xnnpack.XNNPACKQuantizer().set_global(xnnpack.get_symmetric_quantization_config(is_per_channel=True))
    quantizer.set_filter_function(is_large)
    quantizer.transform_for_annotation = lambda model: model
    prepared = tools.prepare_pt2e(graph, quantizer)
    for inputs in calibration:
        prepared(*inputs)
    return tools.convert_pt2e(prepared)
