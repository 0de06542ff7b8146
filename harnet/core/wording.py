"""Counts, lengths of time and dates, as a person says them."""

import datetime
import re

from harnet.core import clock

#: The plurals that are not made with an s, by a noun's last word.
_PLURALS = {
    "person": "people",
    "activity": "activities",
    "category": "categories",
    "class": "classes",
    "entry": "entries",
    "fix": "fixes",
    "modality": "modalities",
    "stretch": "stretches",
}


def counted(count: int, noun: str, one: str = "", many: str = "") -> str:
    """A number with its noun, and then the words that must agree with it: `one` or `many`.

    >>> counted(1, "answer"), counted(1200, "step"), counted(2, "test person"), counted(1, "label", "ends", "end")
    ('1 answer', '1,200 steps', '2 test people', '1 label ends')
    """
    if count == 1:
        return f"1 {noun} {one}".rstrip()
    before, space, last = noun.rpartition(" ")
    return f"{count:,} {before}{space}{_PLURALS.get(last, last + 's')} {many}".rstrip()


def duration(seconds: float, exact: bool = False) -> str:
    """Seconds are told only below a minute, or if `exact`.

    >>> duration(40), duration(2100), duration(7500), duration(130, exact=True)
    ('40 s', '35 min', '2 h 5 min', '2 min 10 s')
    """
    rounded = round(seconds) if exact or seconds < 60 else round(seconds / 60) * 60
    parts = {"h": rounded // 3600, "min": rounded // 60 % 60, "s": rounded % 60}
    return " ".join(f"{amount:,} {unit}" for unit, amount in parts.items() if amount) or "0 s"


def in_minutes(minutes: float) -> str:
    """An amount of data, in whole minutes however many they are.

    >>> in_minutes(8535.2), in_minutes(1), in_minutes(0.895)
    ('8,535 minutes', '1 minute', '54 seconds')
    """
    return counted(round(minutes), "minute") if minutes >= 1 else counted(round(minutes * 60), "second")


def date_text(day: int, weekday: bool = True, year: bool = True) -> str:
    """A local day, as counted from 1970.

    >>> date_text(19845), date_text(19845, weekday=False, year=False)
    ('Thu 2 May 2024', '2 May')
    """
    date = datetime.date(1970, 1, 1) + datetime.timedelta(int(day))
    return " ".join([f"{date:%a}"] * weekday + [f"{date.day} {date:%b}"] + [str(date.year)] * year)


def time_text(wall: int, seconds: bool = False) -> str:
    """The time of day of a `clock.wall_clock` reading.

    >>> time_text(424 * clock.MINUTE), time_text(clock.DAY + 5 * clock.SECOND, seconds=True)
    ('07:04', '00:00:05')
    """
    minute, second = divmod(int(wall) % clock.DAY // clock.SECOND, 60)
    return f"{minute // 60:02d}:{minute % 60:02d}" + (f":{second:02d}" if seconds else "")


def zone_text(timezone: str) -> str:
    """The zones of an itinerary. IANA's names for fixed offsets have the sign that nobody expects.

    >>> zone_text("Etc/GMT-2"), zone_text("Europe/Vienna, then Etc/GMT+5 from 2024-05-10T06:00:00Z")
    ('UTC+2', 'Europe/Vienna, then UTC-5')
    """
    zones = ", then ".join(leg.zone for leg in clock.legs(timezone))
    return re.sub(r"Etc/GMT([+-]\d+)", lambda match: f"UTC{-int(match[1]):+d}", zones)
