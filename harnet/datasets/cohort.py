"""Everyone at a path, as steps."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from harnet.core.errors import HarnetError, warn
from harnet.core.recording import Recording
from harnet.core.settings import require
from harnet.core.steps import Recut, Steps
from harnet.core.wording import counted
from harnet.datasets import cache
from harnet.datasets.labels import label_sets, merge_labels
from harnet.datasets.prepare import PlaceLearning, prepare
from harnet.datasets.settings import Enricher, Family, Merge, StepSettings
from harnet.readers.check import warn_of_suspects
from harnet.readers.find import find_people
from harnet.readers.options import ReadOptions
from harnet.readers.plain import with_labels_from
from harnet.readers.source import Source


class NothingToRead(HarnetError):
    """The recordings are sound, but have no step that the settings can use."""


@dataclass(frozen=True)
class Data:
    """Where the recordings are, and how to read them.

    Attributes:
        path: A file, folder or zip, with one person or many.
        options: What the files do not say themselves, such as their time zone.
        people: Read only these ids.
        labels: A further table of labels, such as a filled-in questions.csv.
        merge: Label to the class that it counts as; to a list, if it may mean any of several; or to None.
        cache: The folder of the step cache. None: `$HARNET_CACHE`, or else `~/.cache/harnet`.
        exclude: Families of modalities to leave out of this data alone.
        name, weight: Among several data sets: what goes before its people's ids, and its share of the training.
    """

    path: str | Path
    options: ReadOptions = field(default_factory=ReadOptions)
    people: tuple[str, ...] = ()
    labels: str | None = None
    merge: Merge = field(default_factory=dict)
    cache: str | None = None
    exclude: tuple[Family, ...] = ()
    name: str = ""
    weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.weight > 0, f"{self.name or self.path}: its weight must be above 0.")

    def sources(self) -> list[Source]:
        sources = find_people(self.path, self.options)
        if missing := sorted(set(self.people) - {source.person for source in sources}):
            known = ", ".join(source.person for source in sources[:10])
            raise HarnetError(f"{self.path}: has no person {missing[0]!r}. It has: {known}.")
        return [source for source in sources if not self.people or source.person in self.people]

    def read(self, source: Source) -> Recording:
        recording = source.read()
        if self.labels:
            recording = with_labels_from(recording, Path(self.labels).expanduser(), self.options)
        recording = merge_labels(recording, self.merge)
        warn_of_suspects(recording)
        return recording


def load_cohort(
    data: Data | str | Path | Sequence[Data],
    settings: StepSettings | None = None,
    places: dict[str, NDArray[Any]] | None = None,
    enricher: Enricher | None = None,
    learn_places: PlaceLearning = "lacking",
) -> list[Steps]:
    """Each person's steps, through the cache, in the order of their ids. People with no usable step are left out.

    Several data sets follow one another, and their people's ids become `name/id`.
    """
    settings = settings or StepSettings()
    settings = replace(settings, enricher=enricher or settings.enricher)
    if isinstance(data, Data | str | Path):
        return _load(data if isinstance(data, Data) else Data(data), settings, places, learn_places)
    named = [replace(one, name=one.name or Path(one.path).name) for one in data]
    require(len({one.name for one in named}) == len(named), "Two data sets have one name. Give each its own.")
    return [
        replace(steps, person=f"{one.name}/{steps.person}", dataset=one.name, dataset_weight=one.weight)
        for one in named
        for steps in _load(one, settings, places, learn_places)
    ]


def _load(
    data: Data,
    settings: StepSettings,
    places: dict[str, NDArray[Any]] | None,
    learn_places: PlaceLearning,
) -> list[Steps]:
    settings = replace(settings, exclude=settings.exclude + data.exclude, merge=settings.merge | data.merge)
    data = replace(data, merge={})
    folder = cache.open_cache(Path(data.cache).expanduser() if data.cache else cache.default_folder())
    known_places = hashlib.sha256(b"".join(array.tobytes() for _, array in sorted((places or {}).items()))).hexdigest()
    others = [
        path for name in (settings.places.poi, data.labels) if name and (path := Path(name).expanduser()).is_file()
    ]

    def load(source: Source, learning: PlaceLearning) -> Steps:
        context = (source.person, data.labels, data.options, settings, known_places, learning)
        path = folder / "steps" / f"{cache.cache_key([*source.files, *others], context, folder)}.bin"
        steps = cache.cached(path, lambda: prepare(data.read(source), settings, places, learning))
        recut = Recut(partial(load, source, "first_half")) if steps.places and learning == "lacking" else None
        return replace(steps, label_sets=label_sets(settings.merge), recut=recut)

    everyone = [load(source, learn_places) for source in data.sources()]
    cohort = [steps for steps in everyone if steps.sensed.any()]
    if not cohort:
        wanted = ", ".join(family for family in settings.modalities if settings.uses(family) and family != "clock")
        raise NothingToRead(
            f"{data.path}: no {settings.window_s:g} s step has a modality that the model reads ({wanted}). "
            "`harnet check` lists what the data holds."
        )
    if empty := [steps.person for steps in everyone if not steps.sensed.any()]:
        warn(f"Left out {counted(len(empty), 'person')} with no step that the model can read ({', '.join(empty[:5])}).")
    return cohort
