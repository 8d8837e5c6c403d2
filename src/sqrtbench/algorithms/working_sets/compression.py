"""Tall subproblems, reduced to one more row than they have columns.

The objective sees A and y only through their inner products, so any R with
RᵀR = [A y]ᵀ[A y] can stand in for them. R comes from a Gram matrix summed a few rows at
a time, so the columns are never copied, and iterations no longer depend on n. The price
is half the digits of a residual near zero; the working sets go back to the true columns
if that ever holds the gap up.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from sqrtbench.algorithms.working_sets.block import (
    Block,
    as_block,
    dense_block,
    gather,
    gram,
    mirrored,
)
from sqrtbench.core.adjusted import Adjusted, fills_in
from sqrtbench.core.blas import dot, product, upper_gram
from sqrtbench.core.design import predict, row_tiles
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array, Indices, Matrix


class Compression(NamedTuple):
    """The change of rows: [X y] on the pivot columns is Q @ triangle, for an orthonormal Q."""

    columns: Indices
    pivots: Indices
    triangle: Array

    def shrink_dual(self, problem: Problem, dual: Array, correlations: Array) -> Array:
        """Return Qᵀθ, given θ and Xᵀθ."""
        products = np.append(correlations[self.columns], dot(problem.response, dual))
        return solve_triangular(self.triangle, products[self.pivots], "T", check_finite=False)

    def lift_dual(self, problem: Problem, dual: Array) -> Array:
        """Return Qθ."""
        mix, coef = np.zeros(len(self.columns) + 1), np.zeros(len(problem.weights))
        mix[self.pivots] = solve_triangular(self.triangle, dual, check_finite=False)
        coef[self.columns] = mix[:-1]
        lifted = predict(problem.X, coef) + mix[-1] * problem.response
        return centre(lifted) if problem.fit_intercept else lifted


def compress(problem: Problem, columns: Indices) -> tuple[Block, Array, Compression]:
    """Return the stand-ins for these columns and for y, and the way back."""
    products = np.empty((len(columns) + 1,) * 2)
    products[:-1, :-1] = _centred_gram(problem.X, columns, problem.fit_intercept)
    products[-1, :-1] = products[:-1, -1] = problem.response_correlations[columns]
    products[-1, -1] = problem.response_norm**2
    # At unit diagonal, the factorisation drops a direction only if it is rounding.
    norms = np.sqrt(np.maximum(products.diagonal(), 0.0))
    inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    factor, pivots, rank, _ = dpstrf(products * inverse * inverse[:, None])
    pivots -= 1
    factor = np.triu(factor[:rank]) * norms[pivots]
    transposed = np.empty((len(norms), rank))
    transposed[pivots] = factor.T
    compression = Compression(columns, pivots[:rank], factor[:, :rank])
    return dense_block(transposed[:-1]), transposed[-1], compression


def _centred_gram(X: Matrix, columns: Indices, centred: bool) -> Array:
    if isinstance(X, Adjusted):
        return _adjusted_gram(X, columns, centred)
    if not isinstance(X, np.ndarray):
        return gram(gather(X, columns, centred))
    products, sums = np.zeros((len(columns),) * 2, order="F"), np.zeros(len(columns))
    guess = None
    for tile in row_tiles(X, columns):
        if centred:
            # Subtracting a guess at the means first keeps large ones from cancelling.
            guess = tile.mean(axis=0) if guess is None else guess
            tile -= guess
            sums += product(tile.T, np.ones(len(tile)))
        products += upper_gram(tile)
    return mirrored(products) - np.outer(sums, sums / len(X))


def _adjusted_gram(X: Adjusted, columns: Indices, centred: bool) -> Array:
    if X.rows is None and X.basis is None:
        factors = X.factors[columns]
        return _centred_gram(X.base, columns, centred) * factors * factors[:, None]
    if X.basis is None or not fills_in(X):
        return gram(gather(X, columns, centred))
    part = X.scaled_columns(columns)
    along = part.T @ X.basis
    return gram(as_block(part, centred)) - mirrored(upper_gram(along.T))
