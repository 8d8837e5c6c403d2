"""Many responses in lockstep, by ADMM on the Gram matrix of all columns.

They share one inverse, so an iteration for all of them is one matrix product, which BLAS does
several times faster than it does each alone. It is in single precision, and gives the change from
the points that were last scored. Each noise level follows its own residual. Whatever this leaves
unsolved is a start for the usual methods.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.blas import cross_products
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty, prox
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# The ridge over the root mean square of the eigenvalues, and how far an iteration overshoots.
_RIDGE, _RELAXATION = 0.5, 1.7
# The gaps are estimated after so many iterations, and must come under this share of the tolerance.
_ITERATIONS, _MARGIN = 5, 0.3
# A response drops out unless its estimate keeps under a bound, which starts here and falls so fast.
_FIRST_GAP, _PACE = 100.0, 0.35
# Inner products cannot resolve a residual under this share of y.
_NO_RESIDUAL = 1e-4


class Lockstep:
    """The inverse that the responses share, on a workspace that holds all columns in order."""

    def __init__(self, space: Workspace) -> None:
        self.space, self.penalty = space, Subproblem(space.problem, space).penalty
        gram = space.gram()
        self.ridge = _RIDGE * max(float(np.linalg.norm(gram)) / len(gram) ** 0.5, 1.0)
        shifted = gram + self.ridge * np.eye(len(gram))
        upper = lapack.dpotri(lapack.dpotrf(shifted.T, overwrite_a=True)[0], overwrite_c=True)[0]
        self.inverse = (upper + np.triu(upper, 1).T).astype(np.float32)

    def solve(
        self, problems: list[Problem], barred: Indices, tol: float, is_over: Callable[[], bool]
    ) -> Array:
        """Return a row of coefficients for each problem, as a rule within the tolerance."""
        lengths, factors = np.array([[p.response_norm] for p in problems]), self.space.factors
        fits = np.array([p.response_correlations for p in problems]) * (factors / lengths)
        found, points, sigmas = np.zeros(fits.shape), np.zeros(fits.shape), np.ones(len(fits))
        left, allowed = np.arange(len(fits)), _FIRST_GAP
        orders = np.tile(np.arange(len(factors)), (len(fits), 1))
        centres, images = np.zeros((2, *fits.shape))
        while len(left) and not is_over():
            coefs, sides = np.empty((2, *fits.shape))
            state = self.penalty, self.ridge, fits, barred, orders, points, sigmas, coefs, sides
            _iterate(*state, fits[:0])
            for _ in range(_ITERATIONS):
                changes = np.subtract(sides, images, out=np.empty(sides.shape, np.float32))
                _iterate(*state, centres + cross_products(self.inverse, changes.T).T)
            found[left], products = coefs, cross_products(self.space.gram(), coefs.T).T
            gaps = self._gaps(
                fits, products, barred, coefs, (points - coefs) * (self.ridge / sigmas[:, None])
            )
            allowed *= _PACE
            goes_on = (gaps > _MARGIN * tol) & (gaps < allowed)
            left, fits, barred = left[goes_on], fits[goes_on], barred[goes_on]
            orders, points, sigmas = orders[goes_on], points[goes_on], sigmas[goes_on]
            centres, images = coefs[goes_on], (products + self.ridge * coefs)[goes_on]
        return found * (factors * lengths)

    def _gaps(
        self, fits: Array, products: Array, barred: Indices, coefs: Array, subgradients: Array
    ) -> Array:
        """Estimate the gaps, by how far the correlations are from the penalty's subgradients."""
        pulls = fits - products
        sigmas = np.sqrt(
            np.maximum(1 - np.einsum("kj,kj->k", coefs, fits + pulls), _NO_RESIDUAL**2)
        )
        weights, is_sorted = self.penalty
        errors = np.abs(pulls / sigmas[:, None] - subgradients)
        errors /= weights.mean() if is_sorted else weights
        errors[barred >= 0, barred[barred >= 0]] = 0.0
        costs = np.einsum("kj,kj->k", coefs, subgradients)
        largest = errors.max(axis=1)
        return largest * (costs / (sigmas + costs) + largest)


@kernel
def _iterate(
    penalty: Penalty,
    ridge: float,
    fits: Array,
    barred: Indices,
    orders: Indices,
    points: Array,
    sigmas: Array,
    coefs: Array,
    sides: Array,
    solved: Array,
) -> None:
    """Move each point by the solution for its last side, if given, and then write its next side."""
    for k in range(len(fits)):
        fit, point, coef, side = fits[k], points[k], coefs[k], sides[k]
        if len(solved):
            square, x = 1.0, solved[k]
            for j in range(len(x)):
                square -= x[j] * (2 * fit[j] - side[j] + ridge * x[j])
                point[j] += _RELAXATION * (x[j] - coef[j])
            sigmas[k] = np.sqrt(min(max(square, _NO_RESIDUAL**2), 1.0))
        own = 0.0
        if barred[k] >= 0:
            own, point[barred[k]] = point[barred[k]], 0.0
        new = prox(penalty, point, sigmas[k] / ridge, orders[k])
        if barred[k] >= 0:
            point[barred[k]] = own
        for j in range(len(new)):
            coef[j], side[j] = new[j], fit[j] + ridge * (2 * new[j] - point[j])
