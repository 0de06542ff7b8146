"""Questions that a person can answer, and what becomes of the answers."""

import re
import shutil
import stat
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.adaptation import questions
from harnet.adaptation.answers import checked_answers, count_no_answers
from harnet.adaptation.reminders import Reminders
from harnet.adaptation.spelling import meant_word
from harnet.adaptation.summary import what_was_learned
from harnet.adaptation.wording import when
from harnet.core import clock
from harnet.core.predictions import Predictions
from harnet.core.stays import Stays
from harnet.core.steps import NONE, Modality, Steps
from harnet.places.roles import ELSEWHERE, RESIDENCE, WORK
from harnet.reports.question_strips import BINS, strip_around
from harnet.training.parts import AdaptationRecord

MONDAY = pd.Timestamp("2024-05-06", tz="Europe/Vienna").value
CLASSES = ("sleep", "home", "work", "eating", "exercise", "out", "transport", "walking", "sitting", "train", "zone1")


def at(day, hour, minute=0):
    return (day * 24 + hour) * 60 + minute


def minutes(count, first=MONDAY, window_s=60, **columns):
    """Unlabelled steps. Each keyword is a modality, as a dictionary of its columns."""
    tables = {name: pd.DataFrame(table, range(count), dtype=float) for name, table in columns.items()}
    return Steps(
        person="ana",
        timezone="Europe/Vienna",
        start=first + np.arange(count) * clock.nanoseconds(window_s),
        window_s=window_s,
        max_gap_s=3600,
        modalities={name: Modality("tabular", (table.shape[1],), tuple(table)) for name, table in tables.items()},
        values={name: table.to_numpy() for name, table in tables.items()},
        present={name: np.ones(count, bool) for name in tables},
        labels=np.full(count, NONE),
        activities=(),
    )


def answered(*labels):
    """Five minutes of each, with a pause between."""
    activities = tuple(sorted(set(labels)))
    indices = [index for label in labels for index in [activities.index(label)] * 5 + [NONE]]
    return replace(minutes(len(indices)), labels=np.array(indices), activities=activities)


def test_a_time_is_told_as_briefly_as_is_clear():
    def told(steps, first, last):
        return when(steps, steps.start[first], steps.start[last])

    assert told(minutes(at(7, 0)), at(1, 12, 10), at(1, 12, 45)) == "Tuesday 12:10 to 12:45"
    assert told(minutes(at(9, 0)), at(1, 12, 10), at(1, 12, 45)) == "Tuesday 7 May, 12:10 to 12:45"
    assert told(minutes(at(3, 0)), at(1, 23), at(2, 1, 30)) == "Tuesday 23:00 to Wednesday 01:30"
    assert told(minutes(99, window_s=2), 5, 40) == "Monday 00:00:10 to 00:01:20"
    assert told(minutes(99, first=0, window_s=2), 5, 40) == "10 s to 1 min 20 s into the recording"


def test_a_place_is_told_by_how_the_person_uses_it():
    place = np.ones(at(5, 0), np.int64)
    for day in range(5):
        place[at(day, 8) : at(day, 17)] = 2
        place[at(day, 12) : at(day, 13, 30)] = 3
    for day in range(3):
        place[at(day, 20) : at(day, 20, 30)] = 4
    place[at(4, 18) : at(4, 19)] = 5
    place[at(3, 18) : at(3, 19)] = 0
    role = np.array([ELSEWHERE, RESIDENCE, WORK, ELSEWHERE, ELSEWHERE, ELSEWHERE])[place]
    steps = minutes(len(place), gps={"place": place, "role": role}, place_use={"home_m": 1870 * (place == 5)})
    edges = steps.start[[0, at(0, 7, 40), at(0, 8), at(0, 12)]]
    roles = np.array([RESIDENCE, -1, WORK])
    reminders = Reminders(replace(steps, stays=Stays(edges[:-1], edges[1:], roles < 0, roles, roles)))
    for first, expected in {
        at(1, 2): "the place where you spend most nights",
        at(1, 9): "the place where you spend most working hours",
        at(1, 12, 10): "the place where you spend most lunchtimes",
        at(1, 20): "a place that you visited on 2 other days, mostly in the evening",
        at(4, 18): "a place that you visited only that day, about 2 km from where you sleep",
        at(3, 18): "away from your usual places",
        at(0, 7, 40): "on the way from where you sleep to where you work",
    }.items():
        assert reminders.of(slice(first, first + 20)) == expected


