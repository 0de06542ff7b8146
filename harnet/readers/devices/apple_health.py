"""Apple Health's `export.xml`: heart rate, breathing and steps.

The file is scanned for its records block by block. An XML parser would stop at the faults that some iOS versions write.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from harnet.core.clock import DAY, MINUTE
from harnet.core.errors import warn
from harnet.core.wording import counted
from harnet.readers.devices.common import damaged, head, join_exports
from harnet.readers.numbers import BadCell, parse_numbers
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import MAX_YEARS, Export, join_tables, tidy_stream
from harnet.readers.text import BLOCK_BYTES

NAME = "apple_health"

#: Per type of record, its stream and column. Apple always exports both rates per minute.
_STREAMS = {
    "HeartRate": ("heart_rate", "bpm"),
    "RespiratoryRate": ("respiration", "breaths_per_minute"),
    "StepCount": ("steps", "steps"),
}
_RECORD = re.compile(r'<Record\s[^<]*?\btype="(?:HK[A-Za-z]+?TypeIdentifier)?(\w+)"[^<]*')
_ATTRIBUTES = {name: re.compile(rf'\s{name}="([^"]*)"') for name in ("startDate", "endDate", "value", "sourceName")}


def _starts_with(path: Path, mark: bytes) -> bool:
    return path.suffix.lower() == ".xml" and mark in head(path)


def claims(files: list[Path], options: ReadOptions) -> list[Path]:
    return [path for path in files if _starts_with(path, b"HealthData")]


def unused(files: list[Path], options: ReadOptions) -> dict[Path, str]:
    copies = [path for path in files if _starts_with(path, b"<ClinicalDocument")]
    return dict.fromkeys(copies, "it repeats Apple Health's export.xml") if claims(files, options) else {}


def read(claimed: list[Path], options: ReadOptions) -> Export:
    return join_exports(map(_read, claimed), claimed[0].parent)


def _read(path: Path) -> Export:
    found: dict[str, list[pd.DataFrame]] = defaultdict(list)
    others: Counter[str] = Counter()
    sources: dict[str, int] = {}
    for block in _blocks(path):
        records = defaultdict(list)
        for match in _RECORD.finditer(block):
            records[match[1]].append(match[0])
        for kind, of_kind in records.items():
            if kind in _STREAMS:
                found[kind].append(_table(of_kind, sources, path))
            else:
                others[kind] += len(of_kind)
    if others:
        examples = ", ".join(kind for kind, _ in others.most_common(3))
        warn(
            f"{shown(path)}: left out {counted(others.total(), 'record')} of kinds that no model "
            f"reads (such as {examples})."
        )
    streams = {}
    for kind, tables in found.items():
        name, column = _STREAMS[kind]
        table = _recent(join_tables(tables), path)
        if name == "steps":
            table = _by_minute(_counted_once(table, list(sources), path))
        streams[name] = tidy_stream(name, table[["time", "value"]].rename(columns={"value": column}), shown(path))
    return Export(streams)


def _blocks(path: Path) -> Iterator[str]:
    """The text in pieces that end before a tag, so that none is split."""
    rest = ""
    with path.open(encoding="utf-8", errors="replace") as file:
        while more := file.read(BLOCK_BYTES):
            whole, mark, rest = (rest + more).rpartition("<")
            rest = mark + rest
            if len(rest) > BLOCK_BYTES + (1 << 20):
                raise damaged(path, "Apple Health", "a tag is megabytes long")
            yield whole
    if not rest.startswith("</HealthData"):
        warn(f"{shown(path)}: cut short, so its last records are lost. Export it again.")


def _table(records: list[str], sources: dict[str, int], path: Path) -> pd.DataFrame:
    """`time`, `end`, `value` and `source`, which is a number in `sources`. New sources are added there."""

    def attribute(name: str) -> list[str]:
        return [match[1] if (match := _ATTRIBUTES[name].search(record)) else "" for record in records]

    def times(name: str) -> np.ndarray:
        iso = [written.replace(" ", "T", 1).replace(" ", "") for written in attribute(name)]
        return pa.array(iso).cast(pa.timestamp("ns", "UTC")).cast(pa.int64()).to_numpy()

    try:
        value = parse_numbers(pa.array(attribute("value")), ".", np.float32)
        table = pd.DataFrame({"time": times("startDate"), "end": times("endDate"), "value": value})
    except (pa.ArrowInvalid, BadCell) as error:
        raise damaged(path, "Apple Health", f"in a record: {str(error).split(' as a scalar')[0]}") from None
    source = [sources.setdefault(name, len(sources)) for name in attribute("sourceName")]
    return table.assign(source=np.array(source, np.int32))


def _recent(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """An export holds everything since the first iPhone, which may be longer than a stream can span."""
    old = table["time"] < table["time"].max() - MAX_YEARS * 365 * DAY
    if old.any():
        warn(
            f"{shown(path)}: left out {counted(old.sum(), 'record', 'that is', 'that are')} over {MAX_YEARS} "
            "years older than the newest."
        )
    return table[~old]


def _counted_once(steps: pd.DataFrame, sources: list[str], path: Path) -> pd.DataFrame:
    """A phone and a watch count the same walk. Watches go first, then the source with the most steps."""
    totals = steps.groupby("source")["value"].sum()
    best, *others = sorted(totals.index, key=lambda i: ("watch" not in sources[i].lower(), -totals[i]))
    steps = steps.drop_duplicates().sort_values("time")
    kept = steps[steps["source"] == best]
    for source in others:
        of_source = steps[steps["source"] == source]
        begun = np.searchsorted(kept["time"], np.maximum(of_source["end"], of_source["time"] + 1))
        covered_until = np.r_[0, np.maximum.accumulate(np.maximum(kept["end"], kept["time"] + 1))][begun]
        kept = pd.concat([kept, of_source[covered_until <= of_source["time"]]]).sort_values("time")
    if twice := len(steps) - len(kept):
        warn(
            f"{shown(path)}: left out {counted(twice, 'step count')} at times that another of "
            f"{len(totals)} devices counted."
        )
    return kept


def _by_minute(steps: pd.DataFrame) -> pd.DataFrame:
    """Share each count evenly among the minutes that it took, up to a day. Totals stay exact."""
    start, count = steps["time"].to_numpy(), steps["value"].to_numpy(np.float64)
    minutes = np.clip(-((start - steps["end"].to_numpy()) // MINUTE), 1, DAY // MINUTE)
    record = np.repeat(np.arange(len(steps)), minutes)
    minute = np.arange(len(record)) - (np.cumsum(minutes) - minutes)[record]
    each = (count / minutes)[record]
    share = np.round(each * (minute + 1)) - np.round(each * minute)
    rows = pd.DataFrame({"time": start[record] + minute * MINUTE, "value": share.astype(np.float32)})
    return rows.groupby("time", as_index=False).sum()
