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

import numpy as np

from sqrtbench.algorithms.finish import with_exact_finish
from sqrtbench.algorithms.iterate import ROUNDING_GAP, Iterate
from sqrtbench.algorithms.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate, certify
from sqrtbench.core.penalty import dual_norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# Fewer columns than this cost less to iterate on than a step's fixed overhead.
_FIRST_SIZE = 30
# The next pass comes when the gap on the working set is this share of the whole gap.
_GAP_SHARE = 0.2
# A working set is kept while the whole gap is at most this many times its own.
_TOLERATED_EXCESS = 1.5
# A slow method gets a pass anyway after this many steps, or a quarter of all so far.
_STEPS_BETWEEN_PASSES = 20


class Method(Protocol):
    """An iteration on subproblems. It may keep step sizes from one to the next."""

    def __call__(self, sub: Subproblem, coef: Array, dual: Array) -> Iterator[Step]:
        """Yield at least one step from this start; end only if no more can be gained."""


def on_working_sets(
    problem: Problem, start: Certificate | None, finish: bool, method: Method
) -> Iterator[Iterate]:
    """Yield the iterates of a method that runs on a changing set of columns."""
    n_samples, n_features = problem.X.shape
    certificate = first_point(problem, start)
    yield Iterate.certified(certificate)
    dual = certificate.dual * math.sqrt(n_samples)
    columns = np.empty(0, np.int64)
    gap_at_pruning, n_steps = math.inf, 0

    while certificate.gap > ROUNDING_GAP:
        # Columns leave only after real progress, so the sets cannot cycle.
        if certificate.gap < gap_at_pruning / 2:
            gap_at_pruning, columns = certificate.gap, columns[:0]
        columns = choose_columns(certificate, columns)
        sub = Subproblem.restrict(problem, columns)
        steps = method(sub, certificate.coef[columns] / sub.units, dual)
        if finish:
            steps = with_exact_finish(sub, steps)

        last_pass = n_steps
        for step in steps:
            n_steps += 1
            coef, theta = sub.lift(step, n_features)
            overdue = n_steps - last_pass >= max(_STEPS_BETWEEN_PASSES, n_steps // 4)
            if step.gap > max(_GAP_SHARE * certificate.gap, ROUNDING_GAP) and not overdue:
                yield Iterate(coef, theta)
                continue
            certificate, last_pass = certify(problem, coef, theta), n_steps
            yield Iterate.certified(certificate)
            if certificate.gap <= ROUNDING_GAP or _lacks_columns(problem, certificate, step, sub):
                break
        else:
            certificate = certify(problem, coef, theta)
            yield Iterate.certified(certificate)
            if not _lacks_columns(problem, certificate, step, sub):
                return
        dual = step.dual


def first_point(problem: Problem, start: Certificate | None) -> Certificate:
    """Return the start, unless there is none or zero is optimal, and so exactly right."""
    at_zero = certify(problem, np.zeros(len(problem.weights)))
    return at_zero if start is None or at_zero.gap <= ROUNDING_GAP else start


def choose_columns(certificate: Certificate, kept: Indices) -> Indices:
    """Return the support, the kept columns, and the most correlated of the others."""
    priority = np.abs(certificate.correlations)
    taken = certificate.coef != 0
    n_new = max(_FIRST_SIZE, int(np.count_nonzero(taken)))
    taken[kept] = True
    n_left_out = len(priority) - np.count_nonzero(taken) - n_new
    if n_left_out <= 0:
        return np.arange(len(priority))
    priority[taken] = np.inf
    return np.sort(np.argpartition(priority, n_left_out)[n_left_out:])


def _lacks_columns(problem: Problem, certificate: Certificate, step: Step, sub: Subproblem) -> bool:
    if certificate.gap <= _TOLERATED_EXCESS * step.gap:
        return False
    # The gaps also differ by rounding, so check that outside columns are to blame.
    penalty, correlations = problem.penalty, certificate.correlations
    inside = penalty._replace(weights=penalty.weights[: len(sub.columns)])
    return dual_norm(inside, correlations[sub.columns]) < dual_norm(penalty, correlations)
