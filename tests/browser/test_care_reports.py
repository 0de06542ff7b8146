"""The reports of `routine` and `effort`, as a carer sees them on a phone and on a desk."""

import pytest

from tests.effort.test_part_days import walker
from tests.routine.test_attention import JARGON, write_household
from tests.samples import write_person

#: It has nowhere to break, and must stay text.
LONG_NAME = "Zacharias<b>" + "Wolfeschlegelstein" * 3

on_both_screens = pytest.mark.parametrize("phone", [True, False], ids=["390 px", "1280 px"])


@pytest.fixture(scope="module")
def routine_page(ok, tmp_path_factory):
    folder = tmp_path_factory.mktemp("routine")
    ok("routine", f"data.path={write_household(folder / 'in', LONG_NAME)}", f"out={folder / 'out'}")
    return folder / "out" / "report.html"


@pytest.fixture(scope="module")
def effort_page(ok, tmp_path_factory):
    folder = tmp_path_factory.mktemp("effort")
    write_person(folder / "in" / "ana", steps=walker(1.4))
    write_person(folder / "in" / "ben", steps=walker(15, lambda day, hour: (hour >= 8) & (day != 11)))
    write_person(folder / "in" / LONG_NAME, steps=walker(20.4, idle_from=13))
    ok("effort", f"data.path={folder / 'in'}", f"out={folder / 'out'}")
    return folder / "out" / "report.html"


def is_on_first_screen(page, element):
    box, screen = element.bounding_box(), page.viewport_size
    return box["x"] >= 0 and box["x"] + box["width"] <= screen["width"] and box["y"] + box["height"] <= screen["height"]


@on_both_screens
def test_routine_s_first_screen_says_who_needs_attention_and_why(visit, routine_page, phone):
    seen = visit(routine_page, phone=phone)
    concern = seen.page.locator(".concern")
    assert is_on_first_screen(seen.page, concern)
    assert LONG_NAME in concern.inner_text() and "1.0 km from any place where they usually stay" in concern.inner_text()
    assert seen.illegible() == [] and not JARGON.search(seen.page.inner_text("body"))
    concern.get_by_role("link").click()
    assert seen.page.inner_text(":target h2") == LONG_NAME


@on_both_screens
def test_effort_s_first_screen_says_who_has_shifted_and_part_days_have_no_level(visit, effort_page, phone):
    seen = visit(effort_page, phone=phone)
    shifted = seen.page.locator(".shifted")
    assert is_on_first_screen(seen.page, shifted) and f"{LONG_NAME} Less active than usual" in shifted.inner_text()
    morning = seen.page.locator("#person-1 tbody tr").last.locator("td").all_inner_texts()
    assert morning == ["Fri 3 May 2024", "part of a day: 9 h 36 min recorded", "–"]
    assert seen.illegible() == [] and not JARGON.search(seen.page.inner_text("body"))
