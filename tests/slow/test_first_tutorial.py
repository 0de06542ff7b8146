"""The first tutorial, run from its page as a reader with no recording would, and the pages that build on it."""

import contextlib
import io
import json
import re
import shlex
import subprocess
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"

#: Their Python reads what the tutorial leaves behind.
LATER_PAGES = ["signals.md", "phones.md"]

#: The answers must clearly raise the accuracy where the model was in doubt. It is mostly right about the other time,
#: which may vary a little between machines but must not be spoilt.
LEAST_GAIN_WHERE_ASKED, MOST_LOSS_ELSEWHERE = 0.1, 0.02


class Followed(NamedTuple):
    """Where the reader worked, what the harnet commands printed, and what each page's Python printed."""

    folder: Path
    commands_said: str
    python_said: dict[str, str]


def blocks(page, *languages):
    fenced = re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in fenced if language in languages]


def run_line(ok, line):
    program, *arguments = shlex.split(line)
    if program != "harnet":
        return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout
    result = ok(*arguments)
    return result.err + result.out


def run_python(code):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    return printed.getvalue()


@pytest.fixture(scope="module")
def followed(ok, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    commands_said, python_said = [], {}
    with contextlib.chdir(folder):
        for language, text in blocks("first-recording.md", "sh", "python"):
            if language == "sh":
                commands_said += [run_line(ok, line) for line in text.splitlines()]
            else:
                run_python(text)
        for page in LATER_PAGES:
            python_said[page] = "".join(run_python(text) for _, text in blocks(page, "python"))
    return Followed(folder, "".join(commands_said).replace(f"{folder}/", ""), python_said)


def table(path):
    return pd.read_csv(path, parse_dates=["start", "end"])


def activity_at(times, intervals):
    """Missing at a time that no interval covers."""
    spans = pd.IntervalIndex.from_arrays(intervals["start"], intervals["end"], closed="left")
    return pd.Series(intervals["activity"].to_numpy(), spans).reindex(times).reset_index(drop=True)


def accuracy(folder, out, asked):
    """Against the diary, on the minutes that a question covers, or on the others."""
    timeline = table(folder / out / "timeline.csv")
    truth = activity_at(timeline["start"], table(folder / "made-up/sim01/labels.csv"))
    answer = activity_at(timeline["start"], table(folder / "asked/questions.csv"))
    scored = truth.notna() & (answer.notna() == asked) & (timeline["activity"] != "unknown")
    return (timeline["activity"] == truth)[scored].mean()


def wording(line):
    """A line without its numbers and spacing, which vary between machines."""
    return " ".join(re.sub(r"\d[\d.,]*(e-\d+)?", "0", line).split())


def test_the_thirty_questions_are_answered(followed):
    answers = table(followed.folder / "asked/questions.csv")["activity"]
    assert len(answers) == 30 and answers.notna().all()
    assert (answers != "?").sum() >= 20


def test_the_answers_mend_the_doubtful_time_and_spare_the_rest(followed):
    def gain(asked):
        return accuracy(followed.folder, "ana-days-again", asked) - accuracy(followed.folder, "ana-days", asked)

    assert gain(asked=True) > LEAST_GAIN_WHERE_ASKED
    assert gain(asked=False) > -MOST_LOSS_ELSEWHERE


def test_thursday_morning_is_mended_as_the_page_says(followed):
    morning = [pd.Timestamp("2024-05-02T10:30:00+02:00")]
    before, after = (table(followed.folder / out / "timeline.csv") for out in ("ana-days", "ana-days-again"))
    assert activity_at(morning, before).item() == "work"
    assert activity_at(morning, after).item() == "out"


def test_the_export_is_ana_s_own_and_agrees_with_predict(followed):
    manifest = json.loads((followed.folder / "ana-phone/manifest.json").read_text("utf-8"))
    assert manifest["raw"] and manifest["personal"] and manifest["private"]
    assert "gps" not in manifest["modalities_left_out"]
    assert manifest["check"]["recorded"]["steps"] == 100
    assert manifest["check"]["recorded"]["agreement"] >= 0.99


def test_the_exported_file_takes_a_still_night_for_sleep(followed):
    assert followed.python_said["phones.md"].startswith("Now: sleep.")


@pytest.mark.parametrize("page", LATER_PAGES)
def test_a_later_page_shows_what_its_python_prints(followed, page):
    assert ("text", followed.python_said[page]) in blocks(page, "text")


def test_the_page_shows_what_the_commands_print(followed):
    """Indented lines are details, such as the activities that changed most, whose order may vary."""
    fenced = blocks("first-recording.md", "sh", "text", "python")
    outputs = [text for (before, _), (language, text) in pairwise(fenced) if (before, language) == ("sh", "text")]
    shown = {wording(line) for text in outputs for line in text.splitlines() if not line.startswith((" ", "…"))}
    printed = set(map(wording, followed.commands_said.splitlines()))
    assert len(outputs) >= 5
    assert shown - printed == set()
