"""The default location alarm: a stay far from every known place, at a new place, or at one strange for the hour.

A number here that gives no other reason was chosen by trial.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from harnet.core.clock import HOUR, MINUTE, Times
from harnet.places.gps import VAGUE_M, fix_points
from harnet.routine.alarms import EPISODE_GAP, UNUSUAL, Alarm, calibrate, distance_text, local_time
from harnet.routine.settings import Calendar, RoutineSettings, hours_apart, likeness

Floats = NDArray[np.float64]

#: The columns of a position, in metres from the Earth's centre.
POINT = ["x", "y", "z"]

#: Only the first fix of each such period is kept.
PERIOD = 5 * MINUTE

#: The accuracy of a fix that states none, and that from which a fix is not used at all.
UNSTATED_ACCURACY_M, USELESS_M = 30.0, 5000

#: Two fixes are one stay if they are nearer than this in space, and in time.
SAME_PLACE_M, LONGEST_PAUSE = 200.0, 2 * HOUR

#: Earlier fixes within so many hours of the day say where the person is at this hour.
NEAR_HOURS = 2.0

#: Fixes this many hours apart (one deviation) tell how often the person roams. Until they do, it is one fix in ten.
HOUR_SPREAD = 1.0
PRIOR_ROAMING, PRIOR_FIXES = 0.5, 5

#: A place is no stranger for being further than this from the usual.
FULL_SCORE_M = 3000

#: The thresholds are never lower: for a strange hour's score, and for a new place's distance from every earlier fix.
LEAST_SCORE, LEAST_NEW_PLACE_M = 4.0, 100.0

#: At first every place is new, so these days, or the first half of a shorter history, set no threshold.
SETTLING_DAYS = 14

#: However many far stays there were, new places keep this share of the alarms, and so do strange hours.
LEAST_SHARE = 0.3

#: Half way round the Earth: what is reported for a person with no known stay.
FURTHEST_M = 20_000e3


class Confirmed(NamedTuple):
    """Per fix, what it and the fix before agree on: that they are far, their metres from any earlier fix, and a score.

    The last two are 0 unless both fixes are at one place.
    """

    far: NDArray[np.bool_]
    new_place_m: Floats
    score: Floats


class Thresholds(NamedTuple):
    new_place_m: float
    score: float


def fixes_in_metres(stream: pd.DataFrame) -> pd.DataFrame:
    """`time`, `POINT` and `accuracy` of a location stream's rows."""
    accuracy = stream["accuracy"].fillna(UNSTATED_ACCURACY_M) if "accuracy" in stream else UNSTATED_ACCURACY_M
    position = dict(zip(POINT, fix_points(stream).T, strict=True))
    return stream[["time"]].assign(**position, accuracy=accuracy).astype({"accuracy": float})


def _to_nearest(known: Floats, points: Floats) -> Floats:
    return KDTree(known).query(points)[0] if len(known) else np.full(len(points), np.inf)


def _stayed(points: Floats, times: Times, slack_m: Floats) -> NDArray[np.bool_]:
    """Whether each fix is where the one before it was."""
    moved_m = np.linalg.norm(np.diff(points, axis=0), axis=1) - slack_m[1:] - slack_m[:-1]
    return np.r_[False, (moved_m < SAME_PLACE_M) & (np.diff(times) < LONGEST_PAUSE)][: len(points)]


