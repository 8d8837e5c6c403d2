"""A path, many strengths at a time.

One working set serves as many strengths as its margin of spare columns promises. The methods keep
their factors from each to the next, and the Lasso's pivots simply go on along its exact path. The
points are then certified together, and only those that fail are solved again.
"""

from collections.abc import Iterator

from sqrtbench.algorithms.auto.costs import LEAST_FOR_ITERATIONS
from sqrtbench.algorithms.auto.policy import MOST_GRAM_COLUMNS, Policy
from sqrtbench.algorithms.methods.homotopy.pivots import new_columns
from sqrtbench.algorithms.working_sets.outlook import Outlook
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem
from sqrtbench.algorithms.working_sets.together import (
    WholeGram,
    as_point,
    batch_of,
    certify_together,
    is_over,
    last_step,
)
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import INSIDE, Certificate, Point
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array

# The Gram matrix of this many columns costs as much as certifying one strength on X.
_COLUMNS_PER_STRENGTH = 6
# A working set serves several strengths, so it takes at least this many spare columns.
_FEWEST_NEW = 80
# What is set up is taken to serve at most this many strengths.
_MOST_REPEATS = 25
# Under this share of y, the residual may be no dual point.
_SMALL_RESIDUAL = 0.01
# So many entries outgrow the cache. Single precision then shrinks a gap by at most that factor.
_UNCACHED, _SINGLE_SHARE = 300_000, 1e-5


class RunAhead:
    """The workspace and the methods of one path."""

    def __init__(self, problem: Problem, space: Workspace, n_strengths: int, tol: float) -> None:
        self.problem, self.space, self.tol, self.policy = problem, space, tol, Policy(tol)
        fewest_new = max(new_columns(problem), _FEWEST_NEW)
        self.outlook = Outlook(problem, space, fewest_new, MOST_GRAM_COLUMNS)
        n_rows, n_columns = problem.X.shape
        is_cheap = n_columns <= min(
            _COLUMNS_PER_STRENGTH * n_strengths, 2 * n_rows, MOST_GRAM_COLUMNS
        )
        self.whole = WholeGram(space) if is_cheap else None

    def solve(
        self, scales: list[float], known: list[Certificate], deadline: float | None
    ) -> list[tuple[Certificate, str]]:
        """Solve at the first few scales. ``known`` holds a point for the first, and maybe more."""
        reach = 0.0 if self.whole else self.outlook.hold(scales, known)
        points, methods, most = [], [], batch_of(self.problem.X, self.whole)
        for point, length, method in self._points(scales, known, deadline):
            points.append(point)
            methods.append(method)
            is_far = (
                len(points) >= self.outlook.fewest and _threshold(point.problem, length) < reach
            )
            if is_far or len(points) >= most or is_over(deadline):
                break
        gram = self.space.gram_so_far
        if self.whole is None and len(gram) == len(self.problem.weights) and gram.itemsize == 8:
            self.whole = WholeGram(self.space)
        found = certify_together(points, self.tol, self.whole)
        self.outlook.note(scales, found, self.tol)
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
            step = self._solved(start, deadline)
            steps, length = [*steps[-1:], step], step.length
            yield as_point(step), length, step.method
            if step.gap > self.tol or length < 1e-9:
                return

    def _solved(self, step: Step, deadline: float | None) -> Step:
        """Return the solution from a start. Large columns are read in single precision."""
        while True:
            sub, goal = step.sub, self.tol
            is_on_rows = sub.form in (Form.COLUMNS, Form.SINGLE_COLUMNS)
            if is_on_rows and sub.space.is_dense and sub.space.n_entries > _UNCACHED:
                sub = Subproblem(sub.problem, sub.space)
                sub.centre = step = sub.score(step.coef, step.dual)
                goal = max(goal, _SINGLE_SHARE * step.gap)
            step = last_step(self.policy(sub, step), step, goal, deadline)
            if not self.tol < step.gap <= goal:
                return step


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
        is_inside = not sub.is_gram and sub.norm(last.dual) < INSIDE
        return sub.score(coef, last.dual if is_inside else None)
    return sub.as_step(last.coef, last.dual, last.residual, last.correlations)
