"""The page of `harnet ask`, answered by touch on a screen 390 pixels wide."""

import csv
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import harnet
from harnet.adaptation.questions import questionnaire
from harnet.reports.questions import write_questions_page

MARKUP = '</script><img src="x.png" onerror="document.title=1">'


@pytest.fixture(scope="module")
def general(made, quick):
    return made("quick", "train", *quick)


@pytest.fixture
def using(general, cohort, tmp_path):
    """A model, and the recording of someone who labelled nothing."""
    (tmp_path / "ana").mkdir()
    for name in ("heart_rate.csv", "steps.csv", "person.yaml"):
        shutil.copy(cohort / "sim04" / name, tmp_path / "ana")
    return [f"model={general}", f"data.path={tmp_path / 'ana'}"]


@pytest.fixture
def asked(ok, using, tmp_path):
    ok("ask", *using, "count=5", f"out={tmp_path / 'asked'}")
    return tmp_path / "asked"


def card(page, number):
    return page.locator(".question").nth(number)


def tap(page, number, name):
    card(page, number).get_by_role("button", name=name, exact=True).tap()


def type_in(page, number, text):
    card(page, number).get_by_label("Another activity").fill(text)


def chosen(page):
    return page.locator("[aria-pressed=true]")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_taps_survive_a_reload_and_adapt_takes_the_download(visit, ok, using, asked, tmp_path):
    phone, questions = visit(asked / "questions.html"), rows(asked / "questions.csv")
    page = phone.page
    expect(page.get_by_role("button", name="Download")).to_be_disabled()
    for number, question in enumerate(questions):
        assert question["question"].startswith(card(page, number).locator("h2").inner_text())
        expect(card(page, number).locator(".guess")).to_have_text(question["guess"])
        expect(card(page, number).locator(".mark")).to_be_visible()
    tap(page, 0, "work")
    tap(page, 0, "home")
    tap(page, 1, "Don't remember")
    type_in(page, 2, " Rock  Climbing ")
    tap(page, 2, "OK")
    tap(page, 3, "rock climbing")
    tap(page, 4, "sleep")
    tap(page, 4, "sleep")
    page.reload()
    expect(chosen(page)).to_have_text(["home", "Don't remember", "rock climbing", "rock climbing"])
    expect(page.get_by_role("status")).to_have_text("4 of 5 answered")
    assert phone.overflowing() == []
    assert min(button.bounding_box()["height"] for button in page.get_by_role("button").all()) >= 44

    answers = phone.download("Download", tmp_path)
    assert answers.name == "answers-ana.csv"
    assert [row["start"] for row in rows(answers)] == [row["start"] for row in questions[:4]]
    adapted = ok("adapt", *using, f"data.labels={answers}", "method=pia", f"out={tmp_path / 'mine'}")
    assert "New class: rock climbing." in adapted.out and "Left out 1 label that gave no answer" in adapted.out
    assert answers.name not in adapted.err


def test_a_second_page_hands_over_the_first_s_answers_too(visit, ok, using, asked, tmp_path):
    first = visit(asked / "questions.html")
    type_in(first.page, 0, "yoga")  # Without OK.
    shutil.copy(first.download("Download", tmp_path), asked / "questions.csv")
    ok("ask", *using, "count=2", f"out={asked}", "overwrite=true")
    second = visit(asked / "questions.html")
    tap(second.page, 1, "yoga")
    answers = rows(second.download("Download", tmp_path))
    assert [row["activity"] for row in answers] == ["yoga", "yoga"] and answers[0]["start"] != answers[1]["start"]


def test_people_s_text_stays_text(visit, general, cohort, tmp_path):
    model = harnet.load_model(general)
    steps = replace(model.load(cohort / "sim04")[0].keep_labels(False), person=f"={MARKUP}")
    model = replace(model, classes=(MARKUP, "w" * 200, "@sum(1)", *model.classes[3:]), rules={})
    write_questions_page(tmp_path / "page.html", questionnaire(model, steps, 3), "answers.csv")
    phone = visit(tmp_path / "page.html")
    tap(phone.page, 0, "@sum(1)")
    for number, text in [(1, '=1+1, "or";'), (2, "<b>bold</b> café")]:
        type_in(phone.page, number, text)
        card(phone.page, number).get_by_label("Another activity").press("Enter")
    phone.page.reload()
    expect(chosen(phone.page)).to_have_text(["@sum(1)", '=1+1, "or";', "<b>bold</b> café"])
    assert phone.page.locator("img, button b").count() == 0 and phone.overflowing() == []
    answers = rows(phone.download("Download", tmp_path))
    assert [row["activity"] for row in answers] == ["'@sum(1)", '\'=1+1, "or";', "<b>bold</b> café"]
    assert {row["person"] for row in answers} == {f"'={MARKUP}"}


def test_answers_can_be_cleared(visit, asked):
    page = visit(asked / "questions.html").page
    tap(page, 0, "home")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Clear").tap()
    expect(chosen(page)).to_have_count(0)
    assert page.evaluate("localStorage.length") == 0


def test_a_browser_that_keeps_nothing_says_so_and_still_downloads(visit, asked, tmp_path):
    deny = "Object.defineProperty(window, 'localStorage', {get() { throw new Error('denied'); }})"
    phone = visit(asked / "questions.html", before=deny)
    expect(phone.page.get_by_text("Download them before you close")).to_be_visible()
    tap(phone.page, 0, "home")
    assert [row["activity"] for row in rows(phone.download("Download", tmp_path))] == ["home"]


def test_the_fixtures_notice_an_overflow_and_a_request(visit, tmp_path):
    (tmp_path / "page.html").write_text('<p style="width:2000px">Wide</p><img src="beside.png">')
    phone = visit(tmp_path / "page.html")
    assert phone.overflowing() and phone.strays == [(tmp_path / "beside.png").as_uri()]
    phone.page.close()
    phone.strays.clear()
    phone.errors.clear()
