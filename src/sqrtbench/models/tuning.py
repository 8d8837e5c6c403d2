"""Rules that give a problem its weights."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri

from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices, Matrix

SLOPE_SHAPES = ("paper", "bh", "oscar")
THEORY_GAMMA = 16 + 4 * math.sqrt(2)
# From `sqrtbench study calibration`; docs/tuning.md says how.
LASSO_GAMMA, SLOPE_GAMMA, LEPSKI_GAMMA, LEPSKI_C0 = 1.1, 1.2, 1.1, 0.05
# The weights for groups are interpolated among so many.
_GRID_POINTS = 2000


def weight_shape(penalty: str, n_features: int, shape: str = "paper", q: float = 0.1) -> Array:
    """Return the weights of a penalty, up to a common factor.

    Parameters
    ----------
    penalty : {"lasso", "slope"}
        The Lasso's weights are all 1.
    n_features : int
        The number p of weights.
    shape : {"paper", "bh", "oscar"}
        Slope's weight j is √log(2p/j), Φ⁻¹(1 − qj/2p) or (p + 1 − j)/p.
    q : float
        The false discovery rate of the Benjamini-Hochberg shape.

    Returns
    -------
    array of shape (n_features,)
    """
    if penalty not in ("lasso", "slope"):
        raise ValueError(f"penalty must be 'lasso' or 'slope', not {penalty!r}.")
    if shape not in SLOPE_SHAPES:
        raise ValueError(f"shape must be one of {', '.join(SLOPE_SHAPES)}, not {shape!r}.")
    require_between("q", q, 0, 1)
    if penalty == "lasso":
        return np.ones(n_features)
    ranks = np.arange(1, n_features + 1)
    if shape == "paper":
        return np.sqrt(np.log(2 * n_features / ranks))
    if shape == "bh":
        return -ndtri(q * ranks / (2 * n_features))
    return ranks[::-1] / n_features


def fraction_of_zeroing(
    X: Matrix, y: Array, shape: Array, reg: float, fit_intercept: bool = False, **structure: Any
) -> Array:
    """Return ``reg`` times the smallest multiple of ``shape`` that zeroes every coefficient.

    Parameters
    ----------
    X, y, fit_intercept
        As for `Problem`.
    shape : array of shape (p,)
        The weights up to a common factor.
    reg : float
        The fraction. From 1 upward the solution is zero.
    **structure
        ``positive`` and ``feature_groups``, as for `Problem`.

    Returns
    -------
    array of shape (p,)
    """
    require_between("reg", reg, 0, math.inf)
    problem = Problem(X, y, shape, fit_intercept, **structure)
    level = problem.penalty.dual_norm(problem.response_correlations)
    if level == 0 or certify_zero(problem).value <= problem.member.negligible:
        return reg * shape  # Nothing to explain: any weights give zero.
    return reg * level / (math.sqrt(len(problem.y)) * problem.member.norm) * shape


def paper_rule(penalty: str, shape: Array, n_samples: float, gamma: float, s: float = 1) -> Array:
    """Return the weights of Derumigny (2018), made for columns of norm √n.

    Parameters
    ----------
    penalty : {"lasso", "slope"}
        The Lasso gets γ√(log(2p/s)/n). Slope gets γ × shape / √n, which with the
        paper's shape is γ√(log(2p/j)/n).
    shape : array of shape (p,)
        From `weight_shape`.
    n_samples : float
        The number n of rows.
    gamma : float
        The constant γ.
    s : int
        The sparsity that the Lasso is tuned for. Slope needs none.

    Returns
    -------
    array of shape (p,)
    """
    _require_rule(gamma, s, len(shape), "columns")
    factor = lasso_factor(len(shape), s) if penalty == "lasso" else 1.0
    return gamma * factor / math.sqrt(n_samples) * shape


def group_shape(ranks: Indices, gamma: float) -> Array:
    """Return what takes the place of √log(2p/j) for groups of these ranks, at a calibrated γ.

    Pure noise lets a whitened group of rank r pass the weight t/√n if χ²(r) exceeds r t². Each t is
    that at which as many columns are expected to pass as under the paper's rule without groups.
    """
    ranks = np.maximum(ranks, 1)
    n_columns, (distinct, counts) = ranks.sum(), np.unique(ranks, return_counts=True)
    places = 1 + np.arange(len(ranks)) * ranks.mean()
    plain = gamma * np.sqrt(np.log(2 * n_columns / places))
    grid = np.geomspace(max(plain[0], 2.0), plain[-1] / 2, _GRID_POINTS)
    passing = (distinct * counts) @ chdtrc(distinct[:, None], distinct[:, None] * grid**2)
    with np.errstate(divide="ignore"):
        logs = np.maximum(np.log(passing), np.log(np.finfo(float).tiny))
    return np.interp(np.log(n_columns * chdtrc(1, plain**2)), logs, grid) / gamma


def shape_of_weights(penalty: str, count: int, ranks: Indices | None) -> Array:
    """Return an estimator's weights up to a factor, for some columns or for groups of them."""
    if ranks is None or penalty == "lasso":
        return weight_shape(penalty, count)
    return group_shape(ranks, SLOPE_GAMMA)


def group_rule(penalty: str, ranks: Indices, n_samples: float, gamma: float, s: float) -> Array:
    """Return what `paper_rule` does, with a weight for each group. s counts groups."""
    _require_rule(gamma, s, len(ranks), "groups")
    shape = shape_of_weights(penalty, len(ranks), ranks)
    if penalty == "lasso":
        shape *= np.interp(s - 1, range(len(ranks)), group_shape(ranks, LASSO_GAMMA))
    return gamma / math.sqrt(n_samples) * shape


def lasso_factor(n_features: int, s: float) -> float:
    """Return √log(2p/s), by which the Lasso's weight depends on the sparsity."""
    return math.sqrt(math.log(2 * n_features / s))


def _require_rule(gamma: Any, s: Any, count: int, counted: str) -> None:
    require_between("gamma", gamma, 0, math.inf)
    if not (isinstance(s, Real) and 1 <= float(s) <= count):
        raise ValueError(f"The sparsity s must lie between 1 and the {count} {counted}, not {s!r}.")


def require_between(name: str, value: Any, low: float, high: float) -> None:
    """Raise a ValueError that names a parameter outside an open interval."""
    if not (isinstance(value, Real) and low < float(value) < high):
        limits = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}.")
