"""What users can tell a reader, by config or in a person's `person.yaml`."""

import re
import unicodedata
import zoneinfo
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from harnet.core.errors import HarnetError, warn

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class ReadOptions:
    """How to read what the files do not say themselves. A person's `person.yaml` has the same keys, and wins.

    Attributes:
        timezone: An IANA zone.
        date_order: `dmy` or `mdy`, for dates such as 01/02/2024.
        decimal: `point` or `comma`, for numbers such as "1,234".
        encoding: The code page of files that are not Unicode.
        units: Stream (or `time`, or `speed`) to unit.
        columns: Own column name to plain name, or to `stream.column`.
        files: Own file name to stream.
        free_days: The days of the week without work, by name or from 0 for Monday.
        simulated: Marks a made-up person.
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

    def checked(self, where: str) -> "ReadOptions":
        """These options in their normal form; an error names `where` they came from."""
        for key, allowed in {"date_order": ("dmy", "mdy"), "decimal": ("point", "comma")}.items():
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
            timezone=self.timezone and _zone(str(self.timezone), where),
            units={plain_name(key): str(unit) for key, unit in self.units.items()},
            free_days=tuple(sorted({_weekday(day, where) for day in days})),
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
            warn(f"{shown(path)}: ignored {len(unknown)} unknown keys ({', '.join(unknown)}).")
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


def _zone(name: str, where: str) -> str:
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
