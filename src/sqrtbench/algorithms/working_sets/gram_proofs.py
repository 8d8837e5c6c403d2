"""Certificates from a Gram matrix, for many points at once and without reading X.

The dual point is the residual, and neither is formed. Each gap allows for the digits that the
matrix loses. The proof covers the workspace's columns; screening.py answers for any others.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.result import NonZeros
from sqrtbench.algorithms.workspace.copies import is_plain
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.blas import dot, product
from sqrtbench.core.certificate import Certificate, Point, Scores, score_products
from sqrtbench.core.design import predict, predict_many
from sqrtbench.core.penalty import Penalty
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import EPS, Array, Indices, Matrix

# A product from the Gram matrix is taken to be off by this many roundings of its terms.
_ROUNDINGS = 8
# That may use up this share of the tolerance. Otherwise the point is certified on X.
_ROUNDING_SHARE = 0.2


class Proofs(NamedTuple):
    """What the Gram matrix shows, with a row or an entry for each point.

    Attributes
    ----------
    coefs, pulls, fits
        The point, then Xᵀr and yᵀr for its residual r, on the workspace's columns.
    shifts
        What the intercept lacks of the mean of y.
    roundings, is_sound
        How far rᵀr may be off, and whether rounding leaves room for the tolerance.
    """

    coefs: Array
    pulls: Array
    fits: Array
    shifts: Array
    roundings: Array
    is_sound: np.ndarray
    scores: Scores


class Proven(NamedTuple):
    """One such point, with the scores of a `Certificate`."""

    coef: NonZeros
    intercept: float
    sigma: float
    value: float
    excess: float
    gap: float


def prove(
    problem: Problem,
    space: Workspace,
    coefs: Array,
    responses: Array,
    lengths: Array,
    scales: Array,
    tol: float,
) -> Proofs:
    """Score rows of coefficients, given Xᵀy, ‖y‖ and the multiple of the weights for each.

    A NaN in Xᵀy marks a column that the problem may not use.
    """
    inverse, n_rows, means = 1 / space.factors, len(problem.y), space.all_means[space.columns]
    penalty = Penalty(problem.weights[: len(means)], problem.penalty.is_sorted)
    pulls = responses - predict_many(space.gram().T, coefs * inverse) * inverse
    if (is_barred := np.isnan(responses)).any():
        responses, pulls[is_barred] = np.where(is_barred, 0.0, responses), 0.0
    fits = lengths**2 - (coefs * responses).sum(axis=1)
    squares = fits - (coefs * pulls).sum(axis=1)
    # Rounding follows the norms of the columns before they are centred or projected.
    squared_norms = space.squares * inverse**2
    if not is_plain(problem.X):
        squared_norms = space.all_norms[space.columns] ** 2
    norms = np.sqrt(squared_norms + n_rows * means**2)
    bulks = lengths + product(np.abs(coefs), norms)
    with np.errstate(all="ignore"):
        least_pulls = penalty.weights[0] * scales * np.sqrt(n_rows * squares)
        errors = _ROUNDINGS * EPS * bulks * (bulks / squares + norms.max() / least_pulls)
        scores = score_products(penalty, scales, n_rows, coefs, squares, fits, pulls, errors)
    is_sound, roundings = errors <= _ROUNDING_SHARE * tol, _ROUNDINGS * EPS * bulks**2
    return Proofs(coefs, pulls, fits, product(coefs, means), roundings, is_sound, scores)


def as_proven(space: Workspace, proofs: Proofs) -> list[Proven]:
    """Return the points of a path."""
    size, (sigmas, values, _, excesses, gaps) = len(space.problem.weights), proofs.scores
    coefs = [NonZeros(size, space.columns, row) for row in proofs.coefs]
    numbers = np.array([space.problem.offset - proofs.shifts, sigmas, values, excesses, gaps])
    return list(map(Proven, coefs, *numbers.tolist()))


def certify_on_gram(space: Workspace, points: list[Point], tol: float) -> list[Certificate | None]:
    """Return a certificate for each sound point of some responses, on all columns in order.

    Its residual and its dual point are empty.
    """
    responses = np.array([point.problem.response_correlations for point in points])
    barred: Indices = np.array([point.barred for point in points])
    responses[barred >= 0, barred[barred >= 0]] = np.nan
    lengths = np.array([point.problem.response_norm for point in points])
    coefs = np.array([point.coef for point in points])
    proofs = prove(space.problem, space, coefs, responses, lengths, np.ones(1), tol)
    found, nothing = list[Certificate | None](), np.empty(0)
    numbers = np.array([proofs.is_sound, proofs.shifts, *proofs.scores]).T.tolist()
    for (problem, coef, *_), pulls, row in zip(points, proofs.pulls, numbers, strict=True):
        is_sound, shift, sigma, value, bound, excess, gap = row
        pulls *= 1 / (len(problem.y) * sigma * excess) if is_sound else 1.0
        primal = coef, problem.offset - shift, nothing, sigma, value
        dual = nothing, pulls, excess, bound
        found.append(Certificate(*primal, *dual, 0.0, gap) if is_sound else None)
    return found


def dual_along_residual(
    X: Matrix, y: Array, non_zeros: NonZeros, centred: bool, excess: float
) -> Array:
    """Return the dual point that was left out."""
    fitted = predict(X, non_zeros())
    residual = centre(centre(y) - fitted) if centred else y - fitted
    return residual / (excess * math.sqrt(len(y) * dot(residual, residual)))
