"""The commands and Python examples of the README and docs, run on a small simulated cohort."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import harnet

ROOT = Path(__file__).parents[1]

#: The written pages. Those in docs/reference are generated, and have their own test.
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

#: Tests in tests/slow run the commands of these.
TUTORIALS = ("first-recording", "own-data")

#: Commands that need public data or other hardware, or that are slow and have other tests. Their configs must compose.
ELSEWHERE = re.compile(r"HARNET_DATA|level/model|trainer=| -m |runs=|format=onnx|names=|logger=wandb|protocol=time")

#: One short fit is enough to show that a command works.
QUICK = [
    "protocol.only=[0]",
    "trainer.max_epochs=1",
    "training.min_batches=2",
    "meta_models=false",
    "trainer.enable_progress_bar=false",
]
LIGHT = "steps.modalities=[heart_rate,steps,wifi,low_level,clock]"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    return [line for line in lines if line.startswith("harnet ")]


def first_job(arguments):
    """The arguments of a sweep's first job, without those that a search would choose."""
    fixed = [argument for argument in arguments if argument != "-m" and "(" not in argument]
    return [argument if argument.endswith(("]", "}")) else argument.partition(",")[0] for argument in fixed]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """One for each heading, as MkDocs makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    words = [re.sub(r"[^\w\s-]", "", heading).strip().lower() for heading in headings]
    return {re.sub(r"[\s-]+", "-", heading) for heading in words}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:|mailto:)([^)]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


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


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) and page.stem not in TUTORIALS], ids=lambda page: page.stem
)
def test_commands(ok, workplace, trained, motion, page):
    text = "\n".join(commands(page))
    for name, folder in {"run": trained, "moves": motion}.items():
        if not re.search(rf"out={name}(\s|$)", text):
            shutil.copytree(folder, name)
    for line in commands(page):
        command, *arguments = shlex.split(line, comments=True)[1:]
        if ELSEWHERE.search(line):
            assert "command: " in ok(command, *first_job(arguments), "--cfg", "job").out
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


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_a_link_to_a_missing_file_or_heading_is_found(tmp_path):
    (tmp_path / "other.md").write_text("## Raw: samples in, `activity` out\n\n```sh\n# comment\n```\n")
    sound = ["other.md", "other.md#raw-samples-in-activity-out", "#top", "https://example.org/#part"]
    broken = ["missing.md", "other.md#top", "other.md#comment", "#bottom"]
    (tmp_path / "page.md").write_text("# Top\n" + " ".join(f"[text]({link})" for link in sound + broken))
    assert broken_links(tmp_path / "page.md") == broken


def test_the_example_data_is_clean(ok, tmp_path):
    assert ok("check", f"data.path={ROOT / 'data' / 'example'}", f"out={tmp_path}").err == ""
