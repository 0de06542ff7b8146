"""What needs real processes: sweeps, tracking, distributed training, kills, and the wheel."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from harnet.commands.output import locked
from tests.samples import movement, write_person

ROOT = Path(__file__).parents[2]


def command(*arguments):
    return [sys.executable, "-m", "harnet", *map(str, arguments)]


def process(*arguments, status=0, **options):
    result = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=400, check=False, **options)
    assert result.returncode == status and "Traceback" not in result.stderr, result.stderr[-3000:]
    return result


def wandb_records(folder):
    """Per offline run, the bytes of its log."""
    return [path.read_bytes() for path in sorted(folder.rglob("run-*.wandb")) if "latest-run" not in str(path)]


@pytest.mark.slow
def test_a_sweep_survives_a_failed_job_resumes_and_is_compared(ok, quick, tmp_path):
    arguments = [
        "train",
        "-m",
        *quick,
        "logger=wandb",
        "training.learning_rate=0.01,1e30,0.003",
        f"out={tmp_path / 's'}",
    ]
    assert "Job 1 failed: Training diverged" in process(*arguments, status=2).stderr
    runs = wandb_records(tmp_path)
    assert len(runs) == 3 and [b"confusion_matrix" in run for run in runs] == [True, False, True]
    assert all(text in runs[0] for text in (b"val/score", b"learning_rate", b"weights.safetensors"))
    from wandb.proto.wandb_internal_pb2 import RunExitRecord

    assert b"\x92\x01" in runs[1] and RunExitRecord(exit_code=1).SerializeToString() in runs[1][-200:]
    before = (tmp_path / "s" / "2" / "metrics.json").stat().st_mtime_ns
    ok("train", "-m", *quick, "training.learning_rate=0.01,0.02,0.003", f"out={tmp_path / 's'}")
    assert (tmp_path / "s" / "2" / "metrics.json").stat().st_mtime_ns == before
    ok("compare", f"runs={tmp_path / 's'}", f"out={tmp_path / 'c'}")
    table = pd.read_csv(tmp_path / "c" / "compare.csv")
    assert (
        set(table["run"].str.extract(r"rate=(\S+)")[0]) == {"0.01", "0.02", "0.003"}
        and table["validation_score"].is_monotonic_decreasing
    )


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
@pytest.mark.slow
def test_folds_as_parallel_jobs_on_one_cold_cache_pool_to_the_whole_run(ok, quick, tmp_path, launcher):
    folds = [*quick, "protocol=folds", "protocol.folds=2", f"data.cache={tmp_path / 'cache'}"]
    process("train", "-m", *folds, f"launcher={launcher}", "protocol.only=0,1", f"out={tmp_path / 's'}")
    assert len(list((tmp_path / "cache").rglob("*.bin"))) == 4
    ok("train", *folds, f"out={tmp_path / 'whole'}")
    ok("compare", f"runs={tmp_path / 's'}", f"out={tmp_path / 'c'}")
    (row,), whole = (
        pd.read_csv(tmp_path / "c" / "compare.csv").to_dict("records"),
        json.loads((tmp_path / "whole/metrics.json").read_text()),
    )
    assert (row["jobs"], row["steps"], row["accuracy"]) == (2, whole["steps"], pytest.approx(whole["accuracy"]))
    assert row["accuracy_low"] == pytest.approx(whole["intervals"]["accuracy"][0])


def test_optuna_maximises_the_validation_score(ok, quick, tmp_path):
    ok(
        "train",
        "-m",
        *quick,
        "sweeper=optuna",
        "hydra.sweeper.n_trials=3",
        "training.learning_rate=interval(0.0001,0.03)",
        f"out={tmp_path}",
    )
    scores = [json.loads(path.read_text())["validation"]["score"] for path in tmp_path.glob("*/metrics.json")]
    assert len(scores) == 3 and f"best_value: {max(scores)}" in (tmp_path / "optimization_results.yaml").read_text()


@pytest.mark.slow
def test_two_processes_count_each_step_once_in_one_folder_and_one_run(ok, quick, tmp_path):
    folds = [*quick, "protocol=loo", "protocol.only=[0,1]"]
    loopback = os.environ | {
        "MASTER_ADDR": "127.0.0.1",
        "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo",
    }
    process("train", "-m", *folds, "trainer=ddp_cpu", "logger=wandb", f"out={tmp_path / 'two'}", env=loopback)
    ok("train", *folds, f"out={tmp_path / 'one'}")
    runs = tmp_path / "one", tmp_path / "two" / "0"
    one, two = (pd.read_csv(run / "fold-1" / "curves.csv") for run in runs)
    assert (
        one["val/steps"].tolist() == two["val/steps"].tolist()
        and two["train/loss"].iloc[-1] < two["train/loss"].iloc[0]
    )
    assert len({json.loads((run / "metrics.json").read_text())["steps"] for run in runs}) == 1
    (record,) = wandb_records(tmp_path)
    assert b"fold-1/val/score" in record


def killed_once(appears, *arguments):
    """Start a command, and kill it as soon as a path matching the pattern exists."""
    child = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while child.poll() is None and not any(appears[0].glob(appears[1])):
        time.sleep(0.005)
    child.kill()
    assert child.wait() == -signal.SIGKILL


@pytest.mark.slow
def test_kills_while_caching_and_training_lose_nothing(ok, quick, tmp_path):
    arguments = ["train", *quick, "trainer.max_epochs=6", f"data.cache={tmp_path / 'cache'}"]
    killed_once((tmp_path, "cache/steps/*.lock"), *arguments, f"out={tmp_path / 'a'}")
    killed_once((tmp_path, "a/checkpoints/main.ckpt"), *arguments, f"out={tmp_path / 'a'}")
    assert "resuming" in ok(*arguments, f"out={tmp_path / 'a'}").out
    ok(*arguments, f"out={tmp_path / 'b'}")
    assert (tmp_path / "a/timeline.csv").read_bytes() == (tmp_path / "b/timeline.csv").read_bytes()


@pytest.mark.parametrize("name", ["adapt", "export"])
def test_a_kill_or_a_full_disk_leaves_the_earlier_result_whole(ok, motion, movers, tmp_path, name):
    arguments = [name, f"model={motion}", f"data.path={movers / 'm4'}", f"out={tmp_path}", "overwrite=true"]

    def content():
        return {path: path.read_bytes() for path in tmp_path.glob("[!.]*") if path.is_file()} | {
            path: path.read_bytes() for path in tmp_path.glob("model/*")
        }

    ok(*arguments)
    before = content()
    killed_once((tmp_path, ".tmp-*"), *arguments)
    full = process(*arguments, status=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert "Free some space" in full.stderr and content() == before
    ok(*arguments)
    assert [path.name for path in tmp_path.glob(".*")] == [".harnet.json"]


def test_a_second_run_on_the_same_folder_is_refused(cohort, tmp_path):
    with locked(tmp_path):
        assert "another run" in process("check", f"data.path={cohort}", f"out={tmp_path}", status=2).stderr


def test_check_never_imports_torch(cohort, tmp_path):
    code = "import sys; from harnet.commands.main import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    assert (
        subprocess.call([sys.executable, "-c", code, "check", f"data.path={cohort / 'sim01'}", f"out={tmp_path}"]) == 0
    )


def test_the_wheel_trains_and_predicts_with_each_ready_model_from_any_folder(quick, cohort, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site/harnet/configs/experiment/demo.yaml").exists()
    assert (tmp_path / "site/harnet/py.typed").exists()
    result = process("train", *quick, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    report = Path(result.stdout.splitlines()[-1].removeprefix("Report: "))
    assert report.exists() and report.is_relative_to(tmp_path / "outputs")

    assert sum(path.stat().st_size for path in (tmp_path / "site/harnet/ready").rglob("*.*")) <= 5_000_000
    write_person(tmp_path / "worn", **(moving := movement(0, seconds=10)), wrist_accelerometer=moving["accelerometer"])
    pulse = cohort / "sim01" / "heart_rate.csv"
    commands = [
        ["predict", f"model=ready:{name}", "data.path=worn", f"out={name}"] for name in ("day", "moves", "wrist")
    ]
    commands.append(["effort", f"data.path={pulse}", "out=effort"])
    code = f"import harnet.commands.main as m; print(m.__file__); assert not any(map(m.main, {commands!r}))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert said.startswith(str(tmp_path / "site"))
    for name in ("day", "moves", "wrist", "effort"):
        assert f"The model: ready:{name}" in (tmp_path / name / "report.html").read_text("utf-8")
