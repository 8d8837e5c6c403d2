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

from sqrtbench.algorithms.exact.finish import exact_finish
from sqrtbench.algorithms.exact.pattern import Pattern, find_pattern
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.newton.hessian import Hessian
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.vectors import inner, plus
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.types import Array, Indices

# The step s starts short, where Newton converges at once, and stops where rounding sets in.
_FIRST_STEP, _LARGEST_STEP = 3.0, 1e9
_GROWTH = 5.0
# ε × s. It keeps the Hessian invertible at zero residual without slowing the dual.
_DUAL_DAMPING = 1e-4
# An inner solve ends when ‖∇φ‖ is this share of the distance moved over √s.
_INNER_TOLERANCE = 0.1
# ∇φ carries rounding of about this times 1 + s.
_GRADIENT_ROUNDING = 1e-15
# A line search ends once the slope is this share of the first, or after this many trials.
_FLAT_ENOUGH, _MOST_TRIALS = 0.3, 60
# The step grows after an inner solve this short, and shrinks after one this long.
_EASY, _HARD = 8, 40
# The method gives up after this many proximal steps that leave this share of the gap.
_PATIENCE, _NO_GAIN = 25, 0.99
# If it gives up with residual and gap both under this, it starts again with steps measured
# in their unit: all that is left to decide is at that scale, where a step of 1 is far too long.
_ZOOM_UNDER = 1e-5


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per proximal step."""
    return on_rows(task._replace(finish=False), Newton(task.finish))


class Centre(NamedTuple):
    """The point that a proximal step starts from, and the step's length in its unit."""

    coef: Array
    residual: Array
    dual: Array
    step: float
    unit: float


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
        self.step = max(self.step / _GROWTH**2, _FIRST_STEP)
        best = start
        for step in self._until_idle(sub, start, 1.0):
            best = step if step.gap < best.gap else best
            yield step
        left = max(norm(best.residual), best.value - best.bound)
        if 0 < left < _ZOOM_UNDER:
            self.step = _FIRST_STEP
            yield from self._until_idle(sub, best, left)

    def _until_idle(self, sub: Subproblem, start: Step, unit: float) -> Iterator[Step]:
        coef, residual, dual = start.coef, start.residual, start.dual
        order, hessian = np.arange(len(coef)), Hessian(sub.block)
        best_gap, idle = math.inf, 0
        while idle < _PATIENCE:
            centre = Centre(coef, residual, dual, self.step, unit)
            trial, n_newton = _minimise(sub, centre, hessian, order)
            coef, residual, dual = trial.coef, trial.residual, trial.dual
            if n_newton <= _EASY:
                self.step = min(self.step * _GROWTH, _LARGEST_STEP)
            elif n_newton >= _HARD:
                self.step /= _GROWTH
            step = sub.score(coef, dual)
            if self.finish:
                step = exact_finish(sub, step, find_pattern(sub.penalty, coef, order))
            best_gap, idle = (
                (step.gap, 0) if step.gap < _NO_GAIN * best_gap else (best_gap, idle + 1)
            )
            yield step


def _minimise(
    sub: Subproblem, centre: Centre, hessian: Hessian, order: Indices
) -> tuple[Trial, int]:
    """Minimise φ; return the minimiser and the number of Newton steps it took."""
    block, y, penalty = sub.block, sub.y, sub.penalty
    trial = _evaluate(block, y, penalty, centre, centre.dual, rmatvec(block, centre.dual), order)
    for count in range(_HARD):
        moved = math.hypot(norm(trial.coef - centre.coef), norm(trial.residual - centre.residual))
        if norm(trial.gradient) <= max(
            _INNER_TOLERANCE * moved / math.sqrt(centre.step),
            _GRADIENT_ROUNDING * (1 + centre.step * centre.unit),
        ):
            return trial, count
        pattern = find_pattern(penalty, trial.coef, order)
        direction = _newton_direction(hessian, pattern, trial, centre)
        trial, length = _line_search(block, y, penalty, centre, trial, direction, order)
        if length == 0:
            break
    return trial, _HARD


def _newton_direction(hessian: Hessian, pattern: Pattern, trial: Trial, centre: Centre) -> Array:
    """Solve (aI + WWᵀ + bbᵀ) d = −∇φ / s."""
    length, step = norm(trial.residual), centre.step * centre.unit
    share = length / (length + step)
    a = share + _DUAL_DAMPING / centre.step**2
    b = trial.residual * (math.sqrt(1 - share) / length if length else 0.0)
    of_gradient, of_b = hessian.solve(pattern, a, np.array([trial.gradient, b]))
    # Sherman and Morrison's formula adds the residual's rank-one term.
    return (of_b * (b.dot(of_gradient) / (1 + b.dot(of_b))) - of_gradient) / step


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
    step, damping = centre.step * centre.unit, _DUAL_DAMPING * centre.unit / centre.step
    coef = prox(penalty, plus(centre.coef, step, correlations), step, order)
    residual = plus(centre.residual, step, dual)
    length = math.sqrt(inner(residual, residual))
    shrinkage = 1 - step / length if length > step else 0.0
    gradient = matvec(block, coef)
    for i in range(len(y)):
        residual[i] *= shrinkage
        gradient[i] += residual[i] - y[i] + damping * (dual[i] - centre.dual[i])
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
    for attempt in range(_MOST_TRIALS):
        dual = plus(start.dual, length, direction)
        correlations = plus(start.correlations, length, change)
        trial = _evaluate(block, y, penalty, centre, dual, correlations, order)
        slope = inner(trial.gradient, direction)
        if abs(slope) <= -_FLAT_ENOUGH * first_slope or (attempt == 0 and slope < 0.0):
            return trial, length
        if slope < 0.0:
            best, low, low_slope = trial, length, slope
        else:
            high, high_slope = length, slope
        # A secant step, kept away from the ends since the slope has kinks.
        share = low_slope / (low_slope - high_slope)
        length = low + (high - low) * min(max(share, 0.1 if low == 0.0 else 0.3), 0.7)
    return best, low
