"""One person's parts as one recording: one time zone, one table per stream, and one set of labels."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import pandas as pd

from harnet.core import clock
from harnet.core.errors import HarnetError, warn
from harnet.core.recording import Recording
from harnet.core.wording import counted
from harnet.readers import archive, diary, merge
from harnet.readers.layout import Person, Piece
from harnet.readers.options import ReadOptions, shown, zone_named
from harnet.readers.parts import APPS
from harnet.readers.source import Source
from harnet.readers.streams import Export, assemble, tidy_labels
from harnet.readers.times import parse_time
from harnet.readers.undated import Reading, laid_apart
from harnet.readers.values import without_frozen
from harnet.readers.zones import Stay, is_offset, journey

_TWO_DEVICES = (
    'If two devices were worn, name one\'s stream under "files" in person.yaml; '
    "if these are two people, set data.layout=person."
)


def make_source(person: Person, alone: bool, all_guessed: bool) -> Source:
    """Someone who is not `alone` may turn out to have no data, and then must not stop the others.

    Nor must a table that was taken by a guess, unless it is all of a person, and everyone's are `all_guessed`.
    """
    files = {file for piece in person.pieces for file in piece.part.files}
    files |= {above.settings for piece in person.pieces for above in piece.folder.lineage() if above.settings}
    formats = "+".join(dict.fromkeys(piece.part.format for piece in person.pieces if not piece.part.is_diary))
    return Source(
        person.id,
        formats or "plain",
        (*sorted(files), *_names_file(person)),
        partial(_read, person, alone, all_guessed),
    )


def _names_file(person: Person) -> list[Path]:
    """What names and columns said of the pieces, as a file, since a cache knows a source only by its files."""
    if not any(piece.activity or piece.subject for piece in person.pieces):
        return []
    path = archive.scratch_folder() / "names" / "pieces.txt"
    path.parent.mkdir()
    path.write_text(ascii([(piece.folder.shown, piece.part.name, piece.activity) for piece in person.pieces]))
    return [path]


def _stage(piece: Piece) -> tuple[bool, ...]:
    """The order of reading. Apps know their zone and devices may; tables need it, and diaries the whole journey."""
    is_plain = piece.part.format == "plain"
    return piece.part.format not in APPS, is_plain, piece.part.is_diary


def _read(person: Person, alone: bool, all_guessed: bool) -> Recording:
    options = person.home.options
    reads, stays, failures = list[Reading](), list[Stay](), list[HarnetError]()
    for _, pieces in groupby(sorted(person.pieces, key=_stage), _stage):
        timezone = _timezone(person, stays)
        for piece in pieces:
            try:
                reads.append(Reading(piece, export := _read_piece(piece, person.id, timezone)))
            except HarnetError as error:
                if not piece.part.guessed:
                    raise
                failures.append(error)
                continue
            stays += _stays(export, person.id)
    options = replace(options, timezone=_timezone(person, stays))
    _tell_of_zones(person, stays, options.timezone)
    reads = laid_apart(reads, options)
    streams, labels = _streams(reads, person.id, options), _labels(reads, person.id, options)
    is_empty = not any(map(len, streams.values())) and not any(piece.part.is_diary for piece, _ in reads)
    if failures and is_empty and (alone or all_guessed):
        raise failures[0]
    for failure in failures:
        warn(f"{failure} Until then, the file is left out.")
    if is_empty:
        message = f"{person.id}: its files hold no usable row of any sensor. Record again, or remove the folder."
        if alone:
            raise HarnetError(message)
        warn(message)
    return assemble(person.id, streams, options, labels)


def _read_piece(piece: Piece, person: str, timezone: str | None) -> Export:
    options = replace(piece.folder.options, timezone=timezone)
    if piece.part.is_diary:
        return piece.part.read(options, person)
    return piece.part.read(options, piece.subject) if piece.subject else piece.part.read(options)


def _stays(export: Export, person: str) -> list[Stay]:
    span = export.span()
    return [*export.stays, *([Stay(*span, zone_named(export.timezone, person))] if export.timezone and span else [])]


def _timezone(person: Person, stays: list[Stay]) -> str | None:
    """The zone in the person's own person.yaml beats one that a file names, which beats data.timezone and offsets."""
    options = person.home.options
    stated_zone = ReadOptions().with_person_file(person.home.settings).timezone if stays else None
    home = stated_zone or next((stay.zone for stay in sorted(stays) if not is_offset(stay.zone)), options.timezone)
    if options.travel is True:
        return journey(stays, home)
    home = home or next((stay.zone for stay in sorted(stays)), None)
    if not options.travel:
        return home
    moves = [clock.Leg(zone, parse_time(time, zone, f"{person.id}: travel")) for time, zone in options.travel.items()]
    return clock.itinerary([clock.Leg(home or "UTC"), *sorted(moves, key=lambda leg: leg.since)])


def _tell_of_zones(person: Person, stays: list[Stay], timezone: str | None) -> None:
    if timezone is None or person.home.options.travel is not True:
        return
    legs = clock.legs(timezone)
    if len(legs) > 1:
        warn(
            f"{person.id}: its files change zone {counted(len(legs) - 1, 'time')}, and local time follows them. "
            'To keep one zone, set "travel: false" in person.yaml.'
        )
    elif others := [stay.zone for stay in stays if not is_offset(stay.zone) and not stay.fits(timezone)]:
        warn(f'{person.id}: was recorded in {others[0]}, but is read in {timezone}. Check "timezone", or add "travel".')


def _streams(reads: list[Reading], person: str, options: ReadOptions) -> dict[str, pd.DataFrame]:
    found = defaultdict(list)
    for piece, export in reads:
        for name, table in export.streams.items():
            found[name].append(merge.Recorded(shown(piece.part.files[0]), table))
    streams = {
        name: merge.join(name, tables, f"{person}/{name}", _TWO_DEVICES, merge.is_exclusive(name))
        for name, tables in found.items()
    }
    if options.frozen == "drop":
        return {name: without_frozen(name, table, f"{person}/{name}") for name, table in streams.items()}
    return streams


def _labels(reads: list[Reading], person: str, options: ReadOptions) -> pd.DataFrame:
    """Diaries come before label columns, and those before names."""
    where = f"{person}/labels"
    labelled = [(piece, export.labels) for piece, export in reads if export.labels is not None and len(export.labels)]
    diaries = [labels for piece, labels in labelled if piece.part.is_diary]
    columns = {shown(piece.part.files[0]): labels for piece, labels in labelled if not piece.part.is_diary}
    if diaries:
        if columns:
            warn(f"{next(iter(columns))}: ignored its label column, since there is a table of labels.")
        return tidy_labels(pd.concat(diaries, ignore_index=True), where, options.timezone or "UTC")
    named = [
        diary.throughout(export.streams.values(), piece.activity)
        for piece, export in reads
        if piece.activity and export.span() and (export.labels is None or export.labels.empty)
    ]
    return diary.overlaid([labels for _, labels in labelled] + named, where)
