"""A recording to steps."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from harnet.core.clock import Times
from harnet.core.errors import HarnetError, warn
from harnet.core.folder import Arrays
from harnet.core.recording import Recording
from harnet.core.steps import NONE, Modality, Recut, Steps
from harnet.datasets.builder import Piece, StepBuilder
from harnet.datasets.labels import label_sets, merge_labels
from harnet.datasets.settings import LINEAR, StepSettings
from harnet.datasets.splits import half_point
from harnet.datasets.windows import label_steps, step_ends, step_starts
from harnet.places import table as place_tables
from harnet.readers.frames import checked

PlaceLearning = Literal["lacking", "first_half", "more"]


def prepare(
    recording: Recording,
    settings: StepSettings | None = None,
    places: Arrays | None = None,
    learn_places: PlaceLearning = "lacking",
) -> Steps:
    """Cut a recording into steps. `places` are the person's place tables from earlier.

    Tables that are `lacking` are fitted on the whole recording, or on its `first_half` for an evaluation. `more` also
    adds new places to the given tables, whose numbers stay, and keeps how the person used them. Its steps are then
    as a model with those tables will see them, so that what it is taught of a step holds when it meets it again.
    """
    settings = settings or StepSettings()
    recording = checked(recording)
    again = Recut(partial(prepare, recording, settings, places, "first_half"))
    recording = merge_labels(recording, settings.merge)
    recording = settings.enricher(recording) if settings.enricher else recording
    start = step_starts(recording, settings)
    end = step_ends(recording, start, settings)
    labels, activities = label_steps(recording.labels, start, end, settings.label_share)
    first_unseen = half_point(labels) if learn_places == "first_half" else len(start)
    until = int(start[first_unseen]) if first_unseen < len(start) else None
    places = _with_tables(places or {}, recording, settings, until, grow=learn_places == "more")
    builder = StepBuilder(settings, places, use_of_all_days=learn_places == "more")
    piece = builder.build(recording, start, end)
    if learn_places == "more":
        places |= builder.whereabouts.learned()
    if settings.uses("imu") and settings.imu.accelerometer("imu", recording.streams) == LINEAR:
        warn(
            f"{recording.person}: has acceleration only with gravity removed. Its movement is used, "
            "but how the phone lies is unknown, so postures look alike."
        )
    steps = replace(steps_of(recording, start, piece, settings), labels=labels, activities=activities, places=places)
    recut = again if places and learn_places == "lacking" else None
    return replace(steps, label_sets=label_sets(settings.merge), recut=recut)


def with_early_places(steps: Steps) -> Steps:
    """The same steps, where whatever comes from place tables is fitted on the recording's first half alone."""
    if steps.recut is None:
        return steps
    early = steps.recut.steps()
    rows = np.searchsorted(early.start, steps.start).clip(max=len(early) - 1)
    if not np.array_equal(early.start[rows], steps.start):
        warn(f"{steps.person}: its steps are not where its recording has them, so its places stay as they were fitted.")
        return steps
    of_places = {name: m for name, m in steps.modalities.items() if m.kind == "place" or name == "place_use"}
    early = conform(early, of_places)
    early = early if len(early) == len(steps) else early[rows]
    return replace(steps, values=steps.values | early.values, places=early.places, stays=early.stays, recut=None)


def _with_tables(places: Arrays, recording: Recording, settings: StepSettings, until: int | None, grow: bool) -> Arrays:
    tables = place_tables.from_arrays(places)
    for kind, name in place_tables.STREAMS.items():
        if settings.uses(kind) and name in recording.streams and (kind not in tables or grow):
            stream = recording.streams[name]
            alone = replace(recording, streams={name: stream})
            fresh = place_tables.fit_places(alone, settings.places, until, settings.hold)[kind]
            tables[kind] = place_tables.grow(tables[kind], fresh, stream, settings.places) if kind in tables else fresh
    return places | place_tables.to_arrays(tables)


def steps_of(recording: Recording, start: Times, piece: Piece, settings: StepSettings) -> Steps:
    """Built modalities as unlabelled steps."""
    return Steps(
        person=recording.person,
        timezone=recording.timezone,
        start=start,
        window_s=settings.window_s,
        max_gap_s=settings.max_gap_s,
        modalities={name: part.modality for name, part in piece.modalities.items()},
        values={name: part.values for name, part in piece.modalities.items()},
        present={name: part.present for name, part in piece.modalities.items()},
        labels=np.full(len(start), NONE),
        activities=(),
        simulated=recording.simulated,
        stays=piece.stays,
        streams=tuple(recording.streams),
    )


def shared_modalities(cohort: list[Steps]) -> dict[str, Modality]:
    """What a model of these people reads: every modality that one of them has, with every column."""
    union: dict[str, Modality] = {}
    for steps in cohort:
        for name, modality in steps.modalities.items():
            if name in union and modality.kind == "tabular" and modality != union[name]:
                columns = tuple(dict.fromkeys(union[name].columns + modality.columns))
                modality = Modality("tabular", (len(columns),), columns)
            union[name] = modality
    return dict(sorted(union.items()))


def conform(steps: Steps, modalities: dict[str, Modality]) -> Steps:
    """The steps as a model reads them: only its modalities, with its columns. Those that are lacking stay out."""
    values, present = {}, {}
    for name, wanted in modalities.items():
        if name not in steps.modalities:
            continue
        given = steps.modalities[name]
        if given == wanted:
            values[name], present[name] = steps.values[name], steps.present[name]
        elif given.kind == wanted.kind == "tabular":
            position = [given.columns.index(column) if column in given.columns else -1 for column in wanted.columns]
            values[name] = np.pad(steps.values[name], ((0, 0), (0, 1)), constant_values=np.nan)[:, position]
            present[name] = steps.present[name] & ~np.isnan(values[name]).all(axis=1)
            if -1 in position:
                example = wanted.columns[position.index(-1)]
                warn(f"{steps.person}: {name} lacks {position.count(-1)} of the model's columns (such as {example}).")
        elif _has_more_columns(given, wanted):
            values[name], present[name] = steps.values[name][:, : wanted.shape[0]], steps.present[name]
        else:
            raise HarnetError(
                f"{steps.person}: {name} has the shape {given.shape}, not {wanted.shape}. "
                "Use the model's step settings."
            )
    return replace(steps, modalities={name: modalities[name] for name in values}, values=values, present=present)


def _has_more_columns(given: Modality, wanted: Modality) -> bool:
    """As today's default steps have for an earlier model: a place's age, or a wrist's gyroscope."""
    count = len(wanted.columns)
    return count > 0 and replace(given, shape=(count, *given.shape[1:]), columns=given.columns[:count]) == wanted
