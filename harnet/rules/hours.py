"""What the two methods of the `hours` rule share: `usual_hours` is harnet's, and `allowed_hours` the paper's."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, Self

from harnet.core.defaults import config_file
from harnet.core.settings import require
from harnet.core.steps import Steps
from harnet.rules.base import Rule, require_classes

#: The day is cut into half hours.
SLOT_MINUTES, SLOTS = 30, 48

_DEFAULT = config_file("rules/default")["hours"]


@dataclass(frozen=True)
class Hours(Rule):
    """The settings of `rules.hours`. Each method says what it makes of them."""

    activities: tuple[str, ...] | None = _DEFAULT["activities"]
    margin_min: int = _DEFAULT["margin_min"]
    rare_share: float = _DEFAULT["rare_share"]
    min_days: int = _DEFAULT["min_days"]
    method: Literal["default", "paper"] = _DEFAULT["method"]
    commonness: float = _DEFAULT["commonness"]
    timing: float = _DEFAULT["timing"]
    own_timing: float = _DEFAULT["own_timing"]
    meal_favour: float = _DEFAULT["meal_favour"]
    sure: float = _DEFAULT["sure"]

    def __post_init__(self) -> None:
        require(0.5 <= self.sure <= 1, f"rules.hours.sure is {self.sure}. Use a probability from 0.5 to 1.")
        require(self.meal_favour > 0, f"rules.hours.meal_favour is {self.meal_favour}. Use a factor above 0.")

    def check(self, classes: tuple[str, ...]) -> None:
        require_classes("rules.hours", self.activities or (), classes)

    def pooled(self, cohort: list[Steps], classes: tuple[str, ...]) -> Self:
        """The learned rule, as a shareable model may hold it."""
        raise NotImplementedError

    def without(self, activities: Collection[str]) -> Self:
        """The rule, with nothing of what it learned about these."""
        raise NotImplementedError


def by_person(cohort: list[Steps]) -> list[list[Steps]]:
    """Each person's stretches."""
    people: dict[str, list[Steps]] = {}
    for steps in cohort:
        people.setdefault(steps.person, []).append(steps)
    return list(people.values())
