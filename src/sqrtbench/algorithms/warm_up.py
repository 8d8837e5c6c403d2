"""Compiling, on a small problem, every kernel that a solver may need on a larger one.

Paths and many responses call the kernels of a single solve, and a few more.
"""

from collections import deque
from collections.abc import Iterable
from itertools import islice, product

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.many import solve_many
from sqrtbench.algorithms.methods.homotopy.face import compile_fill
from sqrtbench.algorithms.methods.homotopy.groups import FEWEST_COLUMNS, Groups
from sqrtbench.algorithms.methods.homotopy.pivots import Pivots
from sqrtbench.algorithms.methods.homotopy.small import pivot_at_once
from sqrtbench.algorithms.path import solve_path
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.working_sets.subproblem import Form, Subproblem
from sqrtbench.algorithms.workspace import copies, gram
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core import design
from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.jit import always_compile
from sqrtbench.core.moments import column_moments
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Matrix

# Enough steps to reach every kernel of a method, and of the exact finish.
_STEPS = 12


def warm_up(solver: str, small: Problem, finish: bool, X: Matrix) -> None:
    """Compile for X, given a small problem of the same types with a zero residual."""
    always_compile()
    for name in (solver, "newton") if solver == "auto" else (solver,):
        _take(iterates(name, small, finish=finish), _STEPS)
    space, zero = Workspace(small), certify_zero(small)
    space.hold(np.arange(len(small.weights)))
    sub = Subproblem(small, space, zero)
    dtypes: list[np.dtype] = [np.dtype(np.float64)]
    start = sub.lower(zero)
    if solver in ("auto", "homotopy") and sub.penalty.is_sorted and X.shape[1] >= FEWEST_COLUMNS:
        groups = Groups(sub, start)
        groups.score(groups.coef, start.dual)
    if solver in ("auto", "homotopy"):
        compile_fill(sub)
    if solver == "auto":
        from sqrtbench.algorithms.auto.lockstep import Lockstep
        from sqrtbench.algorithms.auto.policy import Plan, Policy

        pivots = Pivots()
        _take(pivots(sub, start), 1)
        pivots.glide(np.ones(1), np.ones(1), 1.0, 1.0)
        pivot_at_once(small, space.columns, space.block(), space.gram(), zero.coef, 1)
        Lockstep(space).solve([small], np.array([-1]), 1.0, lambda: False)
        dtypes.append(np.dtype(np.float32))
        rows = Form.SINGLE_COLUMNS if space.is_dense else Form.COLUMNS
        methods = ["fista" if sub.penalty.is_sorted else "cd", "admm"]
        for method, form in [
            *product(methods, [rows]),
            ("cd", Form.COLUMNS),  # Slope's descent has no single precision.
            ("admm", Form.SINGLE_GRAM),
            ("primal-dual", Form.COLUMNS),
            ("homotopy", Form.GRAM),
        ]:
            view = sub.in_form(form)
            _take(Policy(0.0).steps(Plan(method, form), view, view.adopt(start)), 2)
    for dtype in dtypes:
        copies.compile_for(X, dtype)
        gram.compile_for(space.block(), dtype)
    design.compile_for(X)


@interruptible
def compile_solver(solver: str) -> None:
    """Compile all that one solver needs, for either penalty and any X, and the estimators' part."""
    rng = np.random.default_rng(0)
    dense = rng.standard_normal((12, 40))
    y, long = dense[:, 0] - dense[:, 1] + rng.standard_normal(12), sparse.csc_array(dense)
    long.indices, long.indptr = long.indices.astype(np.int64), long.indptr.astype(np.int64)
    # Only the size and the layout of this one are read.
    large = np.zeros((1000, max(FEWEST_COLUMNS, 1000)), order="F")
    for X, last in product((dense, sparse.csc_array(dense), long), (1.0, 0.5)):
        weights = np.linspace(1.0, last, 40)
        small = Problem(X, y, 0.03 * weights, True)
        warm_up(solver, small, True, large if X is dense else X)
        _take(iterates(solver, Problem(Adjusted(X, weights), y, 0.3 * weights)), _STEPS)
        column_moments(X)
        if solver == "auto":
            solve_path(small, np.geomspace(30, 1, 10))
            solve_many(X, dense[:, :4], 0.3 * weights, exclude=range(4))


def _take(steps: Iterable, count: int) -> None:
    deque(islice(steps, count), maxlen=0)
