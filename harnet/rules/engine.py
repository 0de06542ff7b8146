"""An ordered list of rules: built from settings, run in one batch or step by step, with equal results."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from harnet.core.errors import HarnetError
from harnet.core.plugins import locate
from harnet.core.predictions import Predictions
from harnet.core.settings import from_mapping
from harnet.rules import earlier
from harnet.rules.allowed_hours import AllowedHours
from harnet.rules.base import Rule
from harnet.rules.decode import Decode
from harnet.rules.eating import ExtendEating
from harnet.rules.orphans import Orphans
from harnet.rules.usual_hours import UsualHours

BUILT_IN: dict[str, type[Rule]] = {"orphans": Orphans, "hours": UsualHours, "eating": ExtendEating, "decode": Decode}

#: What `method: paper` selects in a built-in rule's place.
AS_IN_PAPER: dict[str, type[Rule]] = {"hours": AllowedHours}

#: Rules by name, in the order in which they run.
Rules = dict[str, Rule]


def build_rules(settings: Mapping[str, Any]) -> Rules:
    """From `{"order": [name, …], name: {setting: value}}`. A user's own rule has a `_target_` among its settings."""
    rules = {}
    order = settings.get("order") or []
    for name in [order] if isinstance(order, str) else order:
        fields = dict(settings.get(name) or {})
        if "_target_" in fields:
            cls = locate(fields.pop("_target_"))
        else:
            fields = earlier.upgraded(name, fields)
            cls = _built_in(name, fields)
        if not (isinstance(cls, type) and issubclass(cls, Rule)):
            raise HarnetError(
                f"rules.order names {name!r}, which is no rule. Use {', '.join(BUILT_IN)}, "
                f"or set +rules.{name}._target_ to a subclass of harnet.Rule."
            )
        rules[name] = from_mapping(cls, fields, f"rules.{name}")
    return rules


def _built_in(name: str, fields: Mapping[str, Any]) -> type[Rule] | None:
    return AS_IN_PAPER[name] if name in AS_IN_PAPER and fields.get("method") == "paper" else BUILT_IN.get(name)


def is_built_in(rule: Rule) -> bool:
    return type(rule) in (*BUILT_IN.values(), *AS_IN_PAPER.values())


def describe_rules(rules: Rules) -> dict[str, Any]:
    """What `build_rules` needs to give the same rules, with what they learned."""
    described: dict[str, Any] = {"order": list(rules)}
    for name, rule in rules.items():
        cls, fields = type(rule), asdict(rule)
        target = {} if _built_in(name, fields) is cls else {"_target_": f"{cls.__module__}.{cls.__name__}"}
        described[name] = target | fields
    return described


def delay_steps(rules: Rules) -> int:
    return sum(rule.lookahead for rule in rules.values())


def refine(predictions: Predictions, rules: Rules) -> Predictions:
    """Run the rules over `activity_raw`. Only `activity` and `rule` change."""
    changed_by = np.full(len(predictions), "", object)
    current = replace(predictions, activity=predictions.activity_raw, rule=changed_by)
    for name, rule in rules.items() if len(predictions) else ():
        refined = rule.refined(current)
        changed_by[refined.activity != current.activity] = name
        changed_by[refined.activity == predictions.activity_raw] = ""
        current = refined
    return replace(predictions, activity=current.activity, rule=changed_by)


def for_hindsight(rules: Rules) -> Rules:
    """In hindsight a step has the nearest reading on either side, so the model is not late."""
    return {name: replace(rule, held_steps=0) if isinstance(rule, Decode) else rule for name, rule in rules.items()}


class Refiner:
    """Runs rules on predictions as they arrive. A step comes out `delay` steps later, as `refine` would give it."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.delay = rules, delay_steps(rules)
        self._memory = sum(rule.lookback for rule in rules.values())
        self._kept: Predictions | None = None
        self._given = 0

    def push(self, predictions: Predictions) -> Predictions:
        """Take the next steps; give those that are now final, which may be none."""
        self._kept = predictions if self._kept is None else Predictions.join([self._kept, predictions])
        return self._give(self._kept, len(self._kept) - self.delay)

    def flush(self) -> Predictions | None:
        """Give the steps that were still waiting for later ones."""
        return None if self._kept is None else self._give(self._kept, len(self._kept))

    def _give(self, kept: Predictions, until: int) -> Predictions:
        if until <= self._given:
            return kept[:0]
        final = refine(kept, self.rules)[self._given : until]
        dropped = max(0, until - self._memory)
        self._kept, self._given = kept[dropped:], until - dropped
        return final
