"""Exact solution by pivoting, on working sets: the Lasso's path, and Slope's clusters.

An atom is a signed column, or for Slope the signed sum of the columns down to the end of a cluster.
A pivot adds one to the active set or drops one, and updates the factor of their Gram matrix.
A pivot costs O(mk) for m columns and k atoms. There is no step size and no tolerance, and ill
conditioning costs no extra pivots. The Gram matrix halves the digits, so the exact finish
restores them from the columns.

The two pivoting rules, with their sources, are in lasso_path.py and slope_pivots.py.
"""

import math
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.methods.clusters import find_clusters
from sqrtbench.algorithms.methods.finish import finished
from sqrtbench.algorithms.methods.forms import Accepts, small_residual
from sqrtbench.algorithms.methods.homotopy.basis import empty_basis, solve_factor, unexplained
from sqrtbench.algorithms.methods.homotopy.lasso_path import LassoPath
from sqrtbench.algorithms.methods.homotopy.slope_pivots import SlopePivots
from sqrtbench.algorithms.methods.method import STEP_ENTRIES, Method
from sqrtbench.algorithms.workspace.block import matvec
from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS
from sqrtbench.algorithms.workspace.subproblem import Form, Step, Subproblem, convert
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array

# A pivot depends on the penalty, so each brings its own rule.
_RULES: dict[str, type[LassoPath | SlopePivots]] = {"Lasso": LassoPath, "Slope": SlopePivots}
# A step has about a millisecond's pivots, but between these many.
_FEWEST_PIVOTS, _MOST_PIVOTS = 40, 400
# A pivot on this many atoms counts as one iteration of the other methods. It counts as if at
# least that share of the columns were atoms.
_ATOMS_PER_ITERATION, _SMALL_SHARE = 100, 0.1
# More pivots than this per column can only be a cycle on rounding.
_MOST_PIVOTS_PER_COLUMN = 100
# The pivots solve the problem with a floor under σ. It drops by this factor between checks, so that
# the working sets keep up with the path, and down to that, so that pivots do not jam near zero.
_DROP, _LOWEST_FLOOR = 20.0, 1e-7
# From inner products, a squared residual or a gap under these may be rounding.
_ZERO_RESIDUAL, _EXACT_GAP = 1e-13, 1e-9
# A value under this share of the largest is a zero with rounding on it.
_ROUNDING = 1e-12
# However many columns are about to enter, no more than this many for each row are expected to.
_ENTERING_PER_ROW = 2


