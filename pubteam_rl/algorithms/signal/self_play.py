"""What both learners do around their updates: keep two sides' policies on the sampled subtree."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

import numpy as np
import torch

from pubteam_rl.algorithms.common.checkpointed import Checkpointed
from pubteam_rl.algorithms.common.fitting_threads import fitting_threads
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.signal.chance import ChanceSampler, Visit
from pubteam_rl.algorithms.signal.members import MemberNetwork, SignalConfig
from pubteam_rl.algorithms.signal.payoffs import Payoffs
from pubteam_rl.algorithms.signal.traversal import Play, Traversal
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import Parts
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES


class Player(ABC):
    """One side of a learner.

    Attributes:
        choosers: the members that ever have a choice.
        parts: what goes into checkpoints. A subclass sets it.
    """

    parts: Parts

    def __init__(self, side: Side, other: Side, config: SignalConfig, context: Context) -> None:
        self.side, self.name, self._processes = side, SIDE_NAMES[side.index], context.processes
        self.choosers: list[int] = np.unique(side.sequences.member).tolist()
        self._threads = fitting_threads(context, config.network)
        self.traversal, self._payoffs = Traversal(side, self._threads), Payoffs(side, other)

    @abstractmethod
    def play(self) -> None:
        """Work out the members' policies on the traversal's subtree."""

    @abstractmethod
    def realization(self) -> Array:
        """Return the reach of each visited terminal: [terminals]."""

    def terminal_values(self, other: "Player") -> Array:
        """Return what each visited terminal earns against the other side: [terminals]."""
        return self._payoffs.terminal_values(
            self.traversal.visit, other.realization(), self._threads
        )

    def follow(self, member: int, own: MemberNetwork, scores: Array, rule: int, play: Play) -> None:
        """Write a network's scores [Q, K] on the subtree, and its member's play by a rule."""
        own.network.write_scores(own.rows(self.traversal.visit), scores)
        self.traversal.follow(member, scores, rule, play)

    def turns(self) -> list[list[int]]:
        """Group the members that learn at the same time, one on each thread."""
        size = self._threads.count
        return [self.choosers[at : at + size] for at in range(0, len(self.choosers), size)]

    def together(
        self,
        turn: list[int],
        learn: Callable[[int, np.random.Generator], float],
        rng: np.random.Generator,
    ) -> list[float]:
        """Let some members learn at once, each with a random stream. Return their losses."""
        streams = [rng, *(np.random.default_rng(rng.integers(2**63)) for _ in turn[1:])]
        return self._threads.run([partial(learn, *own) for own in zip(turn, streams, strict=True)])

    def signal_values(self, reaches: Array, terminal_values: Array) -> Array:
        """Return what each signal earns [K], as the mean over all processes' samples."""
        values = torch.from_numpy(self.traversal.signal_values(reaches, terminal_values))
        self._processes.average(values)
        return values.numpy()


P = TypeVar("P", bound=Player)


class SelfPlay(Checkpointed, Generic[P]):
    """Two players, the team first, and a sampler of public chance."""

    def __init__(
        self, game: Game, config: SignalConfig, context: Context, player: Callable[..., P]
    ) -> None:
        self.iteration, self.rng = 0, context.generator()
        self.chance, sides = ChanceSampler(game.tree, config.budget), both_sides(game)
        self.players = player(*sides, config, context), player(*sides[::-1], config, context)
        self.parts = Parts(**{own.name: own.parts for own in self.players})
        self._visit: Visit | None = None

    def visit(self, visit: Visit) -> int:
        """Have both sides play on a subtree, and return its number of nodes."""
        if visit is not self._visit:
            self._visit = visit
            for player in self.players:
                player.traversal.move_to(visit)
                player.play()
        return int(np.count_nonzero(visit.weights))

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict(state)
        self._visit = None
