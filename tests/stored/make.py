"""Store a sample of every format as this version writes it: `python -m tests.stored.make tests/stored/VERSION`.

All of it is learned from made-up people.
"""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import harnet
from harnet.training.task import Task
from tests.conftest import succeed
from tests.effort.test_effort import day
from tests.routine.test_routine import life, piece
from tests.samples import T0, movement, write_movers, write_person
from tests.stored.probes import RESUME, answers, day_answers, effort_levels, rule_choices, write_pulses

BRIEF = ["trainer.max_epochs=2", "trainer.enable_progress_bar=false"]


def lifestyle_models(target):
    succeed("simulate", "people=5", "days=2", "nights_off=0", "imu_every_min=6", "audio_every_min=30", "out=cohort")
    small = ["model.width=8", "model.encoders.imu.channels=[4,4,4]", "model.encoders.audio.channels=4"]
    few_places = ["steps.places.landmarks=100", "model.encoders.place.own_places=8"]
    succeed("train", "data.path=cohort", *BRIEF, *small, *few_places, "out=general")
    succeed("adapt", "model=general", "data.path=cohort/sim05", "out=mcat")
    few = ["data.path=cohort", "steps.modalities=[heart_rate,steps,wifi,clock]", "steps.places.landmarks=100"]
    gru = ["model.width=8", "model/temporal=gru", "training.members=2", "rules=paper"]
    succeed("train", *few, *BRIEF, *gru, "out=gru")
    succeed("adapt", "model=gru", "data.path=cohort/sim05", "method=piah", "out=piah")
    as_in_paper = ["personal_model=forest", "meta_model=tree", "rounds=1"]
    succeed("adapt", "model=gru", "data.path=cohort/sim05", *as_in_paper, "out=mcat_paper")
    for name in ("lightgbm", "vote", "cascade"):
        trees = ["model.options.n_estimators=3"] * (name == "lightgbm")
        succeed("train", *few, f"model={name}", "model.max_rows=100", *trees, f"out={name}")
    for name in ("general", "mcat", "mcat_paper", "piah", "lightgbm", "vote", "cascade"):
        shutil.copytree(f"{name}/model", target / "models" / name)


def motion_models(target):
    write_movers(Path("movers"))
    given = ["experiment=motion", "data.path=movers", "protocol=all", "data.merge={spin: null}"]
    succeed("train", *given, *BRIEF, "model=tiny", "model.encoders.imu.channels=[6,6,6,6]", "out=motion")
    succeed("discover", "model=motion", "data.path=movers", "data.people=[m0,m1]", "out=found")
    pd.read_csv("found/names.csv").assign(name="spin").to_csv("found/names.csv", index=False)
    succeed("discover", "model=motion", "names=found/names.csv", "out=taught")
    guo = ["model=guo", "model.options.n_estimators=3", "model.novelty.landmarks=20"]
    succeed("train", *given, *guo, "out=guo")
    for name in ("motion", "taught", "guo"):
        shutil.copytree(f"{name}/model", target / "models" / name)
    shutil.copytree("found", target / "found", ignore=shutil.ignore_patterns("*.html", "*.yaml", ".*"))


def nested_model(target):
    """One that carries a motion model and a wrist model within it. It needs `motion_models` first."""
    for seed in range(3):
        tables = movement(seed)
        write_person(Path("wearers") / f"w{seed}", wrist_accelerometer=tables["accelerometer"], **tables)
    given = ["data.path=wearers", "protocol=all", *BRIEF, "meta_models=false"]
    tiny = ["model=tiny", "model.encoders.imu.channels=[4,4,4,4]", "model.novelty.scorer=none"]
    succeed("train", "experiment=motion", *given, *tiny, "steps.modalities=[wrist_imu]", "out=wrist")
    within = ["motion_model=motion", "wrist_model=wrist", "steps.modalities=[low_level,wrist_level]"]
    succeed("train", "experiment=lifestyle", *given, *within, "steps.window_s=10", "model.width=8", "out=nested")
    shutil.copytree("nested/model", target / "models" / "nested")


def stripped_model(target):
    succeed("strip", f"model={Path(__file__).parent / '0.1.0' / 'models' / 'motion'}", "out=stripped")
    shutil.copytree("stripped/model", target / "models" / "stripped")


def effort_model(target):
    for seed in range(3):
        write_person(Path("levels") / f"p{seed}", **day(seed, [0.4, 0.3, 0.3]))
    succeed("train", "experiment=effort", "data.path=levels", "protocol=all", "model.generations=2", "out=effort")
    shutil.copytree("effort/model", target / "effort")


def routine_state(target):
    write_person(Path("ana"), **piece(life(), T0, T0 + 9 * 86_400 * 10**9))
    succeed("routine", "data.path=ana", "state=state", "out=routine")
    shutil.copytree("state", target / "state", ignore=shutil.ignore_patterns(".*"))


def unfinished_run(target):
    write_pulses(Path("pulses"))
    start = Task.on_train_epoch_start
    stop = patch.object(Task, "on_train_epoch_start", lambda task: 1 / 0 if task.current_epoch else start(task))
    with stop, contextlib.suppress(ZeroDivisionError):
        succeed(*RESUME)
    shutil.copytree("run", target / "run", ignore=shutil.ignore_patterns(".*"))


def output_record(target):
    """The list of what a command wrote. It needs `unfinished_run` first."""
    succeed("check", "data.path=pulses", "out=checked")
    shutil.copytree("checked", target / "checked", ignore=shutil.ignore_patterns(".lock", "*.html"))


PARTS = (
    lifestyle_models,
    motion_models,
    nested_model,
    stripped_model,
    effort_model,
    routine_state,
    unfinished_run,
    output_record,
)


def write_expected(target):
    models = {folder.name: harnet.load_model(folder) for folder in sorted(target.glob("models/*"))}
    expected = {name: answers(model) for name, model in models.items()}
    expected["effort"] = effort_levels(target / "effort", Path("probe"))
    of_parts = {
        "rules": {name: rule_choices(models[name]) for name in ("general", "mcat", "piah")},
        "days": {name: day_answers(models[name]) for name in ("general", "mcat")},
        "within": {name: answers(inner) for name, inner in models["nested"].motion_models.items()},
    }
    (target / "expected.json").write_text(json.dumps(expected) + "\n")
    (target / "expected_parts.json").write_text(json.dumps(of_parts) + "\n")


def main(target):
    target.mkdir()
    sizes = {
        "harnet.training.memory.MEMORY_PER_CLASS": 12,
        "harnet.adaptation.methods.HISTORY_ROWS": 60,
        "harnet.adaptation.personal.LABELLED_LANDMARKS": 20,
        "harnet.adaptation.personal.ANCHORS": 10,
        "harnet.adaptation.personal.FOREST_TREES": 3,
    }
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work), contextlib.ExitStack() as patches:
        os.environ["HARNET_CACHE"] = str(Path(work) / "cache")
        for name, size in sizes.items():
            patches.enter_context(patch(name, size))
        for part in PARTS:
            part(target)
        write_expected(target)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
