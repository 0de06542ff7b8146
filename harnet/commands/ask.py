"""`harnet ask`."""

import re

import pandas as pd

from harnet.adaptation.questions import questionnaire
from harnet.commands.answers import ASKED, HINTS, earlier_answers, filled_in_rows
from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import warn
from harnet.core.files import write_csv
from harnet.core.settings import require
from harnet.core.wording import counted
from harnet.reports.questions import questions_table, write_questions_page

QUESTIONS, PAGE = "questions.csv", "questions.html"
_COLUMNS = [*ASKED, "activity", *HINTS]

#: So many characters of an id go into a file's name. At four bytes each, they fit any file system.
_LONGEST_NAME = 40


def run(config: Config) -> None:
    count = config["count"]
    require(type(count) is int and count >= 1, "count must be a whole number from 1.")
    model, data, folder = model_of(config), data_of(config), out_folder(config)
    with staged(config, QUESTIONS, PAGE) as out:
        kept = filled_in_rows(folder / QUESTIONS, ASKED, data.options, HINTS)
        cohort, tables = model.load(data), [kept]
        for steps, name in zip(cohort, file_names([steps.person for steps in cohort]), strict=True):
            answered = earlier_answers(folder / QUESTIONS, kept, steps, data.options)
            asked = questionnaire(model, steps, count, answered)
            if len(asked.questions) < count:
                warn(f"{steps.person}: has only {len(asked.questions)} unlabelled stretches to ask about.")
            tables.append(questions_table(asked))
            page = PAGE if len(cohort) == 1 else f"questions-{name}.html"
            write_questions_page(out / page, asked, download_name=f"answers-{name}.csv")
        questions = pd.concat(tables)
        write_csv(out / QUESTIONS, questions[_COLUMNS + [name for name in questions if name not in _COLUMNS]])
    if len(kept):
        print(f"Kept the {counted(len(kept), 'row', 'that was', 'that were')} filled in; the new questions follow.")
    announce(folder / QUESTIONS, "Questions")
    if len(cohort) == 1:
        announce(folder / PAGE, "Page")
    else:
        announce(folder / "questions-PERSON.html", "Pages")
        print(f"Give each of the {len(cohort)} people only their own page. The table tells of them all.")
    print(f"Answer on the page and download the answers, or fill in the activity column ({', '.join(model.classes)}).")
    print("Give either file to `harnet adapt` as data.labels.")


def file_names(people: list[str]) -> list[str]:
    """A part of a file's name for each id. No two are the same, even where case is ignored.

    >>> file_names(["ana", "Ana", "../b c"])
    ['ana', 'Ana-2', 'b_c']
    """
    names: dict[str, str] = {}
    for person in people:
        stem = re.sub(r"[^\w-]+", "_", person).strip("_")[:_LONGEST_NAME] or "person"
        name, number = stem, 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())
