"""Static int8 for the large convolutions and linear layers, by each runtime's own tools.

Preprocessing, normalisation and novelty stay in float: they are small, and eight bits would coarsen them. Weights get
seven bits where x86 kernels would otherwise overflow; phones run the same file.
"""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from harnet.core.plugins import extra
from harnet.models.imu import ImuCnn

#: A layer with fewer weights gains nothing.
MIN_WEIGHTS = 1024


def large_layers(step: nn.Module) -> dict[str, Any]:
    """The layers to quantise, by name. One on raw motion is left out: eight bits cannot span rest and a sprint."""
    raw = {module.blocks[0].get_submodule("0") for module in step.modules() if isinstance(module, ImuCnn)}
    return {
        name: layer
        for name, layer in step.named_modules()
        if isinstance(layer, nn.Conv1d | nn.Conv2d | nn.Linear)
        and layer.weight.numel() >= MIN_WEIGHTS
        and layer not in raw
    }


def for_torchscript(step: nn.Module, calibration: list[tuple[Tensor, ...]]) -> None:
    """In place."""
    from torch.ao import quantization

    weights = quantization.default_per_channel_weight_observer.with_args(quant_min=-64, quant_max=63)
    for name, layer in large_layers(step).items():
        layer.qconfig = quantization.QConfig(quantization.MinMaxObserver, weights)
        step.set_submodule(name, quantization.QuantWrapper(layer))
    quantization.prepare(step, inplace=True)
    for inputs in calibration:
        step(*inputs)
    quantization.convert(step, inplace=True)


def for_onnx(step: nn.Module, path: Path, calibration: list[dict[str, Any]]) -> None:
    """In place."""
    onnx, tools = extra("onnx", "export"), extra("onnxruntime.quantization", "export")
    graph, weights = onnx.load(str(path)).graph, [layer.weight.numpy() for layer in large_layers(step).values()]
    # The exporter renames the weights that it transposes, so they are told by their content.
    contents = {array.tobytes() for weight in weights for array in (weight, weight.T)}
    names = {tensor.name for tensor in graph.initializer if onnx.numpy_helper.to_array(tensor).tobytes() in contents}
    kinds, rows = ["Conv", "Gemm", "MatMul"], iter(calibration)

    class Reader(tools.CalibrationDataReader):  # type: ignore[name-defined]
        def get_next(self) -> dict[str, Any] | None:
            return next(rows, None)

    if nodes := [node.name for node in graph.node if node.op_type in kinds and node.input[1] in names]:
        options = {"op_types_to_quantize": kinds, "activation_type": tools.QuantType.QUInt8, "reduce_range": True}
        tools.quantize_static(path, path, Reader(), nodes_to_quantize=nodes, per_channel=True, **options)


def for_executorch(step: nn.Module, graph: nn.Module, calibration: list[tuple[Tensor, ...]]) -> nn.Module:
    """`graph` is the exported `step`."""
    tools = extra("torchao.quantization.pt2e.quantize_pt2e", "export")
    base = extra("torchao.quantization.pt2e.quantizer", "export")
    xnnpack = extra("executorch.backends.xnnpack.quantizer.xnnpack_quantizer", "export")
    config, weights = xnnpack.get_symmetric_quantization_config(True), {f"{n}.weight" for n in large_layers(step)}
    aten = torch.ops.aten

    def mark(layer: Any) -> None:
        (after, *others), inputs = layer.users, {layer.args[0]: config.input_activation, layer.args[1]: config.weight}
        last = after if not others and after.target in (aten.relu.default, aten.relu_.default) else layer
        layer.meta["quantization_annotation"] = base.QuantizationAnnotation(inputs, _annotated=True)
        annotation = last.meta.setdefault("quantization_annotation", base.QuantizationAnnotation(_annotated=True))
        annotation.output_qspec = config.output_activation

    class LargeLayers(base.Quantizer):  # type: ignore[name-defined]
        """XNNPACK's own quantiser also takes every concatenation and mean, and so the preprocessing."""

        def annotate(self, model: Any) -> Any:
            for node in model.graph.nodes:
                is_layer = node.target in (aten.conv1d.default, aten.conv2d.default, aten.linear.default)
                if is_layer and node.args[1].target in weights and node.users:
                    mark(node)
            return model

        def validate(self, model: Any) -> None:
            """Nothing to check: the lowered file is run before it is kept."""

    prepared = tools.prepare_pt2e(graph, LargeLayers())
    for inputs in calibration:
        prepared(*inputs)
    return tools.convert_pt2e(prepared)
