"""The state of either pivoting rule on some columns."""

import numpy as np

from sqrtbench.algorithms.exact.basis import (
    as_coef,
    empty_basis,
    fill_basis,
    solve_factor,
    unexplained,
)
from sqrtbench.algorithms.exact.pattern import Pattern, find_pattern
from sqrtbench.algorithms.methods.homotopy.groups import Groups
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path, start_path
from sqrtbench.algorithms.methods.homotopy.slope_pivots import pivot, start_pivots
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.gram import NOTHING_KNOWN, gram
from sqrtbench.algorithms.workspace.vectors import add, assign
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array

# A Gram row takes a pass over the working set. That pays if the set stays in the cache, and
# under this share of its columns is in use.
_CACHED_ENTRIES, _FEW = 130_000, 0.15
# A value under this share of the largest is a zero with rounding on it.
_ROUNDING = 1e-12
# From inner products, a squared residual or a gap under these may be rounding.
_ZERO_RESIDUAL, _EXACT_GAP = 1e-13, 1e-9
# Under this squared residual, points are scored on the columns and not on their Gram matrix.
_SMALL_RESIDUAL = 1e-8
# From this many atoms on, one factorisation is quicker than adding them in turn.
_MANY_ATOMS = 80


class Face:
    """Pivots on a subproblem's columns, or with ``groups`` on their sums. σ keeps above a floor."""

    def __init__(
        self, sub: Subproblem, coef: Array, floor: float, groups: Groups | None = None
    ) -> None:
        self.sub, self.floor, self.groups, self.sigma = sub, floor, groups, 1.0
        coef = coef if groups is None else groups.coef
        size, (weights, is_sorted) = len(coef), sub.penalty
        self.basis = empty_basis(len(sub.problem.y if sub.is_gram else sub.y), size)
        self.signs, self.order = np.zeros(size), np.arange(size)
        if groups is not None:
            self.products, self.response = gram(groups.block), rmatvec(groups.block, sub.y)
        else:
            self.products = NOTHING_KNOWN if _few_will_enter(sub, coef) else sub.space.gram()
            self.response = sub.response
        pattern = find_pattern(sub.penalty, coef, self.order)
        if is_sorted:
            self.limits = weights.cumsum()
            self.own = np.ones(size, np.int64) if groups is None else groups.sizes
        else:
            self.limits, self.own = weights.copy(), np.empty(size)
        if len(pattern.magnitudes) >= _MANY_ATOMS and len(self.products) and self._fill(pattern):
            coef, pattern = 0 * coef, pattern._replace(magnitudes=np.empty(0))
        if is_sorted:
            start_pivots(*self.state(), pattern)  # type: ignore[call-arg]
        else:
            self.sigma = start_path(*self.state(), coef, floor)  # type: ignore[call-arg]

    @property
    def block(self) -> Block:
        """The columns that it pivots on."""
        return self.sub.block if self.groups is None else self.groups.block

    def state(self) -> tuple:
        """Return the kernels' arguments; ``own`` is Slope's sizes or the Lasso's correlations."""
        shared = self.basis, self.products, self.response, self.limits
        if self.sub.penalty.is_sorted:
            return *shared, self.own, self.signs, self.order
        return self.block, *shared, self.signs, self.own

    def _fill(self, pattern: Pattern) -> bool:
        members, ends = pattern.members, pattern.starts[1:] - 1
        if len(ends) > len(self.basis.atoms):
            return False
        is_sorted, fits = self.sub.penalty.is_sorted, self.response[members] * pattern.signs
        sums = _atom_products(self.products, pattern, is_sorted, self.basis.products)
        if is_sorted:
            atoms, values = ends, -np.diff(pattern.magnitudes, append=0)
            sides = fits.cumsum()[ends], self.limits[self.own[members].cumsum()[ends] - 1]
        else:
            atoms, values, sides = members, pattern.magnitudes, (fits, pattern.weights)
            self.signs[members] = pattern.signs
        return fill_basis(self.basis, atoms, values, sums, np.column_stack(sides))

    def reweight(self, sub: Subproblem, floor: float) -> None:
        """Go on to a multiple of the weights, from the point reached."""
        ratio = sub.problem.weights[0] / self.sub.problem.weights[0]
        self.sub, self.floor, self.limits = sub, floor, self.limits * ratio
        self.basis.pull[: self.basis.size[0]] *= ratio
        if not sub.penalty.is_sorted:
            self.sigma, self.own = self.sigma / ratio, self.own * ratio

    def advance(self, count: int) -> bool:
        """Pivot at most count times; return whether the solution at this floor is reached."""
        if self.sub.penalty.is_sorted:
            return pivot(*self.state(), self.floor, count)  # type: ignore[call-arg]
        self.sigma, done = follow_path(*self.state(), self.sigma, self.floor, count)  # type: ignore[call-arg]
        return done

    def score(self) -> tuple[Step, bool]:
        """Return the current point with its dual point, and whether the floor plays no part."""
        basis, square = self.basis, unexplained(self.basis)
        if square <= _SMALL_RESIDUAL and self.sub.is_gram:
            self.sub = self.sub.in_form(Form.COLUMNS)
        if square <= _ZERO_RESIDUAL:
            # With no residual θ = Z(ZᵀZ)⁻¹l whatever σ is, so try σ = 0 at once.
            values = solve_factor(basis, 1.0, 0.0)
            values[values < _ROUNDING * values.max()] = 0.0
            dual = matvec(self.block, self._as_coef(solve_factor(basis, 0.0, 1.0)))
            step = self._score(self._as_coef(values), dual)
            if step.gap <= _EXACT_GAP:
                return step, True
        coef = self._as_coef(basis.values[: basis.size[0]])
        if self.groups is None:
            step = self.sub.score(coef)
            if step.length >= self.floor or self.sub.is_gram:
                return step, step.length >= self.floor
        residual = self.sub.y - matvec(self.block, coef)
        length = norm(residual)
        return self._score(coef, residual / max(length, self.floor)), length >= self.floor

    def _score(self, coef: Array, dual: Array) -> Step:
        if self.groups is None:
            return self.sub.score(coef, dual)
        return self.groups.score(coef, dual)

    def _as_coef(self, values: Array) -> Array:
        return as_coef(self.basis, values, self.signs, self.order, self.sub.penalty.is_sorted)