def _judge(past: pd.DataFrame, today: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Today's fixes with their `score`, and their metres from earlier stays, any earlier fix, and those of the hour.

    A fix's accuracy is taken off each distance.
    """
    past = past[past["accuracy"] <= VAGUE_M]
    known, points = past[POINT].to_numpy(), today[POINT].to_numpy()
    then, now = past["time"].to_numpy(), today["time"].to_numpy()
    stays = known[_stayed(known, then, np.zeros(len(known)))]
    same_hour = hours_apart(calendar.hour(now), calendar.hour(then)) <= NEAR_HOURS
    from_hour = [
        np.linalg.norm(known[rows] - point, axis=1).min(initial=np.inf)
        for point, rows in zip(points, same_hour, strict=True)
    ]
    metres = {
        "from_stays": _to_nearest(stays, points),
        "from_any": _to_nearest(known, points),
        "from_hour": np.array(from_hour),
    }
    slack_m = today["accuracy"].to_numpy()
    judged = today.assign(**{name: np.maximum(distance - slack_m, 0) for name, distance in metres.items()})
    away_m = judged["from_hour"].to_numpy()
    strange = (away_m > SAME_PLACE_M) & np.isfinite(away_m)
    score = np.log(np.clip(away_m, 1, FULL_SCORE_M) / SAME_PLACE_M) - np.log(_roaming_share(past, now, calendar))
    return judged.assign(score=np.where(strange, score, 0))


def _roaming_share(past: pd.DataFrame, now: Times, calendar: Calendar) -> Floats:
    """How often, at each of these hours on that kind of day, the person was somewhere new for the hour."""
    then, away_m = past["time"].to_numpy(), past["from_hour"].to_numpy()
    weights = likeness(calendar.hour(now), calendar.free(now), calendar.hour(then), calendar.free(then), HOUR_SPREAD)
    weights = weights * np.isfinite(away_m)
    return (weights @ (away_m > SAME_PLACE_M) + PRIOR_ROAMING) / (weights.sum(axis=1) + PRIOR_FIXES)


def _confirmed(fixes: pd.DataFrame, always_m: float) -> Confirmed:
    """One fix may be a glitch, so each counts with the one before, by the lower of their values."""
    times = fixes["time"].to_numpy()
    stayed = _stayed(fixes[POINT].to_numpy(), times, fixes["accuracy"].to_numpy().clip(max=VAGUE_M))
    lower = fixes[["from_stays", "from_any", "score"]].rolling(2).min().fillna(0)
    follows = np.diff(times, prepend=times[:1]) < LONGEST_PAUSE
    far = (stayed & (lower["from_stays"] > always_m)) | (follows & (lower["from_any"] > always_m))
    return Confirmed(far.to_numpy(), np.where(stayed, lower["from_any"], 0), np.where(stayed, lower["score"], 0))


def _thresholds(past: pd.DataFrame, calendar: Calendar, settings: RoutineSettings) -> Thresholds:
    """From how earlier days looked when they were new. Far stays take their alarms first, and new places next."""
    days = calendar.day(past["time"].to_numpy())
    is_settled = days >= days[0] + min(SETTLING_DAYS, (days[-1] - days[0]) // 2)
    times = past["time"].to_numpy()[is_settled]
    far, new_place_m, score = _confirmed(past[is_settled], settings.always_m)
    allowed = settings.alarms_per_week * len(np.unique(days[is_settled])) / 7
    new_places = np.where(new_place_m > LEAST_NEW_PLACE_M, new_place_m, 0)
    radius_m = _calibrated(times, new_places, far, allowed, LEAST_NEW_PLACE_M)
    return Thresholds(radius_m, _calibrated(times, score, far | (new_place_m > radius_m), allowed, LEAST_SCORE))


def _calibrated(times: Times, values: Floats, alarmed: NDArray[np.bool_], allowed: float, least: float) -> float:
    """The threshold on `values` that gives what is left of the allowed episodes, after those `alarmed` already."""
    rows = np.flatnonzero(alarmed | (values > 0))
    if not len(rows):
        return least
    episode_starts = np.flatnonzero(np.diff(times[rows], prepend=0) >= EPISODE_GAP[UNUSUAL])
    was_alarmed = np.logical_or.reduceat(alarmed[rows], episode_starts)
    peaks = np.maximum.reduceat(values[rows], episode_starts)
    left = max(allowed - was_alarmed.sum(), LEAST_SHARE * allowed)
    return calibrate(peaks[~was_alarmed], left, least)


def _flag(recent: pd.DataFrame, limits: Thresholds, calendar: Calendar, always_m: float) -> list[Alarm]:
    """Among judged fixes, each but the first."""
    finite = recent.replace(np.inf, FURTHEST_M)  # A rolling minimum takes infinity for missing.
    far, new_place_m, score = _confirmed(finite, always_m)
    is_new = new_place_m > limits.new_place_m
    flagged = []
    for i in np.flatnonzero(far | is_new | (score > limits.score)):
        since, now = recent["time"].iloc[i - 1 : i + 1].tolist()
        if not calendar.watching(since):
            continue
        if far[i]:
            away_m = finite["from_stays"].iloc[i]
            size = away_m / always_m
            where = f"About {distance_text(away_m)} from any place where they usually stay"
        elif is_new[i]:
            size = new_place_m[i] / limits.new_place_m
            where = f"At a new place, about {distance_text(new_place_m[i])} from anywhere they had been on earlier days"
        else:
            size = score[i] / limits.score
            away = distance_text(finite["from_hour"].iloc[i])
            where = f"At a place where they have not been at this time of day before, {away} from the usual"
        reason = f"{where}, since {local_time(since, calendar.timezone)}."
        flagged.append(Alarm(since, now + MINUTE, now, UNUSUAL, float(size), reason))
    return flagged


def _thinned(new: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """The first usable fix of each period that has none yet."""
    new = new[new["accuracy"] < USELESS_M]
    last_period = known["time"].iloc[-1] // PERIOD if len(known) else -1
    return new[np.diff(new["time"].to_numpy() // PERIOD, prepend=last_period) > 0]


def watch_location(
    known: pd.DataFrame, new: pd.DataFrame, calendar: Calendar, settings: RoutineSettings
) -> tuple[pd.DataFrame, list[Alarm]]:
    """Judge new fixes (`time`, `POINT`, `accuracy`); give all that are worth keeping, and the flagged ones."""
    new, flagged = _thinned(new, known), []
    if known.empty:
        known = new[:0].assign(from_stays=0.0, from_any=0.0, from_hour=0.0, score=0.0)
    for day, today in new.groupby(calendar.day(new["time"].to_numpy())):
        known = known[calendar.day(known["time"].to_numpy()) >= day - settings.history_days]
        days = calendar.day(known["time"].to_numpy())
        past = known[days < day]
        known = pd.concat([known, _judge(past, today, calendar)], ignore_index=True)
        has_history = len(np.unique(days[days < day])) >= settings.location_days
        if has_history and calendar.watching(int(today["time"].iloc[-1])):
            limits = _thresholds(past, calendar, settings)
            flagged += _flag(known[-len(today) - 1 :], limits, calendar, settings.always_m)
    return known, flagged
