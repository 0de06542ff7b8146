"""`harnet ask`."""

import numpy as np
import pandas as pd

from harnet.adaptation.ask import choose_questions
from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import warn
from harnet.core.files import write_csv
from harnet.reports.tables import local_times


def run(config: Config) -> None:
    model, data, tables = model_of(config), data_of(config), []
    with staged(config, "questions.csv") as out:
        for steps in model.load(data):
            rows = np.sort(choose_questions(model, steps, config["count"]))
            if len(rows) < config["count"]:
                warn(f"{steps.person}: has only {len(rows)} unlabelled moments to ask about.")
            table = pd.DataFrame({"start": steps.start[rows], "end": steps.end[rows], "activity": ""})
            tables.append(local_times(table, steps.person, steps.timezone))
        write_csv(out / "questions.csv", tables)
    announce(out_folder(config) / "questions.csv", "Questions")
    print(f"Fill in its activity column ({', '.join(model.classes)}), and give it to `harnet adapt` as data.labels.")
