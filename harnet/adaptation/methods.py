"""`adapt`: the five methods of Cvetković 2016, and fine-tuning."""

import copy
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from torch import nn

from harnet.adaptation.answers import checked_answers
from harnet.adaptation.history import decoder_of, history_of
from harnet.adaptation.layers import fit_override, retrain_output
from harnet.adaptation.mcat import Mcat
from harnet.adaptation.meta import MetaKind, meta_pair
from harnet.adaptation.new_classes import refit_classical, teach
from harnet.adaptation.personal import PersonalKind
from harnet.adaptation.rounds import Round
from harnet.adaptation.version1 import mcat as version1
from harnet.baselines.classical import Classical
from harnet.core.defaults import config_file
from harnet.core.errors import HarnetError, warn
from harnet.core.features import in_half_precision
from harnet.core.settings import from_mapping, require
from harnet.core.steps import NONE, Steps
from harnet.datasets.prepare import conform
from harnet.datasets.validation import check_steps
from harnet.models.audio import AudioCnn
from harnet.models.heads import HEADS
from harnet.models.imu import ImuCnn
from harnet.models.network import Network
from harnet.models.place import PlaceEmbedding
from harnet.models.recogniser import Recogniser
from harnet.novelty.head import HELD_OUT_PARTS, Sample, balanced
from harnet.training.device import on_working_device
from harnet.training.fit import fit_network, new_network
from harnet.training.history import History
from harnet.training.memory import remembered, with_memory
from harnet.training.model import Model
from harnet.training.novelty import sample_steps, with_novelty
from harnet.training.parts import AdaptationRecord, MetaModels
from harnet.training.settings import Fitting, Training

Method = Literal["pd", "pi", "pia", "piah", "mcat", "finetune"]

#: Of the way in which models are adapted; see `AdaptationRecord`.
VERSION = 2

#: How many of the person's steps an adapted model keeps, to be adapted again without them.
HISTORY_ROWS = 4000

#: How many of the person's steps a remembered training step weighs in PIA. With fewer, their classes take over.
MEMORY_WEIGHT = 6

#: The ridge on an output layer that is retrained on labels. They deserve more freedom than MCAT gives its guesses.
STIFFNESS = 0.1

#: Makes PIAH's override nearly all or nothing, as the paper's heuristic is.
FIRMNESS = 5.0

#: Batches and learning rate. Fine-tuning is brief, so as not to forget; places start from zero, and PD from nothing.
FINE_TUNING, PLACE_TUNING, FROM_SCRATCH = (40, 1.5e-3), (20, 1e-2), (120, 6e-3)

#: A batch of one person: so many sequences of so many steps, or so many single windows.
SEQUENCES, SEQUENCE_STEPS, WINDOWS = 24, 24, 64

#: Mild, since one person has few steps of a rare class, and some of their labels are guesses.
CLASS_BALANCE, LABEL_SMOOTHING = 0.3, 0.1

#: Novelty is learned anew from so many labelled steps on. Per class, it takes fewer of them than the memory has.
FEWEST_FOR_NOVELTY, NOVELTY_PER_CLASS = 20, 150

#: The probability, and about its logarithm, that a labelled step is given for any other class.
OTHER_CLASS, OTHER_CLASS_LOG = 1e-3, -7


_DEFAULT = config_file("adapt")


@dataclass(frozen=True)
class Adaptation:
    """All but `method` and `seed` are MCAT's. With 0 `rounds` it merges the two models, and does no self-training."""

    method: Method = _DEFAULT["method"]
    rounds: int = _DEFAULT["rounds"]
    seed: int = _DEFAULT["seed"]
    personal_model: PersonalKind = _DEFAULT["personal_model"]
    meta_model: MetaKind = _DEFAULT["meta_model"]

    def __post_init__(self) -> None:
        require(0 <= self.rounds <= 100 and self.seed >= 0, "rounds must lie from 0 to 100, and seed be at least 0.")


@dataclass(frozen=True)
class Adapted:
    model: Model
    rounds: list[Round] = field(default_factory=list)


def adapt(
    model: Model,
    steps: Steps,
    method: Method = "mcat",
    rounds: int = 3,
    seed: int = 0,
    *,
    personal_model: PersonalKind = "kernel",
    meta_model: MetaKind = "linear",
    new_classes: Collection[str] = (),
) -> Model:
    """A new model for this person, from whatever labels their steps have. `model` is not changed.

    A label that looks like a misspelt class is refused, unless `new_classes` has it.
    """
    check_steps(steps)
    of_mcat = {"rounds": rounds, "personal_model": personal_model, "meta_model": meta_model}
    settings = from_mapping(Adaptation, {"method": method, "seed": seed} | of_mcat, "adapt")
    steps = checked_answers(steps.keep_labels(method != "pi"), model.classes, new_classes)
    return run_adaptation(model, steps, settings).model


def check_method(method: str, neural: bool) -> None:
    require(
        neural or method in ("pd", "pi", "pia"),
        f"The method {method} needs a neural model. A classical one takes pd, pi or pia.",
    )


