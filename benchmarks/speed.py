"""Speed and memory beside the peers, on made-up data unless a data set is named."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.stats
import torch
import torch.nn.functional as F
from common import data, parts, show
from common import harnet as command

import harnet
from harnet.datasets.batches import Shuffled, Tiling
from harnet.datasets.prepare import shared_modalities
from harnet.datasets.sequences import Sequences
from harnet.signals.motion_features import STATISTICS, channel_statistics
from harnet.training.fit import fit_network, new_network


def best(function, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)


def write_person(folder, hours, seed=0):
    """Accelerometer and gyroscope at 50 Hz, resting and moving by turns of five minutes."""
    folder.mkdir(parents=True)
    (folder / "person.yaml").write_text("timezone: UTC\n")
    rng, row = np.random.default_rng(seed), np.arange(round(hours * 180_000))
    for name, offset in (("accelerometer", 9.81), ("gyroscope", 0)):
        xyz = rng.standard_normal((3, len(row)), np.float32) * np.float32(0.05 + row // 15_000 % 2) + np.float32(
            [[0], [0], [offset]]
        )
        pyarrow.csv.write_csv(
            pa.table({"time": 1_700_000_000_000 + 20 * row, **dict(zip("xyz", xyz.round(3), strict=True))}),
            folder / f"{name}.csv",
        )
    turns = np.arange(round(hours * 12))
    labels = {
        "start": 1_700_000_000 + 300 * turns,
        "end": 1_700_000_300 + 300 * turns,
        "activity": np.array(["rest", "move"])[turns % 2],
    }
    pyarrow.csv.write_csv(pa.table(labels), folder / "labels.csv")
    return folder


def throughput():
    rows = {}
    for name, epochs in {"hapt": 3, "extrasensory": 3}.items():
        recipe = harnet.load_recipe(name, f"trainer.max_epochs={epochs}", "trainer.enable_progress_bar=false")
        cohort, settings = harnet.load_cohort(data(name), recipe.steps)[:20], recipe.fitting.training
        classes = tuple(sorted({activity for steps in cohort for activity in steps.activities}))
        network = new_network(cohort, shared_modalities(cohort), len(classes), recipe.classifier, 0)
        source = Sequences(cohort, [steps.targets(classes) for steps in cohort])
        tiling = Tiling(source, settings.sequence_steps if network.state_size else 1)
        batches = [source[plan] for plan in Shuffled(tiling, settings.batch_size, settings.min_batches, 0)]

        def bare(network=network, batches=batches, epochs=epochs):
            optimizer = torch.optim.AdamW(network.train().parameters(), 1e-3, fused=True)
            for batch in batches * epochs:
                loss = F.cross_entropy(network(batch).logits.flatten(0, 1), batch.targets.flatten(), ignore_index=-1)
                optimizer.zero_grad()
                loss.backward()
                optimizer.step()

        pairs = [
            (best(bare, 1), best(lambda: fit_network(network, cohort, [], classes, recipe.fitting), 1))
            for _ in range(3)
        ]
        loop, own = np.min(pairs, axis=0)
        rows[name] = {"bare loop, s": loop, "harnet, s": own, "share of its throughput": loop / own}
    show("Training, best of three", rows)


_TIME_A_FIT = """
import sys, time
from harnet.commands.spinning import limit_spinning
limit_spinning()
import torch, harnet
from harnet.datasets.prepare import shared_modalities
from harnet.datasets.splits import class_names
from harnet.training.fit import fit_network, new_network
path, experiment, threads, *overrides = sys.argv[1:]
torch.set_num_threads(int(threads))
recipe = harnet.load_recipe(experiment, *overrides)
cohort = harnet.load_cohort(path, recipe.steps)[:20]
classes = class_names(cohort)
network = new_network(cohort, shared_modalities(cohort), len(classes), recipe.classifier, 0)
for _ in range(2):
    began = time.perf_counter()
    fit_network(network, cohort, [], classes, recipe.fitting)
    print(time.perf_counter() - began)
