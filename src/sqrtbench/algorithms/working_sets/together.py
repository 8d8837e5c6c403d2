"""Points of many problems on one X, solved apart and certified together.

A product of X with a hundred vectors costs about ten passes, not a hundred. If the Gram matrix of
all columns is at hand, X is not read at all.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.result import NonZeros
from sqrtbench.algorithms.working_sets.outer_loop import MARGIN
from sqrtbench.algorithms.working_sets.subproblem import Step
from sqrtbench.algorithms.workspace.block import dense_block, matvec
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.blas import dot
from sqrtbench.core.certificate import Certificate, Point, certify_from_products, certify_many
from sqrtbench.core.design import correlate, predict
from sqrtbench.core.interrupts import deliver
from sqrtbench.core.problem import centre
from sqrtbench.core.types import EPS, Array, Indices, Matrix

# Vectors are certified together up to this many entries, 12 MB, in multiples of that many.
_ENTRIES, _FEWEST = 1_500_000, 16
# A product from the Gram matrix is taken to be off by this many roundings of its terms.
_ROUNDINGS = 8
# That may use up this share of the tolerance. Otherwise the point is certified on X.
_ROUNDING_SHARE = 0.2
# A method that needs more steps is left to the loop of a single solve, which can tell a stall.
_MOST_STEPS = 2000
# Under this share of y, a residual that a method holds up on purpose calls for a pass.
_SMALL_RESIDUAL = 0.1


def batch_of(X: Matrix, whole: "WholeGram | None" = None) -> int:
    """Return how many points to certify at a time."""
    return max(_ENTRIES // (X.shape[1] if whole else max(X.shape)) // _FEWEST, 1) * _FEWEST


def is_over(deadline: float | None) -> bool:
    """Return whether the time is up. A signal that was kept is handled here."""
    deliver()
    return deadline is not None and time.perf_counter() >= deadline


def last_step(steps: Iterator[Step], start: Step, tol: float, deadline: float | None) -> Step:
    """Return the step with which a method reaches a gap, or can go no further without a pass."""
    step = start
    for count, step in enumerate(steps):
        if step.gap <= MARGIN * tol or (step.wants_pass and step.length < _SMALL_RESIDUAL):
            break
        if is_over(deadline) or count > _MOST_STEPS:
            break
    return step


class WholeGram:
    """A workspace on all columns, which certifies from its Gram matrix."""

    def __init__(self, space: Workspace) -> None:
        problem, self.space = space.problem, space
        n_rows, size = problem.X.shape
        space.hold(np.arange(size))
        self.block = dense_block(space.gram())
        self.places = np.argsort(space.columns)
        self.inverse = 1 / space.factors[self.places]
        self.means = np.zeros(size)
        if problem.fit_intercept:
            self.means = correlate(problem.X, np.full(n_rows, 1 / n_rows))
        # Rounding follows the norms of the columns before they are centred.
        self.norms = np.sqrt(space.squares[self.places] * self.inverse**2 + n_rows * self.means**2)
        self.longest = self.norms.max()

    def products(self, columns: Indices) -> Array:
        """Return the Gram matrix of some columns, centred but not scaled."""
        places, inverse = self.places[columns], self.inverse[columns]
        return self.space.gram()[places[:, None], places] * (inverse * inverse[:, None])

    def certify(self, point: Point, tol: float) -> Certificate | None:
        """Return a certificate that leaves out the residual and the dual point, which is along it.

        Its gap allows for rounding. If that is too much for the tolerance, there is none.
        """
        problem, coef, _, barred = point
        scaled = (coef * self.inverse)[self.space.columns]
        pulls = (
            problem.response_correlations - matvec(self.block, scaled)[self.places] * self.inverse
        )
        if barred >= 0:
            pulls[barred] = 0.0
        fit = problem.response_norm**2 - dot(coef, problem.response_correlations)
        square, bulk = fit - dot(coef, pulls), problem.response_norm + dot(np.abs(coef), self.norms)
        if not square > 0:
            return None
        least_pull = problem.weights[0] * math.sqrt(len(problem.y) * square)
        error = _ROUNDINGS * EPS * bulk * (bulk / square + self.longest / least_pull)
        if not error <= _ROUNDING_SHARE * tol:
            return None
        intercept = problem.offset - dot(self.means, coef)
        return certify_from_products(problem, coef, float(intercept), square, fit, pulls, error)


def as_point(step: Step, barred: int = -1) -> Point:
    """Return a step in the whole problem's terms."""
    return Point(step.sub.problem, step.sub.lift_coef(step.coef), step.sub.lift_dual(step), barred)


def certify_together(points: list[Point], tol: float, whole: WholeGram | None) -> list[Certificate]:
    """Return the certificate of each point."""
    found: list = [whole and whole.certify(point, tol) for point in points]
    left = [k for k in range(len(points)) if found[k] is None]
    for first in range(0, len(left), size := batch_of(points[0].problem.X)):
        some = left[first : first + size]
        for k, certificate in zip(some, certify_many([points[k] for k in some]), strict=True):
            found[k] = certificate
    return found


def dual_along_residual(
    X: Matrix, y: Array, non_zeros: NonZeros, centred: bool, excess: float
) -> Array:
    """Return the dual point that `WholeGram.certify` leaves out."""
    fitted = predict(X, non_zeros())
    residual = centre(centre(y) - fitted) if centred else y - fitted
    return residual / (excess * math.sqrt(len(y) * dot(residual, residual)))