def run_adaptation(model: Model, steps: Steps, settings: Adaptation) -> Adapted:
    check_method(settings.method, isinstance(model.classifier, Recogniser))
    steps = conform(steps, model.modalities).keep_labels(settings.method != "pi")
    if not steps.sensed.any():
        raise HarnetError(f"{steps.person}: has no step that the model can read, so there is nothing to adapt to.")
    steps = steps.keep_labels(steps.sensed)
    if steps.label_sets:
        steps = steps.settled(model.classify(steps, embed=False).probabilities, model.classes)
    model = replace(model, classifier=copy.deepcopy(model.classifier), person=steps.person, places=steps.places)
    model, rounds = replace(model, simulated=model.simulated or steps.simulated), list[Round]()
    if settings.method == "pd":
        model = _person_dependent(model, steps, settings.seed)
    elif isinstance(model.classifier, Classical):
        model = teach(model, [steps], settings.seed) if steps.activities else model
    elif settings.method != "pi":
        model, rounds = _adapt_neural(model, steps, settings)
    rules = {name: rule.personalise(steps, model.classes) for name, rule in model.rules.items()}
    summaries = [done.summary(model.classes) for done in rounds]
    counts = int(steps.sensed.sum()), int((steps.labels != NONE).sum())
    record = AdaptationRecord(settings.method, *counts, summaries, _version(model))
    return Adapted(replace(model, rules=rules, adaptations=(*model.adaptations, record)), rounds)


def _version(model: Model) -> int:
    """A model that release 0.1.0 adapted goes on in that release's way."""
    return model.adaptations[0].version if model.adaptations else VERSION


def _adapt_neural(model: Model, steps: Steps, settings: Adaptation) -> tuple[Model, list[Round]]:
    """Changes the model's recogniser in place."""
    recogniser, seed = model.neural, settings.seed
    classes = model.classes[: recogniser.networks[0].classes]
    bare = replace(model, classes=classes, classifier=Recogniser(recogniser.networks))  # It shares the networks.
    bare.neural.temperature.copy_(recogniser.temperature)
    heads: dict[str, nn.Module] = {}
    if settings.method == "mcat" and _version(model) == VERSION:
        meta = meta_pair(model, settings.personal_model, settings.meta_model)
        mcat = Mcat(bare, steps, bare.classify(steps), model.history, settings.personal_model, meta, seed)
        trained = mcat.run(settings.rounds, recogniser.retrained)
        recogniser.retrained, recogniser.merging = trained.retrained, trained.merging
        history, rounds = trained.history, trained.rounds
    else:
        recogniser.retrained = recogniser.merging = None
        heads, history, rounds = _fit_heads(model, bare, steps, settings)
    heads |= {name: head for name, head in recogniser.heads.items() if name == "new_classes"}
    recogniser.heads = nn.ModuleDict({name: heads[name] for name in HEADS if name in heads})
    kept = history.sample(HISTORY_ROWS)
    model = replace(model, history=replace(kept, features=in_half_precision(kept.features)))
    if strange := tuple(name for name in steps.activities if name not in classes):
        is_strange = steps.targets(strange) != NONE
        ordinary = kept[~np.isin(kept.start, steps.start[is_strange])].features if _version(model) == VERSION else None
        return teach(model, [steps.keep_labels(is_strange)], seed, ordinary), rounds
    return _relearn_novelty(model, steps, history, seed), rounds


def _fit_heads(
    model: Model, bare: Model, steps: Steps, settings: Adaptation
) -> tuple[dict[str, nn.Module], History, list[Round]]:
    """The methods that tune the networks in place, and put heads after them. `bare` is the model without any."""
    method, seed, earlier = settings.method, settings.seed, model.history
    general = bare.classify(steps)
    if method == "finetune" or any(modality.kind == "place" for modality in steps.modalities.values()):
        _tune_networks(bare, steps, history_of(steps, general, decoder_of(model)), method == "finetune", seed)
        general = bare.classify(steps)
    if method == "mcat":
        trained = version1.run_mcat(bare, steps, general, earlier, settings.rounds, seed)
        return trained.heads, trained.history, trained.rounds
    history = history_of(steps, general, decoder_of(model)).after(earlier)
    if method == "finetune":  # The networks have not seen the earlier days again; their output layer does.
        return ({} if earlier is None else _reminded(history, seed)), history, []
    if not history.taught().any():
        warn(f"{steps.person}: has 0 labelled steps, so method={method} has nothing to add. mcat needs no labels.")
        return {}, history, []
    return (_augmented if method == "pia" else _heuristic)(model, history, seed), history, []


def _reminded(history: History, seed: int) -> dict[str, nn.Module]:
    rows = history.features, history.general, history.targets(), history.weight
    return {"retrained": retrain_output(*rows, STIFFNESS, seed)}


def _fitting(network: Network, batches: int, rate: float, seed: int) -> Fitting:
    size = SEQUENCES if network.state_size else WINDOWS
    training = Training(rate, 0.0, size, SEQUENCE_STEPS, batches, CLASS_BALANCE, label_smoothing=LABEL_SMOOTHING)
    trainer = {"max_epochs": 1, "limit_train_batches": batches, "enable_progress_bar": False} | on_working_device()
    return Fitting(training, trainer, seed)


