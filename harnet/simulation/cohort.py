"""Write a made-up cohort in the plain format."""

import calendar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import soundfile

from harnet.core import clock
from harnet.core.defaults import config_file
from harnet.core.settings import require
from harnet.signals.geo import EARTH_RADIUS_M
from harnet.simulation import schedules, sensors
from harnet.simulation.routine import ACTIVITIES, Diary, Habits, live

#: Time zones, with a latitude and longitude in each.
_TOWNS = (("Europe/Ljubljana", 46.05, 14.5), ("America/Chicago", 41.9, -87.7), ("Asia/Tokyo", 35.7, 139.7))
_FIRST_DAY = "2024-05-02"  # A Thursday, so that three days hold both workdays and a free day.

#: One person in so many has a phone that reports its position only on movement.
_ON_MOVEMENT_EVERY = 3

#: The share of their activities that a person forgets to note.
_FORGOTTEN = 0.05

_PULSES_A_MINUTE, _BEATS_PER_BREATH = 3, 4.5


_DEFAULT = config_file("simulate")


@dataclass(frozen=True)
class Simulation:
    """A made-up cohort's size, and each sensor's duty cycle. The fields are the keys of `harnet simulate`.

    Attributes:
        wifi_every_min, gps_every_min: Minutes between scans, and between fixes. None: as irregularly as phones record.
        dropouts: How often a day each sensor fails for a while.
        nights_off: How many nights each phone is switched off, as far as there are nights between the days.
    """

    people: int = _DEFAULT["people"]
    days: int = _DEFAULT["days"]
    seed: int = _DEFAULT["seed"]
    imu_rate_hz: float = float(_DEFAULT["imu_rate_hz"])
    imu_burst_s: float = float(_DEFAULT["imu_burst_s"])
    imu_every_min: int = _DEFAULT["imu_every_min"]
    audio_rate_hz: int = _DEFAULT["audio_rate_hz"]
    audio_clip_s: float = float(_DEFAULT["audio_clip_s"])
    audio_every_min: int = _DEFAULT["audio_every_min"]
    wifi_every_min: int | None = _DEFAULT["wifi_every_min"]
    gps_every_min: int | None = _DEFAULT["gps_every_min"]
    dropouts: float = float(_DEFAULT["dropouts"])
    nights_off: int = _DEFAULT["nights_off"]

    def __post_init__(self) -> None:
        may_be_zero = ("seed", "dropouts", "nights_off")
        given = {name: value for name, value in vars(self).items() if value is not None}
        in_range = all(value >= 0 if name in may_be_zero else value > 0 for name, value in given.items())
        require(in_range, "The simulation's settings must be positive.")
        require(
            self.imu_burst_s <= 60 and self.audio_rate_hz >= 2000, "A burst lasts at most 60 s; sound needs 2000 Hz."
        )


def simulate(folder: str | Path, settings: Simulation | None = None) -> None:
    """Write made-up people `sim01`, `sim02`, … into a folder. Each depends only on the seed and their number."""
    settings = settings or Simulation()
    for number in range(settings.people):
        _write_person(Path(folder) / f"sim{number + 1:02d}", number, settings)


def _write_person(folder: Path, number: int, settings: Simulation) -> None:
    person = _Person(folder, number, settings)
    (folder / "clips").mkdir(parents=True)
    (folder / "person.yaml").write_text(f"timezone: {person.zone}\nsimulated: true\n")
    person.write_motion()
    person.write_sound()
    person.write_scans()
    person.write_fixes()
    person.write_body()
    person.write("labels", **_labels(person.diary, person.millis, person.zone, person.rng))


