"""A made-up recording that is as untidy as a phone's: jitter, gaps, and rates that are not the model's."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import SECOND
from harnet.core.recording import AXES, STANDARD_GRAVITY, Recording
from harnet.core.soundness import mark_sound
from harnet.datasets.portable import PUBLISHED_MARK
from harnet.datasets.settings import LINEAR
from harnet.export.raw.buffers import Buffer
from harnet.export.raw.graph import RawStep

#: A Friday, shortly before midnight: the recording of a model of minutes runs into another day, and a free one.
_BEGIN, _ZONE = pd.Timestamp("2024-05-03T23:35:00.137+02:00").value, "Europe/Vienna"

#: Motion comes at this multiple of the model's rate, so that it must be filtered; but no faster than phones give it.
_RATE_RATIO, _FASTEST_HZ = 1.9, 200

#: The person changes what they do after so many steps. Each time has a rhythm and a vigour (in m/s²) from these.
_SCENE_STEPS, _RHYTHMS_HZ, _VIGOURS = 4, (0.7, 3.0), (0.02, 0.3, 2.0, 6.0)

#: Motion is rounded as a sensor rounds it. That also lets the test vectors compress.
_RESOLUTION = 1 / 64

#: The lowest and highest readings of the sparse streams.
_RANGES = {"heart_rate": (50, 150), "respiration": (10, 30), "steps": (0, 40), "features": (-1, 1)}

Seconds = NDArray[np.float64]


def made_up_recording(graph: RawStep, steps: int, seed: int = 0) -> Recording:
    """About so many steps of every stream that a graph reads. It is nobody's data."""
    maker = _Maker(graph, steps, seed)
    streams = {own.stream: maker.stream(own) for own in graph.sensors.buffers_in if own.stream != LINEAR}
    return mark_sound(Recording("made up", _ZONE, streams))


class _Maker:
    def __init__(self, graph: RawStep, steps: int, seed: int) -> None:
        self.settings, self.rng = graph.sensors.settings, np.random.default_rng(seed)
        self.step_s = max(self.settings.stride_s, self.settings.window_s / 2)
        self.length_s = steps * self.step_s + self.settings.window_s
        scenes = int(self.length_s / self.step_s / _SCENE_STEPS) + 1
        self.rhythm_hz, self.vigour = self.rng.uniform(*_RHYTHMS_HZ, scenes), np.resize(_VIGOURS, scenes)

    def stream(self, buffer: Buffer) -> pd.DataFrame:
        if buffer.columns == AXES:
            return self._motion(buffer.stream)
        special = {"location": self._fixes, "wifi": self._scans, "audio": self._clips}
        if buffer.stream in special:
            return special[buffer.stream]()
        seconds = self._instants(3 / self.step_s, gap_s=2 * self.step_s)
        values = self.rng.uniform(*_RANGES[buffer.stream], (len(buffer.columns), len(seconds))).astype(np.float32)
        columns = dict(zip(buffer.columns, values, strict=True))
        columns.pop(PUBLISHED_MARK, None)  # With it, `predict` would pass over the raw streams.
        return _table(seconds, **columns)

    def _instants(self, rate_hz: float, gap_s: float) -> Seconds:
        """Jittered, with gaps of about `gap_s` that are the stream's own, and a long one that all streams share."""
        count = int(self.length_s * rate_hz)
        seconds = (np.arange(count) + self.rng.uniform(0, 0.6, count)) / rate_hz
        gaps = [(begin, gap_s * self.rng.uniform(0.3, 2)) for begin in self.rng.uniform(0, self.length_s, 4)]
        for begin, length in [*gaps, (self.length_s / 3, 3 * self.step_s)]:
            seconds = seconds[(seconds < begin) | (seconds > begin + length)]
        return seconds

    def _scene(self, seconds: Seconds) -> NDArray[np.int64]:
        return (seconds / self.step_s / _SCENE_STEPS).astype(np.int64)

    def _motion(self, stream: str) -> pd.DataFrame:
        rate_hz = min(_RATE_RATIO * self.settings.imu.rate_hz, _FASTEST_HZ) * self.rng.uniform(1, 1.05)
        seconds = self._instants(rate_hz, gap_s=max(self.settings.imu.gap_s, self.step_s / 4))
        scene = self._scene(seconds)
        along, up = self.rng.standard_normal((2, len(self.vigour), 3))
        angle = 2 * np.pi * self.rhythm_hz[scene] * seconds
        xyz = (self.vigour[scene] * (np.sin(angle) + np.cos(2 * angle) / 3))[:, None] * along[scene] / 2
        xyz += self.rng.normal(0, 0.03, xyz.shape)
        if "gyroscope" in stream:
            xyz /= 4
        else:
            xyz += STANDARD_GRAVITY * (up / np.linalg.norm(up, axis=1, keepdims=True))[scene]
        xyz = np.round(xyz / _RESOLUTION) * _RESOLUTION
        return _table(seconds, **dict(zip(AXES, xyz.T.astype(np.float32), strict=True)))

    def _fixes(self) -> pd.DataFrame:
        """At sea. The person stays while they are calm, and travels north while they are not."""
        seconds = self._instants(5 / self.step_s, gap_s=2 * self.step_s)
        speed = self.vigour[self._scene(seconds)]
        north_m = np.cumsum(speed * np.diff(seconds, prepend=0))
        metres = self.rng.normal(0, 5, (2, len(seconds))) + [north_m, 0 * north_m]
        latitude, longitude = metres / 111_000 + [[40], [-40]]
        accuracy = self.rng.uniform(4, 30, len(seconds)).astype(np.float32)
        return _table(
            seconds, latitude=latitude, longitude=longitude, accuracy=accuracy, speed=speed.astype(np.float32)
        )

    def _scans(self) -> pd.DataFrame:
        scans, heard = self._instants(0.5 / self.step_s, gap_s=2 * self.step_s), 4
        seconds = np.repeat(scans, heard)
        numbers = heard * (self._scene(seconds) // 2) + np.tile(np.arange(heard), len(scans))
        bssid = pd.Categorical([f"02:00:00:00:00:{number % 256:02x}" for number in numbers])
        return _table(seconds, bssid=bssid, rssi=self.rng.integers(-90, -40, len(seconds)).astype(np.float32))

    def _clips(self) -> pd.DataFrame:
        """Noise, in clips both shorter and longer than the model hears."""
        seconds = self._instants(0.4 / self.step_s, gap_s=self.step_s)
        longest_s, rate_hz = min(2 * self.settings.audio.length_s, self.step_s), self.settings.audio.rate_hz
        sizes = (self.rng.uniform(0.1, 1, len(seconds)) * longest_s * rate_hz).astype(int)
        sounds = [self.rng.uniform(0.005, 0.1) * self.rng.standard_normal(size, np.float32) for size in sizes]
        clips = [(sound, rate_hz) for sound in sounds]
        return _table(seconds, file=pd.Series(clips, dtype=object))


def _table(seconds: Seconds, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"time": _BEGIN + np.round(seconds * SECOND).astype(np.int64), **columns})
