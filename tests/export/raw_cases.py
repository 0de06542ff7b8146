"""Untrained models and untidy recordings, for comparing the raw export's sensors with `prepare`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from harnet.core.clock import SECOND
from harnet.core.recording import Recording
from harnet.core.soundness import mark_sound
from harnet.datasets.prepare import prepare
from harnet.datasets.settings import ImuSettings, StepSettings
from harnet.models.network import Architecture, Network
from harnet.models.recogniser import Recogniser
from harnet.training.model import Model, cutting
from tests.samples import T0, vectors

MOTION = StepSettings(2.56, 1.28, "start", 1, modalities=("imu",), imu=ImuSettings(20, None, 0.9))


def instants(rate_hz, spans, jitter=0.5, seed=0):
    """Unix nanoseconds within each of the spans, which are in seconds after `T0`."""
    rng = np.random.default_rng(seed)
    parts = [first + np.arange(round((last - first) * rate_hz)) / rate_hz for first, last in spans]
    seconds = np.concatenate(parts)
    return T0 + np.round((seconds + rng.uniform(0, jitter / rate_hz, len(seconds))) * SECOND).astype(np.int64)


def shaken(times, gravity=9.81, seed=0):
    """A skewed sway whose vigour comes and goes, with a buzz that would alias if it were not filtered."""
    seconds, rng = (times - T0) / SECOND, np.random.default_rng(seed)
    sway = (1 + np.sin(seconds / 3.1)) ** 2 * (np.sin(11 * seconds) + np.cos(22 * seconds) / 2)
    xyz = sway[:, None] * [0.3, 0.5, 1] + 0.3 * np.sin(2 * np.pi * 33 * seconds)[:, None] + [0, 0, gravity]
    return vectors(times, xyz + rng.normal(0, 0.05, xyz.shape))


def readings(times, **ranges):
    rng = np.random.default_rng(0)
    values = {name: rng.uniform(*limits, len(times)).astype(np.float32) for name, limits in ranges.items()}
    return pd.DataFrame({"time": times, **values})


def clips(*spans, rate_hz=4000):
    """Noise in each of the spans."""
    rng = np.random.default_rng(0)
    sounds = [
        (rng.normal(0, 0.1, round((last - first) * rate_hz)).astype(np.float32), rate_hz) for first, last in spans
    ]
    times = [T0 + round(first * SECOND) for first, _ in spans]
    return pd.DataFrame({"time": times, "file": pd.Series(sounds, dtype=object)})


def recorded(**streams):
    return mark_sound(Recording("ana", "Asia/Kolkata", streams))


def untrained(settings, recording, motion=None, wrist=None, temporal="none"):
    """A model of every modality that the recording gives."""
    torch.manual_seed(0)
    modalities = prepare(recording, cutting(settings, {}, motion, wrist)).modalities
    small = {"imu": {"channels": [4], "strides": [2]}}
    network = Network(modalities, 3, Architecture(8, small, {"name": temporal}))
    return Model(("sit", "walk", "run"), modalities, settings, Recogniser([network]), motion=motion, wrist=wrist)


def lively(settings, recording):
    """An untrained motion model whose windows fall into more than one class."""
    model = untrained(settings, recording)
    scores = np.log(model.classify(model.prepare(recording)).probabilities)
    with torch.no_grad():
        model.neural.networks[0].head[1].bias -= torch.from_numpy(np.nanmean(scores, axis=0))
    return model


def minutes_of(*families, **settings):
    return replace(StepSettings(modalities=families), **settings)


def everything():
    """A model with each stage of the raw export's sensors, and a recording for it."""
    spans = [(0.3, 100), (130, 200)]
    rows = readings(instants(0.05, spans), **{"a:x": (0, 1), "b:y": (0, 1)})
    recording = recorded(
        accelerometer=shaken(instants(61, spans)),
        gyroscope=shaken(instants(47, spans), 0),
        heart_rate=readings(instants(0.1, spans[:1]), bpm=(50, 150)),
        steps=readings(instants(0.1, spans), steps=(0, 20)),
        audio=clips((3, 40)),
        features=rows,
    )
    settings = minutes_of("imu", "portable", "energy", "low_level", "heart_rate", "steps", "audio", "features", "clock")
    settings = replace(settings, audio=replace(settings.audio, rate_hz=4000, length_s=2, privacy=True))
    return untrained(settings, recording, lively(MOTION, recording), temporal="cnn"), recording
