"""What the benchmarks share: where data and results are, running a command, and printing a table."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harnet.reports.metrics import INTERVAL, rates, resamples

#: Finished runs are kept here and used again. Delete the folder to measure afresh.
RESULTS = Path(os.environ.get("HARNET_BENCHMARKS", "outputs/benchmarks"))


def data(name: str) -> Path:
    if "HARNET_DATA" not in os.environ:
        sys.exit("Set HARNET_DATA to the folder that holds the public data sets; see docs/figures.md.")
    return Path(os.environ["HARNET_DATA"]) / name


# Linux counts a parent's peak memory as its child's, so a small process starts the command.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


def measured(*command: str | Path) -> dict[str, float]:
    """Run a command, and give its wall time, processor time and peak resident memory."""
    done = subprocess.run([sys.executable, "-c", _MEASURE, *command], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    return dict(zip(("seconds", "cpu_seconds", "peak_mb"), map(float, done.stdout.split()), strict=True))


def harnet(*arguments: str) -> dict[str, float]:
    return measured(sys.executable, "-m", "harnet", *arguments)


def kept(name: str, compute: Callable[[], Any]) -> Any:
    """A JSON result, computed once."""
    path = RESULTS / f"{name}.json"
    if not path.exists():
        result = compute()
        RESULTS.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result))
    return json.loads(path.read_text())


def train(name: str, experiment: str, *overrides: str, data_set: str = "") -> dict[str, Any]:
    """The metrics of `harnet train` on the experiment's data or on `data_set`, with its cost and its folder."""
    out = RESULTS / name
    given = [
        f"experiment={experiment}",
        f"out={out}",
        "overwrite=true",
        "trainer.enable_progress_bar=false",
        *overrides,
    ]
    path = [] if experiment == "demo" else [f"data.path={data(data_set or experiment.replace('_', '-'))}"]
    cost = kept(name, lambda: harnet("train", *given, *path))
    return json.loads((out / "metrics.json").read_text()) | cost | {"out": out}


def paired_gain(counts: np.ndarray, reference: np.ndarray, score: str) -> str:
    """In points, with its 95% interval. Each draw takes the same people for both sides."""

    def gain(draws: np.ndarray) -> np.ndarray:
        ours, theirs = (rates(np.tensordot(draws, side, 1))[score] for side in (counts, reference))
        return 100 * (ours - theirs)

    low, high = np.quantile(gain(resamples(len(counts))), INTERVAL)
    return f"{gain(np.ones(len(counts))):+.1f} ({low:+.1f} to {high:+.1f})"


def show(title: str, rows: dict[str, dict[str, Any]]) -> None:
    print(
        f"\n{title}\n{pd.DataFrame.from_dict(rows, orient='index').to_string(float_format='{:.4g}'.format)}", flush=True
    )


def parts(*functions: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    known = {function.__name__: function for function in functions}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No part {min(unknown)}. Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()
