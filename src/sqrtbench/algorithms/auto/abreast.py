"""Many responses abreast: each takes a step on its own working set, and one product checks all.

On tall X they share the Gram matrix of all columns, and X is not read again. What the policy learns
from one response, it knows for the next.
"""

import time
from functools import partial

import numpy as np

from sqrtbench.algorithms.auto.lockstep import Lockstep
from sqrtbench.algorithms.auto.policy import MOST_GRAM_COLUMNS, Policy
from sqrtbench.algorithms.driver import Log
from sqrtbench.algorithms.exact.pattern import count_atoms
from sqrtbench.algorithms.methods.homotopy.small import FEW_COLUMNS, follow_on_gram, pivot_at_once
from sqrtbench.algorithms.result import Stage
from sqrtbench.algorithms.working_sets.choice import LARGE, Growth
from sqrtbench.algorithms.working_sets.gram_proofs import certify_on_gram
from sqrtbench.algorithms.working_sets.subproblem import Form, Subproblem
from sqrtbench.algorithms.working_sets.together import (
    as_point,
    certify_together,
    is_over,
    last_step,
)
from sqrtbench.algorithms.workspace.block import dense_block
from sqrtbench.algorithms.workspace.copies import gather
from sqrtbench.algorithms.workspace.gram import gram
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate, Point, certify_zero
from sqrtbench.core.problem import Problem

# The Gram matrix of this many columns costs as much as solving for one response without it.
_COLUMNS_PER_RESPONSE = 60
# It is made if it is no larger than X, or than this many entries, 8 MB.
_SMALL_GRAM = 1_000_000
# Responses go in lockstep if there is one for so many columns, which repays the inverse, and if
# the columns are few, or at most so many for each one in a support.
_COLUMNS_PER_INVERSE, _FEW_IN_LOCKSTEP, _COLUMNS_PER_ACTIVE = 10, 200, 5
# A round costs more than a column does, so working sets grow this much faster than is usual.
_SPEED = 3
# Pivots in one call cannot resolve a residual under this share of y.
_NO_RESIDUAL = 1e-4
# While many columns are waiting, a round ends at this share of the gap.
_GAP_SHARE = 0.05
# A response is left to a single solve after this many rounds.
_MOST_ROUNDS = 20
# Threads take turns at the Python around each step, so they pay from this many seconds a step.
_HEAVY = 5e-4


