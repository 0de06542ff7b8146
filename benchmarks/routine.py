"""Routine alarms. Every anomaly here is injected; the other alarms are on the recordings as they are.

Settings are chosen on every third person, and the others are tested. `--development` scores the former instead.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import data, parts, show
from scipy.spatial import KDTree

import harnet
from harnet import Recording, RoutineSettings
from harnet.core.clock import DAY, HOUR, MINUTE, SECOND, hour_of_day, wall_clock
from harnet.places.gps import VAGUE_M, fix_points
from harnet.routine.alarms import ABNORMAL, ABSENT, EPISODE_GAP, UNUSUAL
from harnet.simulation import routine, sensors

warnings.simplefilter("ignore", harnet.HarnetWarning)

DEVELOPMENT = "--development" in sys.argv

#: An alarm catches an anomaly only if it goes on this long after the anomaly began. One that ended earlier was real.
OVERLAP = 10 * MINUTE


class Trial(NamedTuple):
    """Made-up rows of one stream that follow a person's real ones, and the kind of alarm that they should raise."""

    name: str
    kind: str
    rows: pd.DataFrame

    @property
    def start(self) -> int:
        return int(self.rows["time"].iloc[0])


class Case(NamedTuple):
    """One person's stream, watched from `learn_until` for so many weeks of data, and the trials in time order."""

    recording: Recording
    stream: str
    learn_until: int
    weeks: float
    trials: list[Trial]

    def holding(self, rows: pd.DataFrame) -> Recording:
        return replace(self.recording, streams={self.stream: rows})

    def between(self, first: float, last: float) -> Recording:
        table = self.recording.streams[self.stream]
        return self.holding(table[(table["time"] >= first) & (table["time"] < last)])


class Result(NamedTuple):
    """Whether each trial was caught, and the alarms on the recording as it is."""

    caught: list[bool]
    other_alarms: int


def people(name: str) -> list[Recording]:
    everyone = harnet.read_recordings(data(name))
    return [person for i, person in enumerate(everyone) if (i % 3 == 0) == DEVELOPMENT]


def by_harnet(case: Case, settings: RoutineSettings) -> Result:
    """One pass through the recording. Each trial branches off it, so that no trial is in another's history."""
    state, done, caught = None, 0, []
    for trial in case.trials:
        if trial.start > done:
            state = harnet.watch_routine(case.between(done, trial.start), settings, state, case.learn_until)
            done = trial.start
        alarms = harnet.watch_routine(case.holding(trial.rows), settings, state).alarms
        caught.append(any(alarm.kind == trial.kind and alarm.end > trial.start + OVERLAP for alarm in alarms))
    state = harnet.watch_routine(case.between(done, np.inf), settings, state, case.learn_until)
    return Result(caught, len(state.alarms))


def compare(title: str, cases: list[Case], methods: dict[str, Callable[[Case], Result]]) -> None:
    """Print the share of each kind of trial that each method catches, and its other alarms a week."""
    names = pd.Series([trial.name for case in cases for trial in case.trials])
    weeks = sum(case.weeks for case in cases)
    rows = defaultdict(dict, {name: {"trials": count} for name, count in names.value_counts().sort_index().items()})
    for method, judge in methods.items():
        results = [judge(case) for case in cases]
        caught = pd.Series([hit for result in results for hit in result.caught])
        for name, share in caught.groupby(names).mean().items():
            rows[name][method] = share
        rows["other alarms a week"][method] = sum(result.other_alarms for result in results) / weeks
    group = "development" if DEVELOPMENT else "test"
    show(f"{title}; {len(cases)} {group} people, {weeks:.1f} person-weeks", rows)


# Location

LOCATION_LEARNING = 28 * DAY

#: A person with fewer fixes after the learning is left out.
LEAST_WATCHED_FIXES = 100

#: A usual place has fixes of so many days within so many metres. Every fifth fix is tried as one, for speed.
USUAL_DAYS, USUAL_M, TRIED_EVERY = 3, 100, 5

