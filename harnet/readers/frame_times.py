"""The times in a DataFrame's column, to Unix nanoseconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers import times
from harnet.readers.numbers import BadCell
from harnet.readers.options import ReadOptions
from harnet.readers.streams import MAX_RATE_HZ

#: The Unix seconds of 1990 and 2100. Numbers that fall between them in some unit are dates in that unit.
_DATED_S = (631_152_000, 4_102_444_800)
_UNITS = ("s", "ms", "us", "ns")


def check_zone(timezone: str, person: str) -> None:
    try:
        clock.wall_clock(np.zeros(1, np.int64), timezone or "none")
    except (LookupError, ValueError, TypeError, OSError, AttributeError):
        raise HarnetError(f"{person}: {timezone!r} is no time zone. Use an IANA name such as Europe/Rome.") from None


def dated_unit(stamps: NDArray[Any]) -> str | None:
    """The unit in which nearly all of these numbers are dates of our time, if there is one.

    >>> dated_unit(np.array([1.7e9])), dated_unit(np.array([1.7e18])), dated_unit(np.arange(60))
    ('s', 'ns', None)
    """
    sample = stamps[:: max(1, len(stamps) // 1000)].astype(np.float64)
    for unit in _UNITS:
        seconds = sample[np.isfinite(sample)] * (times.TIME_UNITS[unit] / clock.SECOND)
        if len(seconds) and np.mean((_DATED_S[0] < seconds) & (seconds < _DATED_S[1])) >= 0.9:
            return unit
    return None


def _undated_unit(stamps: list[pd.Series], person: str) -> str | None:
    """The unit of a recording that counts from its own start: nanoseconds if no stream is too fast, else seconds."""
    numbers = [column for column in stamps if column.dtype.kind in "iuf" and len(column) > 1]
    undated = [column for column in numbers if dated_unit(column.to_numpy()) is None]
    if not undated:
        return None
    longest = max(undated, key=len)
    if float(longest.max() - longest.min()) / clock.SECOND * MAX_RATE_HZ >= len(longest) - 1:
        return "ns"
    warn(
        f"{person}: {counted(len(longest), 'time', 'has', 'have')} no date; read as seconds from 1970. "
        "Give Unix times, or datetimes."
    )
    return "s"


@dataclass(frozen=True)
class TimeReader:
    """`unit` serves numbers that are not plainly Unix nanoseconds. Without it, their size tells."""

    options: ReadOptions
    unit: str | None

    @classmethod
    def of(cls, stamps: list[pd.Series], options: ReadOptions, person: str) -> "TimeReader":
        """The reader for all of one person's times."""
        return cls(options, options.units.get("time") or _undated_unit(stamps, person))

    def __call__(self, column: pd.Series, where: str) -> clock.Times:
        if self.unit not in (None, *times.TIME_UNITS):
            raise HarnetError(f"{where}: {self.unit!r} is no unit of time. Use one of {', '.join(times.TIME_UNITS)}.")
        if column.dtype.kind == "m":
            raise HarnetError(f"{where}: its times are durations. Add the start to them.")
        if column.dtype == np.float32 and dated_unit(column.to_numpy()):
            raise HarnetError(f"{where}: its times are float32, which rounds them to minutes. Use int64 or float64.")
        unit = "ns" if column.dtype.kind in "iuf" and dated_unit(column.to_numpy()) == "ns" else self.unit
        parser = times.TimeParser(unit)
        try:
            cells = pa.array(column.to_numpy(object) if column.dtype.kind == "O" else column, from_pandas=True)
            stamps, local = parser(cells)
        except BadCell as error:
            raise HarnetError(f"{where}, row {error.index}: {error}") from None
        except (pa.ArrowException, times.MonthFirst):
            stamps = None
        if stamps is None or parser.guessed:
            raise HarnetError(f"{where}: its times are unclear. Convert them with pandas.to_datetime.")
        local = local & (stamps != times.MISSING)
        if local.any():
            stamps[local], unclear = times.to_utc(stamps[local], self.options.timezone or "UTC")
            if unclear:
                times_were = counted(
                    unclear, "local time", "falls in a clock change, and was", "fall in a clock change, and were"
                )
                warn(f"{where}: {times_were} placed by the order of the rows.")
        return stamps
