"""A semismooth Newton proximal method, on working sets, with the exact finish.

Write the problem as min ‖r‖ + J(β) subject to Aβ + r = y. A proximal step of length s
from (β₀, r₀, θ₀) comes down to minimising a smooth function of the dual point,

    φ(θ) = (‖β(θ)‖² + ‖r(θ)‖²) / 2s − yᵀθ + ε‖θ − θ₀‖² / 2,
    β(θ) = prox_sJ(β₀ + sAᵀθ),    r(θ) = prox_s‖·‖(r₀ + sθ).

Its Hessian is a multiple of the identity plus one column per cluster, so a Newton step
costs O(nk min(n, k)) for k clusters. Zero residual is no special case.

Source: Li, Sun and Toh, "A highly efficient semismooth Newton augmented Lagrangian
method for solving Lasso problems" (2018); Luo, Sun, Toh and Xiu (2019) for Slope.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from sqrtbench.algorithms.block import Block, gram, inner, matvec, plus, rmatvec, scale_columns
from sqrtbench.algorithms.finish import exact_finish
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.pattern import cluster_columns, find_pattern
from sqrtbench.algorithms.subproblem import Step, Subproblem
from sqrtbench.algorithms.working_set import on_working_sets
from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

_FIRST_STEP = 3.0
_LARGEST_STEP = 1e9
_GROWTH = 5.0
# ε × s. It keeps the Hessian invertible at zero residual without slowing the dual.
_DUAL_DAMPING = 1e-4
# An inner solve ends when ‖∇φ‖ is this share of the distance moved over √s.
_INNER_TOLERANCE = 0.01
# The step grows after an inner solve this short, and shrinks after one this long.
_EASY, _HARD = 8, 40
# The method gives up after this many proximal steps with no smaller gap.
_PATIENCE = 25


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per proximal step."""
    return on_working_sets(problem, start, False, Newton(finish))


class Centre(NamedTuple):
    """The point that a proximal step starts from, and the step's length."""

    coef: Array
    residual: Array
    dual: Array
    step: float


class Trial(NamedTuple):
    """A dual point θ with Aᵀθ, β(θ), r(θ) and ∇φ(θ)."""

    dual: Array
    correlations: Array
    coef: Array
    residual: Array
    gradient: Array


