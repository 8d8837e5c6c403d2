"""Exact solution by pivoting, on working sets: the Lasso's path, and Slope's clusters.

Both move from face to face of the penalty, changing one atom at a time, with an updated
factorisation of the working set's Gram matrix. A pivot costs O(mk) for m columns and k
atoms. There is no step size and no tolerance, and ill conditioning costs no extra pivots.
The Gram matrix halves the digits, so the exact finish restores them from the columns.

The two pivoting rules, with their sources, are in lasso_path.py and slope_pivots.py. Where
Slope has few clusters of many columns, it pivots on sums of columns; see groups.py.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from sqrtbench.algorithms.exact.finish import exact_finish
from sqrtbench.algorithms.exact.pattern import find_pattern
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.methods.homotopy.face import Face
from sqrtbench.algorithms.methods.homotopy.groups import Groups, is_worth_grouping
from sqrtbench.algorithms.working_sets.outer_loop import FEWEST_NEW, on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.problem import Problem

# A pass and a new working set take at least as long as this many products.
_ROUND_WORK = 2_200_000
# A step is this many products' worth of pivots, some milliseconds, but at least a few.
_STEP_WORK, _FEWEST_PIVOTS = 20_000_000, 20
# More pivots than this per column can only be a cycle on rounding.
_MOST_PIVOTS_PER_COLUMN = 100
# σ has a floor, which drops by this factor between passes, or by that one if they are dear, and
# stays above the gap's share in it. So the working sets keep up with the path, and pivots do not
# jam near zero residual.
_DROP, _STEEP_DROP, _LOWEST_FLOOR = 4.0, 16.0, 1e-7
# With all columns at hand and many more rows, the floor starts below most residuals.
_TALL_FLOOR = 1e-3
# Pivots on groups give way to the others after this many rounds that gain nothing.
_IDLE_ROUNDS = 3
# Under this gap they have found the solution, but for rounding.
_SOLVED = 1e-9


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield one iterate per working set, or per batch of pivots on a large one."""
    return on_working_sets(
        problem, start, False, partial(pivots, finish=finish), new_columns(problem)
    )


def new_columns(problem: Problem) -> int:
    """Return how many columns a Gram matrix can take in the time that a round costs anyway."""
    work = max(_ROUND_WORK, problem.X.size)
    return max(FEWEST_NEW, int(math.sqrt(work / len(problem.y))))


def step_cost(sub: Subproblem) -> float:
    """Return about what a whole batch of pivots costs, in the units of `costs`."""
    size = min(len(sub.y), len(sub.columns)) * len(sub.columns)
    return 1.5 * max(_STEP_WORK, _FEWEST_PIVOTS * size)


def pivots(sub: Subproblem, start: Step, finish: bool) -> Iterator[Step]:
    """Yield steps up to the subproblem's exact solution, then its exact finish."""
    if is_worth_grouping(sub, start.coef):
        start = yield from _on_groups(sub, start, finish)
        if start.gap <= _SOLVED:
            return
    face = Face(sub, start.coef, _first_floor(sub, start))
    count = max(_STEP_WORK // (face.basis.products.size + 5_000), _FEWEST_PIVOTS)
    budget = _MOST_PIVOTS_PER_COLUMN * len(start.coef)
    while budget > 0:
        done = face.advance(count)
        step, exact = face.score()
        yield step._replace(wants_pass=done)
        if not done:
            budget -= count
        elif exact or face.floor <= _LOWEST_FLOOR:
            break
        else:
            face.floor /= _drop(sub)
    if finish:
        yield exact_finish(sub, step, find_pattern(sub.penalty, step.coef, face.order))


def _on_groups(sub: Subproblem, step: Step, finish: bool) -> Generator[Step, None, Step]:
    """Solve on groups, and form them anew, while the clusters are few; return the last step."""
    floor, value, idle, groups = math.inf, math.inf, 0, None
    while step.gap > _SOLVED and idle < _IDLE_ROUNDS and is_worth_grouping(sub, step.coef):
        floor = min(floor, _first_floor(sub, step))
        groups = Groups(sub, step, groups)
        face = Face(sub, step.coef, floor, groups)
        face.advance(_MOST_PIVOTS_PER_COLUMN * len(groups.sizes))
        step, _ = face.score()
        if finish and step.gap <= _SOLVED:
            yield step._replace(wants_pass=True)
            order = np.arange(len(step.coef))
            step = exact_finish(sub, step, find_pattern(sub.penalty, step.coef, order))
        yield step
        value, idle = (step.value, 0) if step.value < value else (value, idle + 1)
    return step


def _first_floor(sub: Subproblem, start: Step) -> float:
    if len(sub.columns) == len(sub.problem.weights) < len(sub.problem.y) / 2:
        return _TALL_FLOOR
    # The start about solves the ordinary problem at weights σw, for this σ.
    sigma = norm(start.residual) * start.excess / (norm(start.dual) or 1.0)
    return max(max(sigma, 2 * (start.value - start.bound)) / _drop(sub), _LOWEST_FLOOR)


def _drop(sub: Subproblem) -> float:
    gram_work = len(sub.block.data) * len(sub.columns)
    return _STEEP_DROP if sub.problem.X.size > max(2 * _ROUND_WORK, gram_work / 8) else _DROP