def test_without_a_place_the_sensors_are_told_or_nothing():
    running = minutes(20, steps={"steps": 150}, heart_rate={"mean": 143})
    resting = minutes(20, stays={"since_touch_min": np.arange(20)})
    told = [Reminders(steps).of(slice(0, 20)) for steps in (running, resting, minutes(20))]
    assert told == ["on the move, with a pulse of about 140", "while your phone lay still", ""]


def test_a_strip_holds_its_stretch():
    def strip(steps, first, last):
        predictions = Predictions.from_probabilities(steps, ("home",), np.ones((len(steps), 1)))
        return strip_around(predictions, int(steps.start[first]), int(steps.start[last]))

    days = minutes(at(1, 18), steps={"steps": 0})
    noon, night = strip(days, at(1, 12), at(1, 15)), strip(days, at(0, 21), at(1, 3))
    assert noon.mark[:2] == (BINS / 2, BINS / 8) and noon.date == "7 May 2024"
    assert noon.blocks == [(0, BINS * 3 / 4, "home")]
    assert night.mark[:2] == (BINS * 3 / 8, BINS / 4) and night.ticks == ["12:00", "18:00", "00:00", "06:00"]
    undated = strip(minutes(99, first=0, window_s=2, steps={"steps": 0}), 15, 30)
    assert undated.mark[:2] == (BINS / 8, BINS / 8) and undated.ticks[1] == "1 min" and not undated.date


def test_questions_overlap_neither_labels_nor_each_other(model, person, monkeypatch):
    monkeypatch.setattr(questions, "choose_stretches", lambda *_: [slice(30, 50), slice(10, 30)])
    steps = replace(person[:60].keep_labels(np.arange(60) < 10), window_s=90)
    first, second = questions.questionnaire(model, steps, 2).questions
    assert steps.end[9] <= first.start and first.end == second.start and second.end == steps.end[49]


def test_slips_are_told_from_other_words():
    slips = {"hmoe": "home", "hom": "home", "homee": "home", "home?": "home", "wprk": "work", "slep": "sleep"}
    slips |= {"excersise": "exercise", "otu": "out", "eat": "eating", "sleeping": "sleep", "siting": "sitting"}
    assert {typed: meant_word(typed, CLASSES) for typed in slips} == slips
    words = "talking waking dating heating skating reading sweep word workout homework cut knitting training zone2 🏃"
    assert [word for word in words.split() if meant_word(word, CLASSES)] == []
    assert meant_word("walk", ["work"]) is None and meant_word("hiking", ["biking"]) is None


def test_no_answer_is_no_class_and_a_near_miss_is_refused():
    steps = answered("home", "?", "??", "-", "unknown", "don't know", "n/a", "?", "walk")
    checked = checked_answers(steps, ("home", "work"))
    assert checked.activities == ("home", "walk") and (checked.labels != NONE).sum() == 10
    assert count_no_answers(steps) == 7
    with pytest.raises(harnet.HarnetError, match=r"did you mean home\?.*merge=\{hmoe: home\}.*new_classes=\[hmoe\]"):
        checked_answers(answered("hmoe"), CLASSES)
    with pytest.raises(harnet.HarnetError, match="did you mean yoga"):
        checked_answers(answered("ygoa", "yoga", "yoga"), CLASSES)
    assert checked_answers(answered("hmoe"), CLASSES, ["Hmoe"]).activities == ("hmoe",)


def test_an_undone_round_is_told(model, person):
    kept = {"taken": 1200, "by_class": {"home": 1200, "work": 0}}
    record = AdaptationRecord("mcat", 30, 0, [kept, kept | {"undone": "it got fewer held-out answers right"}])
    assert what_was_learned(model, replace(model, adaptations=(record,)), person[:30].keep_labels(False))[1:] == [
        "Round 1 took 1,200 steps: home 1,200.",
        "Round 2 took 1,200 steps: home 1,200. It was undone, because it got fewer held-out answers right.",
        "Its account of this recording is the same as the general model's.",
    ]


