"""A path, many strengths at a time.

One working set serves as many strengths as its margin of spare columns promises. The methods keep
their factors from each to the next, and the Lasso's pivots simply go on along its exact path. The
points are then certified together, and only those that fail are solved again.
"""

from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.auto.costs import LEAST_FOR_ITERATIONS
from sqrtbench.algorithms.auto.policy import MOST_GRAM_COLUMNS, Policy
from sqrtbench.algorithms.methods.homotopy.pivots import new_columns
from sqrtbench.algorithms.working_sets.choice import choose_columns
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.working_sets.together import (
    WholeGram,
    as_point,
    batch_of,
    certify_together,
    is_over,
    last_step,
)
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate, Point
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array

# The Gram matrix of this many columns costs as much as certifying one strength on X.
_COLUMNS_PER_STRENGTH = 6
# A working set has this many spare columns for each one in use, and that share may be idle.
_SPARE, _IDLE_SHARE = 0.7, 0.15
# The threshold may fall to this power of the largest correlation that was left out. The
# power grows by that factor while all points pass, and shrinks by it if many fail.
_FIRST_DARING, _BOLDER = 1.0, 1.2
# All columns are taken once this share of them is held, if most look set to follow.
_FORETASTE = 0.08
# What is set up is taken to serve at most this many strengths.
_MOST_REPEATS = 25
# Under this share of y, the residual may be no dual point.
_SMALL_RESIDUAL = 0.01


class RunAhead:
    """The workspace and the methods of one path."""

    def __init__(self, problem: Problem, space: Workspace, n_strengths: int, tol: float) -> None:
        self.problem, self.space, self.tol, self.policy = problem, space, tol, Policy(tol)
        self.daring = _FIRST_DARING
        n_rows, n_columns = problem.X.shape
        is_cheap = n_columns <= min(
            _COLUMNS_PER_STRENGTH * n_strengths, 2 * n_rows, MOST_GRAM_COLUMNS
        )
        self.whole = WholeGram(space) if is_cheap else None

    def solve(
        self, scales: list[float], known: list[Certificate], deadline: float | None
    ) -> list[tuple[Certificate, str]]:
        """Solve at the first few scales. ``known`` holds a point for the first, and maybe more."""
        reach, points, methods = 0.0 if self.whole else self._hold(scales, known), [], []
        for point, length, method in self._points(scales, known, deadline):
            points.append(point)
            methods.append(method)
            is_full = len(points) >= batch_of(self.problem.X, self.whole)
            if is_full or _threshold(point.problem, length) < reach or is_over(deadline):
                break
        gram = self.space.gram_so_far
        if self.whole is None and len(gram) == len(self.problem.weights) and gram.itemsize == 8:
            self.whole = WholeGram(self.space)
        found = certify_together(points, self.tol, self.whole)
        n_failed = sum(certificate.gap > self.tol for certificate in found)
        self.daring *= _BOLDER if n_failed == 0 else 1 / _BOLDER if 4 * n_failed > len(found) else 1
        return list(zip(found, methods, strict=True))

    def _points(
        self, scales: list[float], known: list[Certificate], deadline: float | None
    ) -> Iterator[tuple[Point, float, str]]:
        """Yield each solution on the working set, its residual's length and its method."""
        policy, steps, length = self.policy, list[Step](), 0.0
        for place, scale in enumerate(scales):
            problem = with_scaled_weights(self.problem, scale)
            if not steps:
                start = Subproblem(problem, self.space).start_at(known[0])
            elif policy.plan.method == "homotopy" and length > _SMALL_RESIDUAL:
                # Pricing and scoring would take longer than the few pivots to the next strength.
                sub = steps[-1].sub.reweighted(problem)
                if found := policy.pivots.glide(sub, length, LEAST_FOR_ITERATIONS):
                    length = found[1]
                    yield Point(problem, sub.lift_coef(found[0])), length, steps[-1].method
                    continue
                start = policy.pivots.resume()
            elif policy.plan.method in ("homotopy", "groups"):
                start = _predicted(problem, steps[-1:])
            elif place < len(known):
                start = steps[-1].sub.reweighted(problem).start_at(known[place])
            else:
                start = _predicted(problem, steps)
            policy.repeats = min(len(scales) - place, _MOST_REPEATS)
            step = last_step(policy(start.sub, start), start, self.tol, deadline)
            steps, length = [*steps[-1:], step], step.length
            yield as_point(step), length, step.method
            if step.gap > self.tol or length < 1e-9:
                return

    def _hold(self, scales: list[float], known: list[Certificate]) -> float:
        """Choose the working set, and return down to which `_threshold` it should serve."""
        weights, (n_rows, n_columns) = self.problem.weights, self.problem.X.shape
        # Each correlation is measured in the scale of its own point.
        pulls, is_used = np.zeros(n_columns), np.zeros(n_columns, bool)
        for scale, found in zip(scales, known, strict=False):
            np.maximum(pulls, np.abs(found.correlations) * (found.excess / scale), out=pulls)
            is_used |= found.coef != 0
        support = is_used.nonzero()[0]
        size = len(support) + max(new_columns(self.problem), int(_SPARE * len(support)))
        if n_rows >= n_columns and size > _FORETASTE * n_columns:
            n_called = np.count_nonzero(pulls * scales[0] > weights[-1] * scales[-1])
            if 1.5 * size > n_columns or (2 * n_called > n_columns <= MOST_GRAM_COLUMNS):
                size = n_columns
        self.space.hold(choose_columns(pulls, support, size), _IDLE_SHARE)
        if (size := len(self.space.columns)) == n_columns:
            return 0.0
        pulls[self.space.columns] = 0.0
        left_out = largest / weights[size] if (largest := pulls.max()) < weights[size] else 1.0
        return weights[0] * scales[len(known) - 1] * known[-1].sigma * left_out**self.daring


def _threshold(problem: Problem, length: float) -> float:
    """Return the first weight of the ordinary problem with the solution of this residual."""
    return problem.weights[0] * length * problem.response_norm / len(problem.y) ** 0.5


def _predicted(problem: Problem, steps: list[Step]) -> Step:
    """Return a start from the last step or two. Between kinks, the path is a straight line."""
    last, sub = steps[-1], steps[-1].sub.reweighted(problem)
    if len(steps) == 2:
        weights = [step.sub.problem.weights[0] for step in steps]
        share = (weights[1] - problem.weights[0]) / max(weights[0] - weights[1], 1e-300)
        share = min(share * (last.length / steps[0].length) ** 0.5, 2.0)
        coef: Array = last.coef + share * (last.coef - steps[0].coef)
        coef *= coef * last.coef > 0
        is_inside = not sub.is_gram and sub.norm(last.dual) < 0.999
        return sub.score(coef, last.dual if is_inside else None)
    return sub.as_step(last.coef, last.dual, last.residual, last.correlations)
