"""A small simulated cohort and models trained on it, made once and shared by all test processes."""

import contextlib
import io
import os
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from filelock import FileLock
from hypothesis import settings

import harnet
from harnet.commands.main import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


class Run(NamedTuple):
    status: int
    out: str
    err: str


def run(*arguments):
    """A harnet command, through its real entry point and configs."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Run(status, out.getvalue(), err.getvalue())


def succeed(*arguments):
    result = run(*arguments)
    assert result.status == 0, result.err
    return result


def refused(*arguments):
    """The one line that bad input gets."""
    result = run(*arguments)
    lines = [line for line in result.err.splitlines() if not line.startswith("warning:")]
    assert result.status == 2 and len(lines) == 1 and lines[0].startswith("error: "), result
    return lines[0]


@pytest.fixture(scope="session")
def ok():
    return succeed


@pytest.fixture(scope="session")
def fails():
    return refused


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session", autouse=True)
def _environment(shared):
    os.environ.update(HARNET_CACHE=str(shared / "cache"), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", WANDB_SILENT="true")
    os.environ.update({f"WANDB_{name}_DIR": str(shared / "wandb") for name in ("CACHE", "CONFIG", "DATA")})
    import torch

    torch.set_num_threads(1)


@pytest.fixture(scope="session")
def made(shared):
    """The `out` folder of a command that is run once for all tests."""

    def make(name, *arguments):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / f"{name}.done").exists():
                succeed(*arguments, f"out={shared / name}", "overwrite=true")
                (shared / f"{name}.done").touch()
        return shared / name

    return make


@pytest.fixture(scope="session")
def cohort(made):
    return made("cohort", "simulate", "people=4", "days=1", "imu_every_min=3", "audio_every_min=6")


@pytest.fixture(scope="session")
def trained(made, cohort):
    """The demo recipe, on every modality; sim04 is tested."""
    options = ["trainer.max_epochs=6", "model.width=32", "trainer.enable_progress_bar=false"]
    return made("trained", "train", f"data.path={cohort}", *options)


@pytest.fixture(scope="session")
def quick(cohort):
    """Arguments that train in a second or two."""
    return [
        f"data.path={cohort}",
        "steps.modalities=[heart_rate,steps,clock]",
        "trainer.max_epochs=2",
        "training.min_batches=4",
        "model.width=16",
        "meta_models=false",
        "trainer.enable_progress_bar=false",
    ]


@pytest.fixture(scope="session")
def model(trained):
    return harnet.load_model(trained)


@pytest.fixture(scope="session")
def person(model, cohort):
    """The steps of the person whom `model` has not seen."""
    return model.load(cohort / "sim04")[0]


@pytest.fixture(scope="session")
def movers(shared):
    """Five people who each rest, walk, shake and spin for a minute, at 50 Hz."""
    from tests.samples import write_movers

    with FileLock(shared / "movers.lock"):
        if not (shared / "movers").exists():
            write_movers(shared / "movers")
    return shared / "movers"


@pytest.fixture(scope="session")
def motion(made, movers):
    """A tiny motion model that was never shown spinning, nor the person m4."""
    options = [
        "model=tiny",
        "protocol=all",
        "protocol.validation_share=0",
        "trainer.max_epochs=4",
        "data.merge={spin: null}",
    ]
    return made("motion", "train", "experiment=motion", f"data.path={movers}", "data.people=[m0,m1,m2,m3]", *options)


@pytest.fixture(scope="session")
def real_data():
    if "HARNET_DATA" not in os.environ:
        pytest.skip("HARNET_DATA does not name the folder of public data sets")
    return Path(os.environ["HARNET_DATA"])


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings(action="error", category=harnet.HarnetWarning):
        yield
