"""The commands and Python examples of the README and docs, run on a small simulated cohort."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import harnet

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

#: Commands that need public data, other hardware, or processes that other tests start. Their configs must compose.
ELSEWHERE = re.compile(r"HARNET_DATA|level/model|trainer=|launcher=|sweeper=|runs=|format=onnx|names=")
QUICK = ["trainer.max_epochs=1", "training.min_batches=2", "meta_models=false", "trainer.enable_progress_bar=false"]
LIGHT = "steps.modalities=[heart_rate,steps,wifi,low_level,clock]"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    return [line for line in lines if line.startswith("harnet ")]


@pytest.fixture
def workplace(tmp_path, monkeypatch, cohort, movers):
    for number, name in enumerate(("ana", "ben", "cai"), start=1):
        shutil.copytree(
            cohort / f"sim0{number}",
            tmp_path / "recordings" / name,
            ignore=shutil.ignore_patterns("a*.csv", "gyro*", "clips"),
        )
    for name in ("movements", "more-movements"):
        (tmp_path / name).symlink_to(movers)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.stem)
def test_commands(ok, workplace, trained, motion, page):
    text = "\n".join(commands(page))
    for name, folder in {"run": trained, "moves": motion}.items():
        if f"out={name}" not in text:
            shutil.copytree(folder, name)
    for line in commands(page):
        command, *arguments = shlex.split(line)[1:]
        if ELSEWHERE.search(line):
            plain = [a for a in arguments if a != "-m" and not re.search(r"=.*[,(]", a) or a.endswith("]")]
            assert "command: " in ok(command, *plain, "--cfg", "job").out
            continue
        if command == "train":
            given = [] if "data.path=" in line else ["data.path=recordings"]
            arguments += [*QUICK, *given, *[LIGHT] * ("experiment=motion" not in line)]
        assert ok(command, *arguments).out


def test_the_python_page(workplace, capsys):
    scope = {}
    for block in blocks(ROOT / "docs" / "python.md", "python"):
        exec(block, scope)
    assert (
        (workplace / "personal-phone" / "model.pt").exists()
        and "sleep" in capsys.readouterr().out
        and len(scope["rest"])
    )


def test_the_steering_page_s_own_trainer(workplace):
    for block in blocks(ROOT / "docs" / "steering.md", "python"):
        exec(block, {})
    assert "sleep" in harnet.load_model("own-model").classes


def test_the_pages_own_encoder_and_rules(ok, quick, tmp_path, monkeypatch):
    code = [block for page in ("architecture.md", "rules.md") for block in blocks(ROOT / "docs" / page, "python")]
    (tmp_path / "mine.py").write_text("\n".join(code))
    monkeypatch.syspath_prepend(tmp_path)
    own = [
        "+model.encoders.heart_rate._target_=mine.Flat",
        "+rules.awake._target_=mine.NoSleepwalking",
        "+rules.lights._target_=mine.WaitAtLights",
        "+rules.lights.max_steps=3",
        "rules.order=[awake,lights]",
    ]
    ok("train", *quick, *own, f"out={tmp_path / 'a'}")
    assert "mine.Flat" in (tmp_path / "a" / "model" / "model.json").read_text()
    assert harnet.load_model(tmp_path / "a" / "model", trust="mine").rules["lights"].max_steps == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_example_data_is_clean(ok, tmp_path):
    assert ok("check", f"data.path={ROOT / 'data' / 'example'}", f"out={tmp_path}").err == ""
