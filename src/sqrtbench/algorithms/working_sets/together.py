"""Points of many problems on one X, solved apart and certified together.

A product of X with a hundred vectors costs about ten passes, not a hundred.
"""

import time
from collections.abc import Iterator
from itertools import chain

from sqrtbench.algorithms.working_sets.outer_loop import MARGIN
from sqrtbench.algorithms.working_sets.subproblem import Step
from sqrtbench.core.certificate import Certificate, Point, certify_many
from sqrtbench.core.interrupts import deliver
from sqrtbench.core.types import Matrix

# Vectors are certified together up to this many entries, 12 MB, in multiples of that many.
_ENTRIES, _FEWEST = 1_500_000, 16
# A method that needs more steps is left to the loop of a single solve, which can tell a stall.
_MOST_STEPS = 2000
# Under this share of y, a residual that a method holds up on purpose calls for a pass.
_SMALL_RESIDUAL = 0.1


def batch_of(X: Matrix) -> int:
    """Return how many points to certify at a time."""
    return max(_ENTRIES // max(X.shape) // _FEWEST, 1) * _FEWEST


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


def as_point(step: Step, barred: int = -1) -> Point:
    """Return a step in the whole problem's terms."""
    return Point(step.sub.problem, step.sub.lift_coef(step.coef), step.sub.lift_dual(step), barred)


def certify_together(points: list[Point]) -> list[Certificate]:
    """Return the certificate of each point."""
    size = batch_of(points[0].problem.X) if points else 1
    return list(chain(*(certify_many(points[k : k + size]) for k in range(0, len(points), size))))
