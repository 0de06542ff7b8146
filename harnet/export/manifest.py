"""manifest.json: all that an app must do outside the graph."""

from dataclasses import asdict
from typing import Any

from harnet import __version__
from harnet.core.steps import Modality
from harnet.datasets.holding import AGE
from harnet.datasets.motion import NEARLY_WHOLE
from harnet.datasets.sound import MIN_SOUND_S, PRIVATE_EVERY_MINUTES
from harnet.novelty.head import NoveltyHead
from harnet.places import table
from harnet.places.roles import ROLES
from harnet.rules.engine import delay_steps, describe_rules
from harnet.signals.holding import RHYTHM_PAUSES
from harnet.training.model import Model

MANIFEST_VERSION = 1

_UNITS = {
    **dict.fromkeys(("accelerometer", "gravity"), "m/s^2"),
    "gyroscope": "rad/s",
    "magnetometer": "uT",
    "heart_rate": "beats/min",
    "respiration": "breaths/min",
    "met": "MET",
    "speed": "m/s",
    "gps_accuracy": "m",
    "wifi_strongest": "dBm",
    AGE: "h",
}

_VITAL = "The minimum, maximum and mean of the window's readings."
_LOW_LEVEL = "The share of the motion model's windows, by their midpoints, whose likeliest class is each column's."
_TABULAR = {
    "heart_rate": _VITAL,
    "respiration": _VITAL,
    "steps": "The sum of the step counts reported in the window.",
    "features": "Each column's mean over the window's rows.",
    "low_level": _LOW_LEVEL,
    "wrist_level": _LOW_LEVEL,
    "portable": "Motion: of the first 20 s of the longest burst, at 40 Hz, in g and rad/s. The mean, deviation, cube "
    "root and fourth root of the central moments, and quartiles of the vector's length; axes_std is the length of the "
    "axes' deviations, and flatness is |z| of the mean direction. Fixes: of the 20 s from the step's first; diameter "
    "is the greatest distance between two, in metres.",
    "stays": "Minutes since events and recent shares, as docs/stays.md defines them. The model also runs without it.",
    "place_use": "The use of this spot on earlier days, as docs/stays.md defines it. The model also runs without it.",
    "clock": "With a = 2 pi * local hours of the step's start / 24: sin_k is sin(k a), cos_k is cos(k a); "
    "free_day is 1 "
    "on the person's free days; workday_sin and workday_cos are sin(a) and cos(a) on other days, else 0. "
    "Always present.",
    "energy": "Per 6 s epoch of Unix time with at least 4 samples: the mean absolute deviation of the acceleration's "
    "magnitude, in mg, mapped linearly through (0, 1), (91, 3), (414, 6), (1921, 20) to MET; the higher of phone and "
    "chest. met is the epochs' mean; the shares are of epochs under 3, from 3 to under 6, and from 6 MET.",
    "movement": "speed: the fixes' mean speed, or else first to last fix over their time. gps_accuracy: their mean. "
    "wifi_strongest: the highest RSSI. *_available: 1 or 0. near:<category>: 1 if the nearest point of interest within "
    "poi_radius_m has it. Present if the window has a fix or a scan.",
}
_PLACE = {
    "wifi": "Average each listed access point's RSSI over the window. With method default, take the landmark with the "
    "highest cosine between vectors of 10^(RSSI/60); with paper, the least Euclidean distance with -500 for unheard. "
    "Landmarks are the rows of a CSR table (rssi, columns, row_starts). If none shares an access point, "
    "place and room are 0.",
    "gps": "Average the fixes as points on a sphere of radius 6371008.8 m, and take the nearest landmark in `points`. "
    "With method default, place is 0 if it is further than gps_cut_m. room is always 0.",
}