class Newton:
    """The method, with the step length that it carries between working sets."""

    def __init__(self, finish: bool) -> None:
        self.finish = finish
        self.step = _FIRST_STEP

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each proximal step."""
        coef, residual, dual = start.coef, start.residual, start.dual
        order = np.arange(len(coef))
        self.step = max(self.step / _GROWTH**2, _FIRST_STEP)
        best_gap, idle = math.inf, 0
        while idle < _PATIENCE:
            trial, n_newton = _minimise(sub, Centre(coef, residual, dual, self.step), order)
            coef, residual, dual = trial.coef, trial.residual, trial.dual
            if n_newton <= _EASY:
                self.step = min(self.step * _GROWTH, _LARGEST_STEP)
            elif n_newton >= _HARD:
                self.step /= _GROWTH
            step = sub.score(coef, dual)
            if self.finish:
                step = exact_finish(sub, step, find_pattern(sub.penalty, coef, order))
            best_gap, idle = (step.gap, 0) if step.gap < 0.99 * best_gap else (best_gap, idle + 1)
            yield step


def _minimise(sub: Subproblem, centre: Centre, order: Indices) -> tuple[Trial, int]:
    """Minimise φ; return the minimiser and the number of Newton steps it took."""
    block, y, penalty = sub.block, sub.y, sub.penalty
    trial = _evaluate(block, y, penalty, centre, centre.dual, rmatvec(block, centre.dual), order)
    for count in range(_HARD):
        moved = math.hypot(norm(trial.coef - centre.coef), norm(trial.residual - centre.residual))
        if norm(trial.gradient) <= max(
            _INNER_TOLERANCE * moved / math.sqrt(centre.step), 1e-15 * (1 + centre.step)
        ):
            return trial, count
        direction = _newton_direction(sub, centre, trial, order)
        trial, length = _line_search(block, y, penalty, centre, trial, direction, order)
        if length == 0:
            break
    return trial, _HARD


def _newton_direction(sub: Subproblem, centre: Centre, trial: Trial, order: Indices) -> Array:
    """Solve (aI + WWᵀ + bbᵀ) d = −∇φ / s, on whichever side of W is smaller."""
    pattern = find_pattern(sub.penalty, trial.coef, order)
    W = cluster_columns(sub.block, pattern)
    if sub.penalty.is_sorted:
        scale_columns(W, 1 / np.sqrt(pattern.starts[1:] - pattern.starts[:-1]))
    length = norm(trial.residual)
    share = length / (length + centre.step)
    a = share + _DUAL_DAMPING / centre.step**2
    b = trial.residual * (math.sqrt(1 - share) / length if length else 0.0)

    sides = np.array([trial.gradient, b])
    n_clusters = len(pattern.magnitudes)
    if n_clusters >= len(b):
        solved = _solve_shifted(gram(W, of_rows=True), a, sides)
    elif n_clusters:
        small = _solve_shifted(gram(W), a, np.array([rmatvec(W, side) for side in sides]))
        solved = (sides - np.array([matvec(W, side) for side in small])) / a
    else:
        solved = sides / a
    # Sherman and Morrison's formula adds the residual's rank-one term.
    return (solved[1] * (b.dot(solved[0]) / (1 + b.dot(solved[1]))) - solved[0]) / centre.step


def _solve_shifted(matrix: Array, shift: float, sides: Array) -> Array:
    diagonal = matrix.ravel("K")[:: len(matrix) + 1]
    diagonal += max(shift, 1e-14 * diagonal.max())
    return dposv(matrix.T, sides.T, lower=True, overwrite_a=True)[1].T


@kernel
def _evaluate(
    block: Block,
    y: Array,
    penalty: Penalty,
    centre: Centre,
    dual: Array,
    correlations: Array,
    order: Indices,
) -> Trial:
    step = centre.step
    coef = prox(penalty, plus(centre.coef, step, correlations), step, order)
    residual = plus(centre.residual, step, dual)
    length = math.sqrt(inner(residual, residual))
    shrinkage = 1 - step / length if length > step else 0.0
    gradient = matvec(block, coef)
    for i in range(len(y)):
        residual[i] *= shrinkage
        gradient[i] += residual[i] - y[i] + _DUAL_DAMPING / step * (dual[i] - centre.dual[i])
    return Trial(dual, correlations, coef, residual, gradient)


@kernel
def _line_search(
    block: Block,
    y: Array,
    penalty: Penalty,
    centre: Centre,
    start: Trial,
    direction: Array,
    order: Indices,
) -> tuple[Trial, float]:
    """Go near the minimum of φ along a direction, judged by slopes, which round less."""
    change = rmatvec(block, direction)
    first_slope = inner(start.gradient, direction)
    low, low_slope, high, high_slope = 0.0, first_slope, 1.0, 0.0
    best, length = start, 1.0
    if not first_slope < 0.0:
        return start, 0.0
    for attempt in range(60):
        dual = plus(start.dual, length, direction)
        correlations = plus(start.correlations, length, change)
        trial = _evaluate(block, y, penalty, centre, dual, correlations, order)
        slope = inner(trial.gradient, direction)
        if abs(slope) <= -0.3 * first_slope or (attempt == 0 and slope < 0.0):
            return trial, length
        if slope < 0.0:
            best, low, low_slope = trial, length, slope
        else:
            high, high_slope = length, slope
        share = low_slope / (low_slope - high_slope)
        length = low + (high - low) * min(max(share, 0.1 if low == 0.0 else 0.3), 0.7)
    return best, low
