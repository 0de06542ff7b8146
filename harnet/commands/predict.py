"""`harnet predict`."""

from dataclasses import replace

from harnet.commands.common import Config, announce, data_of, model_of
from harnet.commands.output import out_folder, staged
from harnet.core.settings import from_mapping
from harnet.reports.activity import write_results
from harnet.reports.embeddings import EmbeddingWriter
from harnet.reports.metrics import Outcome
from harnet.rules.episodes import EpisodeSettings

RESULTS = ("timeline.csv", "episodes.csv", "stays.csv", "report.html")
EMBEDDINGS = "embeddings.parquet"


def run(config: Config) -> None:
    model, data = model_of(config), data_of(config)
    episodes = from_mapping(EpisodeSettings, config["episodes"], "episodes")
    with staged(config, *RESULTS, *[EMBEDDINGS] * bool(config["embeddings"])) as out:
        cohort, outcomes = model.load(data), []
        with EmbeddingWriter(out / EMBEDDINGS) as embeddings:
            for steps in cohort:
                predictions = model.predict(steps, embed=bool(config["embeddings"]))
                if config["embeddings"]:
                    embeddings.write(predictions)
                    predictions = replace(predictions, embedding=predictions.embedding[:, :0].copy())
                outcomes.append(Outcome.unlabelled(predictions, steps.stays, steps.streams))
        simulated = model.simulated or any(steps.simulated for steps in cohort)
        write_results(out, outcomes, None, "Predicted activities", simulated, episodes, model.card)
    announce(out_folder(config) / "report.html")
