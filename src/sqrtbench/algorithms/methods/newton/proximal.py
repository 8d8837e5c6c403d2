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

from sqrtbench.algorithms.methods.clusters import find_clusters
from sqrtbench.algorithms.methods.finish import finished
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.methods.newton.hessian import solve_hessian
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.vectors import assign, inner, plus
from sqrtbench.core.certificate import norm
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.problem import Member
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


class Newton(Method):
    """The method. Its step length lasts between working sets."""

    name = "newton"
    accepts = Accepts(compressed=True, gram_width=1)
    step = _FIRST_STEP
    member: Member | None = None

    @classmethod
    def takes(cls, penalty: Penalty) -> bool:
        """Its Hessian is made of clusters."""
        return penalty.is_piecewise_linear

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield the result of each proximal step."""
        kept = self.step / _GROWTH**2 if start.sub.member is self.member else 0.0
        self.member, self.step = start.sub.member, max(kept, _FIRST_STEP)
        best = start
        for step in self._until_idle(start, 1.0):
            best = step if step.gap < best.gap else best
            yield step
        left = max(best.length, best.value - best.bound)
        if 0 < left < _ZOOM_UNDER:
            self.step = _FIRST_STEP
            yield from self._until_idle(best, left)

    def _until_idle(self, start: Step, unit: float) -> Iterator[Step]:
        sub, coef, residual, dual = start.sub, start.coef, start.residual, start.dual
        order, best_gap, n_idle = np.arange(len(coef)), start.gap, 0
        while n_idle < _PATIENCE:
            trial, n_newton = _minimise(sub, Centre(coef, residual, dual, self.step, unit), order)
            if n_newton <= _EASY:
                self.step = min(self.step * _GROWTH, _LARGEST_STEP)
            elif n_newton >= _HARD:
                self.step /= _GROWTH
            step = sub.score(trial.coef, trial.dual)
            step = finished(step) if self.finish else step
            # An inner solve that failed may be far off, and going on from it would undo the rest.
            if n_newton < _HARD or step.gap < best_gap:
                coef, residual, dual = trial.coef, trial.residual, trial.dual
            n_idle += 1
            if step.gap < _NO_GAIN * best_gap:
                best_gap, n_idle = step.gap, 0
            yield step


def _minimise(sub: Subproblem, centre: Centre, order: Indices) -> tuple[Trial, int]:
    """Minimise φ; return the minimiser and the number of Newton steps it took."""
    problem = sub.block, sub.y, sub.penalty, centre
    trial = _trial_at(centre.dual, rmatvec(sub.block, centre.dual))
    _evaluate(*problem, trial, order)
    for count in range(_HARD):
        moved = math.hypot(norm(trial.coef - centre.coef), norm(trial.residual - centre.residual))
        if norm(trial.gradient) <= max(
            _INNER_TOLERANCE * moved / math.sqrt(centre.step),
            _GRADIENT_ROUNDING * (1 + centre.step * centre.unit),
        ):
            return trial, count
        direction = _newton_direction(sub, trial, centre, order)
        following = _trial_at(trial.dual, trial.correlations)
        if not _line_search(*problem, trial, direction, following, order):
            break
        trial = following
    return trial, _HARD


def _trial_at(dual: Array, correlations: Array) -> Trial:
    """Return a trial that is still to be evaluated."""
    coef, residual, gradient = np.empty(len(correlations)), np.empty(len(dual)), np.empty(len(dual))
    return Trial(dual.copy(), correlations.copy(), coef, residual, gradient)


def _newton_direction(sub: Subproblem, trial: Trial, centre: Centre, order: Indices) -> Array:
    """Solve (aI + WWᵀ + bbᵀ) d = −∇φ / s."""
    clusters = find_clusters(sub.penalty, trial.coef, order)
    length, step = norm(trial.residual), centre.step * centre.unit
    share = length / (length + step)
    a = share + _DUAL_DAMPING / centre.step**2
    b = trial.residual * (math.sqrt(1 - share) / length if length else 0.0)
    of_gradient, of_b = solve_hessian(sub.block, clusters, a, np.array([trial.gradient, b]))
    # Sherman and Morrison's formula adds the residual's rank-one term.
    return (of_b * (b.dot(of_gradient) / (1 + b.dot(of_b))) - of_gradient) / step


@kernel
def _evaluate(
    block: Block, y: Array, penalty: Penalty, centre: Centre, trial: Trial, order: Indices
) -> None:
    """Fill in what follows from a trial's dual point."""
    dual, correlations, coef, residual, gradient = trial
    step, damping = centre.step * centre.unit, _DUAL_DAMPING * centre.unit / centre.step
    assign(coef, plus(centre.coef, step, correlations))
    penalty.prox(coef, step, order)
    assign(residual, plus(centre.residual, step, dual))
    length = math.sqrt(inner(residual, residual))
    shrinkage = 1 - step / length if length > step else 0.0
    fitted = matvec(block, coef)
    for i in range(len(y)):
        residual[i] *= shrinkage
        gradient[i] = fitted[i] + residual[i] - y[i] + damping * (dual[i] - centre.dual[i])


@kernel
def _line_search(
    block: Block,
    y: Array,
    penalty: Penalty,
    centre: Centre,
    start: Trial,
    direction: Array,
    trial: Trial,
    order: Indices,
) -> bool:
    """Leave a trial near the minimum of φ along a direction; return whether that was a move.

    It is judged by slopes, which round less than values do.
    """
    change = rmatvec(block, direction)
    first_slope = inner(start.gradient, direction)
    if not first_slope < 0.0:
        return False
    low, low_slope, high, high_slope, length = 0.0, first_slope, 1.0, 0.0, 1.0
    for attempt in range(_MOST_TRIALS + 1):
        length = length if attempt < _MOST_TRIALS else low
        assign(trial.dual, plus(start.dual, length, direction))
        assign(trial.correlations, plus(start.correlations, length, change))
        _evaluate(block, y, penalty, centre, trial, order)
        slope = inner(trial.gradient, direction)
        if abs(slope) <= -_FLAT_ENOUGH * first_slope or (attempt == 0 and slope < 0.0):
            return True
        if slope < 0.0:
            low, low_slope = length, slope
        else:
            high, high_slope = length, slope
        # A secant step, kept away from the ends since the slope has kinks.
        share = low_slope / (low_slope - high_slope)
        length = low + (high - low) * min(max(share, 0.1 if low == 0.0 else 0.3), 0.7)
    return low > 0.0
