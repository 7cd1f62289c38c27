"""What a batch of episodes leaves: its decisions, and how each episode ended."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.policies.mixtures import DRAWING
from pubteam_rl.simulators.sparse import Sparse, stack


@dataclass(frozen=True)
class Decisions:
    """N decisions, in the order of play within each episode."""

    episode: Array  # [N]
    seat: Array  # [N], or DRAWING
    side: Array  # [N] for a bid, the one that its seat ends up on
    observation: Sparse  # what the seat knew, with its side's signal
    legal: Sparse  # the actions, with the policy's probabilities as values
    pick: Array  # [N] the chosen action's place in its row
    probability: Array  # [N] with which it was chosen, exploration included
    is_bid: Array  # [N] whether the seat had no side yet, and so played for itself
    stake: Array  # [N] the factor on the returns that play had fixed by then

    def __len__(self) -> int:
        return len(self.episode)

    @property
    def chosen(self) -> Array:
        """[N] the chosen actions' entries in `legal`."""
        return self.legal.first[:-1] + self.pick

    @property
    def is_signal(self) -> Array:
        """[N] whether each is a side's draw of its signal."""
        return self.seat == DRAWING

    def take(self, rows: Array) -> "Decisions":
        """Return some of the decisions."""
        return Decisions(*(getattr(self, field.name).take(rows) for field in fields(self)))


class Episodes(NamedTuple):
    """H episodes that have been played. Only a compiled game gives the last three."""

    payoffs: Array  # [H] the team's
    moves: int  # the seats' moves, forced ones included
    decisions: Decisions
    hidden: Sparse  # at each decision, what the seat could not see
    returns: Any = None  # [H, seats] each seat's own
    sides: Any = None  # [H, seats]
    final: Any = None  # [H, W] the last states

    def movers_returns(self) -> Array:
        """Return each decision's payoff for its side [N]. A bid has its seat's own return."""
        decisions = self.decisions
        returns = self.payoffs[decisions.episode] * (1 - 2 * decisions.side)
        if (bids := decisions.is_bid).any():
            returns[bids] = self.returns[decisions.episode[bids], decisions.seat[bids]]
        return returns


def join_episodes(parts: Sequence[Episodes]) -> Episodes:
    """Return batches as one."""
    if len(parts) == 1:
        return parts[0]
    decisions = join_decisions([part.decisions for part in parts])
    firsts = np.cumsum([0, *(len(part.payoffs) for part in parts[:-1])])
    decisions.episode[:] += np.repeat(firsts, [len(part.decisions) for part in parts])
    payoffs, moves, _, hidden, *ends = zip(*parts, strict=True)
    joined = (None if end[0] is None else np.concatenate(end) for end in ends)
    return Episodes(np.concatenate(payoffs), sum(moves), decisions, stack(hidden), *joined)


def join_decisions(parts: Sequence[Decisions]) -> Decisions:
    """Return decisions, one part after another."""
    columns: list[Any] = [[getattr(part, f.name) for part in parts] for f in fields(Decisions)]
    joined: list[Any] = [
        stack(column) if isinstance(column[0], Sparse) else np.concatenate(column)
        for column in columns
    ]
    return Decisions(*joined)
