import gzip
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harnet import HarnetError, HarnetWarning, ReadOptions
from harnet.core.clock import SECOND
from harnet.readers import text
from harnet.readers.table import read_table
from harnet.readers.times import TimeParser, to_utc

COLUMNS = {"time": "time", "bpm": "float64"}
CLEAN = "time,bpm\n2024-03-15T08:00:00,61.5\n2024-03-15T20:00:30,1062.25\n"
TIMES = [1_710_486_000 * SECOND, 1_710_529_230 * SECOND]


def read(folder, content, name="heart_rate.csv", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / name, COLUMNS, ReadOptions(**{"timezone": "Europe/Ljubljana"} | options))


def with_times(first, second):
    return f'time,bpm\n"{first}",61.5\n"{second}",1062.25\n'


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        gzip.compress(CLEAN.encode(), mtime=0),
        ("Pulse à domicile\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1062", "1.062"),
        CLEAN.replace("1062.25", '"1,062.25"'),
        "sep=\t\n" + CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace(",", " , ").replace("time", " Time").replace("bpm", "BPM (1/min)"),
        CLEAN.rstrip(),
        "bpm,note,time\n61.5,a,2024-03-15T08:00:00\n1062.25,b,2024-03-15T20:00:30\n",
        with_times("15/03/2024 08:00", "15/03/2024 20:00:30"),
        with_times("3/15/24 8:00 AM", "3/15/24 8:00:30 PM"),
        with_times("15.03.2024 08:00", "15. 3. 2024 20:00:30"),
        with_times("Fri, 15 Mar 2024 07:00:00 GMT", "March 15th, 2024 at 8:00:30 pm"),
        with_times("2024-03-15T07:00:00Z", "2024/03/15 21:00:30+0200"),
        with_times("1710486000", "1710529230000"),
        with_times("1710486000.000", "1710529230000000000"),
    ],
)
def test_messy_files_read_as_the_clean_one(tmp_path, content, no_warnings):
    assert read(tmp_path, content).to_dict("list") == {"time": TIMES, "bpm": [61.5, 1062.25]}


def test_parquet_with_real_timestamps(tmp_path):
    pd.DataFrame({"BPM": [61, 62], "time": pd.to_datetime(TIMES, utc=True)}).to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet", COLUMNS, ReadOptions()).to_dict("list") == {
        "time": TIMES,
        "bpm": [61, 62],
    }


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("2024-03-15T2", "1 last line"),
        ("2024-03-15T21:00:00,\n,5\n", "2 rows with empty"),
        ("1710529231,-", "1 last line"),
    ],
)
def test_unusable_rows_are_counted(tmp_path, tail, message):
    with pytest.warns(HarnetWarning, match=message):
        assert read(tmp_path, CLEAN + tail)["time"].tolist() == TIMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_times("01/02/2024 08:00", "02/02/2024 08:00"), "date_order"),
        (CLEAN.replace("bpm", "pulse"), "column bpm is missing"),
        (CLEAN.replace("bpm", "bpm,bpm"), "twice"),
        (CLEAN.replace("61.5", "high"), "line 2, column bpm: 'high'"),
        (CLEAN.replace("61.5", "61,5"), "line 2: 3 cells"),
        (with_times("2024-02-30 08:00", "2024-03-01 08:00"), "line 2, column time"),
        (with_times("1.71E+12", "1.71E+12"), "spreadsheet rounded"),
        (with_times("45366.33", "45366.83"), "day number"),
        ('time,bpm\n1710486000,"1,062"\n', "decimal"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_refusals_say_where_and_why(tmp_path, content, message):
    with pytest.raises(HarnetError, match=f"heart_rate.csv.*{message}"):
        read(tmp_path, content)


def test_a_late_row_can_settle_the_date_order_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 400)
    moments = pd.date_range("2024-03-01", periods=200, freq="2h", tz="UTC")
    table = read(tmp_path, "time,bpm\n" + "".join(f"{t:%m/%d/%Y %H:%M},60\n" for t in moments), timezone="UTC")
    assert table["time"].tolist() == moments.as_unit("ns").asi8.tolist()


def test_errors_name_the_right_line_in_a_later_block(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 400)
    with pytest.raises(HarnetError, match="line 152,"):
        read(tmp_path, "time,bpm\n" + "1710486000,60\n" * 150 + "1710486000,x\n" + "1710486000,60\n" * 50)


@given(
    st.lists(st.tuples(st.integers(10**9, 2 * 10**9), st.floats(-1e6, 1e6)), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (";", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([1, 10**3, 10**6, 10**9]),
)
def test_any_numbers_survive_any_dialect(tmp_path_factory, rows, marks, encoding, scale):
    lines = [f"time{marks[0]}bpm", *(f"{t * scale}{marks[0]}{v:.9e}".replace(".", marks[1]) for t, v in rows)]
    table = read(tmp_path_factory.mktemp("t"), "\n".join(lines).encode(encoding))
    assert table["time"].tolist() == [t * SECOND for t, _ in rows]
    np.testing.assert_allclose(table["bpm"], [v for _, v in rows], rtol=1e-9, atol=1e-300)


@given(
    st.integers(10**9, 2 * 10**9),
    st.sampled_from(["%Y-%m-%d %H:%M:%S%z", "%d %b %Y %I:%M:%S %p %z", "%Y%m%dT%H%M%S%z", "%d.%m.%Y %H:%M:%S.000 %z"]),
)
def test_spelled_times_agree_with_the_standard_library(seconds, spelling):
    times, local = TimeParser()(
        pa.array([datetime.fromtimestamp(seconds, ZoneInfo("America/St_Johns")).strftime(spelling)])
    )
    assert times[0] == seconds * SECOND and not np.any(local)


@given(
    st.sampled_from(
        [
            ("Europe/Ljubljana", 1_729_990_800),
            ("Europe/Ljubljana", 1_711_846_800),
            ("Australia/Lord_Howe", 1_712_415_600),
        ]
    ),
    st.integers(0, 600),
    st.integers(60, 600),
    st.booleans(),
)
def test_local_times_come_back_across_a_clock_change(change, offset, step, newest_first):
    zone, moment = change
    seconds = np.arange(moment - 9000 + offset, moment + 9000, step)[:: -1 if newest_first else 1]
    wall = [datetime.fromtimestamp(s, ZoneInfo(zone)).replace(tzinfo=UTC).timestamp() for s in seconds.tolist()]
    assert to_utc(np.array(wall, np.int64) * SECOND, zone)[0].tolist() == (seconds * SECOND).tolist()


def test_a_clock_change_is_reported(tmp_path):
    with pytest.warns(HarnetWarning, match="clock change.* 2 fall"):
        table = read(tmp_path, with_times("2024-10-27 02:45", "2024-10-27 02:15"))
    assert np.diff(table["time"]).tolist() == [1800 * SECOND]
