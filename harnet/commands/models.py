"""`harnet models`."""

import textwrap

from harnet.commands.common import Config
from harnet.core.ready import PREFIX, Card, cards, ready_folder

WIDTH = 110


def run(config: Config) -> None:
    chosen = list(cards().values())
    if config["model_path"]:
        name = PREFIX + str(config["model_path"]).removeprefix(PREFIX)
        ready_folder(name)  # It refuses an unknown name.
        chosen = [cards()[name]]
    print("\n\n".join(map(_as_text, chosen)))


def _as_text(card: Card) -> str:
    lines = [textwrap.fill(f"{card.name}: {card.tells}", WIDTH, subsequent_indent="  ")]
    for heading, points in card.sections.items():
        lines.append(f"  {heading}")
        lines += [textwrap.fill(point, WIDTH, initial_indent="  - ", subsequent_indent="    ") for point in points]
    return "\n".join(lines)
