"""The default activity alarms: running sums of evidence that the person is too still, or too restless, for the hour.

Time is cut into blocks of ten minutes. Each local day is judged by the days before it. A number here that gives no
other reason was chosen by trial.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import DAY, HOUR, MINUTE, SECOND, Times
from harnet.core.rows import RowArrays
from harnet.core.wording import duration
from harnet.routine.alarms import ABNORMAL, ABSENT, Alarm, calibrate, local_time
from harnet.routine.settings import Calendar, RoutineSettings, likeness

Floats = NDArray[np.float64]

BLOCK = 10 * MINUTE
WEEK_BLOCKS = 7 * DAY // BLOCK

#: A block counts fully from so many observed minutes, and a day counts towards the history from so many blocks.
FULL_BLOCK_MINUTES, FULL_DAY_BLOCKS = 3, 24

#: Three sums run: for stillness and for restlessness, on a block's share of moving minutes, and one on its share of
#: vigorous minutes. The arrays below have a value for each.
STILL, RESTLESS, VIGOROUS = SUMS = range(3)
KINDS = (ABSENT, ABNORMAL, ABNORMAL)

#: The share to expect in an emergency.
EMERGENCY = np.array([0.1, 0.7, 0.7])

#: Taken off each block's evidence, so that a sum falls back on an ordinary day.
DRIFT = np.array([0.02, 0.6, 0.6])

#: Each sum's part of `alarms_per_week`.
ALARM_SHARES = np.array([0.5, 0.4, 0.1])

#: The least thresholds for one alarm a week, and the power of the weekly rate by which they change.
SHORT_HISTORY, RATE_POWER = np.array([10.0, 12.0, 25.0]), -0.3

#: They fall to half while the history grows from holding one alarm to six, and can speak for itself.
HISTORY_ALARMS, LEAST_FACTORS = (1, 6), (1, 0.5)

#: So many recent days set the thresholds.
CALIBRATION_DAYS = 42

#: A stillness is no stranger for someone who is usually busier than this: they too put the phone down.
BUSY = 0.6

#: A longer pause in the data starts each sum afresh.
LONGEST_PAUSE = HOUR

#: A sum rises no further than this over its threshold, so that an episode ends promptly.
OVERSHOOT = 3

#: Blocks this many hours apart (one deviation) tell of each other.
HOUR_SPREAD = 0.9

#: Until the history says otherwise: the shares of a whole day, and how they vary with the hour, nights being quiet.
#: The hourly shape weighs as much as so many blocks.
PRIOR_SHARES = np.array([0.2, 0.2, 0.03])
PRIOR_HOURS, PRIOR_FACTORS = (0, 1.5, 5.5, 8.5, 22, 24), (0.55, 0.08, 0.08, 1.3, 1.3, 0.55)
PRIOR_BLOCKS = 10

#: No share is expected for certain, which bounds the evidence of one block.
LEAST_EXPECTED, MOST_EXPECTED = 0.01, 0.95

#: A source needs so many minutes for cut points. Its quietest tenth is noise, and its top 3% is vigorous.
LEAST_MINUTES, NOISE_QUANTILE, VIGOROUS_QUANTILE = 60, 0.1, 0.97


@dataclass
class RunningSums:
    """
    Attributes:
        judged_until: Blocks before this time are done.
        totals, since: Each sum, and when it last rose from 0.
        last_block: When the last judged block began.
    """

    judged_until: int = np.iinfo(np.int64).min
    totals: list[float] = field(default_factory=lambda: [0.0] * len(SUMS))
    since: list[int] = field(default_factory=lambda: [0] * len(SUMS))
    last_block: int = 0

    def add(self, which: int, start: int, ratio: float, ceiling: float) -> None:
        if self.totals[which] <= 0 or start - self.last_block > LONGEST_PAUSE:
            self.totals[which], self.since[which] = 0.0, start
        self.totals[which] = float(min(self.totals[which] + ratio, ceiling))


class CutPoints(NamedTuple):
    """Per source, above which a minute counts as moving, and as vigorous. Infinite if it has too few minutes."""

    moving: Floats
    vigorous: Floats


def cut_points(minutes: pd.DataFrame) -> CutPoints:
    """Each lies at least twice as high as the level below it."""
    cuts = CutPoints(*np.full((2, minutes.shape[1]), np.inf))
    for i, source in enumerate(minutes):
        values = np.sort(minutes[source].dropna().to_numpy(np.float64))
        if len(values) < LEAST_MINUTES:
            continue
        above_zero = max(1e-3 * np.quantile(values, 0.99), 1e-6)  # A step counter reads 0, which has no logarithm.
        noise = max(np.quantile(values, NOISE_QUANTILE), above_zero)
        cuts.moving[i] = max(np.exp(_otsu_threshold(np.log(np.maximum(values, noise)))), 2 * noise)
        cuts.vigorous[i] = max(np.quantile(values, VIGOROUS_QUANTILE), 2 * cuts.moving[i])
    return cuts


def _otsu_threshold(ordered: Floats) -> float:
    """The value that parts sorted ones into the two groups with the most variance between them."""
    below = np.arange(1, len(ordered))
    between = (np.cumsum(ordered)[:-1] - below * ordered.mean()) ** 2 / (below * (len(ordered) - below))
    split = int(between.argmax())
    return ordered[split : split + 2].mean()


@dataclass(frozen=True)
class Blocks(RowArrays):
    """`shares` is [blocks, sums], and `weight` how much each block counts, from 0 to 1."""

    start: Times
    shares: Floats
    weight: Floats
    day: NDArray[np.int64]
    hour: Floats
    free: NDArray[np.bool_]

    @classmethod
    def of(cls, minutes: pd.DataFrame, cuts: CutPoints, calendar: Calendar) -> "Blocks":
        starts = minutes.index.to_numpy(np.int64) // BLOCK * BLOCK
        start, block, counts = np.unique(starts, return_inverse=True, return_counts=True)
        moving, vigorous = (np.bincount(block, (minutes.to_numpy() > cut).any(axis=1)) / counts for cut in cuts)
        shares = np.stack([moving, moving, vigorous], axis=1)
        weight = np.minimum(counts / FULL_BLOCK_MINUTES, 1)
        return cls(start, shares, weight, calendar.day(start), calendar.hour(start), calendar.free(start))


def usual(past: Blocks, hour: Floats, free: NDArray[np.bool_]) -> Floats:
    """[blocks, sums]: the shares to expect at these hours, on these kinds of day."""
    weights = likeness(hour, free, past.hour, past.free, HOUR_SPREAD) * past.weight
    whole_day = (past.weight @ past.shares + PRIOR_SHARES) / (past.weight.sum() + 1)
    prior = PRIOR_BLOCKS * np.interp(hour, PRIOR_HOURS, PRIOR_FACTORS)[:, None] * whole_day
    expected = (weights @ past.shares + prior) / (weights.sum(axis=1)[:, None] + PRIOR_BLOCKS)
    return np.clip(expected, LEAST_EXPECTED, MOST_EXPECTED)


def evidence(blocks: Blocks, expected: Floats) -> Floats:
    """[blocks, sums]: the log likelihood ratio of an emergency to the usual."""
    is_still = np.array(SUMS) == STILL
    emergency = np.where(is_still, np.minimum(EMERGENCY, expected), np.maximum(EMERGENCY, expected))
    expected = np.where(is_still, np.minimum(expected, BUSY), expected)
    seen = blocks.shares
    ratio = seen * np.log(emergency / expected) + (1 - seen) * np.log((1 - emergency) / (1 - expected))
    return (ratio - DRIFT) * blocks.weight[:, None]


def _peaks(start: Times, ratios: Floats) -> Floats:
    """The highest value of each excursion of the running sum."""
    peaks, total = [0.0], 0.0
    for pause, ratio in zip(np.diff(start, prepend=start[:1]).tolist(), ratios.tolist(), strict=True):
        if total <= 0 or pause > LONGEST_PAUSE:
            total = 0.0
            peaks.append(0.0)
        total += ratio
        peaks[-1] = max(peaks[-1], total)
    return np.array([peak for peak in peaks if peak > 0])


def thresholds(past: Blocks, per_week: float) -> list[float]:
    """Per sum, from the recent days, each judged by all the others."""
    recent = past[past.day > past.day.max() - CALIBRATION_DAYS]
    days = [(recent[recent.day == day], past[past.day != day]) for day in np.unique(recent.day)]
    ratios = np.concatenate([evidence(judged, usual(others, judged.hour, judged.free)) for judged, others in days])
    allowed = per_week * recent.weight.sum() / WEEK_BLOCKS * ALARM_SHARES
    least = SHORT_HISTORY * per_week**RATE_POWER * np.interp(allowed, HISTORY_ALARMS, LEAST_FACTORS)
    return [float(calibrate(_peaks(recent.start, ratios[:, i]), allowed[i], least[i])) for i in SUMS]


class History(NamedTuple):
    """What makes up the routine before some day. `days` counts those that have enough blocks."""

    blocks: Blocks
    cuts: CutPoints
    days: int


def history_for(
    minutes: pd.DataFrame, days: NDArray[np.int64], day: int, calendar: Calendar, settings: RoutineSettings
) -> History:
    """`days` is the local day of each minute."""
    earlier = minutes[(days < day) & (days >= day - settings.history_days)]
    cuts = cut_points(earlier)
    blocks = Blocks.of(earlier, cuts, calendar)
    _, blocks_per_day = np.unique(blocks.day, return_counts=True)
    return History(blocks, cuts, int((blocks_per_day >= FULL_DAY_BLOCKS).sum()))


def _reason(which: int, since: int, now: int, usual_share: float, timezone: str) -> str:
    span = f"for {duration((now - since) / SECOND)} since {local_time(since, timezone)}"
    if which == STILL:
        return (
            f"Next to no movement {span}, when there usually is some. The device is sending data; "
            "it may have been put down."
        )
    if which == RESTLESS:
        return f"Moving about {span}, a time that is usually quiet (moving in {usual_share:.0%} of minutes)."
    return f"Much more vigorous movement than usual {span}."


def watch_activity(
    minutes: pd.DataFrame, until: int, sums: RunningSums, calendar: Calendar, settings: RoutineSettings
) -> list[Alarm]:
    """Flag the blocks that ended by `until` and are not yet in `sums`, to which they are added."""
    times = minutes.index.to_numpy(np.int64)
    days = calendar.day(times)
    new = (times >= sums.judged_until) & (times // BLOCK * BLOCK + BLOCK <= until)
    flagged = []
    for day in np.unique(days[new]):
        if not calendar.watching(int(times[days == day][-1]) + BLOCK):
            continue
        history = history_for(minutes, days, day, calendar, settings)
        if history.days >= settings.activity_days:
            flagged += _watch_day(minutes[new & (days == day)], history, sums, calendar, settings.alarms_per_week)
    sums.judged_until = max(sums.judged_until, until // BLOCK * BLOCK)
    return flagged


def _watch_day(
    minutes: pd.DataFrame, history: History, sums: RunningSums, calendar: Calendar, per_week: float
) -> list[Alarm]:
    limits = thresholds(history.blocks, per_week)
    # A sensor that the history lacks has no cut points: its minutes are not observed, rather than still.
    observed = minutes.loc[:, np.isfinite(history.cuts.moving)].notna().any(axis=1)
    blocks = Blocks.of(minutes[observed], history.cuts, calendar)
    expected = usual(history.blocks, blocks.hour, blocks.free)
    flagged = []
    for start, ratios, usual_shares in zip(blocks.start.tolist(), evidence(blocks, expected), expected, strict=True):
        end = start + BLOCK
        for i in SUMS if calendar.watching(start) else ():
            sums.add(i, start, ratios[i], ceiling=limits[i] + OVERSHOOT)
            if sums.totals[i] > limits[i] and ratios[i] > 0:
                reason = _reason(i, sums.since[i], end, usual_shares[i], calendar.timezone)
                flagged.append(Alarm(sums.since[i], end, end, KINDS[i], sums.totals[i] / limits[i], reason))
        sums.last_block = start
    return flagged
