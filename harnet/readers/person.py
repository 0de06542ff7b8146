"""One person's folder: plain tables, app exports, or both, with an optional `person.yaml` and labels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from harnet.core.errors import HarnetError, warn
from harnet.core.recording import Recording
from harnet.readers import beiwe, gpx, phyphox, plain, sensor_logger
from harnet.readers.options import ReadOptions, shown
from harnet.readers.source import Source, files_under
from harnet.readers.streams import Export, assemble, join_tables, tidy_stream
from harnet.readers.table import table_name


@dataclass(frozen=True)
class Part:
    """Some of a person's files, all of one format."""

    format: str
    files: tuple[Path, ...]
    read: Callable[[ReadOptions], Export]


def settings_file(paths: list[Path]) -> Path | None:
    return next((path for path in paths if path.name.replace(" ", "").lower() in ("person.yaml", "person.yml")), None)


def find_parts(paths: list[Path], options: ReadOptions) -> list[Part]:
    """The sensor data among the entries of one folder, by content."""
    files = [path for path in paths if path.is_file()]
    tables = {name: path for name, path in plain.tables(files, options).items() if name != "labels"}
    parts: list[Part] = []
    for name, app in (("phyphox", phyphox), ("sensor_logger", sensor_logger)):
        if not parts and app.matches(files, options):
            clock = phyphox.clock_file(files[0].parent)
            parts.append(Part(name, (*files, *filter(None, [clock])), partial(app.read, files)))
            tables = {name: path for name, path in tables.items() if name in plain.NOT_FROM_APPS}
            if app is phyphox:
                tables |= {
                    name: path for name, path in plain.tables(files, options).items() if name in ("wifi", "heart_rate")
                }
    if folders := beiwe.stream_folders(paths, options):
        parts.append(Part("beiwe", sum(map(files_under, folders), ()), partial(beiwe.read, folders)))
    if tracks := list(filter(gpx.is_gpx, files)):
        parts.append(Part("gpx", tuple(tracks), partial(gpx.read, tracks)))
    if tables:
        clips = files_under(tables["audio"].parent) if "audio" in tables else ()
        ignored = (
            []
            if parts
            else [path for path in files if table_name(path) and path not in plain.tables(files, options).values()]
        )
        parts.append(Part("plain", (*tables.values(), *ignored, *clips), partial(_read_plain, tables, ignored)))
    return parts


def lone_table(path: Path, options: ReadOptions) -> list[Part]:
    """A single table under a name of its own."""
    stream = plain.guess_stream(path, options) if table_name(path) else None
    if stream == "accelerometer":
        warn(f'{shown(path)}: taken as the accelerometer. If it is not, set data.files="{{{path.stem}: gyroscope}}".')
    return [Part("plain", (path,), partial(_read_plain, {stream: path}, []))] if stream else []


def _read_plain(tables: dict[str, Path], ignored: list[Path], options: ReadOptions) -> Export:
    if ignored:
        names = ", ".join(path.name for path in ignored[:5])
        warn(
            f"{ignored[0].parent.name}: ignored {len(ignored)} tables that name no stream ({names}). "
            'See "files" in person.yaml.'
        )
    return Export({name: plain.read_stream(name, path, options) for name, path in tables.items()})


def make_source(
    person: str, parts: list[Part], labels: Path | None, settings: Path | None, options: ReadOptions
) -> Source:
    files = {file for part in parts for file in part.files} | set(filter(None, [labels, settings]))
    formats = "+".join(dict.fromkeys(part.format for part in parts)) or "plain"
    return Source(person, formats, tuple(sorted(files)), partial(_read, person, parts, labels, settings, options))


def _read(person: str, parts: list[Part], labels: Path | None, settings: Path | None, given: ReadOptions) -> Recording:
    options = given.with_person_file(settings)
    own_zone = replace(given, timezone=None).with_person_file(settings).timezone
    found: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for part in parts:
        export = part.read(options)
        # The zone that an app names beats data.timezone, but a bare offset does not.
        if export.timezone and not (options.timezone if export.timezone.startswith("Etc/") else own_zone):
            options = replace(options, timezone=export.timezone).checked(person)
        for name, stream in export.streams.items():
            found[name].append(stream)
    streams = {
        name: tables[0] if len(tables) == 1 else tidy_stream(name, join_tables(tables), f"{person}/{name}")
        for name, tables in found.items()
    }
    if not any(map(len, streams.values())) and labels is None and parts:
        raise HarnetError(f"{person}: its files hold no usable row of any sensor. Record again, or remove the folder.")
    return assemble(person, streams, options, labels and plain.read_labels(labels, person, options))
