"""The routine alarms of Figueiredo and others, as published: clusters of 1 Hz acceleration, and of GPS by the hour."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import MINUTE, SECOND, Times
from harnet.routine.alarms import ABNORMAL, UNUSUAL, Alarm, calibrate, distance_text, local_time
from harnet.routine.location import POINT
from harnet.routine.settings import Calendar, RoutineSettings
from harnet.signals.routine_features import MAGNITUDE, routine_features, smoothed_signals

Floats = NDArray[np.floating]

#: The paper's numbers. It learns from so many 1 Hz points, anew after so many, and compares so many at a time.
LEARN_POINTS, RELEARN_POINTS, COMPARE_POINTS = 200_000, 100_000, 3600
PAPER_THRESHOLDS = {"magnitude": 1.0, "pca": 1.5, "features": 3e5}
CLUSTER_COUNTS = range(2, 11)

#: The same for fixes. An hour's centres must have the share `COVERED` of its fixes within the radius.
LEARN_FIXES, RELEARN_FIXES = 300_000, 150_000
RADIUS_M, COVERED = 200.0, 0.9

#: k-means gets at most so many of the points, for speed.
KMEANS_POINTS = 20_000

#: A comparison takes an hour of points.
COMPARISONS_A_WEEK = 7 * 24

#: The name under which a state notes the last accelerometer row that became a point.
SOURCE = "points"

#: Scores the smoothed signals [4, points] and hours of a stretch.
Comparer = Callable[[Floats, Floats], float]


@dataclass(frozen=True)
class Acceleration:
    """The 1 Hz points that are still needed.

    Attributes:
        dropped: How many came before them.
        compared: How many, from the very first on, have been learned from or compared.
    """

    points: pd.DataFrame
    dropped: int
    compared: int

    @property
    def total(self) -> int:
        return self.dropped + len(self.points)


def _kmeans(x: Floats, k: int) -> Any:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # Sums in a fixed order, so that a rerun finds the same clusters.
        return KMeans(min(k, len(np.unique(x, axis=0))), n_init=1, random_state=0).fit(x)


def best_kmeans(x: Floats, badness: Callable[[Floats, NDArray[np.int64]], float]) -> Any:
    x = x[:: 1 + len(x) // (KMEANS_POINTS + 1)]
    fits = [_kmeans(x, k) for k in CLUSTER_COUNTS]
    return min(fits, key=lambda fit: badness(x, fit.labels_) if len(set(fit.labels_)) > 1 else np.inf)


def _magnitude(signals: Floats, hours: Floats) -> Comparer:
    from sklearn.metrics import davies_bouldin_score

    clusters = best_kmeans(signals[MAGNITUDE, :, None], davies_bouldin_score)

    def shares(stretch: Floats) -> Floats:
        nearest = clusters.predict(stretch[MAGNITUDE, :, None])
        return np.bincount(nearest, minlength=clusters.n_clusters) / len(nearest)

    learned = shares(signals)
    return lambda stretch, _: float(np.abs(shares(stretch) - learned).sum())


def _pca(signals: Floats, hours: Floats) -> Comparer:
    from sklearn.decomposition import PCA

    pca = PCA(2).fit(np.c_[signals[MAGNITUDE], np.floor(hours)])
    return lambda stretch, when: float(np.abs(pca.transform(np.c_[stretch[MAGNITUDE], np.floor(when)])).mean())


def _features(signals: Floats, hours: Floats) -> Comparer:
    from sklearn.decomposition import PCA
    from sklearn.metrics import calinski_harabasz_score

    features = routine_features(signals)
    pca = PCA(2, svd_solver="covariance_eigh").fit(features)
    clusters = best_kmeans(pca.transform(features), lambda x, labels: -calinski_harabasz_score(x, labels))
    centres = clusters.cluster_centers_

    def compare(stretch: Floats, _: Floats) -> float:
        found = _kmeans(pca.transform(routine_features(stretch)), len(centres)).cluster_centers_
        return float(np.linalg.norm(found[:, None] - centres, axis=2).min(axis=1).mean())

    return compare


_METHODS = {"magnitude": _magnitude, "pca": _pca, "features": _features}


def watch_acceleration(
    known: Acceleration, calendar: Calendar, settings: RoutineSettings
) -> tuple[Acceleration, list[Alarm]]:
    """Compare each whole stretch of points that has not been yet; give what is still needed, and the flagged ones."""
    times, xyz = known.points["time"].to_numpy(), known.points[POINT].to_numpy()

    def rows(first: int, count: int) -> slice:
        return slice(first - known.dropped, first - known.dropped + count)

    def stretch(first: int, count: int = COMPARE_POINTS) -> tuple[Floats, Floats]:
        return smoothed_signals(xyz[rows(first, count)]), calendar.hour(times[rows(first, count)])

    @cache
    def learn(until: int) -> tuple[Comparer, float]:
        """From the points before this one: how to score a stretch, and the threshold."""
        compare = _METHODS[settings.activity](*stretch(until - LEARN_POINTS, LEARN_POINTS))
        if settings.thresholds == "paper":
            return compare, PAPER_THRESHOLDS[settings.activity]
        firsts = range(until - LEARN_POINTS, until - COMPARE_POINTS, COMPARE_POINTS)
        scores = np.array([compare(*stretch(first)) for first in firsts])
        allowed = settings.alarms_per_week * len(scores) / COMPARISONS_A_WEEK
        return compare, calibrate(scores, allowed, least=1e-9)

    position, flagged = known.compared, []
    while position + COMPARE_POINTS <= known.total:
        seconds = times[rows(position, COMPARE_POINTS)]
        start, end = int(seconds[0]), int(seconds[-1]) + SECOND
        if calendar.watching(start):
            compare, limit = learn(_last_learning(position))
            score = compare(*stretch(position))
            if score > limit:
                reason = f"Movement since {local_time(start, calendar.timezone)} is unlike that of the days before."
                flagged.append(Alarm(start, end, end, ABNORMAL, score / limit, reason))
        position += COMPARE_POINTS
    needed_from = _last_learning(position) - LEARN_POINTS
    return Acceleration(known.points[needed_from - known.dropped :], needed_from, position), flagged


def _last_learning(position: int) -> int:
    return position // RELEARN_POINTS * RELEARN_POINTS


def hourly_centres(points: Floats) -> Floats:
    """The fewest k-means centres that have 90% of the points within 200 m."""
    for k in range(1, len(points) + 1):
        fit = _kmeans(points - points[0], k)
        if (fit.transform(points - points[0]).min(axis=1) < RADIUS_M).mean() >= COVERED:
            return np.asarray(fit.cluster_centers_ + points[0])
    return points


def watch_hourly_places(
    known: pd.DataFrame, new: pd.DataFrame, learned: int | None, calendar: Calendar, settings: RoutineSettings
) -> tuple[pd.DataFrame, int | None, list[Alarm]]:
    """Flag each new fix over 200 m from its hour's centres, which come from the first `learned` of the known fixes.

    Gives the fixes to keep, how many of them are learned from, and the flagged ones.
    """
    fixes = pd.concat([known, new], ignore_index=True) if len(known) else new
    times, rows = fixes["time"].to_numpy(), np.arange(len(fixes))
    learned = _first_watched(times, calendar, settings) if learned is None else learned
    if learned is None:
        return fixes, None, []
    flagged = []
    while True:
        taught = (rows < learned) & (rows >= learned - LEARN_FIXES)
        watched = (rows >= max(learned, len(known))) & (rows < learned + RELEARN_FIXES)
        away_m = _from_centres(fixes, taught, watched, calendar)
        flagged += [_far_fix(int(times[i]), float(away_m[i]), calendar) for i in np.flatnonzero(away_m > RADIUS_M)]
        if len(fixes) < learned + RELEARN_FIXES:
            dropped = max(0, learned - LEARN_FIXES)
            return fixes[dropped:], learned - dropped, flagged
        learned += RELEARN_FIXES


def _first_watched(times: Times, calendar: Calendar, settings: RoutineSettings) -> int | None:
    """The first fix that has enough days before it, and lies after the learning period."""
    days = calendar.day(times)
    earlier_days = np.cumsum(np.diff(days, prepend=days[:1]) > 0)
    ready = np.flatnonzero((earlier_days >= settings.location_days) & (times >= (calendar.learn_until or 0)))
    return int(ready[0]) if len(ready) else None


def _from_centres(
    fixes: pd.DataFrame, taught: NDArray[np.bool_], watched: NDArray[np.bool_], calendar: Calendar
) -> Floats:
    """Metres from each watched fix to its hour's nearest centre. 0 for other fixes, and in an hour with no centres."""
    points, hours = fixes[POINT].to_numpy(), calendar.hour(fixes["time"].to_numpy()).astype(int)
    away_m = np.zeros(len(fixes))
    for hour in np.intersect1d(hours[watched], hours[taught]):
        centres = hourly_centres(points[taught & (hours == hour)])
        rows = watched & (hours == hour)
        away_m[rows] = np.linalg.norm(points[rows, None] - centres, axis=2).min(axis=1)
    return away_m


def _far_fix(time: int, away_m: float, calendar: Calendar) -> Alarm:
    when = local_time(time, calendar.timezone)
    reason = f"{distance_text(away_m)} from where they usually are at this hour, on {when}."
    return Alarm(time, time + MINUTE, time, UNUSUAL, away_m / RADIUS_M, reason)
