"""docs/own-data.md, followed from top to bottom in an empty folder: its files are saved, and its commands are run."""

import contextlib
import json
import re
import runpy
import shlex
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import harnet
from tests.conftest import run

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs" / "own-data.md"
CLASSES = ["rest", "run", "stairs", "walk"]

#: Guessing gets 0.25. A model that mistakes only stairs for walking gets 0.75.
LEARNED = 0.7


@dataclass
class Exchange:
    """A block of commands, what they printed, and the pieces of that which the page shows."""

    commands: str
    printed: str = ""
    statuses: list[int] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)


def save(block):
    """A block of Python or YAML names its file in a comment."""
    path = Path(re.search(r"^# (\S+\.(py|yaml))$", block, re.MULTILINE)[1])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block, "utf-8")


def type_in(block, patch):
    """As a shell would, but in this process, which saves importing torch for each command."""
    exchange = Exchange(block)
    for line in block.replace("\\\n", " ").splitlines():
        match shlex.split(line):
            case ["python", script]:
                runpy.run_path(script)
            case ["export", "PYTHONPATH=."]:
                patch.syspath_prepend(Path.cwd())
            case ["harnet", *arguments]:
                result = run(*arguments)
                exchange.statuses.append(result.status)
                exchange.printed += result.out + result.err
            case _:
                pytest.fail(f"This test cannot run: {line}")
    return exchange


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """Each block of commands as an `Exchange`. The tests run in the folder that the tutorial leaves."""
    exchanges = []
    with contextlib.chdir(tmp_path_factory.mktemp("own-data")), pytest.MonkeyPatch.context() as patch:
        for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
            if language in ("python", "yaml"):
                save(block)
            elif language == "sh":
                exchanges.append(type_in(block, patch))
            elif language == "text":
                exchanges[-1].shown = re.split("[\n…]", block)
        yield exchanges
    sys.modules.pop("my_encoder", None)


def wording(text):
    """Without what differs between machines: numbers, the padding of tables, and the folder."""
    relative = text.replace(f"{Path.cwd()}/", "")
    return " ".join(re.sub(r"[+-]?\d[\d.,]*(e-?\d+)?", "0", relative).split())


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def check_what_was_printed(exchanges):
    for exchange in exchanges:
        refused = any(piece.startswith("error:") for piece in exchange.shown)
        assert set(exchange.statuses) <= {2 if refused else 0}, exchange.printed
        assert "warning:" not in exchange.printed
        assert exchange.shown or not exchange.statuses, f"The page shows no output of {exchange.commands}"
        for piece in exchange.shown:
            assert wording(piece) in wording(exchange.printed), exchange.printed


def check_the_data():
    people = read_json("checked/check.json")["people"]
    assert len(people) == 12 and sorted(people["p01"]["labels"]) == CLASSES
    assert people["p01"]["streams"]["accelerometer"]["rate_hz"] == pytest.approx(50)


def check_the_runs():
    for name in ("runs/forest", "runs/built-in", "first-try"):
        metrics = read_json(f"{name}/metrics.json")
        assert metrics["accuracy"] > LEARNED and list(metrics["per_person"]) == ["p10", "p11", "p12"]
    table = pd.read_csv("compared/compare.csv", index_col="run")
    seeds = {name.rpartition(".")[2]: count for name, count in table["seeds"].items()}
    assert seeds == {"forest": 1, "built-in": 1, "filters=1": 2, "filters=16": 2}
    assert (table["accuracy"] > LEARNED).all() and table["accuracy_difference"].notna().sum() >= 3
    swept = [harnet.load_model(f"runs/mine/{job}/model", trust="my_encoder") for job in range(4)]
    encoders = [model.classifier.networks[0].encoder("imu") for model in swept]
    assert [encoder.scales[0].out_channels for encoder in encoders] == [1, 1, 16, 16]


def check_the_export():
    with pytest.raises(harnet.HarnetError, match="trust=my_encoder"):
        harnet.load_model("final/model")
    manifest = read_json("phone/manifest.json")
    assert manifest["classes"] == CLASSES and manifest["raw"] and not manifest["private"]
    assert manifest["check"]["recorded"]["steps"] == 100 and manifest["check"]["recorded"]["agreement"] > 0.98
    with np.load("phone/vectors.npz") as vectors:
        inputs = [torch.from_numpy(vectors[f"in_{i}"]) for i in range(len(manifest["inputs"]))]
        for i, output in enumerate(torch.jit.load("phone/model.pt")(*inputs)):
            np.testing.assert_allclose(output.detach(), vectors[f"out_{i}"], atol=1e-4)


def test_the_tutorial_leads_from_a_log_to_an_exported_encoder(tutorial):
    """One test, so that parallel workers do not each follow the tutorial."""
    check_what_was_printed(tutorial)
    check_the_data()
    check_the_runs()
    check_the_export()