"""


def two_fits(path, experiment, threads, *overrides):
    """The seconds of a first and a second fit, in a process that starts as a command does."""
    inherited = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    arguments = [sys.executable, "-W", "ignore", "-c", _TIME_A_FIT, path, experiment, str(threads), *overrides]
    return list(map(float, subprocess.check_output(arguments, env=inherited).split()))


def threads():
    """Two epochs of the demo, on an idle machine and beside a busy loop on each core."""
    cores, rows = os.cpu_count(), {}
    with tempfile.TemporaryDirectory() as folder:
        harnet.simulate(folder, harnet.Simulation(people=2, days=2))
        for machine, loops in {"idle": 0, "busy": cores}.items():
            others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(loops)]
            try:
                rows[machine] = {
                    "one thread": two_fits(folder, "demo", 1, "trainer.max_epochs=2")[1],
                    "default": two_fits(folder, "demo", cores, "trainer.max_epochs=2")[1],
                }
            finally:
                for other in others:
                    other.kill()
    show("Seconds for two epochs of the demo", rows)


def compiled():
    rows = {
        f"compile={flag}": two_fits(data("hapt"), "hapt", 1, "trainer.max_epochs=3", f"compile={flag}")
        for flag in ("false", "true")
    }
    show("Seconds for three epochs of HAPT", {name: {"first fit": a, "second fit": b} for name, (a, b) in rows.items()})


def plain_statistics(windows):
    """The same statistics as anyone would write them, each over all windows at once."""
    by_numpy = [function(windows, axis=-1) for function in (np.mean, np.std, np.max, np.min, np.median)]
    shapes = [function(windows, axis=-1) for function in (scipy.stats.skew, scipy.stats.kurtosis)]
    crossings = (windows[..., 1:] * windows[..., :-1] < 0).mean(axis=-1)
    return np.stack([*by_numpy, *shapes, crossings], axis=-1)


def features():
    import tsfel

    windows = np.random.default_rng(0).standard_normal((200, 6, 128))
    names = ["Mean", "Standard deviation", "Max", "Min", "Median", "Skewness", "Kurtosis", "Zero crossing rate"]
    chosen = {
        domain: {name: own[name] for name in names if name in own}
        for domain, own in tsfel.get_features_by_domain().items()
    }
    frames = [window.T for window in windows]
    seconds = {
        "harnet": best(lambda: channel_statistics(windows), 20),
        "NumPy and SciPy": best(lambda: plain_statistics(windows), 20),
        "tsfel": best(lambda: tsfel.time_series_features_extractor(chosen, frames, fs=50, verbose=0, n_jobs=None), 2),
    }
    rows = {name: {"ms": 1000 * own, "times harnet's": own / seconds["harnet"]} for name, own in seconds.items()}
    show(f"{len(STATISTICS)} features of 200 windows of 6 channels", rows)


def reading():
    with tempfile.TemporaryDirectory() as name:
        path = write_person(Path(name) / "ana", 7) / "accelerometer.csv"
        peer, own = best(lambda: pyarrow.csv.read_csv(path)), best(lambda: harnet.read_recordings(path))
    show(
        "A clean CSV of 1.26 million rows, with all checks",
        {"seconds": {"pyarrow": peer, "harnet": own, "ratio": own / peer}},
    )


_UNTIL_FIRST_BATCH = """
import os, sys, time
import harnet.commands.launch, harnet.commands.train, torch._dynamo
from harnet.commands.main import main
from harnet.training.task import Task
began = time.perf_counter()
def first(*_):
    print(time.perf_counter() - began, flush=True)
    os._exit(0)
Task.training_step = first
main(sys.argv[1:])
"""


def start():
    rows = {"harnet --help": {"seconds": min(command("--help")["seconds"] for _ in range(5))}}
    for name in ("hapt", "extrasensory"):
        with tempfile.TemporaryDirectory() as out:
            arguments = [
                "train",
                f"experiment={name}",
                f"data.path={data(name)}",
                f"out={out}",
                "trainer.enable_progress_bar=false",
            ]
            outputs = [
                subprocess.check_output([sys.executable, "-c", _UNTIL_FIRST_BATCH, *arguments]) for _ in range(4)
            ]
        rows[f"{name}: imports to first batch"] = {"seconds": min(float(output.split()[-1]) for output in outputs)}
    show("Starting", rows)


def scaling():
    rows = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["HARNET_CACHE"] = str(folder / "cache")
        for size, (people, hours) in {"7 hours": (1, 7), "70 hours": (1, 70), "10 people of 7 hours": (10, 7)}.items():
            for seed in range(people):
                write_person(folder / "in" / f"p{seed}", hours, seed)
            options = [
                "experiment=motion",
                "model=tiny",
                "protocol=all",
                "protocol.validation_share=0",
                "trainer.max_epochs=1",
            ]
            given = f"data.path={folder / 'in'}", "overwrite=true"
            rows[f"train, {size}"] = command(
                "train", *options, *given, f"out={folder / 'model'}", "trainer.enable_progress_bar=false"
            )
            shutil.rmtree(folder / "cache")
            rows[f"predict, {size}"] = command("predict", f"model={folder / 'model'}", *given, f"out={folder / 'out'}")
            shutil.rmtree(folder / "in")
            shutil.rmtree(folder / "cache")
        del os.environ["HARNET_CACHE"]
    show("Whole commands from CSV at 50 Hz, with a cold cache", dict(sorted(rows.items())))


def person_week():
    """What docs/scale.md multiplies: one person's week under the lifestyle recipe, with every sensor."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        harnet.simulate(
            folder / "in",
            harnet.Simulation(1, 7, imu_burst_s=20, imu_every_min=1, audio_rate_hz=16_000, audio_clip_s=4),
        )
        recipe = harnet.load_recipe("lifestyle", "trainer.max_epochs=1", "trainer.enable_progress_bar=false")
        source = harnet.Data(folder / "in", cache=str(folder / "cache"))
        costs = {"prepare, s": best(lambda: harnet.load_cohort(source, recipe.steps), 1)}
        costs["open from the cache, s"] = best(lambda: harnet.load_cohort(source, recipe.steps), 2)
        (steps,) = harnet.load_cohort(source, recipe.steps)
        costs["cache, MB"] = sum(path.stat().st_blocks for path in (folder / "cache").rglob("*.bin")) * 512 / 1e6
        model = harnet.fit([steps], replace(recipe, meta_models=False))
        fitting = replace(recipe.fitting, training=replace(recipe.fitting.training, min_batches=1))
        costs["one epoch, s"] = best(
            lambda: fit_network(model.neural.networks[0], [steps], [], model.classes, fitting), 1
        )
        costs["predict, s"] = best(lambda: model.predict(steps, embed=False), 1)
        costs["adapt, s"] = best(lambda: harnet.adapt(model, steps), 1)
    show("One simulated person-week", {"cost": costs})


if __name__ == "__main__":
    parts(throughput, threads, compiled, features, reading, start, scaling, person_week)
