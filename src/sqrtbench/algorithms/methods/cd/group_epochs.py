"""Coordinate descent's epochs for the group Lasso: one proximal gradient step for each group.

A group's step is as long as the curvature along its own columns allows. That curvature is learnt
from the steps, each of which measures it along its own move.

Source: Meier, van de Geer and Bühlmann, "The group lasso for logistic regression" (2008).
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.methods.cd.anderson import DEPTH, empty_past, extrapolate, remember
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import iterations_per_step
from sqrtbench.algorithms.methods.smoothing import noise_level
from sqrtbench.algorithms.workspace.block import GRAM, Block, add_column, column_dot, row_inner
from sqrtbench.algorithms.workspace.subproblem import Subproblem
from sqrtbench.algorithms.workspace.vectors import add, inner
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.penalties.groups import Groups
from sqrtbench.core.types import Array, Indices

# A step descends while the true curvature is under twice the assumed. It is taken again with a
# higher one from this factor on.
_TOO_CURVED = 1.5
# The columns' products with the residual carry about this much rounding.
_ROUNDING = 1e-14


class _Groups(NamedTuple):
    """Group k holds the columns members[starts[k]:starts[k + 1]], and they come in some order."""

    members: Indices
    starts: Indices
    order: Indices
    curvatures: Array


class GroupEpochs:
    """The groups of a subproblem's columns, and the curvature of each."""

    accepts = Accepts(gram=True)

    def __init__(self, sub: Subproblem) -> None:
        penalty = sub.penalty.unsigned
        assert isinstance(penalty, Groups)
        counts = np.bincount(penalty.labels)
        # Knuth's multiplicative hash keeps neighbours apart.
        places = np.arange(len(counts), dtype=np.uint32)
        order = np.argsort(places**2 * np.uint32(2654435761))
        # The columns have norms up to 1, which is the least that a group's curvature can be.
        members, starts = np.argsort(penalty.labels, kind="stable"), np.append(0, counts.cumsum())
        self.groups = _Groups(members, starts, order, np.ones(len(counts)))

    def run(
        self, sub: Subproblem, floor: float, ceiling: float, coef: Array, residual: Array
    ) -> int:
        """Run one step's epochs in place, and return how many."""
        count, penalty = iterations_per_step(sub.block, 0), sub.penalty
        terms = penalty, penalty.weights, penalty.is_positive
        _epochs(sub.block, self.groups, *terms, floor, ceiling, coef, residual, count)
        return count


@kernel
def _epochs(
    block: Block,
    groups: _Groups,
    penalty: Penalty,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    count: int,
) -> None:
    """Visit all groups in the first and the last epoch, and only those in use in between."""
    past = empty_past(block)
    for epoch in range(count):
        if epoch > 1:
            may_drift = epoch % DEPTH == 0
            extrapolate(block.kind, penalty, floor, ceiling, coef, residual, past, epoch, may_drift)
        before, skips_zeros = coef.copy(), 0 < epoch < count - 1
        _sweep(block, groups, weights, is_positive, floor, ceiling, coef, residual, skips_zeros)
        remember(past, epoch, before, coef, residual)


@kernel
def _sweep(
    block: Block,
    groups: _Groups,
    weights: Array,
    is_positive: bool,
    floor: float,
    ceiling: float,
    coef: Array,
    residual: Array,
    skips_zeros: bool,
) -> None:
    square = row_inner(block.kind, residual, residual)
    owed = np.zeros(len(block.basis))  # What the residual still lacks along the basis.
    room = np.empty((4, block.size))
    for k in groups.order:
        members = groups.members[groups.starts[k] : groups.starts[k + 1]]
        size = len(members)
        old, new, before, after = room[0, :size], room[1, :size], room[2, :size], room[3, :size]
        for place in range(size):
            old[place] = coef[members[place]]
        if skips_zeros and inner(old, old) == 0.0:
            continue
        threshold = noise_level(square, floor, ceiling) * weights[k]
        _correlate(block, members, residual, owed, before)
        while True:
            _step(old, before, groups.curvatures[k], threshold, is_positive, new)
            if not _move(block, members, new, coef, residual, owed):
                after = before
                break
            _correlate(block, members, residual, owed, after)
            moved = curved = 0.0
            for place in range(size):
                moved += (new[place] - old[place]) ** 2
                curved += (new[place] - old[place]) * (before[place] - after[place])
            if not curved > _TOO_CURVED * groups.curvatures[k] * moved + _ROUNDING * moved**0.5:
                break
            groups.curvatures[k] = curved / moved
        for place in range(size):
            square -= (new[place] - old[place]) * (before[place] + after[place])
    for direction in range(len(owed)):
        add(residual, owed[direction], block.basis[direction])


@kernel
def _step(
    old: Array,
    correlations: Array,
    curvature: float,
    threshold: float,
    is_positive: bool,
    new: Array,
) -> None:
    """Write where a proximal gradient step takes a group."""
    for place in range(len(old)):
        free = old[place] + correlations[place] / curvature
        new[place] = max(free, 0.0) if is_positive else free
    length = curvature * math.sqrt(inner(new, new))
    share = 1 - threshold / length if length > threshold else 0.0
    for place in range(len(old)):
        new[place] *= share


@kernel
def _correlate(block: Block, members: Indices, residual: Array, owed: Array, out: Array) -> None:
    for place, j in enumerate(members):
        if block.kind == GRAM:
            out[place] = residual[block.size + 1 + j]
        else:
            out[place] = column_dot(block, j, residual)
            for direction in range(len(owed)):
                out[place] += owed[direction] * block.loadings[j, direction]


@kernel
def _move(
    block: Block, members: Indices, new: Array, coef: Array, residual: Array, owed: Array
) -> bool:
    """Give a group new values, and keep the residual in step; return whether any changed."""
    has_changed = False
    target = residual[block.size + 1 : -1] if block.kind == GRAM else residual
    for place, j in enumerate(members):
        change, coef[j] = new[place] - coef[j], new[place]
        if change == 0.0:
            continue
        has_changed = True
        add_column(block, j, -change, target)
        for direction in range(len(owed)):
            owed[direction] += change * block.loadings[j, direction]
        if block.kind == GRAM:
            residual[j] -= change
            residual[-1] -= change * block.known[j]
    return has_changed
