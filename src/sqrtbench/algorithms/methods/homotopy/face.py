"""The state of either pivoting rule on some columns."""

import numpy as np

from sqrtbench.algorithms.exact.basis import empty_basis, solve_factor, unexplained
from sqrtbench.algorithms.exact.pattern import find_pattern
from sqrtbench.algorithms.methods.homotopy.groups import Groups
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path, start_path
from sqrtbench.algorithms.methods.homotopy.slope_pivots import pivot, start_pivots
from sqrtbench.algorithms.working_sets.block import gram, matvec, rmatvec
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import norm
from sqrtbench.core.types import Array

# A Gram row takes a pass over the working set. That pays if the set stays in the cache, and
# under this share of its columns is in use.
_CACHED_ENTRIES, _FEW = 130_000, 0.3
# A value under this share of the largest is a zero with rounding on it.
_ROUNDING = 1e-12
# From inner products, a squared residual or a gap under these may be rounding.
_ZERO_RESIDUAL, _EXACT_GAP = 1e-13, 1e-9


class Face:
    """Pivots on a subproblem's columns, or with ``groups`` on their sums. σ keeps above a floor."""

    def __init__(
        self, sub: Subproblem, coef: Array, floor: float, groups: Groups | None = None
    ) -> None:
        self.sub, self.floor, self.groups = sub, floor, groups
        self.block, coef = (sub.block, coef) if groups is None else (groups.block, groups.coef)
        size, (weights, is_sorted) = len(coef), sub.penalty
        self.basis = empty_basis(len(sub.y), size)
        self.signs, self.order = np.zeros(size), np.arange(size)
        is_lazy = not is_sorted and _few_will_enter(sub, coef)
        products = np.empty((0, 0)) if is_lazy else gram(self.block)
        self.state: tuple = (self.basis, products, rmatvec(self.block, sub.y))
        if is_sorted:
            sizes = np.ones(size, np.int64) if groups is None else groups.sizes
            self.state += (weights.cumsum(), sizes, self.signs, self.order)
            start_pivots(*self.state, find_pattern(sub.penalty, coef, self.order))
        else:
            self.state += (weights, self.signs, np.empty(size))
            self.sigma = start_path(self.block, *self.state, coef, floor)

    def advance(self, count: int) -> bool:
        """Pivot at most count times; return whether the solution at this floor is reached."""
        if self.sub.penalty.is_sorted:
            return pivot(*self.state, self.floor, count)  # type: ignore[call-arg]
        self.sigma, done = follow_path(self.block, *self.state, self.sigma, self.floor, count)  # type: ignore[call-arg]
        return done

    def score(self) -> tuple[Step, bool]:
        """Return the current point with its dual point, and whether the floor plays no part."""
        basis, sub = self.basis, self.sub
        if unexplained(basis) <= _ZERO_RESIDUAL:
            # With no residual θ = Z(ZᵀZ)⁻¹l whatever σ is, so try σ = 0 at once.
            values = solve_factor(basis, 1.0, 0.0)
            values[values < _ROUNDING * values.max()] = 0.0
            dual = matvec(self.block, self._as_coef(solve_factor(basis, 0.0, 1.0)))
            step = self._score(self._as_coef(values), dual)
            if step.gap <= _EXACT_GAP:
                return step, True
        coef = self._as_coef(basis.values[: basis.size[0]])
        residual = sub.y - matvec(self.block, coef)
        length = norm(residual)
        return self._score(coef, residual / max(length, self.floor)), length >= self.floor

    def _score(self, coef: Array, dual: Array) -> Step:
        if self.groups is None:
            return self.sub.score(coef, dual)
        return self.groups.score(coef, dual)

    def _as_coef(self, values: Array) -> Array:
        coef = np.zeros(len(self.signs))
        coef[self.basis.atoms[: len(values)]] = values
        if self.sub.penalty.is_sorted:
            coef[self.order] = coef[::-1].cumsum()[::-1]
        return coef * self.signs


def _few_will_enter(sub: Subproblem, coef: Array) -> bool:
    """Return whether Gram rows made one at a time will cost less than the whole matrix."""
    return len(sub.block.data) <= _CACHED_ENTRIES and int(np.count_nonzero(coef)) < _FEW * len(coef)
