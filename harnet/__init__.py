"""Turn phone and watch sensors into an account of a person's day.

The names below are the public Python interface; submodules are internal. Each is imported when first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `as` tells a type checker that the name is public.
    from harnet.adaptation.ask import choose_stretches as choose_stretches
    from harnet.adaptation.methods import adapt as adapt
    from harnet.adaptation.moments import choose_questions as choose_questions
    from harnet.commands.recipes import load_recipe as load_recipe
    from harnet.core.errors import HarnetError as HarnetError
    from harnet.core.errors import HarnetWarning as HarnetWarning
    from harnet.core.predictions import Predictions as Predictions
    from harnet.core.recording import Recording as Recording
    from harnet.core.steps import Modality as Modality
    from harnet.core.steps import Steps as Steps
    from harnet.datasets.arrays import from_windows as from_windows
    from harnet.datasets.cohort import Data as Data
    from harnet.datasets.cohort import load_cohort as load_cohort
    from harnet.datasets.prepare import prepare as prepare
    from harnet.datasets.splits import Protocol as Protocol
    from harnet.datasets.validation import find_places as find_places
    from harnet.discovery.clusters import cluster_pool as cluster_pool
    from harnet.discovery.names import learn_clusters as learn_clusters
    from harnet.discovery.pool import novel_steps as novel_steps
    from harnet.effort.model import EffortModel as EffortModel
    from harnet.experiments.own_trainer import ActivityData as ActivityData
    from harnet.experiments.own_trainer import ActivityModule as ActivityModule
    from harnet.experiments.run import cross_validate as cross_validate
    from harnet.experiments.run import evaluate as evaluate
    from harnet.experiments.run import fit as fit
    from harnet.export.streaming import StreamingPredictor as StreamingPredictor
    from harnet.export.write import export_model as export_model
    from harnet.places.settings import PlaceSettings as PlaceSettings
    from harnet.readers.check import describe as describe
    from harnet.readers.find import read_recordings as read_recordings
    from harnet.readers.frames import from_frames as from_frames
    from harnet.readers.options import ReadOptions as ReadOptions
    from harnet.reports.activity import write_report as write_report
    from harnet.reports.compare import compare_runs as compare_runs
    from harnet.reports.tables import timeline as timeline
    from harnet.routine.watch import RoutineSettings as RoutineSettings
    from harnet.routine.watch import watch_routine as watch_routine
    from harnet.rules.base import Rule as Rule
    from harnet.rules.episodes import find_episodes as find_episodes
    from harnet.rules.event_rule import EventRule as EventRule
    from harnet.simulation.cohort import Simulation as Simulation
    from harnet.simulation.cohort import simulate as simulate
    from harnet.training.model import Model as Model
    from harnet.training.store import load_model as load_model
    from harnet.training.store import save_model as save_model

__version__ = "0.2.0"

_PUBLIC = {
    "core.errors": ("HarnetError", "HarnetWarning"),
    "core.recording": ("Recording",),
    "core.steps": ("Modality", "Steps"),
    "core.predictions": ("Predictions",),
    "readers.options": ("ReadOptions",),
    "readers.find": ("read_recordings",),
    "readers.check": ("describe",),
    "readers.frames": ("from_frames",),
    "datasets.arrays": ("from_windows",),
    "datasets.validation": ("find_places",),
    "places.settings": ("PlaceSettings",),
    "datasets.cohort": ("Data", "load_cohort"),
    "datasets.prepare": ("prepare",),
    "datasets.splits": ("Protocol",),
    "commands.recipes": ("load_recipe",),
    "experiments.own_trainer": ("ActivityData", "ActivityModule"),
    "experiments.run": ("cross_validate", "evaluate", "fit"),
    "training.model": ("Model",),
    "training.store": ("load_model", "save_model"),
    "reports.tables": ("timeline",),
    "reports.activity": ("write_report",),
    "rules.base": ("Rule",),
    "rules.event_rule": ("EventRule",),
    "rules.episodes": ("find_episodes",),
    "adaptation.methods": ("adapt",),
    "adaptation.ask": ("choose_stretches",),
    "adaptation.moments": ("choose_questions",),
    "discovery.pool": ("novel_steps",),
    "discovery.clusters": ("cluster_pool",),
    "discovery.names": ("learn_clusters",),
    "routine.watch": ("RoutineSettings", "watch_routine"),
    "effort.model": ("EffortModel",),
    "export.write": ("export_model",),
    "export.streaming": ("StreamingPredictor",),
    "reports.compare": ("compare_runs",),
    "simulation.cohort": ("Simulation", "simulate"),
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

if not TYPE_CHECKING:  # Hidden from type checkers, for which any misspelt name would otherwise exist.
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module 'harnet' has no attribute {name!r}")
        return getattr(importlib.import_module(f"harnet.{_HOME[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
