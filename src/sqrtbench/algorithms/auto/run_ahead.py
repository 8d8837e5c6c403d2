"""A path, many strengths at a time.

One working set serves as many strengths as its margin of spare columns promises. The methods keep
their factors from each to the next, and the Lasso's pivots simply go on along its exact path. The
points are then certified together by stretch.py, and only those that fail are solved again.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sqrtbench.algorithms.auto.costs import LEAST_FOR_ITERATIONS
from sqrtbench.algorithms.auto.policy import MOST_GRAM_COLUMNS, Policy
from sqrtbench.algorithms.auto.stretch import Stretch
from sqrtbench.algorithms.methods.homotopy.pivots import new_columns
from sqrtbench.algorithms.working_sets.gram_proofs import Proven
from sqrtbench.algorithms.working_sets.outlook import Outlook
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.working_sets.together import batch_of, is_over, last_step
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import INSIDE, MAY_BE_ZERO, Certificate
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# The Gram matrix of this many columns costs as much as certifying one strength on X.
_COLUMNS_PER_STRENGTH = 6
# A working set serves several strengths, so it takes at least this many spare columns.
_FEWEST_NEW = 80
# What is set up is taken to serve at most this many strengths.
_MOST_REPEATS = 25
# A stretch has at most so many points, and that many for each that X certifies at a time.
_MOST_POINTS, _BATCHES = 300, 3
# Under this share of y, the residual may be no dual point.
_SMALL_RESIDUAL = 0.01
# So many entries outgrow the cache. Rounded ones then shrink a gap by at most that factor.
_UNCACHED, _ROUNDED_SHARE = 200_000, 1e-4
# They get a new centre after so many steps, at most that many times.
_STEPS, _MOST_CENTRES = 25, 80


class RunAhead:
    """The workspace and the methods of one path, whose problem is that at scale 1."""

    def __init__(self, problem: Problem, space: Workspace, n_strengths: int, tol: float) -> None:
        self.problem, self.space, self.tol, self.policy = problem, space, tol, Policy(tol)
        fewest_new = max(new_columns(problem), _FEWEST_NEW)
        self.outlook = Outlook(problem, space, fewest_new, MOST_GRAM_COLUMNS)
        n_rows, n_columns = problem.X.shape
        if n_columns <= min(_COLUMNS_PER_STRENGTH * n_strengths, 2 * n_rows, MOST_GRAM_COLUMNS):
            space.hold(np.arange(n_columns))
            space.gram()

    @property
    def is_whole(self) -> bool:
        """Whether it has the Gram matrix of all columns."""
        gram = self.space.gram_so_far
        return len(gram) == len(self.problem.weights) and gram.itemsize == 8

    def solve(
        self, scales: Array, known: list[Certificate], deadline: float | None
    ) -> tuple[list[Certificate | Proven], list[str]]:
        """Solve at the first few scales. ``known`` holds a point for the first, and maybe more."""
        if self.is_whole:
            shortest = np.zeros(min(len(scales), _MOST_POINTS))
        else:
            most = min(_BATCHES * batch_of(self.problem.X), _MOST_POINTS)
            shortest = self.outlook.hold(scales, known)[:most]
        stretch = Stretch(self.problem, scales)
        self._run(stretch, shortest, known, deadline)
        found = stretch.certified(self.outlook.left_out, self.tol)
        self.outlook.note(scales, found, self.tol)
        return found, stretch.methods

    def _run(
        self, stretch: Stretch, shortest: Array, known: list[Certificate], deadline: float | None
    ) -> None:
        """Solve on the working set, until a residual is shorter than it was chosen for."""
        policy, scales, steps = self.policy, stretch.scales, list[Step]()
        while (place := len(stretch.coefs)) < len(shortest):
            if steps and policy.plan.method == "homotopy" and steps[-1].length > _SMALL_RESIDUAL:
                # Pricing and scoring would take longer than the few pivots to the next strength.
                ratios = scales[place : len(shortest)] / scales[place - 1 : len(shortest) - 1]
                limits = shortest[place:], steps[-1].length, LEAST_FOR_ITERATIONS
                coefs, is_stuck = policy.pivots.glide(ratios, *limits)
                stretch.extend(coefs, steps[-1].method)
                if not is_stuck:
                    return
                start = policy.pivots.resume(stretch.at(place := len(stretch.coefs)))
            else:
                start = self._start(stretch.at(place), steps, known[place : place + 1])
            policy.repeats = min(len(scales) - place, _MOST_REPEATS)
            stretch.add(step := self._solved(start, deadline))
            steps = [*steps[-1:], step]
            is_last = step.length < shortest[place] or _has_no_residual(step)
            if is_last or step.gap > self.tol or is_over(deadline):
                return

    def _start(self, problem: Problem, steps: list[Step], known: list[Certificate]) -> Step:
        if not steps:
            return Subproblem(problem, self.space).start_at(known[0])
        if self.policy.plan.method in ("homotopy", "groups"):
            return _predicted(problem, steps[-1:])
        if known:
            return steps[-1].sub.reweighted(problem).start_at(known[0])
        return _predicted(problem, steps)

    def _solved(self, step: Step, deadline: float | None) -> Step:
        """Return the solution from a start. Large columns are read rounded, about a true centre."""
        sub = step.sub
        if sub.space.is_dense and sub.space.n_entries > _UNCACHED:
            for _ in range(_MOST_CENTRES):
                if step.sub.is_gram or step.sub.form is Form.COMPRESSED:
                    break
                sub = Subproblem(sub.problem, sub.space)
                sub.centre = step = sub.score(step.coef, step.dual)
                goal = max(self.tol, _ROUNDED_SHARE * step.gap)
                step = last_step(islice(self._steps(sub, step), _STEPS), step, goal, deadline)
                if (
                    step.gap <= self.tol
                    or step.wants_pass
                    or _has_no_residual(step)
                    or is_over(deadline)
                ):
                    return step
        return last_step(self._steps(step.sub, step), step, self.tol, deadline)

    def _steps(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the policy's steps, but leave an exact fit to a single solve with its passes."""
        for step in self.policy(sub, start):
            yield step
            if _has_no_residual(step):
                return


def _has_no_residual(step: Step) -> bool:
    is_small = step.length < MAY_BE_ZERO * step.value
    return step.length < 1e-9 or (is_small and step.sub.norm(step.dual) < INSIDE)


def _predicted(problem: Problem, steps: list[Step]) -> Step:
    """Return a start from the last step or two. Between kinks, the path is a straight line."""
    last, sub = steps[-1], steps[-1].sub.reweighted(problem)
    if len(steps) == 2:
        weights = [step.sub.problem.weights[0] for step in steps]
        share = (weights[1] - problem.weights[0]) / max(weights[0] - weights[1], 1e-300)
        share = min(share * (last.length / steps[0].length) ** 0.5, 2.0)
        coef: Array = last.coef + share * (last.coef - steps[0].coef)
        coef *= coef * last.coef > 0
        return sub.score(coef)
    return sub.as_step(last.coef, last.dual, last.residual, last.correlations)
