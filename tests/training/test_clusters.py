"""Training under SLURM's variables and signals, and under a launcher's. Processes meet only over loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import torch
from hydra import compose, initialize_config_dir

import harnet
from harnet.core.defaults import config_folder
from harnet.datasets.batches import BatchShape, StepData
from harnet.training.fit import Lesson
from harnet.training.trainer import make_trainer
from tests.commands.test_processes import command, wandb_records

ONE_TASK = {"SLURM_JOB_ID": "4711", "SLURM_JOB_NAME": "job", "SLURM_NTASKS": "1", "SLURM_PROCID": "0"}
ONE_TASK |= {"SLURM_LOCALID": "0", "SLURM_NODEID": "0", "SLURM_NODELIST": "localhost"}


@pytest.fixture
def in_slurm(monkeypatch):
    for name, value in ONE_TASK.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize(("sent", "requeues"), [(signal.SIGTERM, False), (signal.SIGUSR1, True)])
@pytest.mark.slow
def test_a_signal_gives_143_and_the_job_resumes_as_the_same_run(
    ok, quick, tmp_path, monkeypatch, in_slurm, sent, requeues
):
    (tmp_path / "scontrol").write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/called\n')
    (tmp_path / "scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    arguments = ["train", *quick, "trainer.max_epochs=12", "training.patience=99", *["logger=wandb"] * requeues]
    child = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while child.poll() is None and not any(tmp_path.glob("outputs/train/*/checkpoints/main.ckpt")):
        time.sleep(0.02)
    child.send_signal(sent)
    assert "it resumes" in child.communicate()[1] and child.returncode == 143
    assert [path.read_text() for path in tmp_path.glob("called")] == ["requeue 4711\n"] * requeues
    assert "resuming" in ok(*arguments).out
    (out,) = tmp_path.glob("outputs/train/*")
    assert set(pd.read_csv(out / "curves.csv")["epoch"]) == set(range(12))
    assert len(wandb_records(out)) == 2 * requeues and len({path.name for path in out.rglob("run-*.wandb")}) == requeues


def test_a_stray_hpc_checkpoint_is_not_loaded(ok, made, quick, tmp_path, monkeypatch, in_slurm):
    monkeypatch.chdir(tmp_path)
    for folder in (tmp_path, tmp_path / "run"):
        folder.mkdir(exist_ok=True)
        torch.save({"state_dict": {}}, folder / "hpc_ckpt_1.ckpt")
    ok("train", *quick, "out=run")
    usual = made("quick", "train", *quick)
    assert (tmp_path / "run/model/weights.safetensors").read_bytes() == (
        usual / "model/weights.safetensors"
    ).read_bytes()


def test_ddp_in_a_one_task_job_starts_its_own_ranks(tmp_path, in_slurm):
    trainer = make_trainer(harnet.load_recipe("demo", "trainer=ddp_cpu").fitting, tmp_path)
    assert trainer.world_size == 2 and not trainer.strategy.cluster_environment.creates_processes_externally


@pytest.mark.slow
def test_launched_processes_agree_on_what_to_train_while_overwriting(made, quick, tmp_path):
    out = shutil.copytree(made("quick", "train", *quick), tmp_path / "run")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    shared = (
        os.environ
        | ONE_TASK
        | {"SLURM_NTASKS": "2", "SLURM_NTASKS_PER_NODE": "2", "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port)}
    )
    shared["GLOO_SOCKET_IFNAME"] = "lo0" if sys.platform == "darwin" else "lo"
    arguments = command("train", *quick, "trainer=ddp_cpu", "training.members=2", f"out={out}", "overwrite=true")
    ranks = [
        subprocess.Popen(arguments, env=shared | {"SLURM_PROCID": rank, "SLURM_LOCALID": rank}, stderr=subprocess.PIPE)
        for rank in "01"
    ]
    try:
        errors = [rank.communicate(timeout=200)[1] for rank in ranks]
    finally:
        for rank in ranks:
            rank.kill()
    assert [rank.returncode for rank in ranks] == [0, 0], errors
    assert json.loads((out / "model" / "model.json").read_text())["members"] == 2


def test_loader_workers_outlive_an_epoch_and_still_get_new_batches(model, person):
    lesson = Lesson([person], [person], model.classes, harnet.load_recipe("demo").fitting)
    data = StepData(lesson.train, lesson.validation, BatchShape(length=4, size=64, least=1, seed=0, workers=1))
    loader, workers, targets = data.train_dataloader(), set(), []
    for epoch in range(2):
        loader.sampler.set_epoch(epoch)
        batches = iter(loader)
        workers.add(batches._workers[0].pid)
        targets.append(torch.cat([batch.targets for batch in batches]))
    assert len(workers) == 1 and not np.array_equal(*targets) and data.val_dataloader().persistent_workers


def test_launchers_ask_for_the_gpus_that_a_job_needs(fails, monkeypatch, tmp_path):
    def launcher(*overrides):
        with initialize_config_dir(str(config_folder()), version_base="1.3"):
            return compose("train", list(overrides), return_hydra_config=True).hydra.launcher

    assert "trainer.devices=4" in fails("train", "-m", "launcher=slurm", "trainer=ddp", f"out={tmp_path}")
    slurm = launcher("launcher=slurm", "trainer=ddp", "trainer.devices=4")
    assert (slurm.gpus_per_node, slurm.tasks_per_node) == (4, 4)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    assert launcher("launcher=submitit_local").gpus_per_node == 2
