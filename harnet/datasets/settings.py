"""How a recording is cut into steps. A model keeps these settings, so that new data is cut the same way."""

from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from harnet.core.defaults import config_file
from harnet.core.recording import Recording
from harnet.core.settings import require
from harnet.places.settings import PlaceSettings
from harnet.signals.holding import HoldSettings

#: The accelerometer behind each IMU modality.
DEVICES = {"imu": "accelerometer", "wrist_imu": "wrist_accelerometer", "chest_imu": "chest_accelerometer"}

#: The phone's acceleration with gravity removed.
LINEAR = "linear_acceleration"

#: The modalities that hold the shares of a motion model's classes, and the config key that names each model.
MOTION_MODELS = {"low_level": "motion_model", "wrist_level": "wrist_model"}

#: Label to the class that it counts as; to several, if it may mean any of them; or to None to leave it out.
Merge = dict[str, str | list[str] | None]

#: Adds streams to a recording before it is cut. Its `repr` must change whenever their content would.
Enricher = Callable[[Recording], Recording]

Family = Literal[
    "imu",
    "wrist_imu",
    "chest_imu",
    "energy",
    "portable",
    "low_level",
    "wrist_level",
    "audio",
    "wifi",
    "gps",
    "movement",
    "stays",
    "heart_rate",
    "respiration",
    "steps",
    "features",
    "clock",
]


_IMU = config_file("steps/lifestyle")["imu"]


@dataclass(frozen=True)
class ImuSettings:
    """
    Attributes:
        length_s: How much of a step's longest burst the encoder sees; a shorter burst repeats. None: the window.
        min_share: The part of that length that a burst must have.
        gap_s: A longer pause between samples ends a burst.
        sensors: The phone's streams that ride along with its accelerometer. `wrist_sensors` are the watch's.
        linear: With no accelerometer, take `linear_acceleration` and estimate where gravity points.
    """

    rate_hz: float = float(_IMU["rate_hz"])
    length_s: float | None = float(_IMU["length_s"])
    min_share: float = _IMU["min_share"]
    gap_s: float = _IMU["gap_s"]
    sensors: tuple[Literal["gyroscope", "magnetometer", "gravity"], ...] = tuple(_IMU["sensors"])
    wrist_sensors: tuple[Literal["gyroscope"], ...] = tuple(_IMU["wrist_sensors"])
    linear: bool = _IMU["linear"]

    def __post_init__(self) -> None:
        require(
            0 < self.rate_hz <= 1000 and self.gap_s > 0, "steps.imu needs rate_hz from 0 to 1000, and gap_s above 0."
        )

    def accelerometer(self, device: str, streams: Collection[str]) -> str | None:
        """Which of these streams leads an IMU modality."""
        candidates = [DEVICES[device], LINEAR] if device == "imu" and self.linear else [DEVICES[device]]
        return next((name for name in candidates if name in streams), None)

    def companions(self, device: str) -> dict[str, str]:
        """An IMU modality's other sensors, each with its stream."""
        if device == "wrist_imu":
            return {sensor: f"wrist_{sensor}" for sensor in self.wrist_sensors}
        return {sensor: sensor for sensor in self.sensors} if device == "imu" else {}


_AUDIO = config_file("steps/lifestyle")["audio"]


@dataclass(frozen=True)
class AudioSettings:
    """
    Attributes:
        length_s: How much sound the encoder sees: seconds spread over the step, or less that repeats.
        privacy: Keep only 100 ms of each second, and one minute in six, as the papers do.
    """

    rate_hz: int = _AUDIO["rate_hz"]
    length_s: float = float(_AUDIO["length_s"])
    privacy: bool = False

    def __post_init__(self) -> None:
        require(2000 <= self.rate_hz <= 96_000, "steps.audio.rate_hz must lie from 2000 to 96000.")
        require(0.25 <= self.length_s <= 60, "steps.audio.length_s must lie from 0.25 to 60.")


_DEFAULT = config_file("steps/lifestyle")


@dataclass(frozen=True)
class StepSettings:
    """
    Attributes:
        hop_s: The time from one step to the next. None: the window.
        align: `clock` puts steps on round times, through gaps of up to a day. `start` lays them from the start of
            each unbroken stretch of motion or sound, wholly inside it.
        max_gap_s: The longest time without a sensor that context crosses.
        label_share: The part of a step that one activity must cover to label it.
        modalities: The families to use, if the data has them, less those in `exclude`.
        hindsight: A step may also draw on later fixes, scans and days. Only for finished recordings.
        clock_needs_date: A recording with no date gets no `clock`. For a model that was trained to do without.
        merge, enricher: The label map and the motion models of the recipe or model that has these settings, which
            fills them in. So whatever is given its settings cuts a recording as it does itself.
    """

    window_s: float = float(_DEFAULT["window_s"])
    hop_s: float | None = _DEFAULT["hop_s"]
    align: Literal["clock", "start"] = _DEFAULT["align"]
    max_gap_s: float = float(_DEFAULT["max_gap_s"])
    label_share: float = _DEFAULT["label_share"]
    modalities: tuple[Family, ...] = tuple(_DEFAULT["modalities"])
    exclude: tuple[Family, ...] = tuple(_DEFAULT["exclude"])
    imu: ImuSettings = field(default_factory=ImuSettings)
    audio: AudioSettings = field(default_factory=AudioSettings)
    places: PlaceSettings = field(default_factory=PlaceSettings)
    hold: HoldSettings = field(default_factory=HoldSettings)
    hindsight: bool = _DEFAULT["hindsight"]
    merge: Merge = field(default_factory=dict)
    enricher: Enricher | None = field(default=None, compare=False)
    clock_needs_date: bool = _DEFAULT["clock_needs_date"]

    def __post_init__(self) -> None:
        require(
            0.1 <= self.window_s <= 86_400 and self.stride_s >= 0.01,
            "steps needs window_s from 0.1 and hop_s from 0.01.",
        )
        require(
            0 < self.label_share <= 1 and self.max_gap_s >= 0, "steps needs label_share in (0, 1] and max_gap_s ≥ 0."
        )
        require(4 <= self.imu_samples <= 100_000, "steps.imu: rate_hz times the length must give 4 to 100000 samples.")

    @property
    def stride_s(self) -> float:
        return self.window_s if self.hop_s is None else self.hop_s

    @property
    def imu_samples(self) -> int:
        return round(min(self.imu.length_s or self.window_s, self.window_s) * self.imu.rate_hz)

    def as_config(self) -> dict[str, Any]:
        """The keys of `steps` in a config, or in model.json."""
        content = asdict(replace(self, enricher=None))
        return {key: value for key, value in content.items() if key not in ("merge", "enricher")}

    def uses(self, family: str) -> bool:
        return family in self.modalities and family not in self.exclude