#: A stay at a new place lies from so far to a tenth further from the nearest usual place. It begins in these hours.
DISTANCES_M = (200, 300, 500, 750, 1000, 2000)
TIMES_OF_DAY = {"by day": (8, 22), "by night": (0, 6)}

#: A stay at an odd hour begins in one of these hours. It is at a usual place that lies so far from wherever the person
#: has ever been between midnight and `NIGHT_ENDS`.
ODD_HOURS, NIGHT_ENDS, FROM_NIGHT_M = (0, 2, 4, 6), 7, 300

#: So many moments are drawn per person, for each time of day and each odd hour.
MOMENTS = 10

#: An injected stay has two fixes, like the campus phones' in pace, noise and stated accuracy.
FIX_PAUSE, FIX_NOISE_M, FIX_ACCURACY_M = 20 * MINUTE, 20, 25.0

METRES_PER_DEGREE = 111_195


def usual_places(past: pd.DataFrame) -> pd.DataFrame:
    points, days = fix_points(past), past["time"].to_numpy() // DAY
    tried = points[::TRIED_EVERY]
    days_near = sum(np.isfinite(metres_to(points[days == day], tried, USUAL_M)) for day in np.unique(days))
    return past[::TRIED_EVERY][days_near >= USUAL_DAYS]


def metres_to(known: np.ndarray, points: np.ndarray, within_m: float = np.inf) -> np.ndarray:
    """From each point to the nearest known one; infinite if there is none `within_m`."""
    return KDTree(known).query(points, distance_upper_bound=within_m)[0]


def moved(places: pd.DataFrame, north_m: np.ndarray, east_m: np.ndarray) -> pd.DataFrame:
    latitude = places["latitude"].to_numpy() + north_m / METRES_PER_DEGREE
    longitude = places["longitude"].to_numpy() + east_m / METRES_PER_DEGREE / np.cos(np.radians(latitude))
    return pd.DataFrame({"latitude": latitude, "longitude": longitude})


def new_places(usual: pd.DataFrame, distance_m: int, rng: np.random.Generator, tries: int = 1000) -> pd.DataFrame:
    angle, metres = rng.uniform(0, 2 * np.pi, tries), distance_m * rng.uniform(1, 1.1, tries)
    origins = usual.sample(tries, replace=True, random_state=rng)
    places = moved(origins, metres * np.sin(angle), metres * np.cos(angle))
    return places[metres_to(fix_points(usual), fix_points(places)) >= distance_m]


def daytime_places(past: pd.DataFrame, timezone: str) -> pd.DataFrame:
    usual = usual_places(past)
    at_night = past[hour_of_day(past["time"].to_numpy(), timezone) < NIGHT_ENDS]
    return usual[metres_to(fix_points(at_night), fix_points(usual)) >= FROM_NIGHT_M]


def stay(name: str, places: pd.DataFrame, start: int, rng: np.random.Generator) -> Trial:
    """At one of the places."""
    place = rng.integers(len(places))
    fixes = moved(places.iloc[[place, place]], *rng.normal(0, FIX_NOISE_M, (2, 2)))
    fixes.insert(0, "time", [start, start + FIX_PAUSE])
    return Trial(name, UNUSUAL, fixes.assign(accuracy=FIX_ACCURACY_M))


def injected_stays(recording: Recording, watched: np.ndarray, rng: np.random.Generator) -> Iterator[Trial]:
    """Each begins just before a real fix. A person who has no fitting place gets no such stay."""
    fixes, hours = recording.streams["location"], hour_of_day(watched, recording.timezone)

    def moments(first_hour: int, last_hour: int) -> list[int]:
        fitting = watched[(hours >= first_hour) & (hours < last_hour)]
        return (rng.permutation(fitting)[:MOMENTS] - SECOND).tolist()

    for time_of_day, span in TIMES_OF_DAY.items():
        for start in moments(*span):
            usual = usual_places(fixes[fixes["time"] < start])
            for distance_m in DISTANCES_M:
                if len(places := new_places(usual, distance_m, rng)):
                    yield stay(f"new place {time_of_day}, {distance_m:4} m", places, start, rng)
    for hour in ODD_HOURS:
        for start in moments(hour, hour + 1):
            if len(places := daytime_places(fixes[fixes["time"] < start], recording.timezone)):
                yield stay(f"usual place at {hour:02}:00", places, start, rng)


