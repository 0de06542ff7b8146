"""Whose each part is, and what they did in it: by `layout`, or else by the names of folders and files."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from harnet.core.errors import HarnetError
from harnet.core.wording import counted
from harnet.readers import aliases, names
from harnet.readers.levels import ONE_PERSON, Levels, has_recordings, is_marked
from harnet.readers.parts import APPS, Ignored, Part
from harnet.readers.source import Notice
from harnet.readers.streams import activity_name
from harnet.readers.tree import Folder


@dataclass(frozen=True)
class Piece:
    """A part as one person's. `subject` picks their rows from a table of several people."""

    part: Part
    folder: Folder
    activity: str | None = None
    subject: str | None = None


@dataclass
class Person:
    id: str
    home: Folder
    pieces: list[Piece] = field(default_factory=list)


def arrange(root: Folder) -> tuple[list[Person], list[Notice]]:
    """The people of a tree, and what was assumed. Parts that are nobody's are marked as ignored in their folders."""
    levels = Levels(root)
    by_home: dict[tuple[Folder, str], Person] = {}
    for folder in root.walk():
        for part in folder.parts:
            if folder.options.layout:
                home, person, activity = _by_layout(folder, part)
            else:
                home, activity = levels.home_of(folder, part), levels.activity_of(folder)
                person = home.name
            by_home.setdefault((home, person), Person(person, home)).pieces.append(Piece(part, folder, activity))
    people = [one for person in by_home.values() for one in _split(person)]
    people = _joined(_without_strays(people), levels)
    notices = [_label_by_names(people)] + _doubts(root, people, levels)
    return people, [notice for notice in notices if notice]


def _by_layout(folder: Folder, part: Part) -> tuple[Folder, str, str | None]:
    """The home, the person ("" if the path names none) and the activity. A file's name is the last level."""
    layout, lineage = str(folder.options.layout), folder.lineage()
    top = next(i for i, above in enumerate(lineage) if above.options.layout == layout)
    steps = [(above, above.name) for above in lineage[top + 1 :]] + [(folder, _without_sensor(part.name))]
    home, person, activity = lineage[top], "" if "person" in layout else lineage[top].name, None
    for level, (above, name) in zip(layout.split("/"), steps, strict=False):
        roles = level.split("_")
        for role, text in zip(roles, re.split(r"[\s_-]+", name) if len(roles) > 1 else [name], strict=False):
            if role == "person":
                home, person = above, text
            elif role == "activity":
                activity = re.sub(r"(?<=[^\W\d_])[\W_]*\d[\d\W_TZ]*$", "", text) or None  # walk_2 is a walk.
    return home, person, activity


def _without_sensor(name: str) -> str:
    """`ana_accelerometer` as `ana`."""
    said = aliases.sensor_name(name)
    return "_".join(word for word in re.split(r"[\s_]+", name) if set(aliases.words(word)) <= set(said.rest))


def _split(person: Person) -> list[Person]:
    """Several people, if a folder's tables name several in a column, or its files in their names."""
    layout = person.home.options.layout or ""
    if person.id and (layout == "one" or "person" in layout):
        return [person]
    whose = [
        (piece, piece.part.people or tuple(filter(None, [names.person_id(piece.part.name)]))) for piece in person.pieces
    ]
    by_content: dict[str, set[str]] = defaultdict(set)
    for piece, ids in whose:
        by_content[piece.part.holds] |= set() if piece.part.is_diary else set(ids)
    if all(len(ids) < 2 for ids in by_content.values()):
        return [person]
    people = {"": Person("", person.home)}
    for piece, ids in whose:
        for name in ("",) if piece.part.is_diary or not ids else ids:
            share = replace(piece, subject=name if name and piece.part.people else None)
            people.setdefault(name, Person(name, person.home)).pieces.append(share)
    return list(people.values())


def _without_strays(people: list[Person]) -> list[Person]:
    """Hand out the diaries that lie beside the people, and ignore what else lies there and names nobody."""
    recorded = [person for person in people if person.id and any(not p.part.is_diary for p in person.pieces)]
    above_people = {above for person in recorded for above in person.home.lineage()[:-1]}
    homes = {person.home for person in recorded}
    kept, strays = [], []
    for person in people:
        is_guess = all(piece.part.guessed and not piece.subject for piece in person.pieces)
        is_diary = all(piece.part.is_diary for piece in person.pieces)
        is_beside = person.home in above_people or (is_diary and person.home in homes)
        is_stray = not person.id or (is_beside and (is_guess or is_diary)) or bool(is_guess and is_diary and recorded)
        strays += person.pieces if is_stray else []
        kept += [] if is_stray else [person]
    by_id = defaultdict(list)
    for person in kept:
        by_id[activity_name(person.id)].append(person)
    for piece in strays:
        ids = piece.part.people or (_without_sensor(piece.part.name),)
        owners = [person for name in ids for person in by_id[activity_name(name)]]
        for person in owners:
            person.pieces.append(piece)
        if not owners:
            reason = "it lies beside the people, and names none of them. Put it in one's folder, or add a column person"
            piece.folder.ignored |= dict.fromkeys(piece.part.files, Ignored(reason, suspect=True))
    return kept


