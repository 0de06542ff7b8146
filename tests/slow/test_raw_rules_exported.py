"""Every built-in rule in each format's own runtime, on steps that make each of them act."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from harnet.export.formats import FORMATS, quiet
from harnet.export.raw.rules import Refining
from tests.export.raw_rules import calls, in_graph, in_numpy, model_with, random_predictions, random_rules

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", FORMATS)
def test_the_rules_in_each_runtime(name, tmp_path):
    random = np.random.default_rng(0)
    rules = random_rules(random)
    rules["decode"] = replace(rules["decode"], past_steps=19, future_steps=13, held_steps=2, heeds_earlier_rules=True)
    rules["eating"] = replace(rules["eating"], max_steps=2, longest_s=480, doubt=0.5)
    model = model_with(rules, abstain=0.4)
    predictions, refining = random_predictions(random, model, 800), Refining(model).eval()
    refining.input_names = ["probabilities", "novelty", "sensed", "moving", "clock", "state"]
    refining.output_names = ["activity", "provisional", "next_state"]
    expected = in_numpy(predictions, model)
    assert set(rules) <= set(expected.rule)

    example = (*map(torch.from_numpy, calls(predictions, model)[0]), torch.zeros(1, refining.state_size))
    with quiet():
        FORMATS[name].write(refining, example, [], tmp_path / FORMATS[name].files[0])
    _, eagerly_provisional = in_graph(predictions, model)
    for file in FORMATS[name].files:
        final, provisional = in_graph(predictions, model, FORMATS[name].open(tmp_path / file))
        assert final == expected.activity.tolist() and provisional == eagerly_provisional
