"""A model to its folder, and back."""

import json
from collections.abc import Collection
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch

from harnet.baselines.classical import Classical
from harnet.core.errors import HarnetError, warn
from harnet.core.folder import MODEL_VERSION, Arrays, find_folder, read_folder, reading, under, write_folder
from harnet.core.plugins import require_trust
from harnet.core.settings import from_mapping
from harnet.core.steps import Modality
from harnet.datasets.settings import StepSettings
from harnet.models.heads import HEADS
from harnet.models.network import Architecture, Network
from harnet.models.personal import Merging
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltyHead
from harnet.rules.engine import build_rules, describe_rules
from harnet.training import version1
from harnet.training.model import Model
from harnet.training.privacy import in_words

#: The models that one may carry within it, by their field, their key in model.json and their file.
_INNER = ("motion", "wrist")


def save_model(model: Model, folder: str | Path) -> None:
    """Write a model folder, replacing one that is there. Only its owner can read a private one."""
    folder = Path(folder)
    if folder.exists() and not (folder / "model.json").is_file() and (folder.is_file() or any(folder.iterdir())):
        raise HarnetError(f"{folder}: exists and is not a model folder. Choose another name.")
    if foreign := _foreign_files(folder):
        raise HarnetError(f"{folder}: also holds {', '.join(foreign)}, which would be lost. Choose another name.")
    write_folder(folder, *_describe(model), version=MODEL_VERSION, private=model.is_private)
    if model.is_private:
        warn(f"The model is private, because {in_words(model.privacy_reasons)}. Only you can read its folder.")


def _foreign_files(folder: Path) -> list[str]:
    """What a model folder holds beside the files that its index lists."""
    if not (folder / "model.json").is_file():
        return []
    with reading(folder):
        listed = {"model.json", ".DS_Store", *json.loads((folder / "model.json").read_bytes())["files"]}
    return sorted(path.name for path in folder.iterdir() if path.name not in listed)


def is_private(folder: str | Path) -> bool:
    """Whether a model folder must stay with its owner. So must any that does not plainly say otherwise."""
    try:
        return json.loads((find_folder(folder) / "model.json").read_bytes())["private"] is not False
    except (HarnetError, OSError, ValueError, LookupError, TypeError):
        return True


def _describe(model: Model) -> tuple[dict[str, Any], dict[str, Arrays]]:
    classifier = model.classifier
    if isinstance(classifier, Recogniser):
        architecture = asdict(classifier.networks[0].architecture)
        kind = {
            "kind": "neural",
            "architecture": architecture,
            "members": len(classifier.members),
            "heads": list(classifier.heads),
        }
    else:
        kind = {"kind": "classical", "classical": classifier.describe()}
    description = (
        {"private_because": model.privacy_reasons}
        | kind
        | {
            "classes": model.classes,
            "modalities": {name: asdict(modality) for name, modality in model.modalities.items()},
            "steps": model.settings.as_config(),
            "novelty": classifier.novelty.describe() if isinstance(classifier.novelty, NoveltyHead) else None,
            "rules": describe_rules(model.rules),
            **{name: getattr(model, name) for name in ("abstain", "merge", "person", "notes", "simulated")},
            **dict.fromkeys(_INNER),
        }
    )
    files = {"weights": model.arrays(), "places": model.places} | model.extras
    for name in _INNER:
        if inner := getattr(model, name):
            description[name], inner_files = _describe(inner)
            files[name] = inner_files["weights"]
    return description, files


def load_model(path: str | Path, trust: Collection[str] = ()) -> Model:
    """Open a model folder. `trust` names the modules that it may import, if it has classes of a user's own."""
    folder = find_folder(path)
    description, files = read_folder(folder, newest=MODEL_VERSION)
    require_trust(description, [trust] if isinstance(trust, str) else trust, str(folder))
    if description.get("kind") == "effort":
        raise HarnetError(f"{folder}: is a model of the activity level. Use it with `harnet effort`.")
    with reading(folder):
        is_old = description["format_version"] == 1
        return _restore(version1.upgraded(description) if is_old else description, files)


def _restore(description: dict[str, Any], files: dict[str, Arrays]) -> Model:
    classes, weights = tuple(description["classes"]), files.pop("weights")
    inner = {name: _restore(description[name], {"weights": files.pop(name)}) for name in _INNER if description[name]}
    modalities = {
        name: from_mapping(Modality, m, "model.json: modalities") for name, m in description["modalities"].items()
    }
    classifier: Recogniser | Classical
    if description["kind"] == "neural":
        architecture = from_mapping(Architecture, description["architecture"], "model.json: architecture")
        taught = len(weights["members.0.head.1.bias"])
        with torch.random.fork_rng([]):
            classifier = Recogniser([Network(modalities, taught, architecture) for _ in range(description["members"])])
            if under(weights, "retrained"):
                classifier.retrained = Network(modalities, taught, architecture)
        if merging := under(weights, "merging"):
            classifier.merging = Merging.restore(merging)
        for name in description["heads"]:
            classifier.heads[name] = HEADS[name](under(weights, f"heads.{name}"))
        if classifier.classes != len(classes):
            raise ValueError(f"it lists {len(classes)} classes, and its weights have {classifier.classes}")
    else:
        classifier = Classical.restore(description["classical"], modalities, weights)
    if description["novelty"]:
        classifier.novelty = NoveltyHead.restore(description["novelty"], under(weights, "novelty"))
    classifier.load_state_dict({name: torch.from_numpy(array.copy()) for name, array in weights.items()})
    model = Model(
        classes=classes,
        modalities=modalities,
        settings=from_mapping(StepSettings, description["steps"], "model.json: steps"),
        classifier=classifier.eval(),
        rules=build_rules(description["rules"]),
        motion=inner.get("motion"),
        wrist=inner.get("wrist"),
        places=files.pop("places", {}),
        extras=files,
        **{name: description[name] for name in ("abstain", "merge", "person", "notes", "simulated")},
    )
    return replace(model, private_because=tuple(description.get("private_because", model.private_because)))
