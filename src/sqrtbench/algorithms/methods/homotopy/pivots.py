"""Exact solution by pivoting, on working sets: the Lasso's path, and Slope's clusters.

Both move from face to face of the penalty, changing one atom at a time, with an updated
factorisation of the working set's Gram matrix. A pivot costs O(mk) for m columns and k
atoms. There is no step size and no tolerance, and ill conditioning costs no extra pivots.
The Gram matrix halves the digits, so the exact finish restores them from the columns.

The two pivoting rules, with their sources, are in lasso_path.py and slope_pivots.py.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sqrtbench.algorithms.exact.basis import empty_basis, solve_factor, unexplained
from sqrtbench.algorithms.exact.finish import exact_finish
from sqrtbench.algorithms.exact.pattern import find_pattern
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path, start_path
from sqrtbench.algorithms.methods.homotopy.slope_pivots import pivot, start_pivots
from sqrtbench.algorithms.working_sets.block import gram, matvec, rmatvec
from sqrtbench.algorithms.working_sets.outer_loop import FEWEST_NEW, on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# A pass and a new working set take at least as long as this many products.
_ROUND_WORK = 2_200_000
# A step is this many products' worth of pivots, some milliseconds, but at least a few.
_STEP_WORK, _FEWEST_PIVOTS = 20_000_000, 20
# More pivots than this per column can only be a cycle on rounding.
_MOST_PIVOTS_PER_COLUMN = 100
# σ has a floor, at least this share of the gap, which drops by this factor between passes.
# So the working sets keep up with the path, and pivots do not jam near zero residual.
_FLOOR_SHARE, _DROP, _LOWEST_FLOOR = 0.5, 4.0, 1e-7
# With all columns at hand and many more rows, the floor starts below most residuals.
_TALL_FLOOR = 1e-3
# A Gram row takes a pass over the working set. That pays if the set stays in the cache, and
# under this share of its columns is in use.
_CACHED_ENTRIES, _FEW = 130_000, 0.3
# A value under this share of the largest is a zero with rounding on it.
_ROUNDING = 1e-12
# From inner products, a squared residual or a gap under these may be rounding.
_ZERO_RESIDUAL, _EXACT_GAP = 1e-13, 1e-9


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per working set, or per batch of pivots on a large one."""
    return on_working_sets(
        problem, start, False, partial(pivots, finish=finish), new_columns(problem)
    )


def new_columns(problem: Problem) -> int:
    """Return how many columns a Gram matrix can take in the time that a round costs anyway."""
    return max(FEWEST_NEW, int(math.sqrt(_ROUND_WORK / len(problem.y))))


def pivots(sub: Subproblem, start: Step, finish: bool) -> Iterator[Step]:
    """Yield steps up to the subproblem's exact solution, then its exact finish."""
    face = Face(sub, start.coef, _first_floor(sub, start))
    count = max(_STEP_WORK // (face.basis.products.size + 5_000), _FEWEST_PIVOTS)
    budget = _MOST_PIVOTS_PER_COLUMN * len(start.coef)
    while budget > 0:
        done = face.advance(count)
        step, exact = face.score()
        yield step._replace(wants_pass=done)
        if not done:
            budget -= count
        elif exact or face.floor <= _LOWEST_FLOOR:
            break
        else:
            face.floor /= _DROP
    if finish:
        yield exact_finish(sub, step, find_pattern(sub.penalty, step.coef, face.order))


def _first_floor(sub: Subproblem, start: Step) -> float:
    if len(sub.columns) == len(sub.problem.weights) < len(sub.problem.y) / 2:
        return _TALL_FLOOR
    # The start about solves the ordinary problem at weights σw, for this σ.
    sigma = norm(start.residual) * start.excess / (norm(start.dual) or 1.0)
    return max(sigma / _DROP, _FLOOR_SHARE * (start.value - start.bound), _LOWEST_FLOOR)


def _few_will_enter(sub: Subproblem, coef: Array) -> bool:
    """Return whether Gram rows made one at a time will cost less than the whole matrix."""
    return len(sub.block.data) <= _CACHED_ENTRIES and int(np.count_nonzero(coef)) < _FEW * len(coef)


class Face:
    """The state of either pivoting rule on one subproblem."""

    def __init__(self, sub: Subproblem, coef: Array, floor: float) -> None:
        self.sub, self.floor, size = sub, floor, len(coef)
        self.basis = empty_basis(len(sub.y), size)
        self.signs, self.order = np.zeros(size), np.arange(size)
        weights, is_sorted = sub.penalty
        costs = weights.cumsum() if is_sorted else weights
        is_lazy = not is_sorted and _few_will_enter(sub, coef)
        products = np.empty((0, 0)) if is_lazy else gram(sub.block)
        self.state = (self.basis, products, rmatvec(sub.block, sub.y), costs, self.signs)
        if is_sorted:
            start_pivots(*self.state, self.order, find_pattern(sub.penalty, coef, self.order))
        else:
            self.correlations = np.empty(size)
            self.sigma = start_path(sub.block, *self.state, self.correlations, coef, floor)

    def advance(self, count: int) -> bool:
        """Pivot at most count times; return whether the solution at this floor is reached."""
        if self.sub.penalty.is_sorted:
            return pivot(*self.state, self.order, self.floor, count)
        self.sigma, done = follow_path(
            self.sub.block, *self.state, self.correlations, self.sigma, self.floor, count
        )
        return done

    def score(self) -> tuple[Step, bool]:
        """Return the current point with its dual point, and whether the floor plays no part."""
        basis, sub = self.basis, self.sub
        if unexplained(basis) <= _ZERO_RESIDUAL:
            # With no residual θ = Z(ZᵀZ)⁻¹l whatever σ is, so try σ = 0 at once.
            values = solve_factor(basis, 1.0, 0.0)
            values[values < _ROUNDING * values.max()] = 0.0
            dual = matvec(sub.block, self._as_coef(solve_factor(basis, 0.0, 1.0)))
            step = sub.score(self._as_coef(values), dual)
            if step.gap <= _EXACT_GAP:
                return step, True
        coef = self._as_coef(basis.values[: basis.size[0]])
        residual = sub.y - matvec(sub.block, coef)
        length = norm(residual)
        return sub.score(coef, residual / max(length, self.floor)), length >= self.floor

    def _as_coef(self, values: Array) -> Array:
        coef = np.zeros(len(self.signs))
        coef[self.basis.atoms[: len(values)]] = values
        if self.sub.penalty.is_sorted:
            coef[self.order] = coef[::-1].cumsum()[::-1]
        return coef * self.signs
