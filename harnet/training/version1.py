"""What only models of format 1 (release 0.1.0) need: they must predict as they did, and their pools stay theirs."""

from dataclasses import fields, is_dataclass
from typing import Any

#: The step settings added since, at the values that leave steps as they were.
STEPS_AS_BEFORE: dict[str, Any] = {
    "hold": {"rhythms": 0},
    "imu": {"wrist_sensors": [], "linear": False},
    "places": {"gps_room_cut_m": 0},
}

#: Why they are private. So is any model that does not say otherwise.
NOT_POOLED = "it may hold its training people's own steps, which `harnet strip` removes"

_ADDED_FIELDS = [
    "hold",
    "hindsight",
    "wrist_sensors",
    "linear",
    "gps_room_cut_m",
    "clock_needs_date",
    "merge",
    "enricher",
]


def upgraded(description: dict[str, Any]) -> dict[str, Any]:
    """The content of a format 1 `model.json`, in today's keys."""
    steps = description["steps"]
    steps = steps | {key: steps.get(key, {}) | added for key, added in STEPS_AS_BEFORE.items()}
    motion = description["motion"] and upgraded(description["motion"])
    return description | {"steps": steps, "motion": motion, "wrist": None}


def settings_text(settings: Any) -> str:
    """The `repr` that these settings had in 0.1.0, which went into the fingerprint that a pool keeps of its model."""
    if not is_dataclass(settings):
        return repr(settings)
    names = [field.name for field in fields(settings) if field.name not in _ADDED_FIELDS]
    listed = ", ".join(f"{name}={settings_text(getattr(settings, name))}" for name in names)
    return f"{type(settings).__name__}({listed})"
