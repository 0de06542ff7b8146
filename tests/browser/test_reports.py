"""The reports, as a phone and a desktop draw them."""

import numpy as np
import pandas as pd
import pytest

import harnet
from harnet.core.predictions import Predictions
from tests.reports.people import a_day, a_fortnight, at, predicted

on_both_screens = pytest.mark.parametrize("phone", [True, False], ids=["390", "1280"])

_AXIS = """axis => [...axis.children].filter((tick) => tick.offsetWidth)
    .map((tick) => [tick.textContent, tick.getBoundingClientRect().left, tick.getBoundingClientRect().right])"""


def written(folder, everyone):
    harnet.write_report(everyone, folder)
    return folder / "report.html"


def minutes_of(text):
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


@pytest.fixture(scope="module")
def activity(tmp_path_factory):
    """A fortnight; a long name; short recordings with and without a date; and classes with long names."""
    classes = tuple(f"{name}_while_carrying_something" for name in ("walking", "standing", "climbing", "sitting"))
    short = {"step_s": 1.25, "classes": classes, "person": "short"}
    everyone = [
        a_fortnight(novelty=2 * (np.arange(14 * 1440 + 580) % 500 < 9)),
        predicted(a_day()[:700], at("2024-05-01"), person="0BFC35E2_4817_4865_BFA7_764742302A2D_and_more"),
        Predictions.join([predicted(20 * classes, first, **short) for first in (0, at("2024-05-01 14:03"))]),
        predicted(3 * 360 * classes, at("2024-05-01"), classes=classes, person="others"),
    ]
    return written(tmp_path_factory.mktemp("activity"), everyone)


@pytest.fixture(scope="module")
def training(trained):
    return trained / "report.html"


@pytest.fixture(scope="module")
def places(made, cohort):
    return made("places-page", "places", f"data.path={cohort}") / "report.html"


@pytest.fixture(scope="module")
def discovery(made, motion, movers):
    return made("discovery-page", "discover", f"model={motion}", f"data.path={movers}") / "report.html"


@pytest.fixture(scope="module")
def compare(made, shared, quick):
    made("runs/a_small_network_of_heart_rate_and_steps", "train", *quick, "protocol=folds", "protocol.folds=2")
    made("runs/forest", "train", *quick[:2], "model=forest", "protocol=folds", "protocol.folds=2")
    return made("compare-page", "compare", f"runs={shared / 'runs'}") / "report.html"


@on_both_screens
@pytest.mark.parametrize("name", ["activity", "training", "places", "discovery", "compare"])
def test_nothing_overflows_and_all_can_be_read(visit, request, name, phone):
    opened = visit(request.getfixturevalue(name), phone)
    assert opened.page.locator(".axis span").count() > 5
    assert opened.illegible() == []


def test_the_check_sees_each_kind_of_fault(visit, tmp_path):
    (tmp_path / "bad.html").write_text(
        """<meta name="viewport" content="width=device-width"><div style="width:500px">wide</div>
        <svg viewBox="0 0 1000 50" width="300"><text y="20" font-size="14">shrunk</text></svg>
        <div style="overflow-x:auto"><p style="margin-left:400px">hidden</p></div>
        <div class="axis"><span style="position:absolute">a</span><span>b</span></div>"""
    )
    faults = "\n".join(visit(tmp_path / "bad.html").illegible())
    assert all(fault in faults for fault in ("overflows", "px: shrunk", "off the screen: hidden", "collide: a and b"))


@on_both_screens
def test_a_block_at_0704_lies_at_0704_on_the_axis(visit, tmp_path, phone):
    page = visit(written(tmp_path, [predicted(a_day(wakes=7 * 60 + 4), at("2024-05-01"))]), phone).page
    texts, lefts, _ = zip(*page.locator(".day .axis").first.evaluate(_AXIS), strict=True)
    breakfast = page.locator("rect", has_text="07:04: eating").bounding_box()
    assert len(texts) >= 4
    assert np.interp(breakfast["x"], lefts, list(map(minutes_of, texts))) == pytest.approx(7 * 60 + 4, abs=2)


@on_both_screens
def test_a_chart_keeps_its_marks_on_its_axis(visit, training, phone):
    chart = visit(training, phone).page.locator(".chart", has_text="validation score")
    centres = {text: (left + right) / 2 for text, left, right in chart.locator(".axis").evaluate(_AXIS)}
    last_epoch = pd.read_csv(training.with_name("curves.csv"))["epoch"].max() + 1
    line_ends = chart.locator("path[stroke-width='2']").evaluate(
        "(line) => line.getPointAtLength(line.getTotalLength()).matrixTransform(line.getScreenCTM()).x"
    )
    assert line_ends == pytest.approx(centres[str(last_epoch)], abs=1)


def test_a_phone_opens_on_the_week(visit, activity):
    page = visit(activity).page
    cards = page.locator(".week-cards").first
    box = cards.bounding_box()
    assert box["y"] + box["height"] < page.viewport_size["height"]
    assert cards.locator(".differs").all_inner_texts()[0].startswith("sleep")


def test_places_have_numbers_and_days_have_dates(visit, places):
    page = visit(places).page
    first_day = pd.Timestamp(pd.read_csv(places.with_name("places.csv"))["start"][0])
    assert page.locator(".heat .axis span").first.inner_text() == f"{first_day.day} {first_day:%b}"
    assert {"1", "2"} <= set(page.locator(".map").first.locator(".named").all_inner_texts())


def test_a_classical_training_promises_no_curves(visit, compare, shared):
    opened = visit(shared / "runs" / "forest" / "report.html")
    text = opened.page.inner_text("body")
    assert "classical: forest" in text and "How the training went" not in text and opened.illegible() == []
