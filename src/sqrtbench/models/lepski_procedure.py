"""Lepski's procedure: choose the sparsity that a family of estimators is tuned for.

It takes the smallest power of two from which each doubling moves the estimate by no more
than noise would. Source: Algorithm 1 of Derumigny (2018). That compares with the member
for s = 1, so this fits it too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from sqrtbench.core.designs import as_design, predict
from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_matrix, as_vector
from sqrtbench.models.labels import warn_if_reordered
from sqrtbench.models.tuning import LEPSKI_C0, require_between


@dataclass(frozen=True)
class LepskiChoice:
    """The chosen sparsity and its coefficients, σ̂, and every member by its sparsity."""

    sparsity: int
    coef: Array
    sigma: float
    family: dict[int, Array]


def lepski(
    estimate: Callable[[int], Any],
    X: Any,
    y: Any,
    max_sparsity: int,
    c0: float = LEPSKI_C0,
    distance: str | float = "prediction",
    fit_intercept: bool = False,
) -> LepskiChoice:
    """Choose among estimators that are each tuned for a sparsity.

    Parameters
    ----------
    estimate : callable
        ``estimate(s)`` returns the coefficients tuned for sparsity s. It is called with
        1, 2, 4, ... up to the first power of two above ``max_sparsity``, in that order.
    X, y
        The data, as for `Problem`.
    max_sparsity : int
        The largest sparsity s* to adapt to, from 2 to p/e.
    c0 : float
        The constant C₀. The default is calibrated for square-root Lassos.
    distance : "prediction" or float
        ‖X(β − β')‖₂/√n with the weight √((s/n) log(p/s)), or for a number q from 1 to 2,
        ‖β − β'‖_q with the weight s^(1/q) √(log(2p/s)/n).
    fit_intercept : bool, default=False
        Whether the estimators fit one, so that residuals and predictions are centred.

    Returns
    -------
    LepskiChoice
    """
    warn_if_reordered(X=X, y=y)
    X = as_design(as_matrix(X))
    y = as_vector(y, "y", X.shape[0], "rows")
    return adapt(estimate, X, y, X.shape, max_sparsity, c0, distance, fit_intercept)


def adapt(
    estimate: Callable[[int], Any],
    X: Matrix,
    y: Array,
    counts: tuple[float, int],
    max_sparsity: int,
    c0: float,
    distance: str | float,
    fit_intercept: bool,
) -> LepskiChoice:
    """Do the same on checked data, given how many rows and columns they count as."""
    n, p = counts
    require_between("c0", c0, 0, math.inf)
    if not (isinstance(max_sparsity, Integral) and 2 <= max_sparsity <= p / math.e):
        raise ValueError(
            f"max_sparsity must be a whole number from 2 to p/e = {p / math.e:.1f}, "
            f"not {max_sparsity!r}."
        )
    if distance != "prediction" and not (isinstance(distance, Real) and 1 <= distance <= 2):
        raise ValueError(f"distance must be 'prediction' or a q from 1 to 2, not {distance!r}.")

    def spread(values: Array) -> float:
        return float(np.std(values)) if fit_intercept else math.sqrt(np.mean(values**2))

    top = 2 ** int(math.log2(max_sparsity))
    sizes = [2**m for m in range(top.bit_length() + 1)]
    family = {s: as_vector(estimate(s), f"estimate({s})", X.shape[1], "columns") for s in sizes}
    sigma = spread(y - predict(X, family[2 * top]))

    def is_within_noise(s: int) -> bool:
        step = family[s] - family[s // 2]
        if isinstance(distance, str):
            length, weight = spread(predict(X, step)), math.sqrt(s / n * math.log(p / s))
        else:
            length = float(np.linalg.norm(step, distance))
            weight = s ** (1 / distance) * math.sqrt(math.log(2 * p / s) / n)
        return length <= 4 * sigma * c0 * weight

    chosen = top
    for s in reversed(sizes[1:-1]):
        if not is_within_noise(s):
            break
        chosen = s
    return LepskiChoice(chosen, family[chosen], sigma, family)
