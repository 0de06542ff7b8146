"""ExtraSensory (Vaizman, Ellis and Lanckriet 2017): a table of minute features and self-reported labels per person."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harnet.core.clock import MINUTE
from harnet.core.recording import Recording
from harnet.readers.options import ReadOptions, plain_name
from harnet.readers.source import Source
from harnet.readers.streams import assemble
from harnet.readers.table import read_table

#: A minute takes the first class of which it has a label.
CLASSES = {
    "sleep": ("SLEEPING",),
    "transport": ("IN_A_CAR", "ON_A_BUS", "DRIVE_-_I_M_THE_DRIVER", "DRIVE_-_I_M_A_PASSENGER"),
    "exercise": ("OR_exercise", "FIX_running", "BICYCLING", "AT_THE_GYM"),
    "eating": ("EATING",),
    "work": ("LOC_main_workplace", "LAB_WORK", "IN_CLASS", "IN_A_MEETING", "AT_SCHOOL"),
    "home": ("LOC_home",),
    "out": ("OR_outside", "SHOPPING", "STROLLING", "AT_A_PARTY", "AT_A_BAR", "LOC_beach", "FIX_restaurant"),
}


def find(paths: list[Path], options: ReadOptions) -> list[Source]:
    options = replace(options, timezone="America/Los_Angeles")
    return [
        Source(path.name.split(".")[0], "extrasensory", (path,), partial(_read, path, options))
        for path in paths
        if ".features_labels." in path.name.lower()
    ]


def _read(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path, {"time": "time"}, options, other_numbers=True).sort_values("time").drop_duplicates("time")
    activity = np.full(len(table), "", object)
    for name, labels in reversed(CLASSES.items()):
        columns = [column for label in labels if (column := plain_name(f"label:{label}")) in table]
        activity[(table[columns] == 1).any(axis=1)] = name
    start = table["time"].to_numpy()
    end = np.minimum(start + MINUTE, np.r_[start[1:], start[-1:] + MINUTE])
    intervals = pd.DataFrame({"start": start, "end": end, "activity": activity})[activity != ""]
    features = table[[column for column in table if not str(column).startswith("label")]]
    return assemble(path.name.split(".")[0], {"features": features}, options, intervals, step_starts=start)
