"""The `stays` modality, step by step: `places.stays.stay_features` with counters in place of a history."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from harnet.core.clock import MINUTE, nanoseconds
from harnet.core.steps import WALKING_G
from harnet.datasets.settings import StepSettings
from harnet.export.raw.moves import Move
from harnet.export.raw.slots import LONGEST_COUNT, TIE, Slots, known, only_if, or_zero, ratio, total
from harnet.places import stays


class Motion(NamedTuple):
    """What the other sensors say of a step, as in `places.stays.Cues`, with NaN for what is not known.

    Attributes:
        shaking_g: [1, 1], the deviation of the acceleration's magnitude.
        up: [1, 3], the direction of the mean acceleration.
        stepping: [1, 1], 1 if a step counter or a worn sensor says that they walk, else 0.
        sensed: [1, 1], 1 if any sensor but GPS and wi-fi has something for the step, else 0.
    """

    shaking_g: Tensor
    up: Tensor
    stepping: Tensor
    sensed: Tensor


class _Flag(NamedTuple):
    """Booleans [1, 1]. A flag is set only where it is watched."""

    watched: Tensor
    is_set: Tensor


class _Recent(nn.Module):
    """In how many of the last steps a flag was watched, and in how many it was set, for several spans of steps."""

    span_ends: Tensor

    def __init__(self, spans: list[int]) -> None:
        super().__init__()
        self.length = max(spans)
        self.size = 2 * self.length
        self.register_buffer("span_ends", torch.tensor(spans) - 1)

    def forward(self, flag: _Flag, elapsed: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The two counts [1, spans], and the state: the two histories, newest first."""
        former_age = torch.arange(self.length, dtype=torch.float32) - elapsed[0]
        aged = state.view(2, self.length).index_select(1, former_age.clamp(min=0.0).long()) * (former_age >= 0).float()
        history = torch.cat([torch.cat([flag.watched.float(), flag.is_set.float()]), aged[:, 1:]], 1)
        watched, is_set = history.cumsum(1).index_select(1, self.span_ends).split(1)
        return watched, is_set, history.reshape(1, -1)


class StayFeatures(nn.Module):
    """Gives `stays.COLUMNS`, which are NaN in a step that no sensor has. Times are counted in steps."""

    #: For each of these, the state counts the steps since it last happened.
    EVENTS = ("arrival", "trip", "touch", "walk", "stay_ended", "touch_watched", "walk_watched")

    def __init__(self, settings: StepSettings) -> None:
        super().__init__()
        stride = nanoseconds(settings.stride_s)
        self.step_min, self.horizon_min = stride / MINUTE, stays.HORIZON / MINUTE
        self.horizon = stays.HORIZON / stride
        self.longest_pause = nanoseconds(settings.window_s + settings.max_gap_s) / stride
        self.shortest_stay = (stays.SHORTEST_STAY - MINUTE) / stride
        spans = [math.ceil(minutes * MINUTE / stride) for minutes in stays.SHARE_MINUTES]
        self.shares, self.on_foot = _Recent(spans), _Recent([math.ceil(stays.WALK_TO_TRAVEL / stride)])
        self.slots = Slots(
            started=1,
            since_sensed=1,
            since=len(self.EVENTS),
            up=3,
            has_up=1,
            stay_steps=1,
            last_stay_steps=1,
            last_move_m=1,
            on_foot=self.on_foot.size,
            touched=self.shares.size,
            walking=self.shares.size,
            leaving=self.shares.size,
        )

    def forward(
        self,
        motion: Motion,
        speed_m_s: Tensor,
        located: Tensor,
        move: Move,
        sensed: Tensor,
        skipped: Tensor,
        state: Tensor,
    ) -> tuple[Tensor, Tensor]:
        old, elapsed = self.slots.unpack(state), 1 + skipped
        pause = (old.since_sensed + elapsed).clamp(max=LONGEST_COUNT)
        resumed = sensed & ((old.started == 0) | (pause > self.longest_pause))

        has_up = total(known(motion.up)) == 3
        touched = _touched(motion, old.up, has_up & (old.has_up > 0), sensed)
        walking = _walking(motion, sensed)
        watched, walked, on_foot = self.on_foot(walking, elapsed, old.on_foot)
        walks_on = walking.is_set & (walked > stays.WALKING_SHARE * watched + TIE)
        travelling = sensed & (walks_on | (speed_m_s > stays.TRAVEL_M_S))
        leaving = (located & move.moved) | (~located & travelling)
        stay_ended = leaving & ~resumed & (old.stay_steps >= self.shortest_stay)

        beginnings = [leaving, travelling | (move.way_m >= stays.TRIP_M), touched.is_set, walking.is_set, stay_ended]
        events = [*(event | resumed for event in beginnings), touched.watched, walking.watched]
        counted_on = torch.where(old.started > 0, (old.since + elapsed).clamp(max=LONGEST_COUNT), LONGEST_COUNT)
        counters = torch.where(torch.cat([event.float() for event in events], 1) > 0, 0.0, counted_on)
        since = dict(zip(self.EVENTS, counters.split(1, 1), strict=True))
        last_stay_steps = torch.where(stay_ended, old.stay_steps, torch.where(resumed, 0.0, old.last_stay_steps))
        last_move_m = torch.where(leaving | resumed, move.way_m, old.last_move_m)

        shares, histories = [], {}
        for name, flag in {"touched": touched, "walking": walking, "leaving": _Flag(sensed, leaving)}.items():
            watched, is_set, histories[name] = self.shares(flag, elapsed, getattr(old, name))
            shares.append(ratio(is_set, watched))
        columns = [
            self._minutes(since["arrival"]),
            self._minutes(since["trip"]),
            only_if(since["touch_watched"] < self.longest_pause, self._minutes(since["touch"])),
            only_if(since["walk_watched"] < self.longest_pause, self._minutes(since["walk"])),
            only_if((last_stay_steps > 0) & (since["stay_ended"] < self.horizon), self._minutes(last_stay_steps)),
            only_if((last_move_m > 0) & (since["arrival"] < self.horizon), last_move_m),
        ]
        state = self.slots.pack(
            started=sensed | (old.started > 0),
            since_sensed=torch.where(sensed, 0.0, pause),
            since=counters,
            up=torch.where(sensed, or_zero(motion.up), old.up),
            has_up=torch.where(sensed, has_up.float(), old.has_up),
            stay_steps=torch.where(sensed, since["arrival"], old.stay_steps),
            last_stay_steps=last_stay_steps,
            last_move_m=last_move_m,
            on_foot=on_foot,
            **histories,
        )
        return only_if(sensed, torch.cat([*columns, *shares], 1)), state

    def _minutes(self, steps: Tensor) -> Tensor:
        return (steps * self.step_min).clamp(max=self.horizon_min)


def _touched(motion: Motion, up_before: Tensor, comparable: Tensor, sensed: Tensor) -> _Flag:
    turned = comparable & (total(or_zero(motion.up) * up_before) < math.cos(math.radians(stays.TURNED_DEGREES)))
    watched = sensed & known(motion.shaking_g)
    return _Flag(watched, watched & (turned | (motion.shaking_g > stays.TOUCH_G)))


def _walking(motion: Motion, sensed: Tensor) -> _Flag:
    watched = sensed & (known(motion.shaking_g) | known(motion.stepping))
    return _Flag(watched, watched & ((motion.shaking_g > WALKING_G) | (motion.stepping > 0)))
