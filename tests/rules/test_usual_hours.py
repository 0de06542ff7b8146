import json
from dataclasses import replace

import numpy as np
import pytest

from harnet import HarnetError, Predictions
from harnet.rules.decode import Decode
from harnet.rules.engine import build_rules, describe_rules, refine
from harnet.rules.usual_hours import UsualHours
from tests.samples import minutes

CLASSES = ("home", "sleep")
HOME, SLEEP = 0, 1

#: Both are equally common, so that only the hour can decide. The first day is a Thursday.
DAY = [SLEEP] * 720 + [HOME] * 720
NIGHT, AFTERNOON = 3 * 60, 15 * 60


def cohort(*days):
    return [replace(minutes(np.tile(day, 2), CLASSES), person=f"p{number}") for number, day in enumerate(days)]


def leaning_to_sleep(probability, start):
    probabilities = np.tile([1 - probability, probability], (len(start), 1))
    return Predictions.from_probabilities(minutes([0] * len(start), CLASSES, start), CLASSES, probabilities)


@pytest.fixture(scope="module")
def usual():
    return UsualHours().learn(cohort(DAY, DAY, DAY), CLASSES)


def test_a_doubtful_step_goes_by_the_hour_and_names_the_rule(usual):
    doubtful = leaning_to_sleep(0.55, [NIGHT, AFTERNOON])
    refined = refine(doubtful, {"hours": usual})
    assert refined.activity.tolist() == [SLEEP, HOME] and refined.rule.tolist() == ["", "hours"]
    assert refined.activity_raw.tolist() == [SLEEP, SLEEP]
    np.testing.assert_array_equal(refined.probabilities, doubtful.probabilities)


def test_a_sure_step_stays_however_unusual(usual):
    strict = replace(usual, timing=5.0)
    assert [strict.apply(leaning_to_sleep(p, [AFTERNOON]))[0] for p in (0.89, 0.91)] == [HOME, SLEEP]


def test_a_common_activity_wins_a_doubtful_step():
    mostly_home = UsualHours(timing=0.0).learn(cohort([SLEEP] * 240 + [HOME] * 1200), CLASSES)
    assert mostly_home.apply(leaning_to_sleep(0.6, [NIGHT])).tolist() == [HOME]


def test_decode_reads_the_weighted_probabilities_and_may_overrule_them(usual):
    rules = {"hours": usual, "decode": Decode().learn(cohort(DAY), CLASSES)}
    dozing = leaning_to_sleep(0.55, range(AFTERNOON, AFTERNOON + 21))
    assert set(refine(dozing, rules).rule) == {"hours"}
    dozing.probabilities[np.arange(21) != 10] = [0.2, 0.8]
    assert set(refine(dozing, rules).activity) == {SLEEP}


def test_two_answers_make_an_afternoon_nap_usual_and_count_once(usual):
    naps = minutes([SLEEP] * 60, CLASSES, np.r_[AFTERNOON : AFTERNOON + 30, AFTERNOON + 1440 : AFTERNOON + 1470])
    own = usual.personalise(naps, CLASSES)
    assert own.apply(leaning_to_sleep(0.55, [AFTERNOON, 20 * 60])).tolist() == [SLEEP, HOME]
    stored = build_rules(json.loads(json.dumps(describe_rules({"hours": own}))))["hours"]
    assert stored.personalise(naps, CLASSES) == own == usual.personalise(naps[:30], CLASSES).personalise(naps, CLASSES)


def test_weekends_have_their_own_hours():
    late_weekend = minutes(np.r_[DAY, DAY, DAY[::-1], DAY[::-1]], CLASSES)
    rule = UsualHours().learn([late_weekend], CLASSES)
    assert rule.apply(leaning_to_sleep(0.5, [AFTERNOON, AFTERNOON + 2 * 1440])).tolist() == [HOME, SLEEP]


def test_what_only_one_person_does_at_an_hour_leaves_no_trace():
    napper = np.array(DAY)
    napper[AFTERNOON : AFTERNOON + 30] = SLEEP
    unlabelled = np.where(napper == DAY, DAY, -1)
    with_nap, without = (UsualHours().learn(cohort(DAY, DAY, day), CLASSES) for day in (napper, unlabelled))
    assert with_nap == without
    assert list(with_nap.without(["sleep"]).hourly_shares) == ["home"]


def test_a_class_that_adaptation_adds_is_an_average_one(usual):
    weights = replace(usual, timing=0.0).weights((*CLASSES, "music"))
    assert 0.5 < weights[:, 2].min() <= weights[:, 2].max() < 1


@pytest.mark.parametrize("setting", [{"sure": 0.2}, {"min_days": 0}, {"method": "magic"}, {"margin_min": -30}])
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(HarnetError, match=next(iter(setting))):
        build_rules({"order": ["hours"], "hours": setting})
