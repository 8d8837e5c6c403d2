"""The scale of the weights at which pure noise selects something with a given probability.

Every coefficient is zero exactly when J*(Xᵀε) ≤ √n ‖ε‖. That does not depend on σ, so its law
can be simulated on this very X.

Source: Belloni, Chernozhukov and Wang, "Square-root lasso: pivotal recovery of sparse signals via
conic programming" (2011).
"""

import math
from collections.abc import Iterator

import numpy as np

from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.designs import predict
from sqrtbench.core.penalties import make_penalty
from sqrtbench.core.types import Array, Indices
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.tuning import require_between

Draws = Iterator[tuple[Array, Array]]

# The draws, on a design with up to so many entries and on a larger one.
_DRAWS, _MANY_ENTRIES, _FEWER_DRAWS = 4000, 1e7, 1000
# At least this many draws lie beyond the quantile, which bounds the level that can be asked for.
_IN_THE_TAIL, _LEAST_LEVEL = 20, 1e-4
# A batch of draws holds about this many numbers.
_BATCH_ENTRIES = 4_000_000
# Under this share of the largest, an eigenvalue of a Gram matrix is rounding.
_COLLINEAR = 1e-12
# The weights are not known yet, so a workspace must scale even the smallest columns alike.
_ANY_STRENGTH = 1e-100
# Rows whose random projections are this close, beside the largest, are taken for copies.
_SAME_ROW = 1e-11


def pivotal_weights(data: Reduction, shape: Array, level: float) -> Array:
    """Return the multiple of ``shape`` under which Gaussian noise selects with this probability."""
    require_between("level", level, 0, 1)
    if level < _LEAST_LEVEL:
        raise ValueError(f"level must be at least {_LEAST_LEVEL:g} to be simulated, not {level!r}.")
    groups = _groups_of_copies(data)
    is_large = (groups.max() + 1) * len(shape) > _MANY_ENTRIES
    count = max(_FEWER_DRAWS if is_large else _DRAWS, math.ceil(_IN_THE_TAIL / level))
    penalty = make_penalty(data.padded(shape), *data.structure.values())
    # A Gram matrix gives the same law for less, if the columns are fewer than the rows and draws.
    is_tall = 2 * data.X.shape[1] <= min(groups.max() + 1, count) and not data.X.is_remote
    draws = (_from_gram if is_tall and not data.is_sampled else _from_rows)(data, groups, count)
    scales = [penalty.dual_norm(row) for row in _correlations(data, groups, draws)]
    # With nothing to select, any weights will do.
    return (float(np.quantile(scales, 1 - level)) or 1.0) * shape


def _groups_of_copies(data: Reduction) -> Indices:
    """Return each row's place in an order of the distinct rows; 0 if its weight is zero.

    The draws then go by group, so neither the rows' order nor repeating them changes the result.
    Sampled rows are never copies: each has noise of its own.
    """
    counted = data.counts.nonzero()[0]
    direction = np.random.default_rng(0).standard_normal(data.X.shape[1])
    places = predict(data.X.base, direction * data.units)[counted]
    order = np.argsort(places)
    is_new = (np.diff(places[order]) > _SAME_ROW * np.abs(places).max()) | data.is_sampled
    groups = np.zeros(len(data.counts), int)
    groups[counted[order[1:]]] = is_new.cumsum()
    return groups


def _correlations(data: Reduction, groups: Indices, draws: Draws) -> Iterator[Array]:
    """Yield Xᵀε / (√n ‖ε‖), given batches of Xᵀε and ‖ε‖² for noise on the distinct rows."""
    n_distinct, within = groups.max() + 1, np.random.default_rng(0).spawn(2)[0]
    n = n_distinct if data.is_sampled else data.n
    # Noise that differs among the copies of a row meets no column, and only adds to ‖ε‖.
    hidden = n - n_distinct
    # Fractional weights may add up to fewer rows than there are.
    freedom = max(n - data.n_unpenalised, 1) / max(n_distinct - data.n_unpenalised, 1)
    for products, squares in draws:
        extra = within.chisquare(hidden, len(squares)) if hidden > 0 else 0.0
        squares = squares * min(freedom, 1) + extra
        lengths = np.sqrt(len(groups) * np.where(squares > 1e-20, squares, np.inf))
        yield from products / lengths[:, None]


def _from_rows(data: Reduction, groups: Indices, count: int) -> Draws:
    """Draw noise, take out what is not penalised, and multiply it by Xᵀ."""
    X, totals = data.X, np.bincount(groups, data.counts)
    shares, between = np.sqrt(data.counts / totals[groups]), np.random.default_rng(0).spawn(2)[1]
    if data.is_sampled:  # A weight scales the row's noise, where copies would average it out.
        shares = data.roots
    size = max(_BATCH_ENTRIES // max(X.shape), 1)
    for first in range(0, count, size):
        noise = between.standard_normal((min(size, count - first), len(totals)))[:, groups] * shares
        noise = X.projected(noise - noise.mean(axis=1, keepdims=True) if data.is_centred else noise)
        yield X.correlate(noise), (noise**2).sum(axis=1)


def _from_gram(data: Reduction, groups: Indices, count: int) -> Draws:
    """Draw Xᵀε from its law N(0, XᵀX). Noise outside the columns' span only adds to ‖ε‖."""
    problem, rng = data.problem(np.ones(data.p)), np.random.default_rng(0)
    space = Workspace(problem, np.arange(data.X.shape[1]), None, _ANY_STRENGTH)
    values, vectors = np.linalg.eigh(space.gram())
    is_spanned = values > _COLLINEAR * max(values[-1], 1.0)
    values, vectors = values[is_spanned], vectors[:, is_spanned]
    # With the symmetric root, rounding does not decide which draw goes with which direction.
    root = (vectors * np.sqrt(values)).T / space.factors
    outside = groups.max() + 1 - data.n_unpenalised - len(values)
    size = max(_BATCH_ENTRIES // len(vectors), 1)
    for first in range(0, count, size):
        inside = rng.standard_normal((min(size, count - first), len(vectors))) @ vectors
        rest = rng.chisquare(outside, len(inside)) if outside > 0 else 0.0
        yield inside @ root, (inside**2).sum(axis=1) + rest