def _joined(people: list[Person], levels: Levels) -> list[Person]:
    """One person for each id, as in walking/ana and sitting/ana. Under two other names, an id is two people's."""

    def context(person: Person) -> list[Folder]:
        above = [folder for folder in person.home.lineage()[:-1] if folder not in levels.minor]
        return [] if person.home.options.layout else above or person.home.lineage()

    found: dict[str, Person] = {}
    for person in people:
        first = found.setdefault(person.id, person)
        if first is not person:
            if context(first) != context(person):
                raise HarnetError(
                    f"{first.home.shown} and {person.home.shown}: the path holds the person {person.id!r} twice. "
                    "Rename one, or name the levels, as in data.layout=*/person."
                )
            first.pieces += person.pieces
            if first.home in person.home.lineage():  # Their own folder has their person.yaml.
                first.home = person.home
    return list(found.values())


def _label_by_names(people: list[Person]) -> Notice | None:
    """Add the activities that files are named after, and drop all that names tell of someone who keeps a diary."""

    def in_name(piece: Piece) -> str | None:
        return None if piece.part.is_diary else names.activity_in(piece.part.name)

    guessing = [person for person in people if not person.home.options.layout]
    named = {in_name(piece) for person in guessing for piece in person.pieces if not piece.activity} - {None}
    for person in guessing:
        if any(piece.part.is_diary for piece in person.pieces):
            person.pieces = [replace(piece, activity=None) for piece in person.pieces]
        elif len(named) > 1:
            person.pieces = [replace(piece, activity=piece.activity or in_name(piece)) for piece in person.pieces]
    labelled = {person.id: {piece.activity for piece in person.pieces if piece.activity} for person in guessing}
    if not (activities := sorted(set().union(*labelled.values()))):
        return None
    text = (
        f"{people[0].home.lineage()[0].shown}: took {counted(len(activities), 'label')} from the "
        "names of folders and files "
        f"({', '.join(activities[:10])}). To choose, name the levels, as in data.layout=person/activity, person or one."
    )
    return Notice(text, tuple(person for person, labels_found in labelled.items() if labels_found))


def _doubts(root: Folder, people: list[Person], levels: Levels) -> list[Notice | None]:
    """What was assumed where the folders could be read in two ways."""
    doubts = {folder: text for folder, text in levels.doubts.items() if not folder.options.layout}
    exports = defaultdict(list)
    for person in (person for person in people if not person.home.options.layout):
        home = person.home
        is_export = any(part.format in APPS for part in home.parts) and not is_marked(home)
        sessions = {piece.folder for piece in person.pieces if not piece.part.is_diary and not piece.activity}
        if person.id != home.name:
            doubts[home] = (
                "its tables name several people, in a column or in their names, and are read so. "
                "To confirm that, set data.layout='*'. If all is one person's, set data.layout=one"
            )
        elif home is root and len(sessions) > 1 and not (is_marked(home) or has_recordings(home)):
            doubts[home] = ONE_PERSON
        elif home is root and not is_marked(home) and _has_named_files(person):
            doubts[home] = (
                "its files are taken as one person's. If each is named after a person, set data.layout=person"
            )
        elif (is_export and not names.person_id(person.id)) or home in levels.minor:
            exports[home.parent].append(person.id)
    for parent, ids in exports.items():
        if parent and len(ids) > 1:
            doubts[parent] = (
                f"each of {len(ids)} recordings is taken as a person ({', '.join(ids[:5])}). To choose, name the "
                "levels, as in data.layout=person, one, activity or person/*"
            )
    concerned = defaultdict(list)
    for person in people:
        for folder in person.home.lineage():
            concerned[folder].append(person.id)
    return [Notice(f"{folder.shown}: {text}.", tuple(concerned[folder])) for folder, text in doubts.items()]


def _has_named_files(person: Person) -> bool:
    """Whether files of one kind differ in names that could be people's, as ana.cwa and ben.cwa do."""
    topics = defaultdict(set)
    for piece in person.pieces:
        if not piece.activity and (topic := names.topic(piece.part.name)):
            topics[piece.part.holds].add(tuple(topic))
    return any(len(kinds) > 1 for kinds in topics.values())
