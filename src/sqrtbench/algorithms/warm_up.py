"""Compiling, on a small problem, every kernel that a solver may need on a larger one."""

from collections import deque
from collections.abc import Iterable
from itertools import islice, product

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.auto import methods_for
from sqrtbench.algorithms.solve import iterates
from sqrtbench.algorithms.workspace.gram import compile_for_sparse, gram_of_rows
from sqrtbench.algorithms.workspace.subproblem import Form, Subproblem
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.designs import as_design
from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.jit import always_compile
from sqrtbench.core.problem import Problem
from sqrtbench.core.threads import board
from sqrtbench.core.validation import STORED_TYPES

# Enough steps to reach every kernel of a method, and of the exact finish.
_STEPS = 12
_ORDERS = np.ascontiguousarray, np.asfortranarray
_SPARSE = sparse.csc_array, sparse.csr_array


def warm_up(solver: str, small: Problem, finish: bool) -> None:
    """Compile for problems with the types of a small one, which has a zero residual."""
    always_compile()
    _take(iterates(solver, small, finish))
    columns, ones = np.arange(small.X.shape[1]), np.ones(small.X.shape[1])
    small.penalty.value(ones)
    small.penalty.dual_norm(ones)
    earlier = Workspace(small, columns[:1], None, 1.0)
    earlier.gram()
    space = Workspace(small, columns, earlier, 1.0)
    Dense(space.gram().T).predict(ones[None])
    Dense(space.gram().T).columns(columns)
    _compile_design(small)
    board.serve()
    sub = Subproblem(space, small.member, small.response_correlations)
    start = sub.lower(certify_zero(small).point)
    if small.design.is_sparse:
        compile_for_sparse(space.block)
    gram_of_rows(sub.in_form(Form.COLUMNS if small.design.is_sparse else Form.ROUNDED).block)
    for kind in methods_for(small.penalty) if solver == "auto" else ():
        _take(kind(small.penalty, small.penalty.is_piecewise_linear).steps(start))


def _compile_design(small: Problem) -> None:
    design, columns = small.design, np.arange(small.X.shape[1])
    design.correlate(np.array([small.y, small.y]))
    # A larger X in rows would keep a copy of its working set, which is in columns.
    for part in (design, as_design(design.subset(columns))):
        part.predict(np.ones((1, len(columns))))
        part.columns(columns)
        part.measure(columns, True)


def _take(steps: Iterable) -> None:
    deque(islice(steps, _STEPS), maxlen=0)


def compile_designs() -> None:
    """Compile what reads X, for each type and order that is read in place."""
    always_compile()
    X = np.arange(12.0).reshape(3, 4)
    stored: list = [order(X, dtype) for dtype in STORED_TYPES for order in _ORDERS]
    for layout, dtype, index in product(_SPARSE, STORED_TYPES[:2], (np.int32, np.int64)):
        stored.append(matrix := layout(X, dtype=dtype))
        matrix.indices, matrix.indptr = matrix.indices.astype(index), matrix.indptr.astype(index)
    for matrix in stored:
        _compile_design(Problem(matrix, np.ones(3), 1.0))


def compile_solver(solver: str) -> None:
    """Compile all that one solver needs, for either penalty and any X."""
    rng = np.random.default_rng(0)
    dense = rng.standard_normal((12, 40))
    y, long = dense[:, 0] - dense[:, 1] + rng.standard_normal(12), sparse.csc_array(dense)
    long.indices, long.indptr = long.indices.astype(np.int64), long.indptr.astype(np.int64)
    for X, last in product((dense, sparse.csc_array(dense), long), (1.0, 0.5)):
        warm_up(solver, Problem(X, y, 0.03 * np.linspace(1.0, last, 40), True), True)
