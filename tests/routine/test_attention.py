"""Who needs attention, and how the command and the report say so."""

import re

import pytest

import harnet
from harnet.core.clock import DAY, HOUR
from harnet.routine.attention import PRINTED_PEOPLE, Overview, Watched
from tests.routine.test_routine import life, piece
from tests.samples import T0, write_person

#: An ISO date or time, or a name from the code.
JARGON = re.compile(r"\d{4}-\d\d-\d\d|\dT\d\d:|[a-z]_(activity|location)")


def watch(days, before=None):
    """Of `life`'s steps: a restless night on day 8, and a still day 9."""
    recording = harnet.Recording("ana", "UTC", piece({"steps": life()["steps"]}, T0, T0 + days * DAY))
    return harnet.watch_routine(recording, state=before)


@pytest.fixture(scope="module")
def first_week():
    return watch(7)


def test_an_old_alarm_calls_for_attention_only_if_no_run_has_told_of_it(first_week):
    later = watch(14, first_week)
    in_one_batch = Watched.after(None, later, simulated=False)
    assert not in_one_batch.concerns and "Last alarm: not moving, Sat 11 May 2024" in in_one_batch.standing
    since_last_run = Watched.after(first_week, later, simulated=False)
    assert [concern.what for concern in since_last_run.concerns] == ["Not moving", "Unusual movement"]
    assert not any("not over" in concern.when for concern in since_last_run.concerns)


def test_a_silent_device_needs_attention_and_a_long_list_is_cut(first_week):
    silent = Watched.after(first_week, first_week, simulated=False)
    assert Overview.of([silent]).text().startswith("ana needs attention.\n\nana\n  No new data: since Wed 8 May 2024")
    text = Overview.of([silent] * (PRINTED_PEOPLE + 1)).text()
    assert text.count("No new data") == PRINTED_PEOPLE and text.endswith("And 1 more person.\n")


def write_household(folder, zed="zed"):
    """Ana is well, Ben is new, and Zed is far from home when his data ends, at 02:40 by his clock."""
    streams = life()
    write_person(folder / "ana", **piece(streams, T0, T0 + 7 * DAY))
    write_person(folder / "ben", **piece(streams, T0, T0 + DAY))
    write_person(folder / zed, "Europe/Vienna", **piece(streams, T0, T0 + 12 * DAY + HOUR * 3 // 4))
    return folder


def test_command_and_report_open_with_who_needs_attention_in_words_and_local_time(ok, tmp_path):
    run = ok("routine", f"data.path={write_household(tmp_path / 'in')}", "learn_until=2024-05-08", f"out={tmp_path}")
    assert run.out.splitlines()[:4] == [
        "1 of 3 people needs attention. 1 person is not fully watched yet.",
        "",
        "zed",
        "  Somewhere unusual: Tue 14 May 2024, 01:00 to 02:41, and not over when the data ends.",
    ]
    assert "ana: Data until Wed 8 May 2024, 23:59. No alarm so far." in run.out
    assert "ben: Still learning, until Wed 8 May 2024, 00:00." in run.err
    page = (tmp_path / "report.html").read_text()
    opening, first_person, *_ = page.split('class="person"')
    assert "1.0 km from any place where they usually stay, since Tuesday 01:00" in opening
    assert "<h2>zed</h2>" in first_person and "part of a day: 2 h 45 min recorded" in first_person
    assert not JARGON.search(page + run.err + run.out.replace(str(tmp_path), ""))
