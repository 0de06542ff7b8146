"""Times as files spell them, to Unix nanoseconds."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from harnet.core.clock import DAY, HOUR, MINUTE, SECOND, Times
from harnet.core.errors import HarnetError
from harnet.readers.numbers import NUMBER, BadCell, blank_to_null, first_true, plain_digits

MISSING = np.iinfo(np.int64).min
TIME_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "µs": 10**3, "ns": 1, "excel": DAY}

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SPELLED = (
    r"(?i)^(?P<date>.+?)(?:(?:[,\s]+(?:at\s+)?|T|_)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d))?"
    r"(?:[.,](?P<fraction>\d{1,9})\d*)?\s*(?P<half>[ap])?(?:\.?\s?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?)?$"
)


class MonthFirst(Exception):
    """The column turned out to put the month first, so the rows before must be read again."""


@dataclass
class TimeParser:
    """Parses the time columns of one table, block by block, and remembers what it learned about their dates."""

    unit: str | None = None
    date_order: str | None = None
    decimal: str = "."
    #: A date that was read day first only because nothing has told the order yet.
    guessed: str | None = None

    def __call__(self, cells: pa.Array) -> tuple[Times, NDArray[np.bool_] | bool]:
        """The times (`MISSING` for an empty cell), and which of them are local clock readings rather than UTC."""
        if pa.types.is_date(cells.type):
            cells = cells.cast(pa.timestamp("s"))
        if pa.types.is_timestamp(cells.type):
            return _filled(cells.cast(pa.timestamp("ns", cells.type.tz))), cells.type.tz is None
        if not pa.types.is_string(cells.type):
            return self._unix(cells), self.unit == "excel"
        for zone in ("UTC", None):
            # The probe spares Arrow a failure per cell, which is slow.
            if _is_iso(cells[:8], zone) and _is_iso(cells, zone):
                return _filled(cells.cast(pa.timestamp("ns", zone))), zone is None
        cells = blank_to_null(cells)
        digits = plain_digits(cells, self.decimal)
        numeric = pc.match_substring_regex(digits, NUMBER)
        times = self._unix_text(pc.if_else(numeric, digits, None))
        local = np.full(len(cells), self.unit == "excel")
        spelled = np.flatnonzero(pc.fill_null(pc.invert(numeric), False).to_numpy(zero_copy_only=False))
        if len(spelled):
            try:
                times[spelled], local[spelled] = self._spelled(cells.take(spelled))
            except BadCell as error:
                raise BadCell(int(spelled[error.index]), str(error)) from None
        return times, local

    def _unix_text(self, digits: pa.Array) -> Times:
        rounded = pc.match_substring_regex(digits, r"^\d(\.\d{1,5})?[eE]\+?(09|9|1\d)$")
        if (first := first_true(rounded)) is not None and pc.all(rounded).as_py():
            raise BadCell(first, f"{digits[first].as_py()} is a time that a spreadsheet rounded. Export it in full.")
        whole = pc.match_substring_regex(digits, r"^-?(\d{1,18}|[1-8]\d{18})$")
        times = self._unix(pc.if_else(whole, None, digits).cast(pa.float64()))
        return np.maximum(times, self._unix(pc.if_else(whole, digits, None).cast(pa.int64())))

    def _unix(self, cells: pa.Array) -> Times:
        """Numbers, each in the unit that its size suggests unless one was given."""
        exact = pa.types.is_integer(cells.type)
        values = pc.fill_null(cells.cast(pa.int64() if exact else pa.float64()), 0).to_numpy()
        missing = cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        if missing.all():
            return np.full(len(values), MISSING)
        values = np.where(missing, values[missing.argmin()], values) if missing.any() else values
        low, high = _unit_of(values.min()), _unit_of(values.max())
        unit = TIME_UNITS[self.unit] if self.unit else low if low == high else _unit_of(values)
        values = values - 25569 if self.unit == "excel" else values
        if (beyond := np.abs(values) >= 9 * 10**18 // unit).any():
            problem = "is no Unix time between 1970 and 2255. Use ISO 8601, or name the unit under units: time."
            raise BadCell(int(beyond.argmax()), f"{values[beyond.argmax()]} {problem}")
        if exact:
            times = values * unit
        else:
            # A float holds today's Unix time to a quarter of a microsecond, and a spreadsheet's date to a millisecond.
            grain, whole = np.minimum(unit, 10**6 if self.unit == "excel" else 1000), np.floor(values)
            times = (
                whole.astype(np.int64) * unit + np.round((values - whole) * (unit // grain)).astype(np.int64) * grain
            )
        times[missing] = MISSING
        return times

    def _spelled(self, cells: pa.Array) -> tuple[Times, NDArray[np.bool_]]:
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f]", " ")
        cells = pc.replace_substring_regex(cells, r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)", r"\1-\2-\3T\4:\5:\6")
        parts = pc.extract_regex(pc.replace_substring(cells, "\n", " "), _SPELLED)

        def text(name: str) -> NDArray[np.object_]:
            return pc.utf8_lower(parts.field(name)).to_numpy(zero_copy_only=False)

        def number(name: str) -> NDArray[np.int64]:
            digits = parts.field(name)
            padded = pc.utf8_rpad(digits, 9, "0") if name == "fraction" else pc.utf8_lpad(digits, 1, "0")
            return padded.cast(pa.int64()).to_numpy()

        codes, dates = pd.factorize(text("date"))
        days = np.array([self._day(date) for date in dates], np.int64)[codes]
        hour, minute, second, half = number("hour"), number("minute"), number("second"), text("half")
        wrong = (days == MISSING) | (minute > 59) | (second > 60) | (hour * 60 + minute > 24 * 60)
        if wrong.any():
            cell = cells[int(wrong.argmax())].as_py()[:40]
            raise BadCell(int(wrong.argmax()), f"{cell!r} is not a date and time. Write it as 2024-03-01T08:30:00.")
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
        sign = text("sign")
        offset = np.where(sign == "-", -1, 1) * (number("oh") * HOUR + number("om") * MINUTE)
        times = days + hour * HOUR + minute * MINUTE + second * SECOND + number("fraction") - offset
        return times, (sign == "") & (text("utc") == "")

    def _day(self, date: str) -> int:
        """Midnight of a date, or `MISSING`."""
        words = re.findall(
            r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bof\b", "", date)
        )
        fields = re.findall(r"\d+", date)
        if len(words) == 1 and words[0][:3] in _MONTHS and len(fields) == 2:
            month = _MONTHS.index(words[0][:3]) + 1
            day, year = map(int, fields[::-1] if len(fields[0]) == 4 else fields)
        elif words or len(fields) != 3 or ":" in date:
            return MISSING
        elif len(fields[0]) == 4:
            year, month, day = map(int, fields)
        else:
            day, month, year = map(int, fields)
            if self._month_first(day, month, date):
                day, month = month, day
        try:
            return int(pd.Timestamp(year + 2000 * (year < 100), month, day).as_unit("ns").value)
        except (ValueError, OverflowError):
            return MISSING

    def _month_first(self, first: int, second: int, date: str) -> bool:
        if self.date_order is None:
            if second > 12 >= first:
                raise MonthFirst
            if first > 12 or "." in date:  # No country writes month.day.year.
                self.date_order, self.guessed = "dmy", None
            elif first != second:
                self.guessed = date
        return self.date_order == "mdy"


def _is_iso(cells: pa.Array, zone: str | None) -> bool:
    try:
        cells.cast(pa.timestamp("ns", zone))
    except pa.ArrowInvalid:
        return False
    return True


def _filled(stamps: pa.Array) -> Times:
    return np.array(pc.fill_null(stamps.cast(pa.int64()), MISSING).to_numpy())


def _unit_of(values: NDArray[np.number]) -> NDArray[np.int64]:
    return np.array([SECOND, 10**6, 10**3, 1])[np.searchsorted([1e11, 1e14, 1e17], np.abs(values), "right")]


def to_utc(wall: Times, timezone: str) -> tuple[Times, int]:
    """Local clock readings as UTC, and how many lay in an hour that a clock change repeated or skipped.

    In a repeated hour, readings are the first pass until the clock steps back, in the order given.
    """

    def localise(summer: bool, skipped: str | pd.Timedelta) -> Times:
        index = pd.DatetimeIndex(wall.view("datetime64[ns]"))
        return index.tz_localize(timezone, ambiguous=np.full(len(wall), summer), nonexistent=skipped).asi8

    one, other = localise(True, "NaT"), localise(False, "NaT")
    times, later = np.minimum(one, other), np.maximum(one, other)
    repeated, skipped = np.flatnonzero(times != later), times == MISSING
    for day in np.unique(wall[repeated] // DAY):
        rows = repeated[wall[repeated] // DAY == day]
        steps = np.diff(wall[rows])
        newest_first = (steps < 0).sum() > max(1, (steps > 0).sum())
        if len(steps) and (steps.max() > 0 if newest_first else steps.min() < 0):
            second = rows[: steps.argmax() + 1] if newest_first else rows[steps.argmin() + 1 :]
            times[second] = later[second]
    if skipped.any():  # A clock that was not put forward still keeps the offset of the day before.
        times[skipped] = to_utc(wall[skipped] - DAY, timezone)[0] + DAY
    return times, len(repeated) + int(skipped.sum())


def parse_time(text: object, timezone: str, key: str) -> int:
    """One time given in the config under `key`."""
    parser = TimeParser()
    try:
        times, local = parser(pa.array([str(text)]))
    except (BadCell, MonthFirst):
        times, local = np.array([MISSING]), False
    if times[0] == MISSING or parser.guessed:
        raise HarnetError(f"{key}: {text!r} is not a time. Write it as 2024-03-01T08:30:00.")
    return int((to_utc(times, timezone)[0] if np.all(local) else times)[0])
