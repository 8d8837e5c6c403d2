"""Penalty loadings, for noise that is uneven or that is shared within clusters.

A column is penalised by the spread of its product with the noise, in place of its own spread. The
noise is unknown, so fits and loadings take turns until the chosen columns stand. That choice is
dropped if none of it survives the loadings of its leave-one-out residuals.

Sources: Belloni, Chernozhukov and Wang, "Pivotal estimation via square-root Lasso in nonparametric
regression" (2014); Ahrens, Hansen and Schaffer, "lassopack" (2020).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.result import Result
from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.designs import Design, column_moments, correlate
from sqrtbench.core.types import Array, Indices, Matrix
from sqrtbench.models.reduction import Reduction

# The first residuals are those of least squares on this many columns, as in lassopack.
_FIRST_COLUMNS = 5
_MOST_ROUNDS = 15
# A residual under this share of y's spread is rounding, and says nothing about the noise.
_ROUNDING = 1e-10
# A choice that leaves under this share of y on the rows held out is signal, whatever its loadings.
_PREDICTED = 0.5
# For clusters, columns are fetched about so many entries at a time, and converted that many.
_BAND_ENTRIES, _BATCH_ENTRIES = 16_000_000, 250_000


def fit_with_loadings(
    data: Reduction,
    weights: Array,
    clusters: Indices | None,
    fit: Callable[[Reduction, Array, Array | None], Result],
    start: Array | None = None,
) -> tuple[Reduction, Result]:
    """Return the data under their final loadings, and the fit on them.

    ``fit`` takes the data, the weights and a start. Without ``clusters`` the rows are independent.
    """
    response = data.residual(np.empty(0, int))
    correlations = np.abs(data.lower(correlate(data.X, response)))
    order = np.argsort(-correlations * data.units, kind="stable")[:_FIRST_COLUMNS]
    support, loaded, seen = np.sort(order[correlations[order] > 0]), data, set()
    while True:
        seen.add(support.tobytes())
        loaded = _loaded(data, data.residual(support), clusters) or loaded
        result = fit(loaded, weights, None if start is None else loaded.lower(start))
        support, start = result.coef.nonzero()[0], loaded.lift(result.coef)[0]
        if support.tobytes() in seen or len(seen) == _MOST_ROUNDS:
            break
    # A skewed column can fit the few noisiest rows, and so hide the noise that should bar it.
    held_out = data.held_out_residual(support)
    predicts = np.linalg.norm(held_out) < _PREDICTED * np.linalg.norm(response)
    wary = _loaded(data, held_out, clusters) if len(support) and not predicts else None
    if wary and certify_zero(wary.problem(weights)).scaling <= 1 + _ROUNDING:
        return wary, fit(wary, weights, None)
    return loaded, result


def _loaded(data: Reduction, residual: Array, clusters: Indices | None) -> Reduction | None:
    """Return the data under the loadings of a residual, unless that is only rounding."""
    if np.sqrt(np.mean(residual**2)) <= _ROUNDING * data.spread_of_y:
        return None
    return data.loaded(_loadings(data, residual, clusters))


def _loadings(data: Reduction, residual: Array, clusters: Indices | None) -> Array:
    """Return ψ for each column, once the intercept and the free columns are taken out of it."""
    X, roots, n_rows = data.X.base, data.roots, len(residual)
    # The residual's rows are scaled by the roots of their counts. Copies of a row are independent,
    # unless they are in a cluster. A sampled row is one draw, and so a cluster of its own.
    is_clustered = clusters is not None
    clusters = np.arange(n_rows) if clusters is None else clusters
    if not (is_clustered or data.is_sampled):
        noise = np.divide(residual, roots, out=np.zeros(n_rows), where=roots > 0)
    else:
        noise = residual * np.sqrt(data.n / n_rows)
    sums = sparse.csr_array((noise / np.linalg.norm(residual), (clusters, np.arange(n_rows))))
    scaled = sums @ sparse.diags_array(roots)
    squares = _clustered_squares(X, scaled) if is_clustered else _squares(X, scaled.diagonal())
    if data.n_unpenalised:
        # The square is expanded, since subtracting from sparse columns would fill them.
        basis = data.basis()
        summed = sums @ basis
        along = X.correlate(np.ascontiguousarray(basis.T * roots))
        cross = X.correlate(np.ascontiguousarray((scaled.T @ summed).T))
        squares += (along * (summed.T @ summed @ along - 2 * cross)).sum(axis=0)
    return np.sqrt(np.maximum(squares, 0.0))


def _squares(X: Design, factors: Array) -> Array:
    """Return each column's sum of squares, with the rows scaled."""
    total = factors @ factors
    return total * np.hypot(*column_moments(X, factors**2 / total)) ** 2


def _clustered_squares(X: Design, sums: Matrix) -> Array:
    """Return each column's sum of squares, once a sparse matrix has added up its rows."""
    n_columns, squares = X.shape[1], []
    per_column = max(X.size / n_columns, 1)
    band, batch = (max(int(entries / per_column), 8) for entries in (_BAND_ENTRIES, _BATCH_ENTRIES))
    for first in range(0, n_columns, band):
        part = X.subset(np.arange(first, min(first + band, n_columns)))
        for start in range(0, part.shape[1], batch):
            scores = sums @ part[:, start : start + batch].astype(np.float64)
            squares.append((scores * scores).sum(axis=0))
    return np.concatenate(squares)
