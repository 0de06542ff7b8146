import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from harnet import EventRule, HarnetError, Predictions
from harnet.rules.calculus import Narrative
from harnet.rules.engine import Refiner, refine
from tests.samples import minutes, predicted

CLASSES = ("home", "sleep", "transport")


@dataclass(frozen=True)
class DozeOn(EventRule):
    activity: str = "sleep"
    max_steps: int = 3

    def initiates(self, story):
        return story.after(story.recognised("sleep")) & story.between(22, 6)


@pytest.fixture(scope="module")
def wait_at_lights():
    (code,) = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/rules.md").read_text("utf-8"), re.S)
    scope = {"__name__": __name__}
    exec(code, scope)
    return scope["WaitAtLights"]()


def test_a_fluent_persists_until_it_is_terminated_lapses_or_meets_a_gap():
    times = np.array([0, 1, 2, 3, 4, 9, 10, 11])
    story = Narrative(times, gap=times == 11)
    lit = story.fluent(np.isin(times, [1, 3, 10]), terminated_by=np.isin(times, [2, 3]), lapses_after=2)
    assert times[lit.holds].tolist() == [1, 3, 4, 10] and times[lit.held].tolist() == [2, 4]


def test_the_page_s_rule_carries_a_ride_over_doubtful_steps(wait_at_lights):
    ride = predicted([2] + [0] * 6 + [2, 0, 0], CLASSES)
    ride.probabilities[ride.activity == 0] = [0.6, 0.1, 0.3]
    ride.probabilities[8] = [0.9, 0.05, 0.05]
    refined = refine(ride, {"lights": wait_at_lights})
    assert refined.activity.tolist() == [2] * 6 + [0, 2, 0, 0] and refined.rule[1] == "lights"


def test_hours_of_the_day_may_cross_midnight():
    naps = predicted([1, 0] * 3, CLASSES, start=[60, 61, 720, 721, 1380, 1381])
    assert DozeOn().apply(naps).tolist() == [1, 1, 1, 0, 1, 1]


def test_step_by_step_equals_one_batch(wait_at_lights):
    rng, rules = np.random.default_rng(0), {"lights": wait_at_lights, "doze": DozeOn()}
    steps = minutes([0] * 150, CLASSES, np.cumsum(rng.choice([1, 3], 150, p=[0.95, 0.05])), rng.random(150) < 0.95)
    whole = Predictions.from_probabilities(steps, CLASSES, rng.dirichlet([5, 2, 2], 150))
    for name, rule in rules.items():
        refiner, expected = Refiner({name: rule}), refine(whole, {name: rule})
        streamed = Predictions.join([refiner.push(whole[step : step + 1]) for step in range(150)])
        assert streamed.activity.tolist() == expected.activity.tolist() != whole.activity.tolist()


def test_a_class_that_the_labels_lack_is_refused_before_training():
    with pytest.raises(HarnetError, match="DozeOn names 'sleep'"):
        DozeOn().check(("home",))
    with pytest.raises(HarnetError, match="names 'sleep'"):
        replace(DozeOn(), activity="home").check(("home",))
