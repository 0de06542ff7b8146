import csv
import pickle
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harnet
from harnet.core import clock, files, memory
from tests.samples import minutes


@given(st.integers(10**9, 2 * 10**9), st.sampled_from(["America/St_Johns", "Europe/Ljubljana", "Asia/Kathmandu"]))
def test_local_time_agrees_with_the_standard_library(seconds, zone):
    local, times = datetime.fromtimestamp(seconds, UTC).astimezone(ZoneInfo(zone)), np.array([seconds * clock.SECOND])
    assert clock.iso(times, zone)[0] == local.isoformat()
    assert clock.weekday(times, zone)[0] == local.weekday()


def test_a_long_gap_parts_segments_and_a_short_one_does_not():
    steps = minutes([0] * 6, ("a",), start=[0, 1, 30, 31, 200, 201], sensed=[0, 1, 1, 1, 1, 0])
    assert steps.segments() == [slice(1, 4), slice(4, 5)]


def test_dropped_labels_leave_no_trace():
    kept = minutes([0, 1, 2], ("a", "b", "c")).keep_labels(np.array([False, False, True]))
    assert kept.activities == ("c",) and kept.labels.tolist() == [-1, -1, 0]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    files.write_text(tmp_path / "a", "old")
    with pytest.raises(OSError), files.atomic(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise OSError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    files.write_csv(tmp_path / "a.csv", pd.DataFrame({"name": ["=1+1", " @x", "-a", "é,b"], "n": [-1, 2, 3, 4]}))
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert rows[1:] == [["'=1+1", "-1"], ["' @x", "2"], ["'-a", "3"], ["é,b", "4"]]


def test_a_large_spool_moves_to_disk_and_keeps_its_content(monkeypatch):
    monkeypatch.setattr(memory, "CHUNK_BYTES", 100)
    spool = memory.Spool()
    for first in range(0, 100, 10):
        spool.append(np.arange(first, first + 10))
    array = spool.finish()
    memory.release(array)
    assert isinstance(array, np.memmap) and array.tolist() == list(range(100))


def test_cached_steps_travel_to_other_processes_by_reference(person):
    values = person.values["imu"][100:]
    assert len(sent := pickle.dumps(values)) < 1000
    np.testing.assert_array_equal(pickle.loads(sent), values)


def test_every_public_name_exists():
    assert all(callable(getattr(harnet, name)) for name in harnet.__all__)