class _Person:
    """One made-up life, and the files of its sensors. They all draw from one `rng`, so their order matters."""

    def __init__(self, folder: Path, number: int, settings: Simulation) -> None:
        self.folder, self.number, self.settings = folder, number, settings
        self.rng = rng = np.random.default_rng([settings.seed, number])
        self.zone, latitude, longitude = _TOWNS[number % len(_TOWNS)]
        self.latitude, self.longitude = latitude + rng.uniform(-0.1, 0.1), longitude + rng.uniform(-0.1, 0.1)
        self.habits = Habits.draw(rng)
        weekdays = pd.date_range(_FIRST_DAY, periods=settings.days).day_of_week
        self.diary = live(self.habits, [weekday >= calendar.SATURDAY for weekday in weekdays], rng)
        self.pace = sensors.gait(self.diary, rng)
        self.millis = pd.Timestamp(_FIRST_DAY, tz=self.zone).value // 10**6 + 60_000 * np.arange(len(self.pace))
        self.phone_on = schedules.working(len(self.pace), settings.dropouts / 3, rng)
        self.phone_on &= ~schedules.nights_off(settings.days, settings.nights_off, rng)

    def due(self, every: int | None, otherwise: schedules.Schedule | bool = True) -> sensors.Minutes:
        """The minutes in which a sensor is to record, the phone is on, and the sensor works."""
        planned = np.arange(len(self.pace)) % every == 0 if every else otherwise
        works = schedules.working(len(self.pace), self.settings.dropouts, self.rng)
        return np.flatnonzero(planned & self.phone_on & works)

    def write(self, name: str, **columns: Any) -> None:
        """Append rows to a stream's file."""
        with (self.folder / f"{name}.csv").open("ab") as file:
            if not file.tell():
                file.write(",".join(columns).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), file, options)

    def write_motion(self) -> None:
        settings = self.settings
        seconds = np.arange(round(settings.imu_burst_s * settings.imu_rate_hz)) / settings.imu_rate_hz
        for minutes in np.array_split(self.due(settings.imu_every_min), 4 * settings.days):  # To bound memory.
            time = (self.millis[minutes, None] + np.round(seconds * 1000).astype(np.int64)).ravel()
            readings = sensors.motion(self.diary, self.pace, self.habits, minutes, seconds, self.rng)
            for name, values in zip(("accelerometer", "gyroscope"), readings, strict=True):
                x, y, z = values.reshape(-1, 3).round(3).T
                self.write(name, time=time, x=x, y=y, z=z)

    def write_sound(self) -> None:
        rate_hz = self.settings.audio_rate_hz
        samples = round(self.settings.audio_clip_s * rate_hz)
        minutes = self.due(self.settings.audio_every_min)
        files = [f"clips/{minute:06d}.wav" for minute in minutes]
        for minute, file in zip(minutes, files, strict=True):
            clip = sensors.sound(self.diary.activity[minute], self.habits, samples, rate_hz, self.rng)
            with (self.folder / file).open("wb") as stream:  # Given a path, libsndfile waits for the disk each time.
                soundfile.write(stream, clip, rate_hz, format="WAV")
        self.write("audio", time=self.millis[minutes], file=files)

    def write_scans(self) -> None:
        due = self.due(self.settings.wifi_every_min, schedules.throttled_scans(self.diary, self.rng))
        minutes, points, rssi = sensors.scans(self.diary, due, self.rng)
        bssid = [f"02:00:00:{self.number % 256:02x}:{point >> 8:02x}:{point & 255:02x}" for point in points]
        self.write("wifi", time=self.millis[minutes] + 5000, bssid=bssid, rssi=rssi)

    def write_fixes(self) -> None:
        on_movement = self.number % _ON_MOVEMENT_EVERY == _ON_MOVEMENT_EVERY - 1
        plan = schedules.fixes_on_movement(self.diary) if on_movement else schedules.timed_fixes(self.diary, self.rng)
        minutes = self.due(self.settings.gps_every_min, plan)
        position, accuracy, speed = sensors.fixes(self.diary, minutes, self.rng)
        east, north = np.degrees(position / EARTH_RADIUS_M).T
        self.write(
            "location",
            time=self.millis[minutes] + 10_000,
            latitude=(self.latitude + north).round(6),
            longitude=(self.longitude + east / np.cos(np.radians(self.latitude))).round(6),
            accuracy=accuracy.round(),
            speed=speed.round(1),
        )

    def write_body(self) -> None:
        """Heart rate, respiration and steps."""
        rng = self.rng
        minutes = np.repeat(self.due(1), _PULSES_A_MINUTE)
        time = self.millis[minutes] + 60_000 // _PULSES_A_MINUTE * (np.arange(len(minutes)) % _PULSES_A_MINUTE)
        bpm = sensors.pulse(self.diary, self.pace, self.habits, rng)[minutes] + rng.normal(0, 2, len(minutes))
        breaths = bpm / _BEATS_PER_BREATH + rng.normal(0, 1, len(bpm))
        self.write("heart_rate", time=time, bpm=bpm.round())
        self.write("respiration", time=time, breaths_per_minute=breaths.round(1))
        minutes = self.due(1)
        steps = rng.poisson(60 * self.habits.gait_hz * self.pace[minutes])
        self.write("steps", time=self.millis[minutes] + 59_000, steps=steps)


def _labels(diary: Diary, millis: np.ndarray, zone: str, rng: np.random.Generator) -> dict[str, Any]:
    """The diary as intervals, without those that the person forgot to note."""
    first = np.flatnonzero(np.diff(diary.activity, prepend=-1))
    start, end = millis[first] * 10**6, np.r_[millis[first[1:]], millis[-1] + 60_000] * 10**6
    noted = rng.random(len(first)) > _FORGOTTEN
    names = np.array(ACTIVITIES)[diary.activity[first]]
    return {"start": clock.iso(start[noted], zone), "end": clock.iso(end[noted], zone), "activity": names[noted]}