@pytest.fixture
def unlabelled(cohort, tmp_path):
    """Two people with a few sensors and no labels."""
    for name, source in {"ana": "sim04", "ben": "sim03"}.items():
        (tmp_path / "people" / name).mkdir(parents=True)
        for table in ("heart_rate.csv", "location.csv", "person.yaml"):
            shutil.copy(cohort / source / table, tmp_path / "people" / name)
    return tmp_path / "people"


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_ask_then_adapt_through_the_commands(ok, fails, trained, unlabelled, tmp_path):
    using = [f"model={trained / 'model'}", f"data.path={unlabelled / 'ana'}"]
    before = {path: path.read_bytes() for path in (trained / "model").iterdir()}
    ok("ask", *using, "count=5", f"out={tmp_path}")
    table = read(path := tmp_path / "questions.csv")
    assert list(table) == ["person", "start", "end", "activity", "question", "guess"]
    assert table["question"].str.match(r"\w+day \d\d:\d\d to ").all() and set(table["activity"]) == {""}
    assert stat.S_IMODE((tmp_path / "questions.html").stat().st_mode) == 0o600

    table.assign(activity=["Home", "?", "hmoe", "", "yoga"]).to_csv(path, index=False)
    adapting = ["adapt", *using, f"data.labels={path}", "rounds=1", f"out={tmp_path / 'a'}"]
    assert "did you mean home?" in fails(*adapting)
    said = ok(*adapting, "data.merge={hmoe: home}").out
    assert re.search(r"home: .* in 2 answers\n  yoga: .* in 1 answer\nLeft out 1 label .*\nNew class: yoga\.", said)
    assert "Round 1 took" in said and "Of 3 answers, the general model gets" in said and "by GPS" in said
    assert harnet.load_model(tmp_path / "a").classes[-2:] == (harnet.load_model(trained).classes[-1], "yoga")
    assert before == {path: path.read_bytes() for path in (trained / "model").iterdir()}
    assert "takes one" in fails("adapt", using[0], f"data.path={unlabelled}", f"out={tmp_path / 'b'}")
    other = [using[0], f"data.path={unlabelled / 'ben'}", f"data.labels={path}", "method=pi", f"out={tmp_path / 'b'}"]
    assert "its answers are ana's" in ok("adapt", *other).err


def test_adapting_a_model_of_days_without_answers_is_warned_of(ok, trained, unlabelled, tmp_path):
    adapting = ["adapt", f"model={trained}", f"data.path={unlabelled / 'ana'}", "rounds=0"]
    assert "Run harnet ask first" in ok(*adapting, f"out={tmp_path / 'a'}").err
    assert "Run harnet ask first" not in ok(*adapting, "method=pi", f"out={tmp_path / 'b'}").err


def test_each_person_gets_a_page_and_nothing_answered_is_asked_again(ok, made, quick, unlabelled, tmp_path):
    general = made("quick", "train", *quick)
    asking = ["ask", f"model={general}", f"data.path={unlabelled}", "count=3", f"out={tmp_path}", "overwrite=true"]
    ok(*asking)
    assert sorted(page.name for page in tmp_path.glob("*.html")) == ["questions-ana.html", "questions-ben.html"]
    assert ">ben<" not in (tmp_path / "questions-ana.html").read_text("utf-8")
    first = read(path := tmp_path / "questions.csv")
    day = first["start"][0][:10]
    # Four columns as in 0.1.0, and local times as a spreadsheet saves them.
    path.write_text(f"person;start;end;activity\nana;{day} 00:00;{day} 14:00;gardening\nben;{day} 00:00;{day} 23:00;\n")
    assert "Kept the 1 row " in ok(*asking).out
    second = read(path)
    assert second["activity"][0] == "gardening" and (second[1:].query("person == 'ana'")["start"] >= f"{day}T14").all()
    assert second.query("person == 'ben'")["start"].tolist() == first.query("person == 'ben'")["start"].tolist()
    assert ["gardening" in page.read_text("utf-8") for page in sorted(tmp_path.glob("*.html"))] == [True, False]
    assert "Kept the 1 row " in ok(*asking, "data.people=[ana]").out
    assert [page.name for page in tmp_path.glob("*.html")] == ["questions.html"]
