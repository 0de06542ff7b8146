"""`harnet export`."""

from collections.abc import Iterator

from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.recording import Recording
from harnet.core.settings import require
from harnet.export.formats import FORMATS
from harnet.export.write import RAW_IS_FLOAT, export_model


def run(config: Config) -> None:
    require(
        config["quantize"] in (None, "none", "int8"), f"quantize is {config['quantize']!r}. Use int8, or leave it out."
    )
    int8 = config["quantize"] == "int8"
    require(isinstance(raw := config["raw"], bool), f"raw is {raw!r}. Use true or false.")
    require(not (raw and int8), RAW_IS_FLOAT)
    require(not int8 or bool(config["data"]["path"]), "quantize=int8 needs real steps to calibrate on. Set data.path.")
    model = model_of(config)
    require(config["format"] in FORMATS, f"format is {config['format']!r}. Use one of: {', '.join(FORMATS)}.")
    written = [
        *FORMATS[config["format"]].files,
        "manifest.json",
        "vectors.npz",
        *["places.json"] * bool(config["places"]),
    ]
    with staged(config, *written) as out:
        cohort = model.load(data_of(config)) if int8 else None
        recordings = _recordings(config) if raw and config["data"]["path"] else None
        places = config["places"] is True
        manifest = export_model(model, out, config["format"], cohort, places, config["scored_steps"], raw, recordings)
    if raw:
        _print_agreement("made-up", manifest["check"])
        if recordings:
            _print_agreement("recorded", manifest["check"]["recorded"])
    else:
        print(f"In float it matches the model within {manifest['check']['float_difference']:.1e}.")
    if change := manifest["quantization"]:
        for name in ("float", "int8"):
            accuracy = "" if change[f"{name}_accuracy"] is None else f", accuracy {change[f'{name}_accuracy']:.4f}"
            print(f"{name}: {change[name]['bytes']:,} bytes, {change[name]['latency_ms']:.2f} ms a step{accuracy}")
        print(f"They agree on {change['agreement']:.1%} of {change['steps']:,} steps.")
    announce(out_folder(config) / manifest["files"][0], "Model")


def _recordings(config: Config) -> Iterator[Recording]:
    """Each is read only when it is needed."""
    data = data_of(config)
    return map(data.read, data.sources())


def _print_agreement(kind: str, check: dict[str, float]) -> None:
    print(
        f"On {check['steps']:,} {kind} steps, {check['agreement']:.1%} get the activity that predict gives. "
        f"Probabilities differ by {check['median_difference']:.1e} at the median."
    )
