"""A trained model, neural or classical, with everything that it needs to turn new recordings into a timeline."""

import hashlib
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.baselines.classical import Classical
from harnet.core.errors import HarnetError, warn
from harnet.core.features import Layout
from harnet.core.folder import Arrays
from harnet.core.predictions import Predictions
from harnet.core.ready import Card, cards
from harnet.core.recording import Recording
from harnet.core.steps import NONE, STAYS, Modality, Steps
from harnet.core.wording import counted
from harnet.datasets.cohort import Data, NothingToRead, load_cohort
from harnet.datasets.prepare import PlaceLearning, conform, prepare
from harnet.datasets.settings import Merge, StepSettings
from harnet.datasets.validation import check_steps
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import NoveltyHead, NoveltySettings, Sample
from harnet.rules.engine import Rules, for_hindsight, refine
from harnet.rules.hindsight import pooled_over_stays
from harnet.training import privacy, store_keys
from harnet.training.history import History
from harnet.training.inference import recognise
from harnet.training.limits import within_limits
from harnet.training.parts import AdaptationRecord, MetaModels, Validation
from harnet.training.version1 import NOT_POOLED, settings_text


@dataclass(frozen=True)
class Model:
    """A trained recogniser, with all that turns a recording into its activities.

    `fit`, `adapt` and `load_model` give one. `load` or `prepare` cuts recordings for it, and `predict` runs it.

    Attributes:
        classes: The activities that it knows, in the order of its probabilities.
        modalities: What it reads. A recording needs only some of them.
        classifier: The networks, or the classical model.
        rules: What refines its choices, by name, in the order in which they run.
        settings: How recordings are cut for it.
        abstain: A step whose best probability is lower is `unknown`.
        merge: How labels were mapped to its classes.
        motion: The motion model behind its `low_level` modality. `wrist` is the one behind `wrist_level`.
        person: Whom it was adapted to; None for a general model. `places` are that person's private place tables.
        simulated: Whether made-up people went into it.
        memory: Labelled features that stand in for its training data, when novelty or a class is learned anew.
        meta_models: What MCAT learned from other people.
        validation: Its scores on held-out people.
        history, adaptations: The person's earlier steps, and what each adaptation to them used.
        ready: The name of the ready model that it is, or that it was adapted from.
        extras, notes: The six above as plain dictionaries, under their stored keys. Passing one sets those parts.
        private_because: What kept its training from being pooled over people. See `privacy_reasons`.
    """

    classes: tuple[str, ...]
    modalities: dict[str, Modality]
    settings: StepSettings
    classifier: Recogniser | Classical
    rules: Rules = field(default_factory=dict)
    abstain: float = 0.0
    merge: Merge = field(default_factory=dict)
    motion: "Model | None" = None
    person: str | None = None
    places: Arrays = field(default_factory=dict)
    extras: dict[str, Arrays] = field(default_factory=dict, repr=False)
    notes: dict[str, Any] = field(default_factory=dict, repr=False)
    simulated: bool = False
    wrist: "Model | None" = None
    _: KW_ONLY
    memory: Sample | None = None
    meta_models: MetaModels = field(default_factory=MetaModels)
    validation: Validation | None = None
    history: History | None = None
    adaptations: tuple[AdaptationRecord, ...] = ()
    ready: str | None = None
    private_because: tuple[str, ...] = (NOT_POOLED,)
    _views: tuple[object, object] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self).update(settings=cutting(self.settings, self.merge, self.motion, self.wrist))
        # `replace` hands back the old views, which must not undo a change to a typed part.
        if self._views is None:
            new_extras, new_notes = bool(self.extras), bool(self.notes)
        else:
            new_extras, new_notes = self.extras is not self._views[0], self.notes is not self._views[1]
        if new_extras:  # Nothing is known of where these came from.
            vars(self).update(
                store_keys.from_extras(self.extras), private_because=self.private_because or (NOT_POOLED,)
            )
        if new_notes:
            vars(self).update(store_keys.from_notes(self.notes))
        extras, notes = store_keys.extras_of(self), store_keys.notes_of(self)
        vars(self).update(extras=extras, notes=notes, _views=(extras, notes))

    @property
    def privacy_reasons(self) -> tuple[str, ...]:
        """Why it must not be shared; none if it may be."""
        if self.person is not None or self.adaptations:
            return (privacy.ADAPTED,)
        within = [privacy.PRIVATE_WITHIN for inner in self.motion_models.values() if inner.is_private]
        places = ["it holds a person's places"] if self.places else []
        return tuple(dict.fromkeys([*self.private_because, *within, *places]))

    @property
    def is_private(self) -> bool:
        """Whether it must stay with its owner."""
        return bool(self.privacy_reasons)

    @property
    def card(self) -> Card | None:
        """The data, terms, scores and failures of the ready model that it is or came from; None for any other."""
        return cards().get(self.ready) if self.ready else None

    @property
    def layout(self) -> Layout:
        """Which columns of `Predictions.embedding` belong to which modality."""
        return self.classifier.layout

    @property
    def novelty_settings(self) -> NoveltySettings:
        head = self.classifier.novelty
        return head.settings if isinstance(head, NoveltyHead) else NoveltySettings("none")

    @property
    def motion_models(self) -> dict[str, "Model"]:
        return motion_models(self.motion, self.wrist)

    def load(self, data: Data | str | Path, learn_places: PlaceLearning = "lacking") -> list[Steps]:
        """Everyone at a path, cut as this model needs."""
        data = data if isinstance(data, Data) else Data(data)
        try:
            cohort = load_cohort(data, self.settings, self.places, learn_places=learn_places)
        except NothingToRead as error:
            raise NothingToRead(f"{error} {self.card.otherwise}" if self.card else str(error)) from None
        conformed = (conform(steps, self.modalities) for steps in cohort)
        usable = [steps for steps in conformed if steps.sensed.any()]
        if not usable:
            has = ", ".join(dict.fromkeys(name for steps in cohort for name in steps.modalities))
            raise HarnetError(
                f"{data.path}: shares no modality with the model, which reads {', '.join(self.modalities)}; "
                f"the data has {has}. Use a model that was trained on these sensors."
            )
        if len(usable) < len(cohort):
            warn(
                f"Left out {counted(len(cohort) - len(usable), 'person', 'who shares', 'who share')} no "
                "modality with the model."
            )
        if self.person and len(usable) > 1:
            warn(f"This model was adapted to {self.person}, and is being used for {len(usable)} people.")
        return list(map(self._within_limits, usable))

    def prepare(self, recording: Recording) -> Steps:
        """One recording, cut as this model needs."""
        return self._within_limits(conform(prepare(recording, self.settings, self.places), self.modalities))

    def _within_limits(self, steps: Steps) -> Steps:
        return within_limits(steps, self.card, self.modalities) if self.card else steps

    def classify(self, steps: Steps, embed: bool = True) -> Predictions:
        """Predictions before abstaining and before rules."""
        steps = conform(steps, self.modalities)
        if isinstance(self.classifier, Recogniser):
            return recognise(self.classifier, steps, self.classes, embed)
        return self.classifier.predict(steps, self.classes, embed)

    def predict(self, steps: Steps, embed: bool = True) -> Predictions:
        """Predictions after rules. Labels are never read."""
        check_steps(steps)
        predictions = self.classify(steps, embed)
        if self.settings.hindsight and steps.stays:
            predictions = pooled_over_stays(predictions, steps.stays)
        rules = for_hindsight(self.rules) if self.settings.hindsight else self.rules
        return refine(self.abstaining(predictions), rules)

    def in_hindsight(self) -> "Model":
        """The same model for finished days, where a step may draw on later readings, days, and its whole stay."""
        if self.settings.align != "clock":
            warn("Hindsight needs a model of minutes, with stays. It changes nothing for this one.")
            return self
        modalities = tuple(dict.fromkeys([*self.settings.modalities, STAYS]))
        return replace(self, settings=replace(self.settings, modalities=modalities, hindsight=True))

    def abstaining(self, predictions: Predictions) -> Predictions:
        activity = np.where(predictions.confidence < self.abstain, NONE, predictions.activity_raw)
        return replace(predictions, activity_raw=activity, activity=activity)

    @property
    def neural(self) -> Recogniser:
        if not isinstance(self.classifier, Recogniser):
            raise HarnetError(f"This needs a neural model, and this one is model={self.classifier.name}.")
        return self.classifier

    def arrays(self) -> Arrays:
        """The classifier's weights and buffers, by name."""
        return {name: tensor.detach().cpu().numpy() for name, tensor in self.classifier.state_dict().items()}

    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"({self.classes!r}, {settings_text(self.settings)})".encode())
        for _, array in sorted(self.arrays().items()):
            digest.update(array.tobytes())
        return digest.hexdigest()[:16]


