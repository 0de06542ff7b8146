"""Small made-up inputs that several tests share."""

import numpy as np
import pandas as pd

from harnet import Modality, Predictions, Steps
from harnet.core.clock import MINUTE, SECOND

T0 = 1_714_608_000 * SECOND  # Thursday 2024-05-02, 00:00 UTC
MOVES = ("rest", "walk", "shake", "spin")


def vectors(times, xyz):
    return pd.DataFrame({"time": times, **dict(zip("xyz", np.asarray(xyz, np.float32).T, strict=True))})


def movement(seed, rate_hz=50, seconds=60):
    """Accelerometer, gyroscope and labels of someone who does each of `MOVES` in turn."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(len(MOVES) * seconds * rate_hz)) / rate_hz
    move, pace, size = (t // seconds).astype(int), rng.uniform(0.9, 1.1), rng.uniform(0.8, 1.2)
    wave = np.sin(2 * np.pi * pace * np.array([0, 1.8, 5, 0.7])[move] * t)[:, None] * size
    acceleration = wave * np.array([[0, 0, 0], [0.5, 1, 3], [6, 1, 0], [0.5, 0.5, 0]])[move] + [0, 0, 9.81]
    rotation = wave * np.array([[0, 0, 0], [0.8, 0.2, 0], [0, 0.3, 0], [0, 0, 1]])[move] + (move == 3)[:, None] * [
        0,
        0,
        4,
    ]
    times = T0 + np.round(t * SECOND).astype(np.int64)
    start = T0 + np.arange(len(MOVES)) * seconds * SECOND
    return {
        "accelerometer": vectors(times, acceleration + rng.normal(0, 0.05, acceleration.shape)),
        "gyroscope": vectors(times, rotation + rng.normal(0, 0.01, rotation.shape)),
        "labels": pd.DataFrame({"start": start, "end": start + seconds * SECOND, "activity": MOVES}),
    }


def write_person(folder, timezone="UTC", **tables):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "person.yaml").write_text(f"timezone: {timezone}\n")
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return folder


def write_movers(folder):
    for seed in range(5):
        write_person(folder / f"m{seed}", **movement(seed))


def minutes(labels, classes, start=None, sensed=None):
    """Steps of a minute each, with these label indices and one dummy sensor."""
    labels = np.asarray(labels)
    start = T0 + MINUTE * (np.arange(len(labels)) if start is None else np.asarray(start))
    present = np.ones(len(labels), bool) if sensed is None else np.asarray(sensed, bool)
    modality = {"x": Modality("tabular", (1,), ("x",))}
    return Steps(
        "ana",
        "UTC",
        start,
        60,
        3600,
        modality,
        {"x": np.zeros((len(labels), 1), np.float32)},
        {"x": present},
        labels,
        classes,
    )


def predicted(activities, classes, **options):
    """Predictions whose likeliest classes are these."""
    probabilities = 0.7 * np.eye(len(classes))[activities] + 0.3 / len(classes)
    return Predictions.from_probabilities(minutes(activities, classes, **options), classes, probabilities)
