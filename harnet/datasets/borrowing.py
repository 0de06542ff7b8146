"""Borrowed places, for training on one data set with motion and another with places.

A network that never sees both learns that places mean no motion. It then takes a drive past a café for a meal. So each
person without places is shown once more, at spots where other people did the same thing at the same hour.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harnet.core import clock
from harnet.core.steps import NONE, STAYS, Steps
from harnet.places import stays, use

USE = "place_use"

#: Data sets of places know these only by their venue, but people also eat and exercise where they already are.
ANYWHERE, STAYING_SHARE = ("eating", "exercise"), 0.6

#: A spot with less of a person's time lies on the way to somewhere.
ON_THE_WAY_SHARE = 0.005

#: So many days are shown as a first day, on which nothing is known of any spot.
FIRST_DAY_SHARE = 0.2

#: One in so many of a lender's steps is on offer. Neighbours are alike.
EVERY = 7

_SHARE, _KNOWN_DAYS = use.COLUMNS.index("around:all_share"), use.COLUMNS.index("known_days")
_SINCE_TRIP, _LAST_MOVE = stays.COLUMNS.index("since_trip_min"), stays.COLUMNS.index("last_move_m")


@dataclass(frozen=True)
class _Offer:
    """The lenders' steps: how the spot is used, the way to it, the hour, and [steps, classes] what was done there."""

    use: NDArray[np.float32]
    last_move_m: NDArray[np.float32]
    hour: NDArray[np.int64]
    allowed: NDArray[np.bool_]


def with_borrowed_places(cohort: list[Steps], classes: tuple[str, ...], seed: int) -> list[Steps]:
    """Everyone, and then a copy of each person who has stays and no places."""
    lenders = [steps for steps in cohort if USE in steps.modalities]
    borrowers = [steps for steps in cohort if USE not in steps.modalities and STAYS in steps.modalities]
    if not lenders:
        return cohort
    offer, rng = _offer(lenders, classes), np.random.default_rng(seed)
    modality = {USE: lenders[0].modalities[USE]}
    copies = [replace(steps, modalities=steps.modalities | modality) for steps in borrowers]
    return cohort + [_placed(steps, offer, _choose(steps, offer, classes, rng), rng) for steps in copies]


def _offer(lenders: list[Steps], classes: tuple[str, ...]) -> _Offer:
    some = [steps[np.flatnonzero(steps.present[USE])[::EVERY]] for steps in lenders]
    return _Offer(
        np.concatenate([steps.values[USE] for steps in some]),
        np.concatenate([steps.values[STAYS][:, _LAST_MOVE] for steps in some]),
        np.concatenate([_hours(steps) for steps in some]),
        np.concatenate([steps.allowed(classes) for steps in some]),
    )


def _hours(steps: Steps) -> NDArray[np.int64]:
    return clock.hour_of_day(steps.start, steps.timezone).astype(np.int64)


def _choose(steps: Steps, offer: _Offer, classes: tuple[str, ...], rng: np.random.Generator) -> NDArray[np.int64]:
    """A row of the offer for each step. A run of one activity keeps its spot, unless the person is travelling."""
    targets, hours = steps.targets(classes), _hours(steps)
    on_the_way = np.flatnonzero(~(offer.use[:, _SHARE] >= ON_THE_WAY_SHARE))
    on_the_way = on_the_way if len(on_the_way) else np.arange(len(offer.hour))
    by_class = [np.flatnonzero(allowed) for allowed in offer.allowed.T]
    chosen, spot = np.empty(len(steps), np.int64), rng.choice(on_the_way)
    firsts = np.flatnonzero(np.diff(targets, prepend=NONE - 1))
    for first, stop in zip(firsts, [*firsts[1:], len(steps)], strict=True):
        target = targets[first]
        stays_put = target == NONE or (classes[target] in ANYWHERE and rng.random() < STAYING_SHARE)
        if not stays_put:
            alike = by_class[target] if len(by_class[target]) else on_the_way
            at_that_hour = alike[offer.hour[alike] == hours[first]]
            spot = rng.choice(at_that_hour if len(at_that_hour) else alike)
        chosen[first:stop] = spot
    travelling = steps.values[STAYS][:, _SINCE_TRIP] == 0
    return np.where(travelling, rng.choice(on_the_way, len(steps)), chosen)


def _placed(steps: Steps, offer: _Offer, rows: NDArray[np.int64], rng: np.random.Generator) -> Steps:
    place_use, of_stays = offer.use[rows], np.array(steps.values[STAYS])
    of_stays[:, _LAST_MOVE] = offer.last_move_m[rows]
    days, day = np.unique(clock.wall_clock(steps.start, steps.timezone) // clock.DAY, return_inverse=True)
    is_first_day = (rng.random(len(days)) < FIRST_DAY_SHARE)[day]
    place_use[is_first_day] = np.where(np.arange(len(use.COLUMNS)) == _KNOWN_DAYS, 0, np.nan)
    values = steps.values | {USE: place_use, STAYS: of_stays}
    return replace(steps, values=values, present=steps.present | {USE: steps.sensed})
