"""The pages of docs/reference, from the configs' comments and the docstrings. `make reference` writes them."""

from pathlib import Path

from tools.reference.api import python_page
from tools.reference.options import commands_page, config_page

FOLDER = Path(__file__).parents[2] / "docs" / "reference"

_NOTICE = "<!-- Written by `make reference`. Change the comments in configs/ or the docstrings, and not this file. -->"


def pages() -> dict[Path, str]:
    """Each page's text, as the code now gives it."""
    blocks = {"commands.md": commands_page(), "config.md": config_page(), "python.md": python_page()}
    return {FOLDER / name: "\n\n".join(filter(None, [*page, _NOTICE])) + "\n" for name, page in blocks.items()}
