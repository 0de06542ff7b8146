"""The keys under which the store keeps a model's typed parts: files of arrays (`extras`), and `notes` in model.json.

Keys that are not harnet's pass through untouched.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from harnet.core.folder import Arrays, prefixed, under
from harnet.novelty.head import Sample
from harnet.training.history import History
from harnet.training.parts import AdaptationRecord, MetaModels, Validation

if TYPE_CHECKING:
    from harnet.training.model import Model


def extras_of(model: "Model") -> dict[str, Arrays]:
    meta = model.meta_models
    parts = {
        "meta": prefixed(meta.merging, "trust")
        | prefixed(meta.selection, "selection")
        | prefixed(meta.learned, "mcat"),
        "memory": {} if model.memory is None else dict(vars(model.memory)),
        "history": {} if model.history is None else dict(vars(model.history)),
    }
    return _updated(model.extras, parts)


def from_extras(extras: Mapping[str, Arrays]) -> dict[str, Any]:
    """Fields of `Model`."""
    meta = extras.get("meta", {})
    return {
        "meta_models": MetaModels(under(meta, "trust"), under(meta, "selection"), under(meta, "mcat")),
        "memory": Sample(**extras["memory"]) if "memory" in extras else None,
        "history": History(**extras["history"]) if "history" in extras else None,
    }


def notes_of(model: "Model") -> dict[str, Any]:
    parts = {
        "validation": model.validation and asdict(model.validation),
        "adaptations": [asdict(record) for record in model.adaptations],
        "ready": model.ready,
    }
    return _updated(model.notes, parts)


def from_notes(notes: Mapping[str, Any]) -> dict[str, Any]:
    """Fields of `Model`."""
    return {
        "validation": Validation(**notes["validation"]) if "validation" in notes else None,
        "adaptations": tuple(AdaptationRecord(**record) for record in notes.get("adaptations", ())),
        "ready": notes.get("ready"),
    }


def _updated(earlier: Mapping[str, Any], parts: Mapping[str, Any]) -> dict[str, Any]:
    foreign = {key: value for key, value in earlier.items() if key not in parts}
    return foreign | {key: value for key, value in parts.items() if value}
