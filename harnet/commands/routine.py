"""`harnet routine`."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import fields
from pathlib import Path

import pandas as pd

from harnet.commands.common import Config, announce, data_of, read_options
from harnet.commands.output import locked, out_folder, staged
from harnet.core.errors import warn
from harnet.core.files import write_csv
from harnet.core.recording import Recording
from harnet.core.settings import from_mapping, require
from harnet.core.wording import counted
from harnet.readers.streams import assemble
from harnet.readers.times import parse_time
from harnet.routine.attention import Overview, Watched
from harnet.routine.movement import read_timeline
from harnet.routine.report import alarm_table, silence_table, write_report
from harnet.routine.settings import RoutineSettings
from harnet.routine.state import RoutineState
from harnet.routine.store import make_state_folder
from harnet.routine.watch import watch_routine


def _people(config: Config) -> Iterator[tuple[Recording, pd.DataFrame | None]]:
    options = read_options(config).checked("data")
    timelines = read_timeline(Path(config["timeline"]).expanduser(), options) if config["timeline"] else {}
    if timelines and not config["data"]["path"]:
        yield from ((assemble(person, {}, options), rows) for person, rows in timelines.items())
        return
    data = data_of(config)
    for source in (sources := data.sources()):
        if timelines and source.person not in timelines:
            warn(f"{config['timeline']}: has 0 rows of {source.person}.")
        recording = data.read(source)
        if recording.streams or source.person in timelines or len(sources) == 1:
            yield recording, timelines.get(source.person)
        else:
            warn(f"{source.person}: has no sensor rows, and is left out.")


@contextmanager
def _holding(folder: Path | None, out: Path) -> Iterator[None]:
    """Make the state folder, and hold it for this run. If the run made it and leaves nothing there, it goes again."""
    if folder is None:
        yield
        return
    require(not folder.is_file(), f"{folder}: is a file. Set state to a folder.")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    make_state_folder(folder)
    try:
        with nullcontext() if folder.resolve() == out.resolve() else locked(folder):  # `staged` locks `out`.
            yield
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()


def _watched(config: Config, settings: RoutineSettings, folder: Path | None) -> Iterator[Watched]:
    for recording, timeline in _people(config):
        before = RoutineState.load(folder, recording.person) if folder else None
        learn_until = config["learn_until"] and parse_time(config["learn_until"], recording.timezone, "learn_until")
        state = watch_routine(recording, settings, before, learn_until, timeline)
        person = Watched.after(before, state, recording.simulated)
        if person.is_silent:
            warn(f"{state.person}: 0 new rows since the last run. The device may have stopped sending.")
        for need in person.needs:
            warn(f"{state.person}: {need}")
        yield person


def _write_outputs(out: Path, people: list[Watched], overview: Overview) -> None:
    states = [person.state for person in people]
    write_csv(out / "alarms.csv", (alarm_table(person.new_alarms, person.state) for person in people))
    write_csv(out / "all_alarms.csv", (alarm_table(state.alarms, state) for state in states))
    write_csv(out / "silences.csv", map(silence_table, states))
    write_report(out / "report.html", overview)


def run(config: Config) -> None:
    given = {field.name: config[field.name] for field in fields(RoutineSettings)}
    settings = from_mapping(RoutineSettings, given, "routine")
    folder = Path(config["state"]).expanduser() if config["state"] else None
    with _holding(folder, out_folder(config)):
        with staged(config, "alarms.csv", "all_alarms.csv", "silences.csv", "report.html") as out:
            people = list(_watched(config, settings, folder))
            overview = Overview.of(people)
            _write_outputs(out, people, overview)
        if folder:  # Last, so that a kill can repeat an alarm but never lose one.
            for person in people:
                person.state.save(folder)
    print(overview.text())
    print(f"{counted(sum(len(person.new_alarms) for person in people), 'new alarm')}.")
    announce(out_folder(config) / "report.html")