class Pivots(Method):
    """The method. Its basis lasts while the columns do, so a path factors each atom once."""

    name = "homotopy"
    rule: LassoPath | SlopePivots
    scale: float
    sub: Subproblem | None = None

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        super().__init__(penalty, finish)
        self.kind = _RULES[penalty.unsigned.name]
        self.accepts = Accepts(gram=True, gram_width=self.kind.gram_width)

    @classmethod
    def takes(cls, penalty: Penalty) -> bool:
        """Return whether the penalty has a rule."""
        return penalty.unsigned.name in _RULES

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield steps up to the subproblem's exact solution."""
        sub, floor = start.sub, _first_floor(start)
        self._take_up(start, floor)
        basis, n_left = self.rule.basis, _MOST_PIVOTS_PER_COLUMN * len(start.coef)
        while n_left > 0:
            n_pivots, floor, is_done, is_exact = self._advance(floor)
            step, fits_exactly = self._score(sub, floor)
            step.count, step.wants_pass = _as_iterations(sub, n_pivots, int(basis.size[0])), is_done
            yield step
            if is_exact or fits_exactly:
                break
            n_left -= n_pivots + 1
            floor /= _DROP if is_done else 1
        if self.finish:
            yield finished(convert(step, Form.COLUMNS))

    def follow(self, last: Step, scale: float) -> Array | None:
        """Pivot on to the next strength, while the residual is large enough for a Gram matrix."""
        if last.sub is not self.sub or last.sub.form is not Form.GRAM:
            return None
        self._reweight(scale)
        floor, basis = small_residual(last), self.rule.basis
        _, sigma, is_done = self.rule.advance(floor, self.per_step)
        if not is_done or sigma <= floor:
            return None
        return self.rule.as_coef(basis.values[: basis.size[0]])

    def _reweight(self, scale: float) -> None:
        ratio, self.scale, basis = scale / self.scale, scale, self.rule.basis
        basis.charge[: basis.size[0]] *= ratio
        self.rule.reweight(ratio)

    def _advance(self, floor: float) -> tuple[int, float, bool, bool]:
        """Return the pivots taken, the floor, and whether that and the solution were reached."""
        basis, n_pivots = self.rule.basis, 0
        while True:
            count, sigma, is_done = self.rule.advance(floor, self.per_step)
            n_pivots += count
            is_exact = is_done and (sigma > floor or floor <= _LOWEST_FLOOR)
            # While most columns are idle, a lower floor is unlikely to call for others.
            if is_exact or not is_done or 2 * basis.size[0] > len(basis.atoms):
                return n_pivots, floor, is_done, is_exact
            floor /= _DROP

    def _take_up(self, start: Step, floor: float) -> None:
        """Go on from the last basis if the columns are the same, or else build the start's."""
        sub, old, self.sub = start.sub, self.sub, start.sub
        if old is not None and old.space is sub.space:
            self._reweight(sub.member.scale)
            return
        self.scale = sub.member.scale
        n_rows, size = len(sub.member.response), len(start.coef)
        # Pivots work from inner products whatever the form, which only decides how they are scored.
        # On wide columns, they are made as atoms enter unless many will be needed.
        n_needed = min(int(np.count_nonzero(start.coef)), n_rows)
        is_needed = size <= self.kind.gram_width * n_rows or n_needed > _SMALL_SHARE * size
        is_at_hand = sub.form is Form.GRAM or sub.space.missing_gram_width == 0
        uses_gram = is_at_hand or (is_needed and size <= MOST_GRAM_COLUMNS)
        block, _ = sub.operator(Form.GRAM if uses_gram else Form.COLUMNS)
        self.rule = self.kind(empty_basis(n_rows, size), block, start, floor)
        affordable = 2 * STEP_ENTRIES // self.rule.basis.products.size
        self.per_step = min(max(affordable, _FEWEST_PIVOTS), _MOST_PIVOTS)

    def _score(self, sub: Subproblem, floor: float) -> tuple[Step, bool]:
        """Return the current point with its dual point, and whether it is an exact fit."""
        basis = self.rule.basis
        if sub.form is Form.COLUMNS and unexplained(basis) <= _ZERO_RESIDUAL:
            # With no residual θ = Z(ZᵀZ)⁻¹l whatever σ is, so try σ = 0 at once.
            values = solve_factor(basis, 1.0, 0.0)
            values[values < _ROUNDING * values.max()] = 0.0
            dual = matvec(sub.block, self.rule.as_coef(solve_factor(basis, 0.0, 1.0)))
            step = sub.score(self.rule.as_coef(values), dual)
            if step.gap <= _EXACT_GAP:
                return step, True
        step = sub.score(self.rule.as_coef(basis.values[: basis.size[0]]))
        if step.length < floor and sub.form is Form.COLUMNS:
            step = sub.score(step.coef, step.residual / floor, step.residual)
        return step, False


def expected_iterations(start: Step) -> int:
    """Return about how many iterations the pivots from a point on new columns would count as."""
    penalty, support = start.sub.penalty, start.coef.nonzero()[0]
    if len(support) == 0:
        return 0
    n_atoms = len(find_clusters(penalty, start.coef, np.arange(len(start.coef))).magnitudes)
    is_entering = (penalty.scores(start.correlations, support) > 1) & (start.coef == 0)
    most = _ENTERING_PER_ROW * len(start.sub.member.response)
    n_entering = min(int(np.count_nonzero(is_entering)), most)
    # Putting an atom into a new basis takes a small share of a pivot.
    n_pivots = n_entering + _SMALL_SHARE * n_atoms
    return _as_iterations(start.sub, n_pivots, n_atoms)


def _as_iterations(sub: Subproblem, n_pivots: float, n_atoms: int) -> int:
    size = max(n_atoms, _SMALL_SHARE * len(sub.space.columns))
    return int(n_pivots * size / _ATOMS_PER_ITERATION)


def _first_floor(start: Step) -> float:
    # The start about solves the ordinary problem at weights σw, for this σ. Under its absolute gap,
    # σ says nothing of the optimum's.
    sigma = start.length * start.scaling / (start.radius or 1.0)
    floor = max(sigma, 2 * (start.value - start.bound)) / _DROP
    return max(floor, _LOWEST_FLOOR) if math.isfinite(floor) else 1.0
