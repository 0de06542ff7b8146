"""`harnet evaluate`."""

from typing import Any

from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.commands.predict import RESULTS
from harnet.core.settings import from_mapping, require
from harnet.core.steps import Steps
from harnet.core.wording import counted, in_minutes
from harnet.datasets.cohort import Data
from harnet.datasets.unmatched import LabelsMissData, labels_miss_data, miss_message
from harnet.experiments.run import evaluate
from harnet.reports.activity import write_results
from harnet.rules.episodes import EpisodeSettings


def summary(metrics: dict[str, Any], simulated: bool) -> str:
    # The metrics of a run that an earlier release finished have no minutes.
    amount = in_minutes(metrics["minutes"]) if "minutes" in metrics else counted(metrics["steps"], "step")
    text = f"Accuracy {metrics['accuracy']:.3f}, macro F1 {metrics['macro_f1']:.3f} on {amount}"
    text = f"Mean square deviation {metrics['msd']:.3f}. {text}" if "msd" in metrics else text
    text += f" of the {metrics['scored_on']}" if "scored_on" in metrics else ""
    return text + (" (simulated data: this supports no claim about accuracy)." if simulated else ".")


def _with_label_times(cohort: list[Steps], data: Data) -> LabelsMissData:
    """Steps do not keep the times of labels that they missed, so one person's recording is read again."""
    steps = next(filter(labels_miss_data, cohort))
    source = next(source for source in data.sources() if source.person == steps.person)
    return LabelsMissData(miss_message(steps, data.read(source).labels))


def run(config: Config) -> float:
    require(config["score"] in ("all", "second_half"), "score must be all or second_half.")
    model, data = model_of(config), data_of(config)
    episodes = from_mapping(EpisodeSettings, config["episodes"], "episodes")
    with staged(config, *RESULTS, "metrics.json") as out:
        halves = config["score"] == "second_half"
        cohort = model.load(data)
        try:
            result = evaluate(model, cohort, halves)
        except LabelsMissData:
            raise _with_label_times(cohort, data) from None
        write_results(out, result.outcomes, result.metrics, "Evaluation", result.simulated, episodes, model.card)
    print(summary(result.metrics, result.simulated))
    announce(out_folder(config) / "report.html")
    return float(result.metrics["accuracy"])
