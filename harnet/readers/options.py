"""What users can tell a reader, by config or in a person's `person.yaml`."""

import re
import unicodedata
import zoneinfo
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
LAYOUT_WORDS = ("person", "activity", "*")

_CHOICES = {"date_order": ("dmy", "mdy"), "decimal": ("point", "comma"), "frozen": ("keep", "drop")}


@dataclass(frozen=True)
class ReadOptions:
    """How to read what the files do not say themselves. A person's `person.yaml` has the same keys, and wins.

    Attributes:
        timezone: An IANA zone.
        date_order: `dmy` or `mdy`, for dates such as 01/02/2024.
        decimal: `point` or `comma`, for numbers such as "1,234".
        encoding: The code page of files that are not Unicode.
        units: Stream (or a file's name, or `time`, or `speed`) to unit.
        columns: Own column name to plain name, to `stream.column`, or to `ignore`.
        files: Own file name, or a pattern with `*`, to stream or to `ignore`.
        free_days: The days of the week without work, by name or from 0 for Monday.
        simulated: Marks a made-up person.
        layout: What each level of folders names, as in `person/activity`; or `one`, for a single person.
        device: The one to keep, where a table's device column names several.
        start: When tables begin whose times have no date.
        rate_hz: The rate of tables with no time column: a number, or stream to number.
        travel: Local time of arrival to the zone from then on; or False, to keep one zone whatever the files say.
        frozen: `keep` or `drop` the stretches in which a sensor repeats one reading.
    """

    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    free_days: tuple[int | str, ...] = (5, 6)
    simulated: bool = False
    layout: str | None = None
    device: str | None = None
    start: str | None = None
    rate_hz: float | dict[str, float] | None = None
    travel: dict[str, str] | bool = True
    frozen: str = "keep"

    def checked(self, where: str) -> "ReadOptions":
        """These options in their normal form; an error names `where` they came from."""
        for key, allowed in _CHOICES.items():
            if getattr(self, key) not in (None, *allowed):
                raise HarnetError(f"{where}: {key} is {getattr(self, key)!r}. Use {' or '.join(allowed)}.")
        for key in ("units", "columns", "files"):
            if not isinstance(getattr(self, key), dict):
                raise HarnetError(f"{where}: {key} must be a mapping, such as {{name: value}}.")
        try:
            b"x".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError):
            raise HarnetError(f"{where}: {self.encoding!r} is no encoding. Use a name such as cp1250.") from None
        days = self.free_days if isinstance(self.free_days, list | tuple) else re.split(r"[,\s]+", str(self.free_days))
        return replace(
            self,
            timezone=self.timezone and zone_named(str(self.timezone), where),
            units={plain_name(key): str(unit) for key, unit in self.units.items()},
            free_days=tuple(sorted({_weekday(day, where) for day in days})),
            layout=self.layout and _layout(str(self.layout), where),
            device=None if self.device is None else str(self.device),
            start=None if self.start is None else str(self.start),
            rate_hz=_rates(self.rate_hz, where),
            travel=_travel(self.travel, where),
        )

    def with_person_file(self, path: Path | None) -> "ReadOptions":
        if path is None:
            return self
        try:
            raw = path.read_bytes()
            wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
            content = yaml.safe_load(raw if wide else raw.decode("utf-8-sig", "replace")) or {}
        except yaml.YAMLError as error:
            raise HarnetError(f"{shown(path)}: not valid YAML ({' '.join(str(error).split())}).") from None
        if not isinstance(content, dict):
            raise HarnetError(f'{shown(path)}: expected lines such as "timezone: Europe/Ljubljana".')
        given = {plain_name(key).replace("time_zone", "timezone"): v for key, v in content.items() if v is not None}
        if unknown := sorted(set(given) - set(vars(self))):
            warn(f"{shown(path)}: ignored {counted(len(unknown), 'unknown key')} ({', '.join(unknown)}).")
        return replace(self, **{key: value for key, value in given.items() if key in vars(self)}).checked(shown(path))


def plain_name(name: object) -> str:
    """A file, key or column name with its case and spacing evened out.

    >>> plain_name(" Heart  Rate ")
    'heart_rate'
    """
    text = unicodedata.normalize("NFKC", str(name)).replace("\ufeff", "").replace("\u200b", "")
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def shown(path: Path) -> str:
    """How messages name a file: with its folder, which is usually the person."""
    return f"{path.parent.name}/{path.name}"


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def zone_named(name: str, where: str) -> str:
    """The zone of an IANA name in any case, or of an offset such as UTC+05:30."""
    if offset := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip()):
        sign = -1 if offset[1] == "-" else 1
        return clock.offset_zone(sign * (int(offset[2]) * clock.HOUR + int(offset[3] or 0) * clock.MINUTE))
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        if known := _zones().get(name.strip().lower().replace(" ", "_")):
            return known
    raise HarnetError(f"{where}: {name!r} is no time zone. Use an IANA name such as Europe/Ljubljana.")


def _weekday(day: object, where: str) -> int:
    text = str(day).strip().lower()
    for number, name in enumerate(WEEKDAYS):
        if text == str(number) or (len(text) >= 3 and name.startswith(text)):
            return number
    raise HarnetError(f"{where}: free_days holds {day!r}. Use names such as saturday, or 0 (Monday) to 6.")


def _layout(layout: str, where: str) -> str:
    layout = layout.strip(" /").lower()
    if layout != "one" and not set(re.split("[/_]", layout)) <= set(LAYOUT_WORDS):
        raise HarnetError(
            f"{where}: layout is {layout!r}. Use one, or name each level as person, activity or *, "
            "as in person/activity."
        )
    return layout


def _rates(rate_hz: Any, where: str) -> float | dict[str, float] | None:
    def checked(rate: Any) -> float:
        if not isinstance(rate, int | float) or not 0 < rate < float("inf"):
            raise HarnetError(f"{where}: rate_hz holds {rate!r}. Give the rows a second as a number, such as 50.")
        return float(rate)

    if isinstance(rate_hz, dict):
        return {plain_name(stream): checked(rate) for stream, rate in rate_hz.items()}
    return None if rate_hz is None else checked(rate_hz)


def _travel(travel: Any, where: str) -> dict[str, str] | bool:
    if isinstance(travel, bool):
        return travel
    if not isinstance(travel, dict):
        raise HarnetError(f"{where}: travel must be false, or a mapping such as {{2024-05-10 14:00: Asia/Tokyo}}.")
    return {str(arrival): zone_named(str(zone), where) for arrival, zone in travel.items()}