def _few_will_enter(sub: Subproblem, coef: Array) -> bool:
    """Return whether Gram rows made one at a time will cost less than the whole matrix."""
    if sub.penalty.is_sorted or sub.form is not Form.COLUMNS or len(sub.space.gram_so_far):
        return False
    return len(sub.block.data) <= _CACHED_ENTRIES and int(np.count_nonzero(coef)) < _FEW * len(coef)


def compile_fill(sub: Subproblem) -> None:
    """Compile what only a basis of many atoms reaches."""
    pattern = find_pattern(sub.penalty, np.zeros(len(sub.columns)), np.arange(len(sub.columns)))
    _atom_products(NOTHING_KNOWN, pattern, False, NOTHING_KNOWN)


@kernel
def _atom_products(gram: Array, pattern: Pattern, is_nested: bool, products: Array) -> Array:
    """Write ZᵀA into products, and return the upper triangle of ZᵀZ. Slope's atoms are nested."""
    members, signs, starts = pattern.members, pattern.signs, pattern.starts
    sums, row = np.empty((len(starts) - 1, len(starts) - 1)), np.zeros(len(gram))
    for a in range(len(sums)):
        for j in range(0 if is_nested else len(row)):
            row[j] = 0.0
        for rank in range(starts[a], starts[a + 1]):
            add(row, signs[rank], gram[members[rank]])
        assign(products[a], row)
        total = 0.0
        for b in range(0 if is_nested else a, len(sums)):
            total = total if is_nested else 0.0
            for rank in range(starts[b], starts[b + 1]):
                total += signs[rank] * row[members[rank]]
            sums[a, b] = total
    return sums
