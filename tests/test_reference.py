"""The generated reference is up to date, and leaves nothing without a description."""

import pytest

import harnet
from tools.reference import FOLDER, pages
from tools.reference.api import summary
from tools.reference.comments import config_files

FILES = config_files("**/*")


@pytest.fixture(scope="module")
def fresh():
    return pages()


def test_the_pages_are_up_to_date(fresh):
    stale = [path.name for path, text in fresh.items() if path.read_text("utf-8") != text]
    assert not stale, "Run `make reference`."


def test_every_key_of_a_command_is_described_in_its_own_file():
    commands = [file for file in FILES if not file.group]
    bare = [f"{file.name}: {key.name}" for file in commands for key in file.keys + file.groups if not key.description]
    assert bare == []


def test_every_key_that_a_choice_sets_is_described_somewhere():
    """An entry of a mapping such as `data.merge` counts as described by it."""
    of_training = [file for file in FILES if file.group or file.name in ("train", "reading", "place_settings")]
    keys = [key for file in of_training for key in file.keys]
    described = tuple(f"{key.name}." for key in keys if key.description)
    names = {key.name.replace("steps.places.", "places.") for key in keys}
    assert "model.encoders.imu.kernel" in names
    assert [name for name in names if not f"{name}.".startswith(described)] == []


def test_every_choice_is_described_and_listed(fresh):
    choices = [file for file in FILES if file.group]
    assert [file.name for file in choices if not file.description] == []
    assert [file.name for file in choices if f"configs/{file.name}.yaml" not in fresh[FOLDER / "config.md"]] == []


def test_every_public_name_is_described():
    assert [name for name in harnet.__all__ if not summary(name)] == []
