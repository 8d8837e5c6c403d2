"""Least absolute deviations by a primal-dual interior-point method, on a dense, tall matrix.

Each iteration costs one weighted Gram matrix, and there are about twenty whatever the conditioning.

Source: Portnoy and Koenker, "The Gaussian hare and the Laplacian tortoise" (1997); Mehrotra, "On
the implementation of a primal-dual interior point method" (1992).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sqrtbench.core.blas import product, upper_gram
from sqrtbench.core.types import Array

# A step goes this share of the way to the boundary.
_SHORT_OF = 0.995
# From this relative gap on, a fit may show the exact solution.
_VERY_CLOSE = 1e-6
# The method ends at this gap, or after that many iterations.
_LAST_GAP, _MOST_ITERATIONS = 1e-13, 50
# The deviations are split into a positive and a negative part, which are stacked.
_SIDES = np.array([[1.0], [-1.0]])


class Fit(NamedTuple):
    """The deviations, a dual point in [−1, 1] that is orthogonal to the matrix, and their gap."""

    deviations: Array
    dual: Array
    gap: float


def least_deviations(matrix: Array, target: Array, close: float) -> Iterator[Fit]:
    """Minimise ‖target − matrix @ z‖₁; yield the first fit with a ``close`` gap, and the last."""
    fit, is_close = None, False
    for fit in _interior_points(matrix, target):
        if not is_close and fit.gap < close:
            is_close = True
            yield fit
        if fit.gap < _VERY_CLOSE and (vertex := _vertex(matrix, fit)) is not None:
            yield vertex
            return
    if fit is not None:
        yield fit._replace(deviations=np.where(_vanishes(fit), 0.0, fit.deviations))


def _vanishes(fit: Fit) -> np.ndarray:
    sizes = np.abs(fit.deviations)
    return sizes <= sizes.mean() * (1 - np.abs(fit.dual))


def _vertex(matrix: Array, fit: Fit) -> Fit | None:
    """Return the exact solution, if the fit shows one vanishing deviation for each unknown."""
    is_zero = _vanishes(fit)
    if np.count_nonzero(is_zero) != matrix.shape[1]:
        return None
    factor, swaps, singular = lapack.dgetrf(matrix[is_zero])
    if singular:
        return None
    move = lapack.dgetrs(factor, swaps, fit.deviations[is_zero])[0]
    deviations = np.where(is_zero, 0.0, fit.deviations - product(matrix, move))
    dual = np.sign(deviations)
    dual[is_zero] = lapack.dgetrs(factor, swaps, -product(matrix.T, dual), trans=1)[0]
    return Fit(deviations, dual, 0.0) if np.abs(dual).max() <= 1 else None


def _interior_points(matrix: Array, target: Array) -> Iterator[Fit]:
    deviations, dual = target, np.zeros(len(target))
    parts = np.maximum(_SIDES * target, 0) + np.abs(target).mean()
    slacks = np.ones_like(parts)
    for _ in range(_MOST_ITERATIONS):
        scales = 1 / (parts / slacks).sum(axis=0)
        factor, failed = lapack.dpotrf(upper_gram(matrix * np.sqrt(scales)[:, None]))
        if failed:
            return
        pairs = parts * slacks
        aim = np.zeros_like(pairs)
        for is_predictor in (True, False):
            pulls = (aim - pairs) / slacks
            pull = pulls[0] - pulls[1]
            move = product(
                matrix, lapack.dpotrs(factor, product(matrix.T, dual - scales * pull))[0]
            )
            turn = -scales * (move + pull)
            of_slacks = -_SIDES * turn
            of_parts = pulls - parts / slacks * of_slacks
            primal_step, dual_step = _longest(parts, of_parts), _longest(slacks, of_slacks)
            ahead = parts + primal_step * of_parts, slacks + dual_step * of_slacks
            if is_predictor:
                shrinkage = (ahead[0] * ahead[1]).sum() / pairs.sum()
                aim = shrinkage**3 * pairs.mean() - of_parts * of_slacks
        parts, slacks = ahead
        deviations, dual = deviations - primal_step * move, dual + dual_step * turn
        gap = (parts * slacks).sum() / parts.sum()
        yield Fit(deviations, dual, gap)
        if not gap > _LAST_GAP:
            return


def _longest(point: Array, direction: Array) -> float:
    """Return the longest step up to 1 that keeps a point positive."""
    return _SHORT_OF / max(float((-direction / point).max()), _SHORT_OF)
