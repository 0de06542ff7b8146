"""`harnet adapt`."""

from dataclasses import fields
from pathlib import Path

from harnet.adaptation.answers import checked_answers, count_no_answers
from harnet.adaptation.methods import Adaptation, run_adaptation
from harnet.adaptation.summary import what_was_learned
from harnet.commands.answers import people_who_answered
from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.errors import HarnetError, warn
from harnet.core.files import write_json
from harnet.core.settings import from_mapping
from harnet.datasets.cohort import Data
from harnet.readers.streams import activity_name
from harnet.training.model import Model
from harnet.training.store import save_model

_MINUTE_S = 60


def run(config: Config) -> None:
    settings = from_mapping(Adaptation, {key.name: config[key.name] for key in fields(Adaptation)}, "adapt")
    model, data = model_of(config), data_of(config)
    if len(people := [source.person for source in data.sources()]) > 1:
        raise HarnetError(
            f"{data.path}: holds {len(people)} people, and adapt takes one. Add data.people=[{people[0]}]."
        )
    with staged(config, "model", "adaptation.json") as out:
        (given,) = model.load(data, "more")
        if model.person not in (None, given.person):
            warn(f"The model is {model.person}'s; {given.person} is taken to be the same person.")
        _warn_of_another_s_answers(data, given.person)
        given = given.keep_labels(settings.method != "pi")  # It reads no label, so none can be wrong.
        steps = checked_answers(given, model.classes, _new_classes(config))
        adapted = run_adaptation(model, steps, settings).model
        _warn_if_guessing_days(adapted, given.person)
        save_model(adapted, out / "model")
        write_json(out / "adaptation.json", adapted.notes["adaptations"][-1], private=True)
    print("\n".join(what_was_learned(model, adapted, steps, count_no_answers(given))))
    announce(out_folder(config) / "model", "Model")


def _warn_if_guessing_days(adapted: Model, person: str) -> None:
    """Self-training alone helps a model of movements, but not one of whole minutes; see docs/figures.md."""
    records = adapted.adaptations
    ever_labelled = any(record.labelled for record in records)
    if records[-1].method == "mcat" and adapted.settings.window_s >= _MINUTE_S and not ever_labelled:
        warn(
            f"{person}: has no labels. A model of days gains little from its own guesses, and can get worse. "
            "Run harnet ask first, and give the answers as data.labels."
        )


def _new_classes(config: Config) -> list[str]:
    names = config["new_classes"] or []
    return [str(name) for name in (names if isinstance(names, list) else [names])]


def _warn_of_another_s_answers(data: Data, person: str) -> None:
    """A table that names one person is read whatever their name, since a folder may have been renamed."""
    people = people_who_answered(Path(data.labels).expanduser(), data.options) if data.labels else set()
    if len(people) == 1 and activity_name(person) not in people:
        warn(
            f"{data.labels}: its answers are {min(people)}'s; {person} is taken to be the same person. "
            "If they are not, adapt again with their own answers."
        )
