"""The models that come with harnet, as in `model=ready:day`, and their cards."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

from harnet.core.errors import HarnetError

PREFIX = "ready:"

#: It holds a model folder for each name, and `cards.yaml`.
FOLDER = Path(__file__).parents[1] / "ready"


@dataclass(frozen=True)
class Card:
    """What a user should know of a model before they trust it.

    Attributes:
        reads: The streams that it uses. It ignores every other.
        otherwise: What to do with a recording that it cannot read.
    """

    name: str
    tells: str
    needs: str
    reads: list[str]
    otherwise: str
    data: list[str]
    terms: list[str]
    scores: list[str]
    failures: list[str]

    @property
    def sections(self) -> dict[str, list[str]]:
        return {
            "Needs": [self.needs],
            "Data and people": self.data,
            "Terms and citation": self.terms,
            "Scores": self.scores,
            "Known failures": self.failures,
        }


@cache
def cards() -> dict[str, Card]:
    listed = yaml.safe_load((FOLDER / "cards.yaml").read_text(encoding="utf-8"))
    return {PREFIX + name: Card(PREFIX + name, **content) for name, content in listed.items()}


def is_ready(name: str | Path) -> bool:
    return str(name).startswith(PREFIX)


def ready_folder(name: str | Path) -> Path:
    if str(name) not in cards():
        raise HarnetError(f"{name}: is no ready model. Choose from: {', '.join(cards())}.")
    return FOLDER / str(name).removeprefix(PREFIX)
