"""Maximising yᵀθ over the unit ball and linear constraints, with Clarabel."""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from sqrtbench.algorithms.workspace.subproblem import Subproblem
from sqrtbench.core.types import Array, Indices, Matrix

Constraints = tuple[Matrix, Array]


def in_fewest_rows(sub: Subproblem, normals: Matrix) -> tuple[Matrix, Array, Constraints, Matrix]:
    """Return the normals and y in a basis for θ, the equations that θ must meet, and that basis."""
    if sparse.issparse(normals):
        # Sparse normals still hold what is to be projected out, so θ is kept orthogonal to that.
        projection = sparse.csr_array(sub.block.basis), np.zeros(len(sub.block.basis))
        return normals, sub.y, projection, sparse.eye_array(len(sub.y))
    # θ lies in the span of the normals and y, where the matrix is also triangular.
    basis, triangle = np.linalg.qr(np.column_stack([normals, sub.y]))
    no_equations = sparse.csr_array((0, len(triangle))), np.zeros(0)
    return triangle[:, :-1], triangle[:, -1], no_equations, basis


def maximise(
    y: Array,
    equal: Constraints,
    at_most: Constraints,
    tolerance: float,
    factorisation: str,
    norms: tuple[Matrix, Indices] | None = None,
) -> tuple[Array, Array, Array]:
    """Return θ, and the multipliers and slacks of the constraints in the order given.

    The constraints' first columns are those of θ, and any others are further unknowns.
    ``norms`` has further rows, and the lengths of their runs. In each, the first bounds the norm of
    the others.
    """
    size, width = len(y), at_most[0].shape[1]
    rows, lengths = norms or (sparse.csc_array((0, width)), np.empty(0, int))
    curved = [sparse.csc_array((1, width)), -sparse.eye_array(size, width), -rows]
    matrix = sparse.vstack(
        [sparse.csc_array(equal[0]), sparse.csc_array(at_most[0]), *curved], "csc"
    )
    sides = np.concatenate([equal[1], at_most[1], [1.0], np.zeros(size + rows.shape[0])])
    cones = [
        clarabel.ZeroConeT(len(equal[1])),
        clarabel.NonnegativeConeT(len(at_most[1])),
        *map(clarabel.SecondOrderConeT, [size + 1, *lengths.tolist()]),
    ]
    settings: Any = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs = False, 0.0
    settings.tol_gap_rel = settings.tol_feas = tolerance
    # Its own threads would escape the user's limit.
    settings.direct_solve_method, settings.max_threads = factorisation, 1
    costs, no_quadratic = np.pad(-y, (0, width - size)), sparse.csc_array((width, width))
    solution = clarabel.DefaultSolver(no_quadratic, costs, matrix, sides, cones, settings).solve()
    # However it ended, the point is scored; but a breakdown may leave no numbers.
    theta, multipliers, slacks = map(np.nan_to_num, (solution.x, solution.z, solution.s))
    n_linear = len(equal[1]) + len(at_most[1])
    return theta[:size], multipliers[:n_linear], slacks[:n_linear]
