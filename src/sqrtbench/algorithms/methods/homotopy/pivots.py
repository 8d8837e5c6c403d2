"""Exact solution by pivoting, on working sets: the Lasso's path, and Slope's clusters.

Both move from face to face of the penalty, changing one atom at a time, with an updated
factorisation of the working set's Gram matrix. A pivot costs O(mk) for m columns and k
atoms. There is no step size and no tolerance, and ill conditioning costs no extra pivots.
The Gram matrix halves the digits, so the exact finish restores them from the columns.

The two pivoting rules, with their sources, are in lasso_path.py and slope_pivots.py. Where
Slope has few clusters of many columns, it pivots on sums of columns; see groups.py.
"""

import math
from collections.abc import Iterator

from sqrtbench.algorithms.exact.finish import finished
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.homotopy.face import Face
from sqrtbench.algorithms.methods.homotopy.glide import glide
from sqrtbench.algorithms.methods.homotopy.groups import Groups, is_worth_grouping
from sqrtbench.algorithms.working_sets.choice import FEWEST_NEW, Growth
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# A pass and a new working set take at least as long as this many products.
_ROUND_WORK = 2_200_000
# A step is this many products' worth of pivots, about a millisecond, but at least a few.
_STEP_WORK, _FEWEST_PIVOTS = 5_000_000, 20
# More pivots than this per column can only be a cycle on rounding.
_MOST_PIVOTS_PER_COLUMN = 100
# σ has a floor, which drops by this factor between passes, or by that one if they are dear, and
# stays above the gap's share in it. So the working sets keep up with the path, and pivots do not
# jam near zero residual.
_DROP, _STEEP_DROP, _LOWEST_FLOOR = 6.0, 16.0, 1e-7
# Above this floor, a working set that is half empty is not worth a dear pass.
_HIGH_FLOOR = 0.25
# With all columns at hand and many more rows, the floor starts below most residuals.
_TALL_FLOOR = 1e-3
# Pivots on groups give way to the others after this many rounds that gain nothing.
_IDLE_ROUNDS = 3
# Under this gap they have found the solution, but for rounding.
SOLVED = 1e-9


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per working set, or per batch of pivots on a large one."""
    pivots = Pivots()

    def method(sub: Subproblem, step: Step) -> Iterator[Step]:
        for step in pivots.on_groups(sub, step):  # noqa: B020
            yield step
        for step in pivots(sub, step) if step.gap > SOLVED else ():  # noqa: B020
            yield step
        yield finished(sub, step) if task.finish else step

    return on_rows(task._replace(finish=False), method, Growth(new_columns(task.problem)))


def new_columns(problem: Problem) -> int:
    """Return how many columns a Gram matrix can take in the time that a round costs anyway."""
    work = max(_ROUND_WORK, problem.X.size)
    return max(FEWEST_NEW, int(math.sqrt(work / len(problem.y))))


class Pivots:
    """The method. Its basis lasts while the columns do, so a path factors each atom once."""

    def __init__(self) -> None:
        self.face: Face | None = None
        self.coef: Array | None = None
        self.stuck: Problem | None = None

    def is_at(self, sub: Subproblem, step: Step) -> bool:
        """Return whether its basis is that of a step."""
        return (
            step.coef is self.coef
            and self.face is not None
            and self.face.sub.columns is sub.columns
        )

    def may_group(self, sub: Subproblem) -> bool:
        """Return whether pivots on groups still gain on this problem."""
        return sub.problem is not self.stuck

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield steps up to the subproblem's exact solution."""
        if self.face is not None and self.is_at(sub, start):
            self.face.reweight(sub, _first_floor(sub, start))
        else:
            self.face = None  # The new one can then reuse the memory.
            self.face = Face(sub, start.coef, _first_floor(sub, start))
        face, budget = self.face, _MOST_PIVOTS_PER_COLUMN * len(start.coef)
        count = max(_STEP_WORK // (face.basis.products.size + 5_000), _FEWEST_PIVOTS)
        is_dear = sub.problem.X.size * (1 if sub.space.is_dense else 4) > _ROUND_WORK
        while budget > 0:
            n_before = int(face.basis.size[1])
            done = face.advance(count)
            step, exact = face.score()
            self.coef = step.coef
            has_room = (
                is_dear and face.floor > _HIGH_FLOOR and 2 * face.basis.size[0] < len(step.coef)
            )
            wants_pass = done and (exact or not has_room)
            yield step._replace(wants_pass=wants_pass, count=int(face.basis.size[1]) - n_before)
            if not done:
                budget -= count
            elif exact or face.floor <= _LOWEST_FLOOR:
                break
            else:
                face.floor /= _drop(sub)

    def glide(
        self, ratios: Array, shortest: Array, length: float, work: float
    ) -> tuple[Array, bool]:
        """Go on along a path; return the solutions, and whether it is stuck amid one more."""
        face, self.coef = self.face, None
        assert face is not None
        rules = (None, face.state()) if face.sub.penalty.is_sorted else (face.state(), None)
        shared: tuple = face.basis, face.limits, face.signs, face.order, *rules, face.sigma
        coefs, is_stuck, face.sigma = glide(*shared, length, ratios, shortest, float(work))  # type: ignore[call-arg]
        return coefs, is_stuck

    def resume(self, problem: Problem) -> Step:
        """Return the point at which gliding ended, at the weights of this problem."""
        assert self.face is not None
        self.face.sub = self.face.sub.reweighted(problem)
        step = self.face.score()[0]
        self.coef = step.coef
        return step

    def on_groups(self, sub: Subproblem, step: Step) -> Iterator[Step]:
        """Solve on groups, and form them anew, while the clusters are few."""
        floor, value, idle = math.inf, math.inf, 0
        while idle < _IDLE_ROUNDS and is_worth_grouping(sub, step.coef):
            floor, groups = min(floor, _first_floor(sub, step)), Groups(sub, step)
            face = Face(sub, step.coef, floor, groups)
            face.advance(_MOST_PIVOTS_PER_COLUMN * len(groups.sizes))
            step, _ = face.score()
            yield step._replace(wants_pass=step.gap <= SOLVED)
            if step.gap <= SOLVED:
                return
            value, idle = (step.value, 0) if step.value < value else (value, idle + 1)
        self.stuck = sub.problem if idle >= _IDLE_ROUNDS else None


def _first_floor(sub: Subproblem, start: Step) -> float:
    if len(sub.columns) == len(sub.problem.weights) < len(sub.problem.y) / 2:
        return _TALL_FLOOR
    # The start about solves the ordinary problem at weights σw, for this σ.
    sigma = start.length * start.excess / (sub.norm(start.dual) or 1.0)
    return max(max(sigma, 2 * (start.value - start.bound)) / _drop(sub), _LOWEST_FLOOR)


def _drop(sub: Subproblem) -> float:
    gram_work = sub.space.n_entries * len(sub.columns)
    return _STEEP_DROP if sub.problem.X.size > max(2 * _ROUND_WORK, gram_work / 8) else _DROP
