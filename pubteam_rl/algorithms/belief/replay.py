"""Q-learning's memory: recent transitions between steps, with equal ones counted together."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.algorithms.common.checkpointed import stored_steps
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, distinct_rows
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import stored_array

END = -1
_TRUST = 2.0  # the network's guess counts as this many transitions


class Transitions(NamedTuple):
    """E kinds of transition between the rows of some `Steps`."""

    source: Array
    action: Array
    target: Array  # or END
    times: Array  # how often it was seen
    reward: Array  # summed over those times


class Replay:
    """Old transitions fade, and the rarest steps go when there are more than `capacity`."""

    def __init__(self, side: Side, capacity: int) -> None:
        self._capacity = capacity
        self.steps = Steps.join(side, [])
        rows = np.empty(0, np.int64)
        self._edges = Transitions(rows, rows, rows, np.empty(0), np.empty(0))

    def add(self, steps: Steps, new: Transitions, fade: float) -> None:
        """Multiply the old counts by `fade`, and add transitions between some steps."""
        old, held = self._edges, len(self.steps)
        both = Steps.join(steps.side, [self.steps, steps])
        firsts, kinds = distinct_rows(both.states, both.marks)
        old = old._replace(times=fade * old.times, reward=fade * old.reward)
        rows = np.append(kinds[held:], END)
        new = new._replace(source=rows[new.source], target=rows[new.target])
        source, action, target, count, reward = map(np.concatenate, zip(old, new, strict=True))
        ends = (target << 8 | action).view(np.uint8).reshape(-1, 8)
        ones, same = distinct_rows(source.astype(np.int32), ends)
        totals = np.bincount(same, count), np.bincount(same, reward)
        self.steps = both[firsts]
        self._edges = Transitions(source[ones], action[ones], target[ones], *totals)
        if len(self.steps) > self._capacity or len(ones) > 16 * self._capacity:
            self._shrink()

    def _shrink(self) -> None:
        edges = self._edges
        visits = np.bincount(edges.source, edges.times, len(self.steps))
        kept = np.sort(np.argsort(-visits, kind="stable")[: self._capacity])
        rows = np.full(len(self.steps) + 1, END - 1)
        rows[kept], rows[END] = np.arange(len(kept)), END
        edges = edges._replace(source=rows[edges.source], target=rows[edges.target])
        whole = np.flatnonzero((edges.source >= 0) & (edges.target >= END))
        whole = whole[np.argsort(-edges.times[whole], kind="stable")[: 12 * self._capacity]]
        self.steps, self._edges = self.steps[kept], Transitions(*(c[whole] for c in edges))

    def sample(
        self, guesses: Array, draws: int, rng: np.random.Generator
    ) -> tuple[Steps, Array, Array]:
        """Draw steps, with their Q-learning targets and weights [draws, A].

        Backups run from the last steps to the first, so news crosses a whole episode at once. They
        lean on the network's `guesses` [D, A] for `steps` where transitions are few.
        """
        steps = self.steps
        order = np.lexsort((steps.cursors, steps.nodes))[::-1].copy()
        targets, counts = _back_up(self._edges, order, np.where(steps.legal, guesses, -np.inf))
        # Square roots keep rare steps and actions from being drowned by common ones.
        visits = counts.sum(axis=1)
        shares, rows = np.sqrt(visits), order[:0]
        if shares.any():
            rows = rng.choice(len(steps), draws, p=shares / shares.sum())
        return steps[rows], targets[rows], np.sqrt(counts[rows] / visits[rows, None])

    def state_dict(self) -> State:
        """Return the steps and transitions."""
        return {"steps": self.steps.columns(), "edges": self._edges._asdict()}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.steps, edges = stored_steps(self.steps.side, state["steps"]), state["edges"]
        last, actions = len(self.steps) - 1, self.steps.side.game.num_actions
        source = stored_array(edges, "source", np.int64, (None,), 0, last)
        self._edges = Transitions(
            source,
            stored_array(edges, "action", np.int64, source.shape, 0, actions - 1),
            stored_array(edges, "target", np.int64, source.shape, END, last),
            stored_array(edges, "times", np.float64, source.shape, least=0),
            stored_array(edges, "reward", np.float64, source.shape),
        )


@njit(cache=True)
def _back_up(edges: Transitions, order: Array, guesses: Array) -> tuple[Array, Array]:
    # A linked list of each step's transitions.
    head, chain = np.full(len(guesses), -1), np.empty(len(edges.source), np.int64)
    for edge in range(len(chain)):
        chain[edge], head[edges.source[edge]] = head[edges.source[edge]], edge
    sums, counts = np.zeros(guesses.shape), np.zeros(guesses.shape)
    values = np.zeros(len(guesses) + 1)  # the last is END's
    for step in order:
        edge = head[step]
        while edge >= 0:
            action, count = edges.action[edge], edges.times[edge]
            sums[step, action] += edges.reward[edge] + count * values[edges.target[edge]]
            counts[step, action] += count
            edge = chain[edge]
        # As in double Q-learning, the network picks the action, lest a lucky mean be believed.
        best = guesses[step].argmax()
        blend = sums[step, best] + _TRUST * guesses[step, best]
        values[step] = blend / (counts[step, best] + _TRUST)
    return sums / np.maximum(counts, 1e-300), counts