def location_cases(recordings: list[Recording]) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for recording in recordings:
        times = recording.times("location")
        learn_until = int(times[0] + LOCATION_LEARNING)
        watched = times[times > learn_until]
        if len(watched) >= LEAST_WATCHED_FIXES:
            trials = sorted(injected_stays(recording, watched, rng), key=lambda trial: trial.start)
            yield Case(recording, "location", learn_until, len(set(watched // DAY)) / 7, trials)


def by_radius(case: Case, radius_m: float) -> Result:
    """The trivial method: two fixes in a row lie outside a radius of every fix of the earlier days.

    Like the default, it takes a fix's accuracy off the distance, learns from no vague fix, and counts episodes.
    """
    fixes, timezone = case.recording.streams["location"], case.recording.timezone
    days = wall_clock(fixes["time"].to_numpy(), timezone) // DAY

    def outside(rows: pd.DataFrame) -> np.ndarray:
        """Of rows that begin on one day."""
        day = wall_clock(rows["time"].to_numpy(), timezone)[0] // DAY
        known = fixes[(days < day) & (fixes["accuracy"] <= VAGUE_M)]
        return metres_to(fix_points(known), fix_points(rows)) - rows["accuracy"].to_numpy() > radius_m

    is_watched = fixes["time"].to_numpy() >= case.learn_until
    watched = fixes[is_watched]
    is_outside = np.concatenate([outside(rows) for _, rows in watched.groupby(days[is_watched])])
    flagged = watched["time"].to_numpy()[1:][is_outside[1:] & is_outside[:-1]]
    episodes = int((np.diff(flagged, prepend=0) >= EPISODE_GAP[UNUSUAL]).sum())
    return Result([bool(outside(trial.rows).all()) for trial in case.trials], episodes)


def location() -> None:
    methods = {
        "default": partial(by_harnet, settings=RoutineSettings()),
        "paper": partial(by_harnet, settings=RoutineSettings(location="paper")),
        **{f"radius {metres} m": partial(by_radius, radius_m=metres) for metres in (100, 200, 500)},
    }
    compare("Campus: injected stays caught by their second fix", list(location_cases(people("campus"))), methods)


# Activity

#: So many days are learned from. A day counts from so many minutes of data.
ACTIVITY_LEARNING_DAYS, LEAST_DAY_MINUTES = 3, 300

#: Restless minutes come from a person's most active fifth. Motionless ones come from their sleep, tossing and all, or
#: from their stillest tenth if they labelled too little sleep.
RESTLESS_QUANTILE, STILL_QUANTILE, LEAST_SLEEP_MINUTES = 0.8, 0.1, 100


class Injection(NamedTuple):
    kind: str
    first_hour: int
    hours: int


INJECTIONS = {"restless night": Injection(ABNORMAL, 1, 3), "motionless day": Injection(ABSENT, 9, 10)}


def donor_minutes(recording: Recording) -> dict[str, pd.DataFrame]:
    """Per kind of alarm, the person's own minutes that should raise it at the wrong time."""
    table = recording.streams["features"]
    motion = table["raw_acc:magnitude_stats:std"].to_numpy()
    slept = recording.labels.query("activity == 'sleep'")["start"]
    if len(slept) > LEAST_SLEEP_MINUTES:
        is_still = table["time"].isin(slept).to_numpy()
    else:
        is_still = motion <= np.nanquantile(motion, STILL_QUANTILE)
    return {ABNORMAL: table[motion >= np.nanquantile(motion, RESTLESS_QUANTILE)], ABSENT: table[is_still]}


def injected_hours(recording: Recording, midnights: list[int], rng: np.random.Generator) -> Iterator[Trial]:
    donors = donor_minutes(recording)
    for midnight in midnights:
        for name, (kind, first_hour, hours) in INJECTIONS.items():
            minutes = donors[kind].sample(60 * hours + 1, replace=True, random_state=rng)
            minutes["time"] = midnight + first_hour * HOUR + np.arange(len(minutes)) * MINUTE
            yield Trial(name, kind, minutes)


def activity_cases(recordings: list[Recording]) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for recording in recordings:
        times = recording.times("features")
        wall = wall_clock(times, recording.timezone)
        days, minutes = np.unique(wall // DAY, return_counts=True)
        watched_days = days[minutes >= LEAST_DAY_MINUTES][ACTIVITY_LEARNING_DAYS:]
        utc_offset = (wall - times)[-1]
        if midnights := (watched_days * DAY - utc_offset).tolist():
            weeks = (times >= midnights[0]).sum() * MINUTE / (7 * DAY)
            yield Case(recording, "features", midnights[0], weeks, list(injected_hours(recording, midnights, rng)))


def activity() -> None:
    cases = list(activity_cases(people("extrasensory")))
    compare("ExtraSensory: injected hours", cases, {"default": partial(by_harnet, settings=RoutineSettings())})


# The paper's activity methods

#: A simulated person's days begin on a Monday. The first few are learned from, and the rest is one week.
FIRST_MIDNIGHT, SIMULATED_DAYS, SIMULATED_LEARNING_DAYS = 1_714_953_600 * SECOND, 10, 3

#: They pace about for two hours from 02:00, on two of those days.
PACING_STARTS = [FIRST_MIDNIGHT + day * DAY + 2 * HOUR for day in (5, 8)]
PACING = 2 * HOUR


def simulated_person(seed: int) -> Recording:
    """Acceleration at 1 Hz."""
    rng = np.random.default_rng(seed)
    habits = routine.Habits.draw(rng)
    diary = routine.live(habits, [day % 7 >= 5 for day in range(SIMULATED_DAYS)], rng)
    pace = sensors.gait(diary, rng)
    for start in PACING_STARTS:
        minute = (start - FIRST_MIDNIGHT) // MINUTE
        pace[minute : minute + PACING // MINUTE] = 1
    by_minute = sensors.motion(diary, pace, habits, np.arange(len(pace)), np.arange(60.0), rng)[0]
    table = pd.DataFrame(by_minute.reshape(-1, 3).astype(np.float32), columns=["x", "y", "z"])
    table.insert(0, "time", FIRST_MIDNIGHT + np.arange(len(table)) * SECOND)
    return Recording(f"sim{seed}", "UTC", {"accelerometer": table})


def pacing_scores(recording: Recording, settings: RoutineSettings) -> dict[str, float]:
    state = harnet.watch_routine(recording, settings, learn_until=FIRST_MIDNIGHT + SIMULATED_LEARNING_DAYS * DAY)
    alarms = [alarm for alarm in state.alarms if alarm.kind == ABNORMAL]
    catching = [{a for a in alarms if a.start < start + PACING and a.end > start} for start in PACING_STARTS]
    return {
        "share caught": np.mean([bool(hits) for hits in catching]),
        "other alarms a week": len(set(alarms).difference(*catching)),
        "alarmed hours a week": sum(alarm.end - alarm.start for alarm in alarms) / HOUR,
    }


def paper_methods() -> None:
    methods = {"default": RoutineSettings()}
    for method in ("magnitude", "pca", "features"):
        for thresholds in ("paper", "calibrated"):
            methods[f"{method}, {thresholds} threshold"] = RoutineSettings(activity=method, thresholds=thresholds)
    cohort = [simulated_person(seed) for seed in range(3)]
    rows = {
        name: pd.DataFrame([pacing_scores(recording, settings) for recording in cohort]).mean().to_dict()
        for name, settings in methods.items()
    }
    show("Simulated 1 Hz data, which supports no claim about accuracy: 6 injected restless nights", rows)


if __name__ == "__main__":
    if DEVELOPMENT:
        sys.argv.remove("--development")
    parts(location, activity, paper_methods)
