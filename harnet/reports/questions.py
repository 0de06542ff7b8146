"""One person's questions, as rows of questions.csv and as a page to answer on a phone."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from harnet.core import clock
from harnet.core.predictions import UNKNOWN, Predictions
from harnet.reports.page import colours, write_page
from harnet.reports.question_strips import BINS, Strip, strip_around
from harnet.reports.tables import local_times

#: What the page writes for "Don't remember".
NO_ANSWER = "?"


class Answer(NamedTuple):
    """A row that a person filled in. Its activity is empty if they left only a note."""

    start: int
    end: int
    activity: str


@dataclass(frozen=True)
class Question:
    """
    Attributes:
        when: Such as "Tuesday 12:10 to 12:45".
        reminder: Such as "the place where you spend most lunchtimes", or empty.
        guess: The model's, or empty.
    """

    start: int
    end: int
    when: str
    reminder: str
    guess: str

    @property
    def text(self) -> str:
        return f"{self.when}, {self.reminder}" if self.reminder else self.when


@dataclass(frozen=True)
class Questionnaire:
    """One person's questions, with the model's account of their days and the answers that they gave before."""

    predictions: Predictions
    questions: Sequence[Question]
    answered: Sequence[Answer]
    simulated: bool


class _Card(NamedTuple):
    """A question on the page. The browser keeps its answer under `key`."""

    question: Question
    start: str
    end: str
    key: str
    strip: Strip


def questions_table(asked: Questionnaire) -> pd.DataFrame:
    rows = [(question.start, question.end, "", question.text, question.guess) for question in asked.questions]
    table = pd.DataFrame(rows, columns=["start", "end", "activity", "question", "guess"])
    return local_times(table, asked.predictions.person, asked.predictions.timezone)


def write_questions_page(path: Path, asked: Questionnaire, download_name: str) -> None:
    """The page may run its own script and no other, and may fetch nothing."""
    predictions = asked.predictions
    script = files("harnet.reports").joinpath("templates/questions.js").read_text("utf-8")
    earlier = [
        {"start": _iso(answer.start, predictions), "end": _iso(answer.end, predictions), "activity": answer.activity}
        for answer in asked.answered
        if answer.activity
    ]
    write_page(
        path,
        "questions",
        "What were you doing?",
        asked.simulated,
        person=predictions.person,
        classes=predictions.classes,
        colours=colours([*predictions.classes, UNKNOWN]),
        cards=[_card(question, predictions) for question in asked.questions],
        earlier=earlier,
        bins=BINS,
        no_answer=NO_ANSWER,
        download_name=download_name,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _card(question: Question, predictions: Predictions) -> _Card:
    # Local files may all share one storage, so a key tells neither who nor when.
    key = hashlib.sha256(repr((predictions.person, question.start, question.end)).encode()).hexdigest()
    start, end = _iso(question.start, predictions), _iso(question.end, predictions)
    return _Card(question, start, end, f"harnet-{key[:24]}", strip_around(predictions, question.start, question.end))


def _iso(time: int, predictions: Predictions) -> str:
    return str(clock.iso(np.array([time]), predictions.timezone)[0])
