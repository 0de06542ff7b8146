"""`harnet check`."""

import warnings
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import pandas as pd

from harnet.commands.common import Config, announce, data_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import HarnetWarning, warn
from harnet.core.files import write_json
from harnet.core.wording import duration
from harnet.readers.audio import clip_duration
from harnet.readers.check import describe
from harnet.readers.find import survey
from harnet.readers.source import FileUse

#: More files of one use in a folder, such as clips, are counted and not listed. check.json has them all.
_MAX_LISTED = 12

#: A length of time is told with a fraction below the first, and to the second below the other.
_TOLD_IN_FRACTIONS_S, _TOLD_EXACTLY_S = 10, 600


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def _rate(hz: float | None) -> str:
    if hz is None:
        return ""
    return f"{hz:.4g} Hz" if hz > 0.5 else f"every {1 / hz:.4g} s"


def _length(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < _TOLD_IN_FRACTIONS_S else duration(seconds, exact=seconds < _TOLD_EXACTLY_S)


def _table(person: str, entry: dict[str, Any]) -> str:
    rows = [
        {
            "stream": name,
            "rows": f"{stream['rows']:,}",
            "rate": _rate(stream["rate_hz"]),
            "coverage": "" if stream["coverage"] is None else f"{stream['coverage']:.0%}",
            "gaps": stream["gaps"],
            "longest": _length(stream["longest_gap_s"]) if stream["gaps"] else "",
            "unit": stream["unit"],
            "start": stream["start"][:19],
            "end": stream["end"][:19],
        }
        for name, stream in entry["streams"].items()
    ]
    labels = ", ".join(f"{name} {_length(seconds)}" for name, seconds in entry["labels"].items())
    streams = pd.DataFrame(rows).to_string(index=False) if rows else "no streams"
    return (
        f"{_printable(person)} ({entry['format']}, {entry['timezone']})\n{streams}\nlabels: "
        f"{_printable(labels) or 'none'}\n"
    )


def _listing(files: list[FileUse]) -> str:
    """A line for each file, or for many of one folder that have the same use."""
    alike = defaultdict(list)
    for use in files:
        whose = ", ".join(use.people) if len(use.people) < 4 else f"{len(use.people)} people"
        fate = f"ignored: {use.ignored}" if use.ignored else f"{use.read_as} ({whose})".removesuffix(" ()")
        alike[use.path.rpartition("/")[0], fate].append(use.path)
    lines = []
    for (_, fate), paths in alike.items():
        shown = paths if len(paths) <= _MAX_LISTED else [f"{paths[0]} and {len(paths) - 1:,} more"]
        lines += [_printable(f"  {path}: {fate}") for path in shown]
    return "\n".join(["files:", *lines, ""])


def run(config: Config) -> None:
    data, people = data_of(config), {}
    with staged(config, "check.json") as out:
        sources = data.sources()
        found = survey(data.path, data.options)
        files = [use for use in found.files if not data.people or not use.people or set(use.people) & set(data.people)]
        print(_listing(files), flush=True)
        noticed = defaultdict(list)
        for notice in found.notices:
            for person in notice.people:
                noticed[person].append(notice.text)
        for source in sources:
            with warnings.catch_warnings(record=True) as caught:
                recording = data.read(source)
                for file in recording.streams["audio"]["file"] if "audio" in recording.streams else ():
                    clip_duration(file)
            messages = list(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, HarnetWarning)))
            about = {"format": source.format, "warnings": noticed[source.person] + messages}
            people[source.person] = describe(recording) | about
            print(_table(source.person, people[source.person]), flush=True)
            for message in messages:
                warn(message)
        listed = {"files": list(map(asdict, files)), "warnings": [notice.text for notice in found.notices]}
        write_json(out / "check.json", {"people": people} | listed, private=True)
    announce(out_folder(config) / "check.json", "Written")
