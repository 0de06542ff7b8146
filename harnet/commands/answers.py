"""Tables that a command writes and a person fills in. What they wrote is never lost."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from harnet.core.errors import HarnetError
from harnet.core.steps import Steps
from harnet.readers.headers import Header
from harnet.readers.options import ReadOptions
from harnet.readers.streams import activity_name
from harnet.readers.table import Column, column_names, read_columns, read_header
from harnet.readers.zones import MISSING
from harnet.reports.questions import Answer

#: The columns of questions.csv that say what a row is about, and those that help to answer it. 0.1.0 had no hints.
ASKED, HINTS = ["person", "start", "end"], ["question", "guess"]


def filled_in_rows(path: Path, asked: list[str], options: ReadOptions, hints: Collection[str] = ()) -> pd.DataFrame:
    """The rows of a table that a person has edited, as text, which have something outside the `asked` columns.

    `hints` are further columns that the command wrote. The table need not have them.
    """
    if not path.is_file():
        return pd.DataFrame()
    head = _header(path, asked, options)
    names = column_names(head.cells, {})
    if len(set(names) - {""}) < len(names) or not set(asked) <= set(names):
        raise HarnetError(f"{path}: its columns were changed, so what it holds could be lost. Choose another out.")
    columns = {name: Column(i, "text", required=False) for i, name in enumerate(names)}
    table = read_columns(head, columns, options).rows
    theirs = table.drop(columns=[*asked, *hints], errors="ignore")
    return table[(theirs != "").any(axis=1)]


def earlier_answers(path: Path, filled_in: pd.DataFrame, steps: Steps, options: ReadOptions) -> list[Answer]:
    """This person's among the `filled_in` rows of questions.csv. A spreadsheet may have respelt their times."""
    if filled_in.empty:
        return []
    theirs = filled_in[filled_in["person"].map(activity_name) == activity_name(steps.person)]
    if theirs.empty:
        return []
    head = _header(path, ASKED, options)
    names = column_names(head.cells, {})
    columns = {name: Column(names.index(name), "time", required=False) for name in ("start", "end")}
    times = read_columns(head, columns, replace(options, timezone=steps.timezone)).rows.loc[theirs.index]
    activities = map(activity_name, theirs.get("activity", [""] * len(theirs)))
    answers = map(Answer, times["start"].tolist(), times["end"].tolist(), activities)
    return [answer for answer in answers if MISSING not in (answer.start, answer.end)]


def people_who_answered(path: Path, options: ReadOptions) -> set[str]:
    """In a table like questions.csv; nobody for any other table of labels."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return set()
    head = _header(path, ASKED, options)
    names = column_names(head.cells, {})
    if names[:4] != [*ASKED, "activity"]:
        return set()
    columns = {name: Column(names.index(name), "text") for name in ("person", "activity")}
    return set(read_columns(head, columns, options, sparse=True).rows["person"].map(activity_name))


def _header(path: Path, asked: list[str], options: ReadOptions) -> Header:
    return read_header(path, options, lambda cells: len(set(asked) & set(column_names(cells, {}))))
