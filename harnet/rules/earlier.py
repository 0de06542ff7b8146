"""What only rules that were stored by an earlier release need: they must predict as they did."""

from typing import Any

DEFAULT_ORDER_BEFORE = ["decode", "orphans", "hours", "eating"]

#: Per rule, the settings added since, at the values that leave it as it was.
RULES_AS_BEFORE: dict[str, dict[str, Any]] = {
    "decode": {"anticipate": False},
    "hours": {"method": "paper"},
    "eating": {"doubt": 0.0},
}

#: Per rule, a learned field that every such model has stored, and that no config holds.
_LEARNED = {"decode": "transitions", "hours": "allowed", "eating": "stride_s"}


def upgraded(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    """A built-in rule's fields. A stored rule that lacks a newer setting gets its old behaviour, not the default."""
    is_stored = name in _LEARNED and _LEARNED[name] in fields
    return RULES_AS_BEFORE[name] | fields if is_stored else fields
