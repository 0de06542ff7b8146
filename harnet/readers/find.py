"""Who is at a path, and what becomes of each file there."""

import re
from collections import Counter, defaultdict
from pathlib import Path

from harnet.core.errors import HarnetError, warn
from harnet.core.recording import Recording
from harnet.core.wording import counted
from harnet.readers.layout import Person, arrange
from harnet.readers.options import ReadOptions
from harnet.readers.parts import Ignored
from harnet.readers.person import make_source
from harnet.readers.source import FileUse, Notice, Source, Survey
from harnet.readers.tree import Folder, scan

#: Beyond this many warnings of ignored files, one more counts the rest.
MAX_FILE_WARNINGS = 10


def survey(path: str | Path, options: ReadOptions | None = None) -> Survey:
    """The people in a file, folder or zip, in the order of their ids (numbers by value), and the use of each file."""
    options = (options or ReadOptions()).checked("data")
    location = Path(path).expanduser().absolute()
    if not location.exists():
        raise HarnetError(f"{path}: no such file or folder. Set data.path to a recording or a folder of people.")
    root = scan(location.resolve() if location.name in ("", "..") else location, options)
    published = [source for folder in root.walk() for source in folder.published]
    if published:
        _leave_to_publisher(root)
    people, notices = arrange(root)
    alone = len(people) + len(published) == 1
    all_guessed = all(piece.part.guessed or piece.part.is_diary for person in people for piece in person.pieces)
    sources = [*published, *(make_source(person, alone, all_guessed) for person in people)]
    files = _uses(root, people)
    if not sources:
        raise HarnetError(f"{path}: found no recording. {_why_none(files)}")
    if twice := [name for name, count in Counter(source.person for source in sources).items() if count > 1]:
        raise HarnetError(f"{path}: holds the person {twice[0]!r} twice. Rename or remove one, or point at one folder.")
    notices += _of_ignored(files) + _of_unused_mappings(people) + _of_empty_folders(people)
    return Survey(sorted(sources, key=lambda source: _id_order(source.person)), files, notices)


def find_people(path: str | Path, options: ReadOptions | None = None) -> list[Source]:
    """The people at a path, with a warning of whatever there looks like data and is not read."""
    found = survey(path, options)
    for notice in found.notices:
        warn(notice.text)
    return found.people


def read_recordings(path: str | Path, options: ReadOptions | None = None) -> list[Recording]:
    """A `Recording` for each person in a file, folder or zip, in any format that harnet reads."""
    return [source.read() for source in find_people(path, options)]


def _id_order(name: str) -> tuple[str, int, str]:
    """`p2` before `p10`; any other id, such as a UUID, as text."""
    match = re.fullmatch(r"(\D*)(\d+)", name)
    return (match[1], int(match[2]), name) if match else (name, -1, name)


def _leave_to_publisher(root: Folder) -> None:
    """The other tables that come with a published data set are no further people."""
    for folder in root.walk():
        guessed = [file for part in folder.parts if part.guessed for file in part.files]
        unknown = [file for file, ignored in folder.ignored.items() if ignored.suspect and not folder.published]
        folder.parts = [part for part in folder.parts if not part.guessed]
        if not folder.parts:
            folder.ignored |= dict.fromkeys([*guessed, *unknown], Ignored("it lies beside a published data set"))
        else:
            folder.ignored |= dict.fromkeys(guessed, Ignored("it lies beside a published data set", suspect=True))


def _uses(root: Folder, people: list[Person]) -> list[FileUse]:
    readers, kinds = defaultdict(list), defaultdict(list)
    for source in (source for folder in root.walk() for source in folder.published):
        for file in source.files:
            readers[file].append(source.person)
            kinds[file].append(source.format)
    residents = defaultdict(list)
    for person in people:
        residents[person.home].append(person.id)
        for part in (piece.part for piece in person.pieces):
            for file in part.files:
                readers[file].append(person.id)
                kinds[file].append(part.holds)
    ignored = {file: reason for folder in root.walk() for file, reason in folder.ignored.items()}
    uses = []
    for folder in root.walk():
        around = tuple(next((residents[above] for above in folder.lineage()[::-1] if above in residents), ()))
        is_export = any(part.format == "phyphox" for part in (folder.parent or folder).parts)
        for file, shown in folder.files.items():
            if file in readers:
                uses.append(FileUse(shown, tuple(dict.fromkeys(readers[file])), ", ".join(dict.fromkeys(kinds[file]))))
            elif file == folder.settings:
                uses.append(FileUse(shown, around, "settings"))
            elif is_export and folder.name.lower() == "meta" and file in folder.ignored:
                uses.append(FileUse(shown, around, ignored="it describes the phone"))
            else:
                uses.append(FileUse(shown, around, None, *ignored[file]))
    return sorted(uses, key=lambda use: use.path)


def _why_none(files: list[FileUse]) -> str:
    if suspects := sorted((use for use in files if use.suspect), key=lambda use: "person.yaml" not in str(use.ignored)):
        more = (
            f" {counted(len(suspects) - 1, 'other file', 'was', 'were')} not read either." if len(suspects) > 1 else ""
        )
        return f"{suspects[0].path}: {suspects[0].ignored}.{more}"
    return (
        "Expected tables such as accelerometer.csv or location.csv, an export of an app or a wearable, "
        "or a published data set."
    )


def _of_ignored(files: list[FileUse]) -> list[Notice]:
    """A warning for each kind of suspect file in a folder."""
    kinds = defaultdict(list)
    for use in (use for use in files if use.suspect):
        folder, _, name = use.path.rpartition("/")
        kinds[folder, str(use.ignored).replace(name, "")].append(use)
    groups, notices = list(kinds.values()), []
    for first, *alike in groups[:MAX_FILE_WARNINGS]:
        others = ", ".join(use.path.rpartition("/")[2] for use in alike[:5])
        also = f", with {len(alike)} more like it ({others})" if alike else ""
        notices.append(Notice(f"{first.path}: ignored{also}: {first.ignored}.", first.people))
    if rest := [use for group in groups[MAX_FILE_WARNINGS:] for use in group]:
        notices.append(
            Notice(
                f"Ignored {counted(len(rest), 'more file', 'that looks', 'that look')} like data. "
                "`harnet check` lists them."
            )
        )
    return notices


def _of_unused_mappings(people: list[Person]) -> list[Notice]:
    notices = []
    for person in people:
        home, formats = person.home, {piece.part.format for piece in person.pieces}
        is_own = home.settings and home.options.columns != (home.parent.options.columns if home.parent else {})
        if is_own and home.options.columns and "plain" not in formats:
            text = f'{home.shown}: "columns" is not used, since its files are read as {", ".join(sorted(formats))}.'
            notices.append(Notice(text, (person.id,)))
    return notices


def _of_empty_folders(people: list[Person]) -> list[Notice]:
    """Among people's folders, one that gives nobody is probably someone whose files are missing."""
    parents = dict.fromkeys(person.home.parent for person in people if person.home.parent)
    notices = []
    for parent in parents:
        empty = [child.name for child in parent.children if not any(f.parts or f.published for f in child.walk())]
        if empty:
            text = f"{parent.name}: found no recording in {len(empty)} of its folders ({', '.join(empty[:5])})."
            notices.append(Notice(text))
    return notices
