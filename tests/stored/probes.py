"""Fixed inputs for the stored models. They come from formulas, so that no later simulator or generator moves them."""

import numpy as np
import pandas as pd

from harnet import Predictions, Steps, from_frames
from harnet.core.clock import HOUR, MINUTE, SECOND
from harnet.rules.engine import refine
from tests.conftest import succeed
from tests.samples import T0, minutes, write_person

#: The command whose run is stored after its first epoch.
RESUME = [
    *("train", "experiment=lifestyle", "data.path=pulses", "steps.modalities=[heart_rate]", "protocol=split"),
    *("model.width=8", "trainer.max_epochs=3", "meta_models=false", "trainer.enable_progress_bar=false", "out=run"),
]


def probe_steps(model, count=12):
    values = {}
    for name, modality in model.modalities.items():
        wave = np.sin(0.37 * np.arange(count * np.prod(modality.shape)) ** 1.2).reshape(count, *modality.shape)
        scale, offset = {"imu": (2, 3), "audio": (0.05, 0), "place": (0.5, 0.5), "tabular": (1, 1)}[modality.kind]
        scaled = (scale * wave + offset) * (40 if name == "heart_rate" else 1)
        values[name] = np.float32(scaled.round() if modality.kind == "place" else scaled)
    present = {name: (np.arange(count) + i) % 5 > 0 for i, name in enumerate(values)}
    settings = model.settings
    start = T0 + np.arange(count) * round(settings.stride_s * SECOND)
    unlabelled = np.full(count, -1), ()
    return Steps(
        "ana", "UTC", start, settings.window_s, settings.max_gap_s, model.modalities, values, present, *unlabelled
    )


def answers(model):
    predictions = model.predict(probe_steps(model))
    numbers = np.nan_to_num(np.c_[predictions.probabilities, predictions.novelty])
    return {
        "classes": list(model.classes),
        "rules": list(model.rules),
        "numbers": numbers.astype(float).round(4).tolist(),
    }


def rule_choices(model):
    """A digit per step of a day: the class that the model's rules make of probabilities that waver."""
    step, column = np.arange(288)[:, None], np.arange(len(model.classes))
    weights = np.exp(1.5 * np.sin(0.11 * step + 2.1 * column) + np.sin(1.7 * step * (column + 1)))
    steps = minutes(np.full(len(step), -1), model.classes, start=step[:, 0] // 24 * 120 + step[:, 0] % 24)
    wavering = Predictions.from_probabilities(steps, model.classes, weights / weights.sum(1, keepdims=True))
    return "".join(map(str, refine(wavering, model.rules).activity))


def commuter():
    """Two days of someone who is 2 km from home from 8 to 17, with a fix every 20 minutes and a pulse every 5."""
    fix, pulse = np.arange(0, 2 * 24 * 60, 20), np.arange(0, 2 * 24 * 60, 5)
    hour = fix // 60 % 24
    latitude = 46.05 + 0.018 * ((hour >= 8) & (hour < 17)) + 5e-5 * np.sin(fix)
    streams = {
        "location": pd.DataFrame({"time": T0 + fix * MINUTE, "latitude": latitude, "longitude": 14.5, "accuracy": 10}),
        "heart_rate": pd.DataFrame({"time": T0 + pulse * MINUTE, "bpm": 70 + 15 * np.sin(pulse / 200)}),
    }
    return from_frames(streams, person="ana", timezone="UTC")


def day_answers(model):
    """From raw fixes on, so through held readings, places, stays and the use of each spot."""
    steps = model.prepare(commuter())
    probabilities = model.classify(steps).probabilities[7::240]
    return {
        "stay_minutes": ((steps.stays.end - steps.stays.start) // MINUTE).tolist(),
        "numbers": probabilities.astype(float).round(4).tolist(),
    }


def write_pulses(folder):
    """Two people whose heart is slow and fast by turns of an hour."""
    minute, start = np.arange(360), T0 + np.arange(6) * HOUR
    for base, name in ((55, "ana"), (60, "ben")):
        write_person(
            folder / name,
            heart_rate={"time": T0 + minute * MINUTE + SECOND, "bpm": base + minute // 60 % 2 * 70 + minute % 7},
            labels={"start": start, "end": start + HOUR, "activity": ["home", "exercise"] * 3},
        )


def effort_levels(model, folder):
    tick = np.arange(1, 720)
    write_person(folder / "ana", heart_rate={"time": T0 + tick * 10 * SECOND, "bpm": 60 + tick // 8})
    succeed("effort", f"model={model}", f"data.path={folder / 'ana'}", f"out={folder / 'out'}")
    return pd.read_csv(folder / "out" / "effort.csv")["level"].tolist()
