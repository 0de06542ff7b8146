"""The `decode` rule in the graph.

Each step is a matrix: the chain's transitions into it, times its evidence. A step's surroundings are products of those.
They are multiplied up in blocks, which takes a sixth of the graph's operations that one step after another would.
"""

import numpy as np
import torch
from torch import Tensor, nn

from harnet.export.raw.rule_rows import UNKNOWN, Grid, Rows, earlier, likeliest, since
from harnet.rules.decode import DEFAULT_FAVOUR, LEAST_PROBABILITY, MAX_EMPTY_STEPS, Decode

#: The steps in the longest block. One of 16 would add about as many operations as it saves.
BLOCK_STEPS = 8

#: Blocks cost the cube of the chain's phases. With more than these, single steps are faster.
MOST_PHASES_FOR_BLOCKS = 48

#: Added to every share, so that evidence which contradicts itself cannot underflow to all zeros in float32.
LEAST_SHARE = 1e-30

#: By their length in steps: [first step, phases before it, phases at the last step].
Blocks = dict[int, Tensor]


class Decoding(nn.Module):
    """`Decode`, for `length` rows. The first `rule.lookback` of them are only read."""

    transitions: Tensor
    afresh: Tensor
    phases_of: Tensor
    favour: Tensor
    rows_ahead: Tensor

    def __init__(self, rule: Decode, classes: tuple[str, ...], grid: Grid, length: int) -> None:
        super().__init__()
        self.ahead = min(rule.held_steps, rule.future_steps)
        self.past, self.future = rule.past_steps, rule.future_steps - self.ahead
        self.lookback, self.decoded_steps = rule.lookback, length - rule.lookback
        self.power, self.heeds_earlier_rules = float(rule.evidence), rule.heeds_earlier_rules
        self.most_hops = grid.hops_over_pause(rule.max_gap_s)

        transitions, owner = rule.chain(len(classes))
        self.block_steps = BLOCK_STEPS if len(owner) <= MOST_PHASES_FOR_BLOCKS else 1
        favour = DEFAULT_FAVOUR if rule.favour is None else rule.favour
        tables = {
            "transitions": transitions,
            "afresh": 1 / np.bincount(owner)[owner] / len(classes),
            "phases_of": np.eye(len(classes))[:, owner],
            "favour": np.array([favour.get(name, 1) for name in classes]),
        }
        for name, table in tables.items():
            self.register_buffer(name, torch.tensor(table, dtype=torch.float32).contiguous())
        self.register_buffer("rows_ahead", (torch.arange(length)[:, None] + torch.arange(self.ahead + 1)).flatten())

    def forward(self, rows: Rows) -> Rows:
        linked, stays = rows.linked(self.most_hops), rows.activity == UNKNOWN
        probabilities = self._mean_ahead(rows, linked) if self.ahead else rows.probabilities
        if self.heeds_earlier_rules:
            settled = (rows.activity != rows.activity_raw) & ~stays
            probabilities, stays = torch.where(settled, rows.chosen(), probabilities), stays | settled
        smoothed = self._smooth(self._evidence(probabilities, rows.sensed), self._breaks(rows, linked))
        decoded = torch.cat([rows.activity[: self.lookback], likeliest(smoothed)])
        return rows._replace(activity=torch.where(stays, rows.activity, decoded))

    def _mean_ahead(self, rows: Rows, linked: Tensor) -> Tensor:
        """`held_readings.mean_ahead`."""
        stretch = (~linked | (rows.sensed == 0)).float().cumsum(0)
        reached = (self._each_ahead(stretch) == stretch[:, None]).float()  # Stretches count from 1, and padding is 0.
        return (self._each_ahead(rows.probabilities) * reached).sum(1) / reached.sum(1)

    def _each_ahead(self, values: Tensor) -> Tensor:
        """[steps, 1 + ahead, columns]: each row and the next ones, with zeros past the last."""
        columns = values.shape[1]
        padded = torch.cat([values, torch.zeros(self.ahead, columns)])
        return padded.index_select(0, self.rows_ahead).reshape(-1, self.ahead + 1, columns)

    def _evidence(self, probabilities: Tensor, sensed: Tensor) -> Tensor:
        """[steps, phases]: 1 for each step's likeliest class, and for every class of a step with no sensor."""
        favoured = torch.where(sensed > 0, (probabilities + LEAST_PROBABILITY) * self.favour, 1.0)
        return (favoured / favoured.amax(1, keepdim=True)) ** self.power @ self.phases_of

    def _breaks(self, rows: Rows, linked: Tensor) -> Tensor:
        """Where the chain starts afresh: after a pause between steps, or too many steps with no sensor."""
        empty_for = since((rows.sensed > 0) | ~rows.exists, MAX_EMPTY_STEPS)
        return ~linked | (earlier(empty_for) > MAX_EMPTY_STEPS)

    def _smooth(self, evidence: Tensor, breaks: Tensor) -> Tensor:
        """[decoded steps, classes], in proportion to their probabilities. Steps that are yet to come say nothing."""
        first = self.lookback - self.past
        steps = torch.where(breaks[:, None], self.afresh, self.transitions) * evidence[:, None]
        if self.future:
            steps = torch.cat([steps, self.transitions.expand(self.future, -1, -1)])
        blocks = self._blocks(steps)

        forward = (self.afresh * evidence[first : first + self.decoded_steps])[:, None]
        for block in self._covering(blocks, first + 1, self.past):
            forward = _shares(torch.bmm(forward, block))
        backward = torch.ones(self.decoded_steps, self.afresh.shape[0], 1)
        for block in reversed(self._covering(blocks, self.lookback + 1, self.future)):
            backward = _shares(torch.bmm(block, backward))
        return (forward.flatten(1) * backward.flatten(1)) @ self.phases_of.T

    def _blocks(self, steps: Tensor) -> Blocks:
        blocks, half = {1: steps}, 1
        while 2 * half <= min(self.block_steps, max(self.past, self.future)):
            blocks[2 * half] = _shares(torch.bmm(blocks[half][:-half], blocks[half][half:]))
            half *= 2
        return blocks

    def _covering(self, blocks: Blocks, first: int, steps: int) -> list[Tensor]:
        """Consecutive blocks for so many steps: from `first` for the first decoded step, and so on for the others."""
        covering, end = [], first + steps
        while first < end:
            length = max(length for length in blocks if first + length <= end)
            covering.append(blocks[length][first : first + self.decoded_steps])
            first += length
        return covering


def _shares(matrices: Tensor) -> Tensor:
    """Each matrix scaled to a sum of 1, before its products underflow."""
    return matrices / matrices.sum((1, 2), keepdim=True) + LEAST_SHARE
