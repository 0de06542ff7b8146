"""Adaptation as a protocol: adapt to a test person's first half under a label budget, and score their second."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from harnet.adaptation import budgets
from harnet.adaptation.ask import choose_stretches
from harnet.adaptation.meta import MetaKind
from harnet.adaptation.methods import Adaptation, Method, run_adaptation
from harnet.adaptation.personal import PersonalKind
from harnet.core.defaults import config_file
from harnet.core.steps import NONE, Steps
from harnet.datasets.splits import before, half_point
from harnet.reports.metrics import Outcome
from harnet.training.model import Model

_DEFAULT = config_file("train")["adapt"]


@dataclass(frozen=True)
class Budget:
    """
    Attributes:
        budget: `paper` is the method's own, from Table 1 of Cvetković 2016. `first` is the first occurrence of each of
            `first_of`; `activities` is every label of `all_of`; `ask` and `random` are `questions` stretches.
    """

    method: Method = "mcat"
    budget: Literal["paper", "none", "first", "activities", "ask", "random", "all"] = _DEFAULT["budget"]
    first_of: tuple[str, ...] = tuple(_DEFAULT["first_of"])
    all_of: tuple[str, ...] = tuple(_DEFAULT["all_of"])
    questions: int = _DEFAULT["questions"]
    rounds: int = _DEFAULT["rounds"]
    personal_model: PersonalKind = _DEFAULT["personal_model"]
    meta_model: MetaKind = _DEFAULT["meta_model"]

    def labelled(self, model: Model, steps: Steps, seed: int) -> Steps:
        """The steps with just the labels that the budget gives."""
        name = budgets.BUDGETS[self.method] if self.budget == "paper" else self.budget
        if name == "ask":
            return budgets.answered(steps, choose_stretches(model, steps.keep_labels(False), self.questions))
        if name == "random":
            predictions = model.classify(steps, embed=False)
            return budgets.answered(steps, budgets.random_stretches(model, steps, predictions, self.questions, seed))
        if name == "first":
            return steps.keep_labels(budgets.first_occurrences(steps, self.first_of))
        return steps.keep_labels(steps.targets(self.all_of) != NONE if name == "activities" else name == "all")

    def adaptation(self, seed: int) -> Adaptation:
        return Adaptation(self.method, self.rounds, seed, self.personal_model, self.meta_model)


@dataclass
class AdaptingTester:
    """Call it with a general model and a test person. `log` gathers, per person, the labels used and MCAT's rounds."""

    budget: Budget
    seed: int = 0
    log: dict[str, Any] = field(default_factory=dict)

    def __call__(self, model: Model, steps: Steps, middle: int | None = None) -> Outcome:
        middle = half_point(steps.labels) if middle is None else middle
        past = before(steps, middle)
        seen = self.budget.labelled(model, past, self.seed) if past.sensed.any() else past.keep_labels(False)
        self.log[steps.person] = {"labelled": int((seen.labels != NONE).sum()), "rounds": []}
        if past.sensed.any():
            adapted = run_adaptation(model, seen, self.budget.adaptation(self.seed))
            self.log[steps.person]["rounds"] = [done.summary(model.classes, past) for done in adapted.rounds]
            model = adapted.model
        whole = Outcome.of(model.predict(steps.keep_labels(False), embed=False), steps)
        return replace(whole, predictions=whole.predictions[middle:], truth=whole.truth[middle:])
