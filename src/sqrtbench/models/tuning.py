"""Rules that give a problem its weights."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from sqrtbench.core.certificate import certify_zero
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Matrix

SLOPE_SHAPES = ("paper", "bh", "oscar")
THEORY_GAMMA = 16 + 4 * math.sqrt(2)
# From `sqrtbench study calibration`; docs/fitting.md says how.
LASSO_GAMMA, SLOPE_GAMMA, LEPSKI_GAMMA, LEPSKI_C0 = 1.1, 1.2, 1.1, 0.05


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
    X: Matrix, y: Array, shape: Array, reg: float, fit_intercept: bool = False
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

    Returns
    -------
    array of shape (p,)
    """
    require_between("reg", reg, 0, math.inf)
    problem = Problem(X, y, shape, fit_intercept)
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
    require_between("gamma", gamma, 0, math.inf)
    if not (isinstance(s, Real) and 1 <= s <= len(shape)):
        raise ValueError(
            f"The sparsity s must lie between 1 and the {len(shape)} columns, not {s!r}."
        )
    factor = lasso_factor(len(shape), s) if penalty == "lasso" else 1.0
    return gamma * factor / math.sqrt(n_samples) * shape


def lasso_factor(n_features: int, s: float) -> float:
    """Return √log(2p/s), by which the Lasso's weight depends on the sparsity."""
    return math.sqrt(math.log(2 * n_features / s))


def require_between(name: str, value: Any, low: float, high: float) -> None:
    """Raise a ValueError that names a parameter outside an open interval."""
    if not (isinstance(value, Real) and low < float(value) < high):
        limits = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}.")
