"""`harnet effort`, and the part of `harnet train` that makes its model."""

from pathlib import Path
from typing import Any

from harnet.commands.common import Config, announce, data_of, model_path
from harnet.commands.output import out_folder, staged
from harnet.core.errors import HarnetError, warn
from harnet.core.files import write_csv, write_json
from harnet.core.ready import cards
from harnet.core.steps import Steps
from harnet.core.wording import counted
from harnet.datasets.cohort import Data
from harnet.datasets.splits import Fold, Protocol
from harnet.effort.model import EffortModel, EffortSettings
from harnet.effort.report import Efforts, effort_scores, write_efforts
from harnet.effort.steps import effort_steps
from harnet.effort.summary import overview_text
from harnet.reports.metrics import score
from harnet.reports.tables import timeline_parts
from harnet.training.limits import warn_of_ignored


def effort_cohort(data: Data) -> list[Steps]:
    return [effort_steps(recording) for source in data.sources() if (recording := data.read(source)).streams]


def train_folds(
    folds: list[Fold], protocol: Protocol, settings: EffortSettings, seed: int, out: Path
) -> tuple[dict[str, Any], list[Path]]:
    """Fit and test each fold that is not finished; write the outputs; give the metrics and the model folders."""
    people, folders = [], [out / fold.name / "model" for fold in folds]
    for fold, folder in zip(folds, folders, strict=True):
        print(f"{fold.name or 'The model'}: " + ("finished already." if folder.exists() else "training."))
        if not folder.exists():
            EffortModel.fit(fold.train + fold.validation, settings, seed).save(folder)
        model = EffortModel.load(folder)
        people += [Efforts.of(model, steps) for steps in fold.test or fold.train + fold.validation]
    outcomes = [person.outcome() for person in people]
    metrics = effort_scores(people) | score(outcomes) | {"simulated": any(person.steps.simulated for person in people)}
    metrics["scored_on"] = protocol.scored_on
    write_csv(out / "timeline.csv", timeline_parts([outcome.predictions for outcome in outcomes]))
    write_efforts(out, people, metrics["simulated"], metrics)
    write_json(out / "metrics.json", metrics, private=True)
    return metrics, folders


def run(config: Config) -> None:
    model, data = EffortModel.load(model_path(config)), data_of(config)
    with staged(config, "effort.csv", "daily.csv", "report.html") as out:
        people = [Efforts.of(model, steps) for steps in effort_cohort(data)]
        if all(person.is_empty for person in people):
            raise HarnetError(
                f"{data.path}: no six-minute window is half covered by a signal that the model reads "
                f"({', '.join(model.signals)}). `harnet check` lists what the data holds."
            )
        if empty := [person.steps.person for person in people if person.is_empty]:
            left_out = counted(len(empty), "person")
            warn(f"Left out {left_out} with no signal that the model reads ({', '.join(empty[:5])}).")
        if card := cards().get(str(config["model_path"])):
            for person in people:
                warn_of_ignored(person.steps, card)
        write_efforts(out, people, model.simulated or any(person.steps.simulated for person in people), card=card)
    print(overview_text([person.summary for person in people if not person.is_empty]))
    announce(out_folder(config) / "report.html")