def low_level_stream(predictions: Predictions) -> pd.DataFrame:
    """Per window of a motion model, at its midpoint: 1 for the activity that it saw, and 0 for the others."""
    seen = predictions[predictions.sensed]
    shares = {f"share:{name}": (seen.activity == i).astype(np.float32) for i, name in enumerate(seen.classes)}
    return pd.DataFrame({"time": (seen.start + seen.end) // 2} | shares)


def motion_models(motion: Model | None, wrist: Model | None) -> dict[str, Model]:
    """Those that there are, by the modality that each fills."""
    return {name: model for name, model in {"low_level": motion, "wrist_level": wrist}.items() if model}


def cutting(settings: StepSettings, merge: Merge, motion: Model | None, wrist: Model | None) -> StepSettings:
    """The settings, with all else that decides how a recording is cut."""
    models = motion_models(motion, wrist)
    return replace(settings, merge=merge, enricher=_LowLevel(models) if models else None)


class _LowLevel:
    """Adds a stream for each motion model. With no phone, the chest's accelerometer stands in for it."""

    def __init__(self, models: dict[str, Model]) -> None:
        self.models = models

    def __repr__(self) -> str:
        return " ".join(f"{name}={model.fingerprint()}" for name, model in self.models.items())

    def __call__(self, recording: Recording) -> Recording:
        streams, added = recording.streams, {}
        if "accelerometer" not in streams and "chest_accelerometer" in streams:
            streams = {name: table for name, table in streams.items() if name.startswith(("chest_", "wrist_"))}
            streams["accelerometer"] = streams["chest_accelerometer"]
        for name, model in self.models.items():
            if (steps := model.prepare(replace(recording, streams=streams, step_starts=None))).sensed.any():
                added[name] = low_level_stream(model.classify(steps, embed=False))
        return replace(recording, streams=recording.streams | added)
