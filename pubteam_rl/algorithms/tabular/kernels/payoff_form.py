"""The payoff between two sides' realizations, in a form that is quick to apply many times."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit


class _Runs(NamedTuple):
    """The deals of each table, in runs along which only the wide side's joint state counts up."""

    leaves: Array  # [F, 6] the runs from and to, then each side's entries from and to
    factors: Array  # [F, 2] on `payoff` and on `mass`
    runs: Array  # [U, 4] the first row, the length, the wide and the narrow side's joint state
    payoff: Array  # [R]
    mass: Array  # [R]
    wide_terminal: Array  # by entry
    narrow_terminal: Array
    longest: int  # the most joint states at a leaf


class PayoffForm:
    """Does as `evaluate_terminals`, for the payoffs less `centre`, in multiples of `unit`."""

    def __init__(self, sides: tuple[Side, Side], centre: float, unit: float) -> None:
        narrow, wide = sorted(sides, key=lambda side: len(side.arrays.joint_mass))
        tree, self._wide = wide.game.tree, wide
        table, leaves = tree.row_tables(), tree.leaves()
        order = np.lexsort((wide.row_joint, narrow.row_joint, table))
        along, across = wide.row_joint[order], narrow.row_joint[order]
        goes_on = (np.diff(along) == 1) & (np.diff(across) == 0) & (np.diff(table) == 0)
        first = np.flatnonzero(np.append(True, ~goes_on))
        runs = [first, np.diff(first, append=len(order)), along[first], across[first]]
        first_run = np.searchsorted(first, tree.first_row)
        ranges = [first_run[tree.table[leaves] + end] for end in (0, 1)]
        ranges += [side.first_entry[leaves + end] for side in (wide, narrow) for end in (0, 1)]
        self._runs = _Runs(
            leaves=np.column_stack(ranges).astype(np.uint64),
            factors=np.column_stack([tree.scale[leaves], tree.offset[leaves] - centre]) / unit,
            runs=np.column_stack(runs).astype(np.uint64),
            payoff=tree.row_payoff[order],
            mass=tree.row_mass[order],
            wide_terminal=wide.entry_terminal.view(np.uint32),
            narrow_terminal=narrow.entry_terminal.view(np.uint32),
            longest=int(along.max()) + 1,
        )
        self.cost = 0.8 * tree.count_payoffs()  # about the nanoseconds for both sides' gains

    def gains(self, side: Side, other_realization: Array) -> Array:
        """Return what each of a side's terminals earns it: [terminals]."""
        gains = np.zeros(side.num_terminals)
        (_to_wide if side is self._wide else _to_narrow)(
            self._runs, other_realization, side.sign, gains
        )
        return gains


@njit(cache=True, nogil=True, fastmath=True)
def _to_wide(form: _Runs, reach: Array, sign: float, gains: Array) -> None:
    payoff, mass, runs, sums = form.payoff, form.mass, form.runs, np.zeros(form.longest)
    for leaf in range(len(form.leaves)):
        first_run, end_run, wide, wide_end, narrow, _ = form.leaves[leaf]
        for run in range(first_run, end_run):
            weight = sign * reach[form.narrow_terminal[narrow + runs[run, 3]]]
            if weight != 0:
                scale, offset = weight * form.factors[leaf, 0], weight * form.factors[leaf, 1]
                row, joint = runs[run, 0], runs[run, 2]
                for k in range(runs[run, 1]):
                    sums[joint + k] += scale * payoff[row + k] + offset * mass[row + k]
        for k in range(wide_end - wide):
            gains[form.wide_terminal[wide + k]] += sums[k]
            sums[k] = 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _to_narrow(form: _Runs, reach: Array, sign: float, gains: Array) -> None:
    payoff, mass, runs, weights = form.payoff, form.mass, form.runs, np.empty(form.longest)
    for leaf in range(len(form.leaves)):
        first_run, end_run, wide, wide_end, narrow, _ = form.leaves[leaf]
        scale, offset = sign * form.factors[leaf, 0], sign * form.factors[leaf, 1]
        for k in range(wide_end - wide):
            weights[k] = reach[form.wide_terminal[wide + k]]
        for run in range(first_run, end_run):
            row, joint, total = runs[run, 0], runs[run, 2], 0.0
            for k in range(runs[run, 1]):
                total += weights[joint + k] * (scale * payoff[row + k] + offset * mass[row + k])
            gains[form.narrow_terminal[narrow + runs[run, 3]]] += total
