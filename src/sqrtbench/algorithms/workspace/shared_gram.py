"""The Gram matrix of all columns, which the members of a batch share when the columns are few.

Their working sets copy their parts of it, and their points are measured on it, so X is read only
once. The residuals are never formed. Each gap allows for the digits that the matrix loses.
"""

import math

import numpy as np

from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Point
from sqrtbench.core.designs.dense import Dense
from sqrtbench.core.problem import Member, Problem
from sqrtbench.core.types import EPS, Array

# Its row for so many columns costs about what checking one strength on X does, or one response.
_COLUMNS_PER_STRENGTH, _COLUMNS_PER_RESPONSE = 12, 40
# It may be a few times the size of X, or else have this many entries, 8 MB.
_TIMES_X, _FEW_ENTRIES = 4, 1_000_000
# A product from it is taken to be off by this many roundings of its terms.
_ROUNDINGS = 8


def shared_gram(
    problem: Problem, n_responses: int, n_strengths: int, weakest: float
) -> Workspace | None:
    """Return a workspace on all columns with its Gram matrix, if a batch would repay that."""
    size = problem.X.shape[1]
    repaid = _COLUMNS_PER_STRENGTH * (n_strengths - 1) + _COLUMNS_PER_RESPONSE * (n_responses - 1)
    fits = size**2 <= max(_TIMES_X * problem.design.size, _FEW_ENTRIES)
    if not fits or size > min(repaid, MOST_GRAM_COLUMNS) or problem.design.is_remote:
        return None
    space = Workspace(problem, np.arange(size), None, weakest)
    space.gram()
    return space


def measure_on_gram(
    space: Workspace, members: list[Member], responses: Array, coefs: Array
) -> list[Point]:
    """Measure a row of coefficients for each member, given its Xᵀy. The dual is the residual."""
    problem, n_rows = space.problem, len(space.problem.y)
    correlations = responses - Dense(space.gram().T).predict(coefs / space.factors) / space.factors
    for row, member in zip(correlations, members, strict=True):
        if member.excluded is not None:
            row[member.excluded] = 0.0
    norms = np.array([member.norm for member in members])
    fits = norms**2 - np.einsum("kj,kj->k", coefs, responses)
    squares = fits - np.einsum("kj,kj->k", coefs, correlations)

    # Rounding follows the norms that the columns had before anything was projected out.
    raw_norms = np.hypot(space.norms, np.linalg.norm(space.loadings, axis=1))
    bulks = norms + np.abs(coefs) @ raw_norms
    weights = problem.weights[0] * np.array([member.scale for member in members])
    with np.errstate(all="ignore"):
        to_sphere = 1 / np.sqrt(n_rows * squares)
        errors = bulks / squares + raw_norms.max() * to_sphere / weights
        roundings = np.where(squares > 0, _ROUNDINGS * EPS * bulks * errors, math.inf)
        correlations *= to_sphere[:, None]
        sigmas, fits = np.sqrt(squares / n_rows), fits * to_sphere

    intercepts = np.array([member.offset for member in members])
    if problem.fit_intercept:
        intercepts -= coefs @ space.loadings[:, 0] / math.sqrt(n_rows)
    numbers = np.array([intercepts, sigmas, fits, roundings]).T.tolist()
    return [
        Point(coef, intercept, sigma, None, None, row, fit, 1.0, rounding)
        for coef, row, (intercept, sigma, fit, rounding) in zip(
            coefs, correlations, numbers, strict=True
        )
    ]
