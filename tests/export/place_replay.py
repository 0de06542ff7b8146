"""Runs the raw export's stage of places over a recording, beside the NumPy code that it must match."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import torch

from harnet.core import clock
from harnet.core.recording import Recording
from harnet.core.steps import NOT_SENSORS
from harnet.datasets.builder import StepBuilder
from harnet.datasets.portable import portable_features
from harnet.datasets.windows import step_starts
from harnet.export.formats import FORMATS, quiet
from harnet.export.raw.place_inputs import place_buffers
from harnet.export.raw.whereabouts import Motion, Whereabouts
from tests.samples import T0

OF_PLACES = ("gps", "wifi", "movement", "portable:fixes", "stays", "place_use")


def stage_for(settings, places, modalities=OF_PLACES):
    return Whereabouts(SimpleNamespace(settings=settings, modalities=dict.fromkeys(modalities)), places)


class Flat(torch.nn.Module):
    """The stage with tensors alone: in, the buffers, clock, motion and state; out, the windows, flags and state."""

    def __init__(self, stage):
        super().__init__()
        self.stage = stage
        self.input_names = [f"in_{i}" for i in range(2 * len(stage.inputs) + 3)]
        self.output_names = ["windows", "present", "state"]

    def forward(self, *inputs):
        *buffers, now, motion, state = inputs
        names = [name for spec in self.stage.inputs for name in (spec.name, spec.count_name)]
        streams, motion = dict(zip(names, buffers, strict=True)), Motion(*motion.split([1, 3, 1, 1], 1))
        given, state = self.stage(streams, now, motion, state)
        windows, present = zip(*(given[name] for name in self.stage.modalities), strict=True)
        return torch.cat(windows, 1), torch.cat(present, 1), state


def eager(stage):
    @torch.inference_mode()
    def run(inputs):
        return [output.numpy() for output in Flat(stage)(*map(torch.from_numpy, inputs))]

    return run


def exported(stage, format, folder):
    shapes = [shape for spec in stage.inputs for shape in (spec.shape, (1,))]
    example = tuple(torch.zeros(shape) for shape in (*shapes, (1, 4), (1, 6), (1, stage.state_size)))
    with quiet():
        FORMATS[format].write(Flat(stage).eval(), example, [], folder / FORMATS[format].files[0])
    return FORMATS[format].open(folder / FORMATS[format].files[-1])


class Replay:
    """`expected` are the NumPy code's modalities for the steps that begin at `start`."""

    def __init__(self, recording, settings, places, start=None):
        self.recording, self.start = recording, step_starts(recording, settings) if start is None else start
        self.end = self.start + clock.nanoseconds(settings.window_s)
        builder = StepBuilder(settings, places)
        self.expected = builder.build(recording, self.start, self.end).modalities
        portable = portable_features(recording, self.start, self.end, settings)
        others = [part.present for name, part in self.expected.items() if name not in (*OF_PLACES, *NOT_SENSORS)]
        sensed = np.any([np.zeros(len(self.start), bool), *others], axis=0)
        stepping = builder._stepping(self.expected, len(self.start))
        self.motion = np.column_stack([portable.shaking_g, portable.up, stepping, sensed]).astype(np.float32)
        day, since_midnight = np.divmod(clock.wall_clock(self.start, recording.timezone), clock.DAY)
        free = np.isin(clock.weekday(self.start, recording.timezone), recording.free_days)
        skipped = np.r_[0, np.diff(self.start) // clock.nanoseconds(settings.stride_s) - 1]
        day = np.where(clock.undated(self.start), 0, day)
        self.clock = np.column_stack([since_midnight / clock.SECOND, day, free, skipped]).astype(np.float32)

    def through(self, stage, run=None):
        """Per modality, the stage's windows and which are present. Unfilled rows of the buffers hold NaN."""
        run, state, rows = run or eager(stage), np.zeros((1, stage.state_size), np.float32), []
        for step, (start, end) in enumerate(zip(self.start, self.end, strict=True)):
            buffers = place_buffers(stage.inputs, self.recording, start, end)
            for spec in stage.inputs:
                buffers[spec.name][0, int(buffers[spec.count_name][0]) :] = np.nan
            *row, state = run([*buffers.values(), self.clock[step, None], self.motion[step, None], state])
            rows.append(row)
        assert np.isfinite(state).all()
        windows, present = (np.concatenate(part) for part in zip(*rows, strict=True))
        ends = np.cumsum([modality.shape[0] for modality in stage.modalities.values()])
        return dict(
            zip(stage.modalities, zip(np.split(windows, ends[:-1], 1), present.T > 0, strict=True), strict=True)
        )

    def mismatches(self, stage, given):
        """For each column that differs anywhere, in what share of the steps. Distances may be 5 cm off."""
        shares = {}
        for name, (windows, present) in given.items():
            expected = self.expected.get(name)
            shares[name, "present"] = np.mean(present != (expected.present if expected else False))
            for i, column in enumerate(expected.modality.columns if expected else ()):
                own = windows[:, stage.modalities[name].columns.index(column)]
                slack = 0.05 if column.endswith("_m") or column in ("diameter", "speed") else 1e-4
                same = np.isclose(own, expected.values[:, i], rtol=5e-3, atol=slack, equal_nan=True)
                shares[name, column] = np.mean(~same & present & expected.present)
        return {key: float(share) for key, share in shares.items() if share}


def wanderer(start, seed=0, fix_share=0.4):
    """Someone who stays at five spots and walks between them, with all sensors patchy, in the steps at `start`."""
    rng = np.random.default_rng(seed)
    spots = np.array([[0, 0], [0.0004, 0.0003], [0.002, 0], [0.003, 0.004], [-0.03, 0.02]]) + [46.05, 14.5]
    moves = rng.random(len(start)) < 0.06
    walks = np.convolve(moves, np.ones(5), "same") > 0
    spot = rng.integers(len(spots), size=len(start))[np.maximum.accumulate(moves * np.arange(len(start)))]
    fixes, scans, bursts = [], [], []
    for step, time in enumerate(start):
        sensor_is_on = np.sin(step / np.array([17, 23, 29]) + [0, 2, 3]) > -0.7
        if sensor_is_on[0] and rng.random() < fix_share:
            for second in np.sort(rng.choice(60, rng.integers(1, 6), replace=False)):
                speed = rng.choice([np.nan, rng.random() * (3 if walks[step] else 0.5)])
                position = spots[spot[step]] + rng.normal(0, 1e-4, 2)
                fixes.append((time + second * clock.SECOND, *position, rng.choice([np.nan, 8, 30, 900]), speed))
        if sensor_is_on[1] and rng.random() < 0.3:
            for second in (5, 35):
                heard = 5 * spot[step] + rng.choice(7, rng.integers(1, 6), replace=False)
                scans += [(time + second * clock.SECOND, f"02:ab:{n:02x}", rng.uniform(-90, -40)) for n in heard]
        if sensor_is_on[2]:
            shaking = 3.0 if walks[step] else rng.choice([0.01, 0.01, 0.01, 0.4])
            samples = [rng.choice([0, 0, 0, 0, 3.0]), 0, 9.8] + rng.normal(0, shaking, (120, 3))
            burst = pd.DataFrame(samples.astype(np.float32), columns=list("xyz"))
            burst.insert(0, "time", time + np.arange(120) * clock.SECOND // 40)
            bursts.append(burst)
    location = pd.DataFrame(fixes, columns=["time", "latitude", "longitude", "accuracy", "speed"])
    wifi = pd.DataFrame(scans, columns=["time", "bssid", "rssi"])
    streams = {
        "location": location.astype({"accuracy": np.float32, "speed": np.float32}),
        "wifi": wifi.astype({"bssid": "category", "rssi": np.float32}),
        "accelerometer": pd.concat(bursts, ignore_index=True),
    }
    return Recording("wanderer", "Europe/Ljubljana", streams)


def every(minutes, steps, first=T0):
    return first + minutes * clock.MINUTE * np.arange(steps)