def _preparation(name: str, modality: Modality, model: Model) -> dict[str, Any]:
    settings = model.settings
    if modality.kind == "imu":
        return {
            "gap_s": settings.imu.gap_s,
            "min_samples": settings.imu.min_share * modality.shape[1],
            "nearly_whole": NEARLY_WHOLE,
            "how": [
                "Android axes, gravity included. Use only samples with start <= time < start + window_s.",
                "Take the accelerometer's longest burst with no pause over gap_s. "
                "It gives n = floor(duration * rate_hz) + 1 "
                "samples; with fewer than min_samples, the modality is absent.",
                "Sample j lies at the burst's first time + j / rate_hz. Interpolate linearly, holding the end values.",
                "If a burst's mean rate is over 1.1 rate_hz, "
                "interpolate at k = ceil(its rate / rate_hz - 0.1) times rate_hz "
                "and keep every k-th output of a centred low-pass FIR: 20 k + 1 taps, a sinc with its cut-off at "
                "rate_hz / 2 under a Kaiser window of beta 5, with unit gain and the edge values repeated.",
                "Another sensor is sampled from its own longest burst at the same instants, "
                "if that covers nearly_whole of "
                "them; otherwise its channels are 0.",
                "If n is under nearly_whole of the length, sample j is sample j mod n.",
            ],
        }
    if modality.kind == "audio":
        privacy = (
            f"Keep the first 100 ms of each second of Unix time, and listen once in {PRIVATE_EVERY_MINUTES} minutes."
        )
        return {
            "privacy": settings.audio.privacy,
            "how": [
                "Mix the window's sound to mono within -1 to 1.",
                *[privacy] * settings.audio.privacy,
                "Resample each clip to rate_hz with a polyphase low-pass (Kaiser, beta 5), "
                "and join the clips. With under "
                f"{MIN_SOUND_S} s, the modality is absent.",
                "If there is too little, repeat it. If too much, take ceil(length / rate_hz) equal pieces, "
                "the first at its "
                "start, the last at its end and the others evenly between. Round to float16.",
            ],
        }
    if modality.kind == "place":
        tail = "role and the remaining columns are the place's rows of `role` and `pattern`. Present with any reading."
        return {"roles": ROLES, "settings": asdict(settings.places) | {"poi": None}, "how": [_PLACE[name], tail]}
    return {"missing": "NaN", "how": [_TABULAR[name.split(":")[0]]]}


def _holding(modality: Modality, model: Model) -> dict[str, Any]:
    if AGE not in modality.columns:
        return {}
    how = (
        "A step with no reading repeats the last one, apart from speed, and age_h is the hours between their steps. "
        f"A reading holds for under `rhythms` times the upper quartile of the last {RHYTHM_PAUSES} pauses between "
        "steps with readings, and under longest_s. If fixes come only on movement, one holds for resting_s."
    )
    return {"hold": asdict(model.settings.hold) | {"how": how}}


def manifest(model: Model, state_size: int) -> dict[str, Any]:
    inputs = [
        {
            "name": name,
            "kind": modality.kind,
            "shape": [1, *modality.shape],
            "columns": modality.columns,
            "units": [_UNITS.get(column.split(".")[0], _UNITS.get(name, "")) for column in modality.columns],
            "rate_hz": modality.rate_hz,
            "preparation": _preparation(name, modality, model) | _holding(modality, model),
        }
        for name, modality in model.modalities.items()
    ]
    inputs += [
        {
            "name": "present",
            "shape": [1, len(inputs)],
            "columns": list(model.modalities),
            "how": "1 or 0 for each window.",
        },
        {"name": "state", "shape": [1, state_size], "how": "Zeros at first, then the last call's state."},
    ]
    outputs = [
        {"name": "probabilities", "shape": [1, len(model.classes)]},
        {"name": "novelty", "shape": [1]},
        {"name": "state", "shape": [1, state_size]},
    ]
    calling = [
        "Call once per step, also for one with no sensor, whose activity is unknown whatever comes out.",
        "The graph forgets by itself after max_gap_s of such steps. If calls are skipped, "
        "pass a state of zeros "
        "once a step starts more than window_s + max_gap_s after the last sensed one.",
    ]
    return described(model, inputs, outputs, calling)


def described(
    model: Model, inputs: list[dict[str, Any]], outputs: list[dict[str, Any]], calling: list[str]
) -> dict[str, Any]:
    """What every manifest has. `calling` tells an app when to call the graph."""
    novelty, settings = model.neural.novelty, model.settings
    grid = (
        "Steps start at multiples of hop_s in Unix time."
        if settings.align == "clock"
        else "Steps start at the first sample after a pause of over max_gap_s, and lie wholly within the samples."
    )
    return {
        "format_version": MANIFEST_VERSION,
        "harnet_version": __version__,
        "classes": model.classes,
        "dtype": "float32",
        "inputs": inputs,
        "outputs": outputs,
        "steps": {
            "window_s": settings.window_s,
            "hop_s": settings.stride_s,
            "align": settings.align,
            "max_gap_s": settings.max_gap_s,
            "how": [grid, *calling],
        },
        "novelty_threshold": float(novelty.threshold) if isinstance(novelty, NoveltyHead) else None,
        "abstain_below": model.abstain,
        "rules": describe_rules(model.rules),
        "rule_delay_steps": delay_steps(model.rules),
        "rule_delay_s": delay_steps(model.rules) * settings.stride_s,
        "personal": model.person is not None,
        "private": model.is_private,
        "private_because": model.privacy_reasons,
        "simulated": model.simulated,
    }


def place_tables(model: Model) -> dict[str, Any]:
    """The content of places.json."""
    tables = table.from_arrays(model.places)
    return {kind: {name: array.tolist() for name, array in places.arrays().items()} for kind, places in tables.items()}
