"""A person's days and week, and what their page says of them."""

import re
from dataclasses import replace

import numpy as np
import pytest

from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.reports.activity import write_results
from harnet.reports.days import recorded_days
from harnet.reports.metrics import Outcome, score
from harnet.reports.week import last_week
from harnet.rules.episodes import find_episodes
from tests.reports.people import a_day, a_fortnight, at, predicted


def days_of(predictions):
    return recorded_days(predictions, find_episodes(predictions))


def columns_of(predictions):
    return {column.measure.name: column for column in last_week(days_of(predictions)).columns}


@pytest.fixture
def words(tmp_path):
    """The text of a person's page."""

    def read(predictions, truth=None, streams=()):
        outcome = Outcome.unlabelled(predictions, streams=streams) if truth is None else Outcome(predictions, truth)
        write_results(tmp_path, [outcome], None if truth is None else score([outcome]), "Title")
        body = (tmp_path / "report.html").read_text("utf-8").partition("<body>")[2]
        return " ".join(re.sub("<[^>]*>", " ", body).split())

    return read


def test_a_week_is_held_against_the_days_before_it_and_a_part_day_is_in_neither(words):
    columns = columns_of(a_fortnight())
    assert {name: (column.mean, column.usual, column.verdict) for name, column in columns.items()} == {
        "sleep": (304, 424, "less than usual"),
        "meals": (3, 3, "about as usual"),
        "exercise": (40, 40, "about as usual"),
        "time out": (60, 60, "about as usual"),
    }
    page = words(a_fortnight())
    assert "sleep 5 h 4 min a day less than usual usually 7 h 4 min" in page
    assert "Wed 15 May part of a day: 9 h 40 min recorded Seen in that part: sleep 7 h 4 min, 1 meal." in page
    assert page.index("The last 7 days") < page.index("Hour by hour") and "step" not in page


def test_a_change_within_a_persons_own_scatter_is_no_change():
    walks = [0, 120, 0, 120, 0, 120, 0] + [120, 0, 120, 0, 120, 120, 120]
    exercise = columns_of(predicted([name for walk in walks for name in a_day(walk=walk)], at("2024-05-01")))[
        "exercise"
    ]
    assert exercise.mean > 1.5 * exercise.usual and exercise.verdict == "no clear change" and not exercise.differs


def test_few_whole_days_get_no_verdict(words):
    assert "too few earlier ones" in words(predicted(4 * a_day(), at("2024-05-01")))
    assert "too few whole days to say what is usual" in words(predicted(2 * a_day(), at("2024-05-01")))
    mostly_missing = predicted(7 * a_day() + 5 * 1440 * [None] + 2 * a_day(wakes=60), at("2024-05-01"))
    page = words(mostly_missing)
    assert "too few whole days to be judged" in page and "than usual" not in page and "nothing recorded" in page
    page = words(predicted(a_day()[:900], at("2024-05-01")))
    assert "No whole day was recorded" in page and "Averages" not in page


def test_what_makes_a_day_whole():
    def only_day(predictions):
        (day,) = days_of(predictions)
        return day

    assert only_day(predicted(a_day()[:1260], at("2024-03-31"))).is_whole  # The clocks went forward.
    assert not only_day(predicted(a_day()[:1260], at("2024-04-01"))).is_whole
    unsure = only_day(predicted(300 * ["unknown"] + a_day()[300:], at("2024-05-01")))
    assert not unsure.is_whole and unsure.extent == "part of a day: 24 h recorded, 5 h unknown"
    every_third_minute = only_day(predicted(a_day(), at("2024-05-01"))[::3])
    assert every_third_minute.is_whole and every_third_minute.minutes["sleep"] == pytest.approx(424, abs=3)


def test_a_broken_meal_is_one_meal():
    lunch = 10 * ["eating"] + 20 * ["home"] + 10 * ["eating"]
    assert days_of(predicted(300 * ["home"] + lunch + 60 * ["home"] + lunch, at("2024-05-01")))[0].meals == 2


def test_a_model_of_other_classes_shows_its_longest():
    day = 700 * ["lying"] + 400 * ["sitting"] + 200 * ["walking"] + 100 * ["standing"] + 40 * ["running"]
    classes = ("lying", "running", "sitting", "standing", "walking")
    assert list(columns_of(predicted(day, at("2024-05-01"), classes=classes))) == [
        "lying",
        "sitting",
        "walking",
        "standing",
    ]


def test_short_and_undated_recordings_are_not_told_as_days(words):
    moves = {"step_s": 1.25, "classes": ("still", "walk")}
    page = words(predicted(30 * ["walk"] + 13 * ["still"], at("2024-05-01 14:03"), **moves))
    assert "walk 38 s still 16 s" in page and "14:03:10" in page and "a day" not in page
    assert not re.search(r"\d\.\d+ min", page)
    undated = predicted(300 * ["work"], 0)
    assert "has no date" in (page := words(undated)) and "1970" not in page and "00:00" not in page
    both = Predictions.join([undated, predicted(a_day(), at("2024-05-01"))])
    assert [day.number for day in days_of(both)] == [at("2024-05-01 12:00") // clock.DAY]


def test_captions_tell_only_of_what_is_there(words):
    day = predicted(a_day(), at("2024-05-01"))
    assert "unlike" not in words(day) and "Only places" not in words(day, streams=("location", "accelerometer"))
    assert "Only places" in words(day, streams=("location",))
    assert "black marks" not in (page := words(replace(day, novelty=np.zeros(1440)))) and "Nothing was unlike" in page
    novel = predicted(a_day(), at("2024-05-01"), novelty=2 * (np.arange(1440) < 12))
    assert "12 min was unlike anything that the model learned from; black marks" in words(novel)
    scored = words(day, truth=np.array(a_day(), object))
    assert "of 1,440 minutes from 1 person" in scored and "upper strip" in scored and "interval" not in scored
    assert "upper strip" not in words(day)
