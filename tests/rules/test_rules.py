import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harnet import HarnetError, Modality, Predictions, find_episodes
from harnet.core.clock import MINUTE
from harnet.rules.allowed_hours import AllowedHours
from harnet.rules.decode import Decode
from harnet.rules.eating import ExtendEating
from harnet.rules.engine import Refiner, build_rules, describe_rules, for_hindsight, refine
from harnet.rules.episodes import daily_totals
from harnet.rules.lifecycle import Runs, lifecycle
from harnet.rules.orphans import Orphans
from tests.samples import T0, minutes, predicted

CLASSES = ("eating", "home", "sleep")
DAY = [2] * 360 + [1] * 360 + [0] * 30 + [1] * 630 + [2] * 60


def after(rule, predictions):
    return refine(predictions, {"rule": rule}).activity.tolist()


def test_an_orphan_changes_and_names_its_rule():
    refined = refine(predicted([1, 0, 1, 0, 0], CLASSES), {"orphans": Orphans()})
    assert refined.activity.tolist() == [1, 1, 0, 0, 0] and refined.rule.tolist() == ["", "orphans", "orphans", "", ""]


def test_nothing_is_bridged_over_a_gap_or_a_step_with_no_sensor():
    assert after(Orphans(), predicted([1, 0, 1], CLASSES, start=[0, 1, 3])) == [1, 0, 1]
    assert after(Orphans(), predicted([1, 0, 1], CLASSES, sensed=[1, 0, 1])) == [1, -1, 1]
    decode = Decode().learn([minutes(DAY, CLASSES)], CLASSES)
    assert after(decode, predicted([1] * 9 + [2] + [1] * 9, CLASSES)) == [1] * 19
    assert after(decode, predicted([1] * 9 + [2], CLASSES, start=[*range(9), 60]))[-1] == 2


def test_the_paper_s_hours_cross_midnight_and_fall_back_to_the_second_class():
    rule = AllowedHours(margin_min=30).learn([minutes(DAY, CLASSES)], CLASSES)
    asleep = predicted([2] * 4, CLASSES, start=[0, 380, 1000, 1360])
    asleep = replace(asleep, probabilities=np.float32([[0.1, 0.3, 0.6]] * 4))
    assert after(rule, asleep) == [2, 2, 1, 2]


def test_a_night_worker_s_own_hours_replace_the_usual_but_one_answer_does_not():
    usual, asleep = AllowedHours().learn([minutes(DAY, CLASSES)], CLASSES), predicted([2, 2], CLASSES, start=[180, 900])
    assert [
        a == 2 for a in after(usual.personalise(minutes(np.tile(np.roll(DAY, 720), 5), CLASSES), CLASSES), asleep)
    ] == [False, True]
    assert after(usual.personalise(minutes([2], CLASSES, start=[900]), CLASSES), asleep) == [2, 2]


def test_eating_extends_over_two_unknown_steps_unless_moving_or_too_long():
    meal = replace(predicted([0] * 5, CLASSES), activity_raw=np.array([0, 0, -1, -1, -1]))
    assert after(ExtendEating(), meal) == [0, 0, 0, 0, -1]
    assert after(ExtendEating(), replace(meal, moving=np.arange(5) == 2)) == [0, 0, -1, -1, -1]
    assert after(ExtendEating(longest_s=180), meal) == [0, 0, 0, -1, -1]


def test_eating_extends_over_doubtful_steps_without_abstaining():
    home = np.array([0.1, 0.45, 0.45, 0.45, 0.1, 0.9, 0.45])
    eating = np.array([0.8, 0.3, 0.3, 0.3, 0.8, 0.05, 0.3])
    probabilities = np.column_stack([eating, home, 1 - eating - home])
    meals = Predictions.from_probabilities(minutes([0] * 7, CLASSES), CLASSES, probabilities)
    refined = refine(meals, build_rules({"order": ["eating"]}))
    assert refined.activity.tolist() == [0, 0, 0, 1, 0, 1, 1]
    assert refined.rule.tolist() == ["", "eating", "eating", "", "", "", ""]
    assert after(ExtendEating(doubt=0), meals) == meals.activity_raw.tolist()


def with_a_fix_every(count, labels):
    age_h = np.float32(np.arange(len(labels)) % count / 60)[:, None]
    held = {"x": Modality("tabular", (1,), ("age_h",))}
    return replace(minutes(labels, CLASSES), modalities=held, values={"x": age_h})


def test_decode_moves_a_change_to_between_two_sparse_readings():
    rule = Decode().learn([with_a_fix_every(20, DAY)], CLASSES)
    late = predicted([2] * 60 + [1] * 60, CLASSES)
    assert rule.held_steps == 19 and rule.lookahead == Decode().lookahead
    assert after(rule, late).index(1) in (50, 51)
    assert after(rule.personalise(minutes(DAY, CLASSES), CLASSES), late).index(1) == 60
    assert after(for_hindsight({"decode": rule})["decode"], late).index(1) == 60


def test_decoding_equals_a_sum_over_every_path():
    rule = Decode(9, 9, 1.0, {}).learn([minutes([0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1], ("a", "b"))], ("a", "b"))
    predictions, (matrix, owner), total = predicted([0, 1, 1, 0], ("a", "b")), rule.chain(2), np.zeros((4, 2))
    assert rule.phases == (1, 2) and np.allclose(matrix.sum(axis=1), 1)
    for path in map(np.array, itertools.product(range(3), repeat=4)):
        chance = matrix[path[:-1], path[1:]].prod() * predictions.probabilities[range(4), owner[path]].prod()
        total[range(4), owner[path]] += chance / rule.phases[owner[path[0]]]
    np.testing.assert_allclose(rule.smooth(predictions), total / total.sum(axis=1, keepdims=True), atol=1e-5)