def _tune_networks(model: Model, steps: Steps, history: History, everything: bool, seed: int) -> None:
    """Learn the person's own place embeddings, and with `everything` all but the raw-signal encoders too.

    Where the person gave no label, the model's own guess in hindsight stands in, which keeps it from forgetting.
    """
    labels = np.full(len(steps), NONE)
    labels[steps.sensed] = history.targets().argmax(axis=1)
    filled = replace(steps, labels=labels, activities=model.classes)
    for k, network in enumerate(model.neural.networks):
        network.requires_grad_(everything)
        for encoder in network.encoders:
            if isinstance(encoder, ImuCnn | AudioCnn):  # The novelty head reads these.
                encoder.requires_grad_(False)
            elif isinstance(encoder, PlaceEmbedding):
                encoder.own.requires_grad_(True)
        batches, rate = FINE_TUNING if everything else PLACE_TUNING
        fit_network(network, [filled], [], model.classes, _fitting(network, batches, rate, seed + k))


def _known_memory(model: Model, classes: int) -> Sample:
    memory = remembered(model)
    return memory[(memory.groups >= 0) & (memory.targets < classes)]


def _augmented(model: Model, history: History, seed: int) -> dict[str, nn.Module]:
    """PIA. The model's memory stands in for the other people's data."""
    labelled, memory = history[history.label != NONE], _known_memory(model, history.guess.shape[1])
    general = np.exp(memory.logits[:, : history.guess.shape[1]] - memory.logits.max(axis=1, keepdims=True))
    general /= general.sum(axis=1, keepdims=True)
    chances = np.r_[labelled.weight, np.full(len(general), MEMORY_WEIGHT)].astype(np.float32)
    rows = (
        np.r_[labelled.features, memory.features],
        np.r_[labelled.general, general],
        np.r_[labelled.targets(), general],
    )
    return {"retrained": retrain_output(*rows, chances, STIFFNESS, seed)}


def _heuristic(model: Model, history: History, seed: int) -> dict[str, nn.Module]:
    """PIAH. The paper omits its heuristic. Here the personal model wins where it is surer of its class than of none."""
    classes, guessed = history.guess.shape[1], history.guess.argmax(axis=1)
    claimed = np.unique(history.label[history.label != NONE]).tolist()
    others = (history.label == NONE) & ~np.isin(guessed, claimed)
    personal, memory = history[(history.label != NONE) | others], _known_memory(model, classes)
    memory = memory[~np.isin(memory.targets, claimed)]
    targets = np.r_[personal.targets().argmax(axis=1), memory.targets]
    features = np.r_[personal.features, memory.features]
    return {"override": fit_override(features, targets, claimed, classes, 0, FIRMNESS, seed)}


def _relearn_novelty(model: Model, steps: Steps, history: History, seed: int) -> Model:
    """What the person labelled is not novel for them. Guesses are left out: they may hide what is."""
    rows = np.flatnonzero(history.label != NONE)
    if len(rows) < FEWEST_FOR_NOVELTY or model.classifier.novelty is None:
        return model
    known = history.guess.shape[1]
    labelled, memory = history[rows[balanced(history.label[rows], NOVELTY_PER_CLASS * known, seed)]], remembered(model)
    added = (0, len(model.classes) - known)
    logits = np.pad(np.log(labelled.targets() + OTHER_CLASS), ((0, 0), added), constant_values=OTHER_CLASS_LOG)
    logits += np.median(np.logaddexp.reduce(memory.logits, axis=1))
    part = np.arange(len(labelled)) * HELD_OUT_PARTS // len(labelled)  # Stretches of their time stand in for people.
    groups = memory.groups.max() + 1 + part
    sample = Sample.join([memory, Sample(labelled.features, logits.astype(np.float32), labelled.label, groups)])
    return with_novelty(model, sample, model.novelty_settings)


def _person_dependent(model: Model, steps: Steps, seed: int) -> Model:
    """PD: the same architecture, trained from scratch on this person's labels alone."""
    if not steps.activities:
        warn(f"{steps.person}: has 0 labelled steps, so method=pd keeps the general model.")
        return model
    settings, classes = model.novelty_settings, (*model.classes, *sorted(set(steps.activities) - set(model.classes)))
    if isinstance(model.classifier, Classical):
        classifier: Classical | Recogniser = refit_classical(
            model.classifier, sample_steps(model, [steps], seed, classes), classes, seed
        )
    else:
        network = new_network([steps], model.modalities, len(classes), model.neural.networks[0].architecture, seed)
        for encoder in network.encoders:
            encoder.requires_grad_(True)
        fit_network(network, [steps], [], classes, _fitting(network, *FROM_SCRATCH, seed))
        classifier = Recogniser([network])
    model = replace(model, classes=classes, classifier=classifier, history=None, meta_models=MetaModels())
    sample = sample_steps(model, [steps], seed)
    return with_memory(with_novelty(model, sample, settings), sample)
