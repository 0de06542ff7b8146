"""What a recording holds, and what about it is suspect."""

from typing import Any

import numpy as np
import pandas as pd

from harnet.core import clock, memory
from harnet.core.errors import warn
from harnet.core.recording import AXES, Recording
from harnet.core.wording import counted
from harnet.readers.units import has_gravity
from harnet.readers.values import frozen_stretches

UNITS = {
    **dict.fromkeys(
        ("accelerometer", "gravity", "linear_acceleration", "wrist_accelerometer", "chest_accelerometer"), "m/s²"
    ),
    "gyroscope": "rad/s",
    "wrist_gyroscope": "rad/s",
    "magnetometer": "µT",
    "location": "degrees",
    "wifi": "dBm",
    "heart_rate": "bpm",
    "respiration": "per min",
    "steps": "count",
}

#: A pause counts as a gap if it is this many times the usual interval, and over a second.
GAP_FACTOR = 5

#: No fall lasts this many samples, so over as many the mean acceleration shows its unit.
_STEADY_ROWS = 100


def describe_stream(name: str, stream: pd.DataFrame, timezone: str) -> dict[str, Any]:
    """`rate_hz` is the real rate of distinct times outside gaps, and `coverage` the share of the span outside them."""
    times = stream["time"].to_numpy()
    pieces = [np.diff(times[part.start : part.stop + 1][:20_000]) for part in memory.chunks(times)]
    intervals = np.concatenate(pieces)
    usual = float(np.median(intervals[intervals > 0])) if intervals.any() else 0.0
    limit, count, covered, gaps, longest = max(GAP_FACTOR * usual, clock.SECOND), 0, 0, 0, 0
    for part in memory.chunks(times):
        steps = np.diff(times[part.start : part.stop + 1])
        inside = steps[(steps > 0) & (steps <= limit)]
        count, covered, gaps = count + len(inside), covered + int(inside.sum()), gaps + int((steps > limit).sum())
        longest = max(longest, int(steps[steps > limit].max(initial=0)))
    means = {}
    for column in stream.select_dtypes("floating"):
        values = stream[column].to_numpy()
        sums = [
            (np.nansum(values[part], dtype=np.float64), (~np.isnan(values[part])).sum())
            for part in memory.chunks(values)
        ]
        total, known = np.sum(sums, axis=0)
        means[column] = float(total / known) if known else None
    return {
        "rows": len(stream),
        "start": str(clock.iso(times[:1], timezone)[0]),
        "end": str(clock.iso(times[-1:], timezone)[0]),
        "rate_hz": count * clock.SECOND / covered if covered else None,
        "mean": means,
        "unit": UNITS.get(name, ""),
        "coverage": covered / int(times[-1] - times[0]) if covered else None,
        "gaps": gaps,
        "longest_gap_s": longest / clock.SECOND,
    }


def describe(recording: Recording) -> dict[str, Any]:
    """What `harnet check` finds in one recording, as the person's entry in check.json."""
    seconds = (
        ((recording.labels["end"] - recording.labels["start"]) / clock.SECOND)
        .groupby(recording.labels["activity"])
        .sum()
    )
    return {
        "timezone": recording.timezone,
        "undated": any(clock.undated(recording.times(name)[:1]).any() for name in recording.streams),
        "streams": {
            name: describe_stream(name, stream, recording.timezone) for name, stream in recording.streams.items()
        },
        "labels": {str(activity): float(total) for activity, total in seconds.items()},
    }


def warn_of_suspects(recording: Recording) -> None:
    """What is readable, but probably not what the user meant to record."""
    for name, stream in recording.streams.items():
        where, rows = f"{recording.person}/{name}", len(stream)
        _warn_of_frozen(name, stream, where, recording.timezone)
        if has_gravity(name):
            _warn_of_other_unit(stream, where, recording.timezone)
        if stream["time"].iloc[-1] > pd.Timestamp.now("UTC").value + 366 * clock.DAY:
            warn(
                f"{where}: its {counted(rows, 'row', 'ends', 'end')} over a year in the future. Check the clock, "
                "and the unit of its times."
            )
    if long := int(((recording.labels["end"] - recording.labels["start"]) > 2 * clock.DAY).sum()):
        warn(f"{recording.person}/labels: {counted(long, 'label', 'lasts', 'last')} over two days. Check their dates.")


def _warn_of_frozen(name: str, stream: pd.DataFrame, where: str, timezone: str) -> None:
    if not (stretches := frozen_stretches(name, stream)):
        return
    rows, time = sum(rows.stop - rows.start for rows in stretches), stream["time"].to_numpy()
    if rows == len(stream) and len(stretches) == 1:
        warn(f"{where}: all {rows} rows have the same values. The sensor may be stuck.")
        return
    seconds = sum(int(time[rows.stop - 1] - time[rows.start]) for rows in stretches) / clock.SECOND
    warn(
        f"{where}: {rows} rows in {counted(len(stretches), 'frozen stretch')} have the same values, "
        f"for {seconds:,.0f} s in all "
        f"from {clock.iso(time[[stretches[0].start]], timezone)[0]}. The sensor may be stuck; data.frozen=drop leaves "
        "them out."
    )


def _warn_of_other_unit(stream: pd.DataFrame, where: str, timezone: str) -> None:
    """Files that were joined by hand may change from m/s² to g midway."""
    axes, in_g = [stream[axis].to_numpy() for axis in AXES], list[int]()
    for part in memory.chunks(*axes, rows=_STEADY_ROWS * 10_000):
        sizes = np.sqrt(sum(np.square(axis[part]) for axis in axes))
        blocks = sizes[: len(sizes) // _STEADY_ROWS * _STEADY_ROWS].reshape(-1, _STEADY_ROWS)
        in_g += (part.start + _STEADY_ROWS * np.flatnonzero(np.abs(blocks.mean(axis=1) - 1) < 0.25)).tolist()
    if in_g:
        since = clock.iso(stream["time"].to_numpy()[in_g[:1]], timezone)[0]
        warn(
            f"{where}: about {len(in_g) * _STEADY_ROWS} rows from {since} look like g, and the rest like m/s². "
            'Put them in a file of their own, and give its unit under "units" in person.yaml.'
        )