def learned(order):
    rules = build_rules({"order": order, "hours": {"method": "paper"}})
    return {name: rule.learn([minutes(DAY, CLASSES)], CLASSES) for name, rule in rules.items()}


def dozing_until_out_of_hours():
    """Sleep is allowed until minute 420. The model leans to it from 415 to 435."""
    dozing = predicted([2] * 20, CLASSES, start=range(415, 435))
    return replace(dozing, probabilities=np.float32([[0.01, 0.45, 0.54]] * 20))


def test_what_an_earlier_rule_changed_survives_decode_and_informs_it():
    dozing = dozing_until_out_of_hours()
    assert refine(dozing, learned(["decode"])).activity.tolist() == [2] * 20
    assert refine(dozing, learned(["hours"])).activity.tolist() == [2] * 5 + [1] * 15
    refined = refine(dozing, build_rules(describe_rules(learned(["hours", "decode"]))))
    assert refined.activity.tolist() == [1] * 20 and refined.rule.tolist() == ["decode"] * 5 + ["hours"] * 15


def test_the_rules_of_a_model_from_0_1_0_decode_as_they_did():
    today = describe_rules(learned(["hours", "decode"]))
    as_then = today | {"decode": {key: today["decode"][key] for key in stored_rules()["decode"]}}
    assert refine(dozing_until_out_of_hours(), build_rules(as_then)).activity.tolist() == [2] * 20


def stored_rules():
    return json.loads((Path(__file__).parents[1] / "stored/0.1.0/models/general/model.json").read_text())["rules"]


def test_stored_rules_keep_their_old_behaviour_when_adapted_and_stored_again():
    sparse = with_a_fix_every(20, DAY)
    adapted = {name: rule.personalise(sparse, CLASSES) for name, rule in build_rules(stored_rules()).items()}
    rules = build_rules(json.loads(json.dumps(describe_rules(adapted))))
    assert rules == adapted and isinstance(rules["hours"], AllowedHours)
    assert rules["eating"].doubt == rules["decode"].held_steps == 0


@given(st.integers(0, 10**6), st.integers(1, 20), st.permutations(["decode", "orphans", "hours", "eating"]))
def test_step_by_step_equals_one_batch_within_the_stated_delay(seed, size, order):
    rng = np.random.default_rng(seed)
    settings = {
        "order": order,
        "decode": {"future_steps": 4},
        "eating": {"longest_s": 300},
    }
    rules = {name: rule.learn([minutes(DAY, CLASSES)], CLASSES) for name, rule in build_rules(settings).items()}
    rules["decode"] = replace(rules["decode"], held_steps=seed % 6)
    steps = minutes(
        [0] * 90,
        CLASSES,
        600 + np.cumsum(rng.choice([1, 2, 30], 90, p=[0.9, 0.05, 0.05])),
        rng.random(90) < rng.choice([0.3, 0.9]),
    )
    whole = Predictions.from_probabilities(steps, CLASSES, rng.dirichlet([0.5, 0.2, 0.2], 90))
    whole = replace(whole, activity_raw=np.where(rng.random(90) < 0.3, -1, whole.activity_raw))
    refiner, parts = Refiner(build_rules(describe_rules(rules))), []
    for first in range(0, 90, size):
        parts.append(refiner.push(whole[first : first + size]))
        assert sum(map(len, parts)) == max(0, min(90, first + size) - 5)
    streamed, expected = Predictions.join([*parts, refiner.flush()]), refine(whole, rules)
    assert streamed.activity.tolist() == expected.activity.tolist() and streamed.rule.tolist() == expected.rule.tolist()


def test_an_unknown_rule_or_class_is_refused():
    with pytest.raises(HarnetError, match="'magic', which is no rule"):
        build_rules({"order": ["magic"]})
    with pytest.raises(HarnetError, match="names 'work'"):
        AllowedHours(("work",)).check(CLASSES)


def test_what_happens_to_goals_is_deduced_from_what_was_recognised():
    runs = Runs.of(predicted([0, 0, 1, 1, 0, 1, 1, 1, 0], CLASSES))
    life = lifecycle(runs, activity=0, longest_pause=2 * MINUTE, time_to_achieve=3 * MINUTE)
    minute = (runs.times - T0) // MINUTE
    events = {name: minute[getattr(life, name)].tolist() for name in ("adopted", "reactivated", "achieved", "dropped")}
    assert events == {"adopted": [0, 8], "reactivated": [4], "achieved": [5], "dropped": [8]}


def test_a_meal_broken_by_a_short_walk_is_one_meal():
    predictions = predicted([0] * 10 + [1] * 4 + [0] * 6 + [1] * 30 + [0] * 2, CLASSES)
    meals = (episodes := find_episodes(predictions)).query("activity == 'eating'")
    assert meals.iloc[0].tolist() == [T0, T0 + 20 * MINUTE, "eating", 960, 1, "completed"]
    assert meals["outcome"].tolist() == ["completed", "interrupted"]
    assert daily_totals(predictions, episodes).to_dict("index") == {
        "2024-05-02": {"eating": 18, "home": 34, "sleep": 0, "meals": 1}
    }


def test_a_gap_in_the_data_ends_an_episode():
    assert len(find_episodes(predicted([0] * 8, CLASSES, start=[0, 1, 2, 3, 8, 9, 10, 11]))) == 2
