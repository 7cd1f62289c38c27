"""Tables with an entry for every action, hand and board, and the memory that they need."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.game import TEAM
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.ranges.simd import aligned_zeros

COPIES = 4  # in a run: regrets, the average, the policy that is scored, and one being stored


class Table:
    """One side's float32 numbers, which start as zeros.

    Attributes:
        width: how many there are for each action and hand.
        rounds: a flat array for each round, in which each board has a block [rows, hands, width].
    """

    def __init__(self, game: Holdem, side: int, width: int) -> None:
        self.game, self.side, self.width = game, side, width
        self.rounds = [aligned_zeros(size * width) for size in game.table_sizes(side)]

    def on(self, round_: int, boards: range) -> Array:
        """Return a flat view of consecutive boards' blocks."""
        first, step = (
            self.game.boards(round_).first_hand,
            self.game.rows(round_, self.side) * self.width,
        )
        return self.rounds[round_][int(first[boards.start]) * step : int(first[boards.stop]) * step]

    def block(self, round_: int, board: int) -> Array:
        """Return a view of one board's block."""
        shape = self.game.rows(round_, self.side), self.game.hands(round_, board), self.width
        return self.on(round_, range(board, board + 1)).reshape(shape)

    def blocks(self, round_: int) -> list[Array]:
        """Return views [rows, any, width] that together hold each of a round's numbers once."""
        return [self.block(round_, board) for board in range(len(self.game.boards(round_).cards))]

    def normalised(self, width: int) -> "Table":
        """Return the probabilities that the first `width` weights of each entry stand for."""
        result = Table(self.game, self.side, width)
        for round_, (weights, out) in enumerate(zip(self.rounds, result.rounds, strict=True)):
            tree, first_hand = self.game.betting(round_), self.game.boards(round_).first_hand
            actions = tree.actions[tree.side == self.side]
            normalise(weights.reshape(-1, self.width), actions, first_hand, out.reshape(-1, width))
        return result


@njit(cache=True, nogil=True, error_model="numpy")
def normalise(weights: Array, actions: Array, first_hand: Array, out: Array) -> None:
    """Set `out` to the probabilities that weights stand for. `actions` has each decision's."""
    at = 0
    for board in range(len(first_hand) - 1):
        hands = first_hand[board + 1] - first_hand[board]
        for count in actions:
            for entry in range(at, at + hands):
                for signal in range(out.shape[1]):
                    total = np.float32(0)
                    for action in range(count):
                        total += max(weights[entry + action * hands, signal], np.float32(0))
                    for action in range(count):
                        weight = max(weights[entry + action * hands, signal], np.float32(0))
                        out[entry + action * hands, signal] = (
                            weight / total if total > 0 else 1 / count
                        )
            at += count * hands


def table_bytes(game: Holdem, side: int, width: int) -> int:
    """Return the size of a `Table`. The adversary's has no signals, whatever the width."""
    return 4 * sum(game.table_sizes(side)) * (width if side == TEAM else 1)


def usable_memory() -> int:
    """Return the bytes of memory that are free, within the limits of any control group."""
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    root, groups = Path("/sys/fs/cgroup"), []
    with suppress(OSError, IndexError):
        free = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        sizes.append(1024 * int(free.split()[0]))
    with suppress(OSError):
        groups = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    for _, controllers, name in groups:
        file = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents) if file else ():
            with suppress(OSError, ValueError):  # "max" means no limit
                sizes.append(int((root / controllers / folder / str(file)).read_text()))
    return min(sizes)
