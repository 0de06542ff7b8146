"""`harnet evaluate`."""

from typing import Any

from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.commands.predict import RESULTS
from harnet.core.settings import from_mapping, require
from harnet.experiments.run import evaluate
from harnet.reports.activity import write_results
from harnet.rules.episodes import EpisodeSettings


def summary(metrics: dict[str, Any], simulated: bool) -> str:
    text = f"Accuracy {metrics['accuracy']:.3f}, macro F1 {metrics['macro_f1']:.3f} on {metrics['steps']:,} steps"
    text = f"Mean square deviation {metrics['msd']:.3f}. {text}" if "msd" in metrics else text
    text += f" of the {metrics['scored_on']}" if "scored_on" in metrics else ""
    return text + (" (simulated data: this supports no claim about accuracy)." if simulated else ".")


def run(config: Config) -> float:
    require(config["score"] in ("all", "second_half"), "score must be all or second_half.")
    model, data = model_of(config), data_of(config)
    episodes = from_mapping(EpisodeSettings, config["episodes"], "episodes")
    with staged(config, *RESULTS, "metrics.json") as out:
        halves = config["score"] == "second_half"
        result = evaluate(model, model.load(data), halves)
        write_results(out, result.outcomes, result.metrics, "Evaluation", result.simulated, episodes, model.card)
    print(summary(result.metrics, result.simulated))
    announce(out_folder(config) / "report.html")
    return float(result.metrics["accuracy"])
