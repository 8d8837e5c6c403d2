"""An interior-point method (Clarabel) on a working set of the dual's constraints.

The dual maximises yᵀθ over a ball, subject to linear cuts: one per column for the Lasso,
one per set of columns for Slope, whose textbook cone program would have p² variables.
Each round solves the program on a few cuts, drops idle ones and adds the most violated.
The cuts' multipliers give the coefficients. A round costs O(c²(n + c)) for c cuts.

Source: Goulart and Chen, "Clarabel: an interior-point solver for conic programs with
quadratic objectives" (2024).
"""

import math
from collections.abc import Iterator

import clarabel
import numpy as np
from scipy import sparse

from sqrtbench.algorithms.exact.finish import exact_finish
from sqrtbench.algorithms.exact.pattern import find_pattern
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.methods.interior_point.cuts import Cut, support_cuts, violated_cuts
from sqrtbench.algorithms.working_sets.block import as_matrix, rmatvec
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.penalty import prox
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Matrix

# New cuts per round: at least this many, or as many as are in use.
_FEWEST_NEW = 30
# A round is solved to this share of the current gap, but no tighter than Clarabel can go.
# Stopping early leaves θ well inside the cuts, where it suggests better new ones.
_GAP_SHARE, _TIGHTEST = 3e-5, 1e-14
# A smaller relative gain in value or bound may be only the solver's error.
_NOISE = 1e-10
# A cut is kept through this many idle rounds in a row.
_IDLE_ROUNDS = 1


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per cone program."""
    return on_working_sets(problem, start, False, InteriorPoint(finish))


class InteriorPoint:
    """The method; a new working set starts from the cuts that its first point is made of."""

    def __init__(self, finish: bool) -> None:
        self.finish = finish

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each round."""
        step = start
        in_use = support_cuts(sub.penalty, start.coef, 2 * len(sub.y))
        idle_for = dict.fromkeys(in_use, 0)
        value, bound, tolerance = math.inf, 0.0, 1.0
        while True:
            count = max(_FEWEST_NEW, len(in_use))
            new = violated_cuts(sub.penalty, step.coef, rmatvec(sub.block, step.dual), count)
            if idle_for and idle_for.keys() >= set(new):
                if tolerance <= _TIGHTEST:
                    return
                tolerance *= _GAP_SHARE
            idle_for.update(dict.fromkeys(new, 0))
            if not idle_for:
                yield sub.score(0 * start.coef, sub.y)  # No column is worth its weight.
                return
            tolerance = max(min(tolerance, _GAP_SHARE * step.gap), _TIGHTEST)
            step, in_use = _solve_on(sub, list(idle_for), tolerance)
            yield _finished(sub, step) if self.finish else step

            gain = max(value - step.value, step.bound - bound) / step.value
            value, bound = min(value, step.value), max(bound, step.bound)
            # Without progress nothing is dropped, so the rounds cannot cycle.
            patience = _IDLE_ROUNDS if gain > max(tolerance, _NOISE) else math.inf
            idle_for = {cut: age + 1 for cut, age in idle_for.items() if age < patience}
            idle_for.update(dict.fromkeys(in_use, 0))


def _solve_on(sub: Subproblem, cuts: list[Cut], tolerance: float) -> tuple[Step, list[Cut]]:
    """Solve the dual on these cuts; return the result and the cuts that bind."""
    signed, sizes = np.concatenate(cuts), np.array([len(cut) for cut in cuts])
    entries, columns = np.sign(signed) / np.repeat(sizes, sizes), np.abs(signed) - 1
    starts = np.append(0, np.cumsum(sizes))
    averages = sparse.csc_array((entries, columns, starts), (len(sub.columns), len(cuts)))
    weights = sub.penalty.weights
    limits = np.cumsum(weights)[sizes - 1] / sizes if sub.penalty.is_sorted else weights[columns]

    normals, centred = as_matrix(sub.block) @ averages, bool(sub.block.means.any())
    dual, multipliers, slacks = _cone_program(normals, limits, sub.y, centred, tolerance)
    # An interior point is nowhere exactly zero, so the idle cuts are zeroed here.
    binding = multipliers * limits**2 > slacks * (multipliers @ limits)
    step = sub.score(averages @ (multipliers * binding), dual)
    return step, [cut for cut, binds in zip(cuts, binding, strict=True) if binds]


def _cone_program(
    normals: Matrix, limits: Array, y: Array, centred: bool, tolerance: float
) -> tuple[Array, Array, Array]:
    """Maximise yᵀθ with normalsᵀθ ≤ limits and ‖θ‖ ≤ 1; return θ, multipliers and slacks."""
    n_cuts, basis = len(limits), None
    if not sparse.issparse(normals):
        # θ lies in the span of the normals and y, where the matrix is also triangular.
        basis, triangle = np.linalg.qr(np.column_stack([normals, y]))
        normals, y = triangle[:, :-1], triangle[:, -1]
    size = len(y)
    rows = [
        sparse.csc_array(normals.T),
        sparse.csc_array((1, size)),
        -sparse.eye_array(size),
    ]
    sides = [limits, np.ones(1), np.zeros(size)]
    cones = [clarabel.NonnegativeConeT(n_cuts), clarabel.SecondOrderConeT(size + 1)]
    if centred:
        rows.append(sparse.csc_array(np.full((1, size), size**-0.5)))
        sides.append(np.zeros(1))
        cones.append(clarabel.ZeroConeT(1))

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = 0.0
    settings.tol_gap_rel = settings.tol_feas = tolerance
    # This factorisation is the quicker here, and has no threads to escape the user's limit.
    settings.direct_solve_method, settings.max_threads = "qdldl", 1
    no_quadratic = sparse.csc_array((size, size))
    constraints = sparse.vstack(rows, format="csc")
    solution = clarabel.DefaultSolver(
        no_quadratic, -y, constraints, np.concatenate(sides), cones, settings
    ).solve()
    dual = np.array(solution.x) if basis is None else basis @ solution.x
    return dual, np.array(solution.z[:n_cuts]), np.array(solution.s[:n_cuts])


def _finished(sub: Subproblem, step: Step) -> Step:
    # An interior point has no exact ties; one proximal step from it does.
    order = np.arange(len(step.coef))
    coef = prox(sub.penalty, step.coef + rmatvec(sub.block, step.dual), 1.0, order)
    snapped = sub.score(coef, step.dual)
    finished = exact_finish(sub, snapped, find_pattern(sub.penalty, coef, order))
    return finished if finished.gap < step.gap else step
