"""Several tables of one stream as one, such that no two devices count the same steps or take turns at motion."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import AXES, STREAM_COLUMNS
from harnet.core.wording import counted
from harnet.readers.order import usual_interval
from harnet.readers.streams import MAX_YEARS, join_tables, tidy_stream

#: A device is taken to be recording through pauses of this many usual intervals, ...
PAUSE_INTERVALS = 5
#: ... and a step counter, which writes nothing at rest, through pauses this long.
STEPS_PAUSE = 10 * clock.MINUTE


class Recorded(NamedTuple):
    """A tidy table, and the file or device that it is from."""

    origin: str
    table: pd.DataFrame


def is_exclusive(stream: str) -> bool:
    """Whether two devices' rows would spoil each other. Positions and pulses simply add up to more samples."""
    return stream == "steps" or STREAM_COLUMNS[stream] == AXES


def join(stream: str, recorded: list[Recorded], where: str, remedy: str, exclusive: bool) -> pd.DataFrame:
    """Where `exclusive` tables overlap, the one with most rows holds, and a warning gives `remedy`."""
    recorded = [given for given in recorded if len(given.table)] or recorded[:1]
    if len(recorded) == 1:
        return recorded[0].table
    tables = _one_at_a_time(stream, recorded, where, remedy) if exclusive else [t for _, t in recorded]
    tables = sorted((table for table in tables if len(table)), key=lambda table: table["time"].iloc[0])
    undated = sum(table["time"].iloc[0] < clock.UNDATED_UNTIL for table in tables)
    if tables[undated:] and tables[-1]["time"].iloc[0] - tables[undated]["time"].iloc[0] > MAX_YEARS * 366 * clock.DAY:
        raise HarnetError(
            f"{where}: its files span over {MAX_YEARS} years, which is past the limit. Check the dates, "
            "or set data.layout=person if each is someone else's."
        )
    # Apart, since the decades between undated and dated recordings count towards no limit.
    eras = [tidy_stream(stream, join_tables(era), where) for era in (tables[:undated], tables[undated:]) if era]
    joined = eras[0] if len(eras) == 1 else join_tables(eras)
    return joined.astype({"bssid": "category"}) if stream == "wifi" else joined


def _one_at_a_time(stream: str, recorded: list[Recorded], where: str, remedy: str) -> list[pd.DataFrame]:
    kept: list[Recorded] = []
    for origin, table in sorted(recorded, key=lambda given: -len(given.table)):
        for better in kept:
            if len(table) and (covered := _covered(stream, table["time"].to_numpy(), better.table)) is not None:
                if differing := int((~_repeats(table[covered], better.table)).sum()):
                    warn(
                        f"{where}: left out {counted(differing, 'row')} of {origin} at times that "
                        f"{better.origin} covers. {remedy}"
                    )
                table = table[~covered]
        kept += [Recorded(origin, table)] if len(table) else []
    return [table for _, table in kept]


def _covered(stream: str, time: clock.Times, better: pd.DataFrame) -> NDArray[np.bool_] | None:
    """Which of the times lie within the stretches that a better table has; None if the two are far apart."""
    known = better["time"].to_numpy()
    if time[0] > known[-1] + STEPS_PAUSE or time[-1] < known[0] - STEPS_PAUSE:
        return None
    interval = usual_interval(known)
    pause = max(PAUSE_INTERVALS * interval, STEPS_PAUSE if stream == "steps" else clock.SECOND)
    margin = interval // 2 if stream == "steps" else 0
    runs = clock.runs(known, pause)
    starts, ends = known[[run.start for run in runs]] - margin, known[[run.stop - 1 for run in runs]] + margin
    latest = np.searchsorted(starts, time, "right") - 1
    covered = (latest >= 0) & (time <= ends[latest])
    return covered if covered.any() else None


def _repeats(rows: pd.DataFrame, better: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows the better table has too, as when one export repeats another."""
    at = np.minimum(np.searchsorted(better["time"].to_numpy(), rows["time"].to_numpy()), len(better) - 1)
    return np.logical_and.reduce([rows[name].to_numpy() == better[name].to_numpy()[at] for name in rows])
