"""Working sets: run a method on the columns that matter, and let a pass over X pick them.

A pass certifies the current point on the whole problem. If the whole gap is well above
the gap on the working set, columns are missing, and those most correlated with the dual
point join the support. For Slope, m columns take the m largest weights, which is exact
while the other coefficients are zero.

Source: Massias, Gramfort and Salmon, "Celer: a fast solver for the Lasso with dual
extrapolation" (2018).
"""

import math
from collections.abc import Iterator
from typing import Protocol

from sqrtbench.algorithms.exact.finish import with_exact_finish
from sqrtbench.algorithms.iterate import ROUNDING_GAP, Iterate
from sqrtbench.algorithms.working_sets.choice import is_held_up, next_columns
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate, certify, certify_zero
from sqrtbench.core.problem import Problem

# Fewer new columns than this cost less to iterate on than a step's fixed overhead.
FEWEST_NEW = 40
# A working set grows at least this fast until the gap has halved, so the sets cannot cycle.
_GROWTH = 1.1
# The next pass comes when the gap on the working set is this share of the whole gap.
_GAP_SHARE = 0.2
# A working set is kept while the whole gap is at most this many times its own.
_TOLERATED_EXCESS = 1.5
# A slow method gets a pass anyway after this many steps, or a quarter of all so far.
_STEPS_BETWEEN_PASSES = 20


class Method(Protocol):
    """An iteration on subproblems. It may keep step sizes from one to the next."""

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield at least one step from the start; end only if no more can be gained."""


def on_working_sets(
    problem: Problem,
    start: Certificate | None,
    finish: bool,
    method: Method,
    fewest_new: int = FEWEST_NEW,
) -> Iterator[Iterate]:
    """Yield the iterates of a method that runs on a changing set of columns."""
    certificate = _first_point(problem, start)
    yield Iterate.certified(certificate)
    gap_to_halve, size, n_steps, may_compress = math.inf, 0, 0, True

    while certificate.gap > ROUNDING_GAP:
        if certificate.gap < gap_to_halve / 2:
            gap_to_halve, size = certificate.gap, 0
        columns = next_columns(problem, certificate, fewest_new, int(_GROWTH * size))
        size = len(columns)
        sub = Subproblem.restrict(problem, columns, may_compress)
        steps = method(sub, sub.score(*sub.lower(certificate)))
        if finish:
            steps = with_exact_finish(sub, steps)

        last_pass = n_steps
        for step in steps:
            n_steps += 1
            if not (
                step.wants_pass
                or step.gap <= max(_GAP_SHARE * certificate.gap, ROUNDING_GAP)
                or n_steps - last_pass >= max(_STEPS_BETWEEN_PASSES, n_steps // 4)
            ):
                # Lifting a compressed dual point reads X; the residual will do for a curve.
                dual = None if sub.compression else sub.lift_dual(step.dual)
                yield Iterate(sub.lift_coef(step.coef), dual)
                continue
            certificate, last_pass = _make_pass(sub, step), n_steps
            yield Iterate.certified(certificate)
            if certificate.gap <= ROUNDING_GAP or _lacks_columns(sub, step, certificate):
                break
            if sub.compression and certificate.gap > _TOLERATED_EXCESS * step.gap:
                may_compress = False
                break
        else:
            if last_pass < n_steps:
                certificate = _make_pass(sub, step)
                yield Iterate.certified(certificate)
            if not _lacks_columns(sub, step, certificate):
                if not sub.compression:
                    return
                may_compress = False


def _first_point(problem: Problem, start: Certificate | None) -> Certificate:
    """Return the start if it is better than zero, unless zero is optimal and so exact."""
    at_zero = problem.response_norm / math.sqrt(len(problem.y))
    if start is not None and start.value < at_zero * (1 - ROUNDING_GAP):
        return start
    return certify_zero(problem)


def _make_pass(sub: Subproblem, step: Step) -> Certificate:
    return certify(sub.problem, sub.lift_coef(step.coef), sub.lift_dual(step.dual))


def _lacks_columns(sub: Subproblem, step: Step, certificate: Certificate) -> bool:
    if certificate.gap <= _TOLERATED_EXCESS * step.gap and not step.wants_pass:
        return False
    # The gaps also differ by rounding, so check that outside columns are to blame.
    return is_held_up(sub.problem, sub.columns, certificate)
