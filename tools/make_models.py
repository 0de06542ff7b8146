"""Train the ready models, or those named, on the public data in HARNET_DATA, and put them in the package."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import harnet
from harnet.core.ready import PREFIX, cards, ready_folder
from harnet.novelty.head import balanced

#: The made-up rows that a ready model remembers of each class. More would not fit the wheel's 5 MB.
MEMORY_PER_CLASS = 150


def train(name: str, out: Path) -> None:
    """On one thread, since the order of a sum, and so the weights, depend on their number."""
    experiment = "ready_" + name.removeprefix(PREFIX)
    command = [sys.executable, "-m", "harnet", "train", f"experiment={experiment}", "threads=1", f"out={out}"]
    subprocess.run(command, check=True)


def ship(name: str, run: Path) -> None:
    if name == "ready:effort":
        harnet.EffortModel.load(run).save(ready_folder(name))
        return
    model = harnet.load_model(run)
    if model.is_private:
        sys.exit(f"{name} cannot ship, because {' and '.join(model.privacy_reasons)}.")
    memory = model.memory[balanced(model.memory.targets, MEMORY_PER_CLASS * len(model.classes))]
    # A data set's own label names would rename a user's labels.
    harnet.save_model(replace(model, ready=name, memory=memory, merge={}), ready_folder(name))


if __name__ == "__main__":
    for name in [PREFIX + short for short in sys.argv[1:]] or cards():
        with tempfile.TemporaryDirectory() as run:
            train(name, Path(run))
            ship(name, Path(run))
