"""A ready model meets recordings that nobody has prepared for it. It says what it cannot do with each."""

from dataclasses import replace

import numpy as np

from harnet.core import clock
from harnet.core.errors import warn
from harnet.core.ready import Card
from harnet.core.steps import CLOCK, Modality, Steps

#: A model of minutes learns little from fewer steps than this.
FEWEST_MINUTES = 3


def within_limits(steps: Steps, card: Card, modalities: dict[str, Modality]) -> Steps:
    """Warn of each limit that the recording meets. Without a home, its stays lose their roles."""
    warn_of_ignored(steps, card)
    if CLOCK not in modalities:
        return steps
    if steps.sensed.sum() < FEWEST_MINUTES:
        warn(
            f"{steps.person}: lasts under {FEWEST_MINUTES} minutes, and {card.name} judges whole minutes. "
            "For movements that last seconds, use model=ready:moves."
        )
    if clock.undated(steps.start).any():
        warn(f"{steps.person}: has time with no date, for which the clock is not used. If you know it, set data.start.")
    if "place_use" in steps.modalities and not _knows_home(steps):
        warn(
            f"{steps.person}: has too few days to find a home, which takes a night and then the next day. "
            "No place is given a role, and home, work and out rest on motion and the clock alone."
        )
        if steps.stays is not None:
            return replace(steps, stays=replace(steps.stays, role=np.full_like(steps.stays.role, -1)))
    return steps


def warn_of_ignored(steps: Steps, card: Card) -> None:
    if ignored := [name for name in steps.streams if name not in card.reads]:
        warn(f"{steps.person}: {card.name} ignores {', '.join(ignored)}.")


def _knows_home(steps: Steps) -> bool:
    column = steps.modalities["place_use"].columns.index("home_m")
    return bool((steps.present["place_use"] & ~np.isnan(steps.values["place_use"][:, column])).any())
