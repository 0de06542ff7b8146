"""Markdown that reads the same on GitHub and on the site."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """Outside code spans, `*`, `_target_` and `<` would be taken for markup."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"\*|(?<!\w)_|_(?!\w)", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [_row(cells) for cells in rows]
    return "\n".join([_row(header), "|" + "---|" * len(header), *lines]) if lines else ""


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def section_link(heading: str, page: str = "") -> str:
    return f"[{heading}]({page}#{heading.lower().replace(' ', '-')})"