class Abreast:
    """What the responses of one call share.

    Attributes
    ----------
    is_heavy
        Whether those so far took long enough to be worth threads.
    """

    def __init__(self, base: Problem, n_responses: int, tol: float, log: Log) -> None:
        self.tol, self.log, self.is_heavy = tol, log, False
        self.whole: Workspace | None = None
        size = len(base.weights)
        is_small = size <= MOST_GRAM_COLUMNS and size**2 <= max(4 * base.X.size, _SMALL_GRAM)
        if is_small and size <= _COLUMNS_PER_RESPONSE * n_responses:
            self.whole = Workspace(base)
            self.whole.hold(np.arange(size))
            self.block = dense_block(self.whole.gram())
        self.lockstep: Lockstep | None = None
        self.may_lock = size <= min(_COLUMNS_PER_INVERSE * n_responses, len(base.y))
        self.n_active = 0.0

    def solve(
        self, problems: list[Problem], barred: list[int], histories: list[list[Stage]]
    ) -> list[Certificate]:
        """Return a certificate for each problem, as a rule within the tolerance."""
        policy, zero = Policy(self.tol), np.zeros(len(problems[0].weights))
        if self.whole is None:
            found = [certify_zero(problem) for problem in problems]
        else:
            pairs = zip(problems, barred, strict=True)
            found = self._certified([Point(problem, zero, None, j) for problem, j in pairs])
        self._start_in_lockstep(problems, barred, found, histories)
        left = {k: Growth(speed=_SPEED) for k, at in enumerate(found) if at.gap > self.tol}
        began, n_steps = time.thread_time(), 1
        for count in range(_MOST_ROUNDS):
            if not left or is_over(self.log.deadline):
                break
            steps = [
                self._step(
                    policy,
                    Point(problems[k], found[k].coef, None, barred[k]),
                    found[k],
                    left[k],
                    count == 0,
                )
                for k in left
            ]
            n_steps += len(steps)
            checked = self._certified([point for point, _, _ in steps])
            for k, (point, method, size), new in zip(list(left), steps, checked, strict=True):
                histories[k].append(self.log.stage(new.gap, method, size))
                is_stuck = new.value >= found[k].value and new.gap >= found[k].gap
                # A single solve keeps a large support's columns from round to round.
                is_large = self.whole is None and np.count_nonzero(point.coef) > LARGE
                is_exact_fit = (
                    new.sigma * len(point.problem.y) ** 0.5
                    < _NO_RESIDUAL * point.problem.response_norm
                )
                if new.gap <= self.tol or is_stuck or is_large or is_exact_fit:
                    del left[k]
                found[k] = new
        self.is_heavy = time.thread_time() - began > _HEAVY * n_steps
        self.n_active = float(np.mean([np.count_nonzero(at.coef) for at in found]))
        return found

    def _certified(self, points: list[Point]) -> list[Certificate]:
        """Certify on the Gram matrix where it has the digits, and otherwise on X."""
        found = (
            certify_on_gram(self.whole, points, self.tol) if self.whole else [None] * len(points)
        )
        rest = iter(certify_together([p for p, at in zip(points, found, strict=True) if not at]))
        return [at or next(rest) for at in found]

    def _start_in_lockstep(
        self,
        problems: list[Problem],
        barred: list[int],
        found: list[Certificate],
        histories: list[list[Stage]],
    ) -> None:
        size, left = len(found[0].coef), [k for k, at in enumerate(found) if at.gap > self.tol]
        is_cheap = size <= max(_FEW_IN_LOCKSTEP, _COLUMNS_PER_ACTIVE * self.n_active)
        if not (self.whole and self.may_lock and is_cheap and left):
            return
        self.lockstep = self.lockstep or Lockstep(self.whole)
        some, bars = [problems[k] for k in left], np.array(barred)[left]
        coefs = self.lockstep.solve(some, bars, self.tol, partial(is_over, self.log.deadline))
        points = [
            Point(problems[k], coef, None, barred[k]) for k, coef in zip(left, coefs, strict=True)
        ]
        for k, new in zip(left, self._certified(points), strict=True):
            found[k] = min(found[k], new, key=lambda at: at.value)
            histories[k].append(self.log.stage(found[k].gap, "admm (lockstep)", size))
        self.may_lock = 2 * sum(found[k].gap <= self.tol for k in left) >= len(left)

    def _step(
        self, policy: Policy, point: Point, found: Certificate, growth: Growth, is_first: bool
    ) -> tuple[Point, str, int]:
        """Return the solution on a response's next working set, how it was found, and that size."""
        problem, whole = point.problem, self.whole
        if whole is not None and not problem.penalty.is_sorted:
            # The Lasso's methods read only the rows of the support, so they need no working set.
            sub = Subproblem(problem, whole, None, Form.GRAM, point.barred)
            n_atoms = max(policy.n_expected, int(np.count_nonzero(point.coef)))
            if is_first and 2 * n_atoms < FEW_COLUMNS:
                coef = follow_on_gram(sub, point.coef)
                policy.n_expected = int(np.count_nonzero(coef))
                return point._replace(coef=coef), "homotopy", len(coef)
            return self._iterate(policy, sub, found, point, self.tol)
        columns = growth.next_columns(problem, found)
        columns = columns[columns != point.barred]
        if len(columns) <= FEW_COLUMNS:
            if whole is None:
                block = gather(problem.X, columns, problem.fit_intercept)
                products = gram(block)
            else:
                block, factors = self.block, whole.factors[columns]
                products = whole.gram()[columns[:, None], columns] / (factors * factors[:, None])
            coef = pivot_at_once(problem, columns, block, products, point.coef)
            return point._replace(coef=coef), "homotopy", len(columns)
        space = Workspace(problem) if whole is None else whole.part(columns)
        space.hold(columns)
        goal = max(self.tol, _GAP_SHARE * found.gap) if growth.is_crowded else self.tol
        return self._iterate(policy, Subproblem(problem, space), found, point, goal)

    def _iterate(
        self, policy: Policy, sub: Subproblem, found: Certificate, point: Point, goal: float
    ) -> tuple[Point, str, int]:
        start, policy.tol = sub.start_at(found), goal
        step = last_step(policy(start.sub, start), start, goal, self.log.deadline)
        policy.n_expected = count_atoms(sub.penalty, step.coef)
        return as_point(step, point.barred), step.method, len(step.coef)
