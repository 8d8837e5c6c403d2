"""Compiling, on a small problem, every kernel that a solver may need on a larger one."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.large_supports.columns import Columns
from sqrtbench.algorithms.large_supports.rounds import descend
from sqrtbench.algorithms.large_supports.signs import may_be_large
from sqrtbench.algorithms.methods.homotopy.groups import FEWEST_COLUMNS, Groups
from sqrtbench.algorithms.methods.primal_dual import Point, dual_step
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.design import compile_for
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Matrix

# The solvers whose methods `auto` may call on.
_PARTS_OF_AUTO = ("cd", "fista", "admm", "newton", "homotopy")
# Enough steps to reach every kernel: the exact finish, and in large rounds a zero residual.
_STEPS, _LARGE_STEPS = 12, 100


def warm_up(solver: str, small: Problem, finish: bool, X: Matrix) -> None:
    """Compile for X, given a small problem of the same types with a zero residual."""
    names = (*_PARTS_OF_AUTO, solver) if solver == "auto" else (solver,)
    for name in names:
        _take(iterates(name, small, finish=finish), _STEPS)
    everything = np.arange(len(small.weights))
    if "homotopy" in names and small.penalty.is_sorted and X.shape[1] >= FEWEST_COLUMNS:
        sub = Subproblem.restrict(small, everything, False)
        step = sub.score(np.zeros(len(everything)), sub.y)
        Groups(sub, step, None)
    if solver == "auto" and may_be_large(X):
        _take(descend(small, certify_zero(small), math.inf), _LARGE_STEPS)
        columns = Columns(small)
        columns.include(everything, 1.0)
        columns.make_gram()
        columns.include(everything[::2], 1.0)
        # The rounds take this step only on rows that need no whitening.
        dual_step(small.response, Point(*[small.response] * 3), small.response, 1.0)
    compile_for(X)


def _take(steps: Iterator[Iterate], count: int) -> None:
    deque(islice(steps, count), maxlen=0)
