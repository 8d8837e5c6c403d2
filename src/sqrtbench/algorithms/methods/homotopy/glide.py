"""Pivots through many strengths in one compiled call.

Between two strengths of a path they are often so few that the Python around them takes longer.
"""

import numpy as np

from sqrtbench.algorithms.exact.basis import Basis, as_coef, face_optimum
from sqrtbench.algorithms.methods.homotopy.lasso_path import follow_path
from sqrtbench.algorithms.methods.homotopy.slope_pivots import pivot
from sqrtbench.algorithms.workspace.vectors import assign, times
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# From one strength to the next, σ may drop by this factor, and to that share of y.
_DROP, _LOWEST_SIGMA = 4.0, 1e-3


@kernel
def glide(
    basis: Basis,
    limits: Array,
    signs: Array,
    order: Indices,
    lasso: tuple | None,
    slope: tuple | None,
    sigma: float,
    length: float,
    ratios: Array,
    shortest: Array,
    work: float,
) -> tuple[Array, bool, float]:
    """Multiply the weights by each ratio in turn and solve, from a residual of this length.

    Either ``lasso`` or ``slope`` holds the first arguments of its pivoting rule, and only that one
    is compiled. It stops after a residual under ``shortest``, or amid a strength that takes more
    than so much work. Returns the solutions, whether the latter happened, and the Lasso's σ.
    """
    coefs, is_done = np.empty((len(ratios), len(signs))), False
    for k, ratio in enumerate(ratios):
        floor, most = length / _DROP, int(work / ((basis.size[0] + 10) * len(signs))) + 1
        assign(limits, times(ratio, limits))
        assign(basis.pull, times(ratio, basis.pull[: basis.size[0]]))
        if lasso is not None:
            assign(lasso[-1], times(ratio, lasso[-1]))
            sigma, is_done = follow_path(*lasso, sigma / ratio, floor, most)  # type: ignore[call-arg]
        if slope is not None:
            is_done = pivot(*slope, floor, most)  # type: ignore[call-arg]
        values, reached, _ = face_optimum(basis, floor)
        if not (is_done and reached > max(floor, _LOWEST_SIGMA)):
            return coefs[:k], True, sigma
        assign(coefs[k], as_coef(basis, values, signs, order, slope is not None))
        if (length := reached) < shortest[k]:
            return coefs[: k + 1], False, sigma
    return coefs, False, sigma
