"""`harnet check`."""

import warnings
from typing import Any

import pandas as pd

from harnet.commands.common import Config, announce, data_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import HarnetWarning, warn
from harnet.core.files import write_json
from harnet.readers.audio import clip_duration
from harnet.readers.check import describe


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def _rate(hz: float | None) -> str:
    if hz is None:
        return ""
    return f"{hz:.4g} Hz" if hz > 0.5 else f"every {1 / hz:.4g} s"


def _table(person: str, entry: dict[str, Any]) -> str:
    rows = [
        {
            "stream": name,
            "rows": f"{stream['rows']:,}",
            "rate": _rate(stream["rate_hz"]),
            "coverage": "" if stream["coverage"] is None else f"{stream['coverage']:.0%}",
            "gaps": stream["gaps"],
            "longest": f"{stream['longest_gap_s'] / 60:.3g} min" if stream["gaps"] else "",
            "unit": stream["unit"],
            "start": stream["start"][:19],
            "end": stream["end"][:19],
        }
        for name, stream in entry["streams"].items()
    ]
    labels = ", ".join(f"{name} {seconds / 60:,.1f} min" for name, seconds in entry["labels"].items())
    streams = pd.DataFrame(rows).to_string(index=False) if rows else "no streams"
    return (
        f"{_printable(person)} ({entry['format']}, {entry['timezone']})\n{streams}\nlabels: "
        f"{_printable(labels) or 'none'}\n"
    )


def run(config: Config) -> None:
    data, people = data_of(config), {}
    with staged(config, "check.json") as out:
        for source in data.sources():
            with warnings.catch_warnings(record=True) as caught:
                recording = data.read(source)
                for file in recording.streams["audio"]["file"] if "audio" in recording.streams else ():
                    clip_duration(file)
            messages = list(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, HarnetWarning)))
            people[source.person] = describe(recording) | {"format": source.format, "warnings": messages}
            print(_table(source.person, people[source.person]), flush=True)
            for message in messages:
                warn(message)
        write_json(out / "check.json", {"people": people})
    announce(out_folder(config) / "check.json", "Written")
