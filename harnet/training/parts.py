"""What a model keeps beside its classifier, for adaptation to go on from."""

from dataclasses import dataclass, field
from typing import Any

from harnet.core.folder import Arrays


@dataclass(frozen=True)
class MetaModels:
    """MCAT's, as learned from held-out people. Fixed weights stand in for one that is lacking.

    Attributes:
        merging, selection: Those of release 0.1.0, which only the models that it adapted still use.
        learned: The arrays of each, under `PERSONAL_MODEL.KIND.trust` and `PERSONAL_MODEL.KIND.selection`.
    """

    merging: Arrays = field(default_factory=dict)
    selection: Arrays = field(default_factory=dict)
    learned: Arrays = field(default_factory=dict)


@dataclass(frozen=True)
class Validation:
    """The scores on held-out people. `score`, the mean of the first two, is what a sweep optimises."""

    accuracy: float
    macro_f1: float
    steps: int
    score: float
    people: int


@dataclass(frozen=True)
class AdaptationRecord:
    """What one adaptation used. `rounds` are the summaries of MCAT's, as in adaptation.json.

    `version` is 1 if release 0.1.0 made it, or if it goes on from one that did.
    """

    method: str
    steps: int
    labelled: int
    rounds: list[dict[str, Any]]
    version: int = 1
