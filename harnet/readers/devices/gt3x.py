"""ActiGraph `.gt3x` files: a zip of `info.txt` and `log.bin`, which holds a record for each second of samples.

The log is decoded here, since actfast skips the 16-bit records of the Link and later models.
"""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harnet.core.clock import SECOND
from harnet.core.errors import HarnetError, warn
from harnet.core.wording import counted
from harnet.readers.devices.common import (
    Worn,
    check_inflation,
    damaged,
    join_exports,
    utc_offset,
    vectors,
    worn_export,
)
from harnet.readers.options import ReadOptions, shown
from harnet.readers.streams import Export, join_tables

NAME = "actigraph"

#: A record's separator, type, local second and payload size. The payload and a checksum follow.
_HEADER = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_SAMPLES_12_BIT, _SAMPLES_16_BIT = 0x00, 0x1A
#: A shorter record of samples only marks that the device was plugged in.
_MIN_PAYLOAD_BYTES = 5
_RECORDS_AT_A_TIME = 3600


class _Record(NamedTuple):
    type: int
    second: int
    payload: bytes


def claims(files: list[Path], options: ReadOptions) -> list[Path]:
    return [path for path in files if path.suffix.lower() == ".gt3x"]


def read(claimed: list[Path], options: ReadOptions) -> Export:
    return join_exports((worn_export(_read(path), path, options) for path in claimed), claimed[0].parent)


def _read(path: Path) -> Worn:
    try:
        with zipfile.ZipFile(path) as archive:
            check_inflation(path, sum(member.file_size for member in archive.infolist()))
            if "activity.bin" in archive.namelist():
                raise HarnetError(f"{shown(path)}: has the layout of firmware up to 2.5. Export it as raw CSV.")
            with archive.open("info.txt") as file:
                info = dict(re.findall(r"(?m)^([^:\n]+): *(.*?)\r?$", file.read(1 << 16).decode("utf-8-sig", "ignore")))
            with archive.open("log.bin") as log:
                samples = join_tables(_samples(_records(log, path), int(info["Sample Rate"]), _counts_per_g(info)))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError, ValueError) as error:
        raise damaged(path, "ActiGraph", error) from None
    return Worn(samples, info.get("Limb", ""), utc_offset(info.get("TimeZone", "")))


def _counts_per_g(info: dict[str, str]) -> float:
    """As the file says. Early firmware does not, and then the serial number tells the models of ±6 g."""
    stated = float(info.get("Acceleration Scale", "0").replace(",", "."))
    return stated or (341 if info.get("Serial Number", "").startswith(("NEO", "CLE")) else 256)


def _records(log: IO[bytes], path: Path) -> Iterator[_Record]:
    """The records of samples, less those whose checksum fails."""
    broken = 0
    while start := log.read(1):
        if start == b"\0":  # Padding between records.
            continue
        header = start + log.read(_HEADER.size - 1)
        if len(header) < _HEADER.size or header[0] != _SEPARATOR:
            warn(f"{shown(path)}: its log breaks off at byte {log.tell() - len(header)}; what follows is left out.")
            break
        _, kind, second, size = _HEADER.unpack(header)
        rest = log.read(size + 1)
        if len(rest) <= size or np.bitwise_xor.reduce(np.frombuffer(header + rest, np.uint8)) != 0xFF:
            broken += 1
        elif kind in (_SAMPLES_12_BIT, _SAMPLES_16_BIT) and size >= _MIN_PAYLOAD_BYTES:
            yield _Record(kind, second, rest[:size])
    if broken:
        warn(f"{shown(path)}: left out {counted(broken, 'record', 'that is', 'that are')} damaged or cut short.")


def _samples(records: Iterator[_Record], rate_hz: int, counts_per_g: float) -> Iterator[pd.DataFrame]:
    if rate_hz <= 0:
        raise ValueError(f"its rate is {rate_hz} Hz")
    for (kind, size), alike in groupby(records, lambda record: (record.type, len(record.payload))):
        while batch := list(islice(alike, _RECORDS_AT_A_TIME)):  # noqa: B031 - each turn goes on from the last
            payloads = np.frombuffer(b"".join(record.payload for record in batch), np.uint8).reshape(-1, size)
            counts = _unpack_12_bit(payloads) if kind == _SAMPLES_12_BIT else payloads.view("<i2")
            counts = counts.reshape(len(batch), -1, 3)
            seconds = np.array([record.second for record in batch], np.int64)
            time = seconds[:, None] * SECOND + np.arange(counts.shape[1]) * SECOND // rate_hz
            yield vectors(time.ravel(), counts.reshape(-1, 3) / counts_per_g)


def _unpack_12_bit(payloads: NDArray[np.uint8]) -> NDArray[np.int16]:
    """[records, bytes] to [records, samples, xyz]. Values are signed, high bits first, and in the order y, x, z."""
    nibbles = np.stack([payloads >> 4, payloads & 0xF], axis=2).reshape(len(payloads), -1).astype(np.int16)
    samples = nibbles.shape[1] // 9
    yxz = nibbles[:, : samples * 9].reshape(len(payloads), samples, 3, 3) @ np.array([256, 16, 1], np.int16)
    return np.where(yxz >= 2048, yxz - 4096, yxz)[:, :, [1, 0, 2]]
