"""Resuming a run that an earlier release began. Its config lacks the keys added since, and has the old defaults."""

import json
from dataclasses import dataclass
from typing import Any

import yaml

from harnet.commands.common import Config
from harnet.commands.output import out_folder
from harnet.core.defaults import config_file
from harnet.core.settings import leaves, merged
from harnet.rules.earlier import DEFAULT_ORDER_BEFORE, RULES_AS_BEFORE
from harnet.training.version1 import STEPS_AS_BEFORE

#: Settings that change nothing in a result, so that a run may resume under others.
INCIDENTAL = ("out", "overwrite", "job", "given", "threads", "logger", "trust")

RUN_VERSION = 3

#: Keys whose default has changed since version 1 of run.json. A resumed run keeps the value that it began with.
_CHANGED_DEFAULTS = ("steps.modalities", "model.encoders.place.own_places")

#: Keys added since version 1, with the value that behaves as it did.
_AS_BEFORE: Config = {"steps": STEPS_AS_BEFORE, "rules": RULES_AS_BEFORE}


@dataclass(frozen=True)
class EarlierRun:
    """`stored` is the config as that release wrote it, and `config` the same run in today's keys."""

    stored: Config
    config: Config


def earlier_run(config: Config) -> EarlierRun | None:
    """The run in `out`, if an earlier release began it with this same command."""
    out = out_folder(config)
    try:
        version = json.loads((out / "run.json").read_bytes())["format_version"]
        stored = yaml.safe_load((out / "config.yaml").read_bytes())
    except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        return None
    if version == RUN_VERSION or config["overwrite"] is True or not isinstance(stored, dict):
        return None
    kept = {key: value for key, value in stored.items() if key not in INCIDENTAL}
    then, now = dict(leaves(kept)), dict(leaves(config))
    changed = {key for key, value in then.items() if now.get(key, value) != value}
    given = {key for key in now if key.split(".")[0] not in INCIDENTAL and is_given(key, config["given"])}
    excused = set(_CHANGED_DEFAULTS) - given if version == 1 else set()
    if _has_default_rules(then, now) and "rules.order" not in config["given"]:
        excused.add("rules.order")
    if changed - excused or given - set(then) - set(_group_keys(now, then, config["given"])):
        return None
    return EarlierRun(stored, merged(merged(config, _AS_BEFORE), kept))


def is_given(key: str, given: list[str]) -> bool:
    return any(key == name or key.startswith(f"{name}.") for name in given)


def _has_default_rules(then: dict[str, Any], now: dict[str, Any]) -> bool:
    """Whether both run the rules in the order that their release has by default."""
    today = config_file("rules/default")["order"]
    return then.get("rules.order") == DEFAULT_ORDER_BEFORE and now.get("rules.order") == today


def _group_keys(now: dict[str, Any], then: dict[str, Any], given: list[str]) -> list[str]:
    """Keys that came with a group which the earlier release had too, as `protocol=split` brings every protocol key."""
    groups = [name for name in given if any(key.startswith(f"{name}.") for key in then)]
    return [key for key in now if key not in given and is_given(key, groups)]
