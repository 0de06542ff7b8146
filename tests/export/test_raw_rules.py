"""The rules in the raw export's graph, against `refine`."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import torch

from harnet.core.clock import DAY, MADE_UP_EPOCH, MINUTE
from harnet.export.raw import rule_decode
from harnet.export.raw.rules import Refining
from harnet.rules.decode import Decode
from harnet.rules.eating import ExtendEating
from harnet.rules.engine import AS_IN_PAPER, BUILT_IN, build_rules, delay_steps
from harnet.rules.orphans import Orphans
from harnet.rules.usual_hours import UsualHours
from tests.export.raw_rules import CLASSES, calls, in_graph, in_numpy, model_with, random_predictions, random_rules
from tests.samples import T0, predicted

#: (window_s, hop_s): minutes, windows that overlap enough to stay linked over a skipped one, and windows with pauses.
GRIDS = [(60.0, 60.0), (60.0, 60.0), (2.56, 1.28), (20.0, 60.0)]
STORED = Path(__file__).parents[1] / "stored" / "0.1.0"


def check(predictions, model, random):
    """The final activities are `refine`'s, and a provisional one is what it gives if the recording ends there."""
    expected = in_numpy(predictions, model)
    final, provisional = in_graph(predictions, model)
    assert final == expected.activity.tolist()
    for step in random.choice(len(predictions), 12):
        assert provisional[step] == in_numpy(predictions[: step + 1], model).activity[-1]
    return Counter(expected.rule.tolist())


def random_case(seed, order=None):
    random = np.random.default_rng(seed)
    window_s, hop_s = GRIDS[seed % len(GRIDS)]
    rules = random_rules(random, hop_s=hop_s)
    order = order or random.permutation(list(rules))[: random.integers(2, len(rules) + 1)]
    model = model_with({name: rules[name] for name in order}, CLASSES, random.choice([0, 0.5]), window_s, hop_s)
    return random_predictions(random, model, 120, first=T0 + int(random.integers(7 * 1440)) * MINUTE), model, random


def test_the_random_rules_are_all_the_built_in_ones():
    kinds = {type(rule) for rule in random_rules(np.random.default_rng(0)).values()}
    assert kinds == {*BUILT_IN.values(), *AS_IN_PAPER.values()}


@pytest.mark.parametrize("name", ["usual", "allowed", "decode", "orphans", "eating"])
def test_each_rule_alone(name):
    changed = sum((check(*random_case(seed, [name])) for seed in range(12)), Counter())
    assert changed[name] > 20


def test_the_rules_in_any_order():
    changed = sum((check(*random_case(seed)) for seed in range(100, 124)), Counter())
    assert min(changed[name] for name in ("usual", "allowed", "decode", "orphans", "eating")) > 5


def test_a_chain_too_large_for_blocks(monkeypatch):
    monkeypatch.setattr(rule_decode, "MOST_PHASES_FOR_BLOCKS", 1)
    assert sum(check(*random_case(seed, ["decode"]))["decode"] for seed in range(3)) > 20


def test_sure_steps_that_contradict_each_other_do_not_underflow():
    random = np.random.default_rng(0)
    rule = replace(random_rules(random)["decode"], past_steps=40, future_steps=30, evidence=1.0, held_steps=0)
    truth = np.repeat(random.integers(len(CLASSES), size=100), random.integers(1, 4, 100))
    probabilities = np.eye(len(CLASSES))[truth] + random.uniform(0, 1e-6, (len(truth), len(CLASSES)))
    predictions = replace(predicted(truth, CLASSES), probabilities=np.float32(probabilities))
    assert check(predictions, model_with({"decode": rule}), random)["decode"] > 5


def test_the_stored_rules_of_the_first_release():
    random = np.random.default_rng(0)
    stored = json.loads((STORED / "models" / "general" / "model.json").read_text("utf-8"))
    model = model_with(build_rules(stored["rules"]), tuple(stored["classes"]), abstain=0.3)
    assert not model.rules["decode"].heeds_earlier_rules and model.rules["hours"].method == "paper"
    assert check(random_predictions(random, model, 300), model, random)["hours"] > 5


def test_a_trained_model_on_a_person(model, person):
    predictions = model.classify(person, embed=False)[400:700]
    assert Refining(model).delay_steps == delay_steps(model.rules) == 31
    assert in_graph(predictions, model)[0] == in_numpy(predictions, model).activity.tolist()


@pytest.mark.parametrize("name", ["usual", "allowed"])
def test_hours_with_no_date_and_over_a_change_of_the_clocks(name):
    random = np.random.default_rng(1)
    model = model_with({name: random_rules(random)[name]})
    undated = check(random_predictions(random, model, 100, first=MADE_UP_EPOCH + DAY), model, random)
    assert (undated[name] == 0) == (name == "usual")
    assert check(random_predictions(random, model, 200, first=T0 - 33 * DAY), model, random)[name] > 5


def test_abstaining_with_no_rules_needs_no_state_and_no_clock():
    random, model = np.random.default_rng(0), model_with({}, abstain=0.6)
    predictions, refining = random_predictions(random, model, 50), Refining(model)
    assert (refining.state_size, refining.delay_steps, refining.needs_clock) == (0, 0, False)
    final, provisional = in_graph(predictions, model)
    assert final == provisional == in_numpy(predictions, model).activity.tolist() != predictions.activity.tolist()


def test_rules_with_nothing_to_do_are_not_in_the_graph():
    refining = Refining(model_with({"hours": UsualHours(), "eating": ExtendEating()}, classes=("run", "walk")))
    assert not refining.stages and not refining.needs_clock and not refining.left_out


def test_a_user_s_own_rule_is_named_even_if_it_extends_a_built_in_one():
    @dataclass(frozen=True)
    class Mine(Decode):
        pass

    refining = Refining(model_with({"mine": Mine(), "orphans": Orphans()}))
    assert (refining.left_out, list(refining.rules), refining.delay_steps) == (("mine",), ["orphans"], 1)


@pytest.mark.parametrize("reading", [float("nan"), -5.0, 86_400.0, 1e9])
def test_a_clock_out_of_range_still_gives_an_activity(reading):
    rules = random_rules(np.random.default_rng(0))
    model = model_with({"usual": rules["usual"], "allowed": rules["allowed"]})
    *inputs, _ = map(torch.from_numpy, calls(predicted([1], CLASSES), model)[0])
    activity, _, _ = Refining(model)(*inputs, torch.tensor([[reading, 19_000, 0, 0]]), torch.zeros(1, 0))
    assert 0 <= activity.item() < len(CLASSES)
    with pytest.raises(ValueError, match="needs a clock"):
        Refining(model)(*inputs, None, torch.zeros(1, 0))
