"""Whether a design meets the paper's assumptions, and the error bounds that they give."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.penalties import make_penalty
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_matrix, require_finite
from sqrtbench.models.restricted_eigenvalue import bracket
from sqrtbench.models.tuning import THEORY_GAMMA, require_between, weight_shape

# The Lasso's proof takes σ/‖ε‖ₙ ≤ 1 where its lemma gives √2, so it needs this larger γ.
LASSO_PROOF_GAMMA = 4 * math.sqrt(2) * (4 + math.sqrt(2))
# The theorems ask for SRE(s, 5/3) and WRE(s, 20).
_C0 = {"lasso": 5 / 3, "slope": 20}
_ROOT_2 = math.sqrt(2)


@dataclass(frozen=True)
class Conditions:
    """What can be said of a theorem's assumptions on one design.

    Attributes
    ----------
    verdict : {"hold", "fail", "undecided"}
        Whether the assumptions hold as the theorem states them.
    reason : str
        Why.
    kappa_lower : float
        A proven lower bound on the SRE constant (Lasso) or the WRE constant (Slope).
    kappa_upper : float
        An upper bound: the value at ``witness``, the worst vector that a search found.
    witness : array of shape (p,)
        A unit vector in the cone.
    kappa_needed : float
        The least constant with which this n, p, s and γ meet the theorem.
    bounds : dict
        Each error's bound over σ, from the proofs, at ``kappa_lower``: ``prediction``, ``l2``,
        and ``l1`` (Lasso) or ``sorted_l1`` (Slope). They count only if the verdict is "hold".
    probability : float
        The least probability of all the bounds together, under Gaussian noise.
    """

    verdict: str
    reason: str
    kappa_lower: float
    kappa_upper: float
    witness: Array
    kappa_needed: float
    bounds: dict[str, float]
    probability: float


def check_conditions(
    X: Any,
    sparsity: int,
    penalty: str = "lasso",
    gamma: float = THEORY_GAMMA,
    delta: float = 0.05,
    seed: int = 0,
) -> Conditions:
    """Bracket a design's SRE or WRE constant, and judge the theorem of Derumigny (2018).

    Parameters
    ----------
    X : array or scipy.sparse matrix of shape (n, p)
        The design, as it is fitted; the theorems want columns of norm at most √n.
    sparsity : int
        The number s of true variables.
    penalty : {"lasso", "slope"}
        Whose theorem.
    gamma : float
        The constant γ of the weights.
    delta : float
        The risk δ₀. It is raised to exp(−n/4γ²) if it is below, as the theorems require.
    seed : int
        For the search.

    Returns
    -------
    Conditions
    """
    X = as_matrix(X)
    X = X.astype(np.float64, copy=False) if sparse.issparse(X) else np.asarray(X, np.float64)
    require_finite(X, "X")
    (n, p), s = X.shape, sparsity
    shape = weight_shape(penalty, p)
    if not (isinstance(s, Integral) and 1 <= s <= p):
        raise ValueError(f"sparsity must be a whole number from 1 to {p}, not {s!r}.")
    require_between("gamma", gamma, 0, math.inf)
    require_between("delta", delta, 0, 1)

    radius = (1 + _C0[penalty]) * float(np.linalg.norm(shape[:s]))
    lower, upper, witness = bracket(X, make_penalty(shape), radius, seed)
    is_lasso = penalty == "lasso"
    rate = math.sqrt(s / n * math.log((2 if is_lasso else 2 * math.e) * p / s))
    needed = 16 * gamma * rate / (3 if is_lasso else 1)
    longest = math.sqrt((X * X).sum(axis=0).max() / n)

    if longest > 1 + 1e-9:
        verdict, reason = "fail", f"a column has norm {longest:.4g}√n, above √n"
    elif gamma < THEORY_GAMMA:
        verdict, reason = "fail", f"gamma is {gamma:.4g}, below 16 + 4√2"
    elif upper < needed:
        verdict, reason = "fail", f"the constant is at most {upper:.3g}, and {needed:.3g} is needed"
    elif lower < needed:
        verdict = "undecided"
        reason = (
            f"the constant lies between {lower:.3g} and {upper:.3g}, and {needed:.3g} is needed"
        )
    else:
        verdict, reason = (
            "hold",
            f"the constant is at least {lower:.3g}, and {needed:.3g} is needed",
        )
        if is_lasso and gamma < LASSO_PROOF_GAMMA:
            reason += f"; but the proof itself needs gamma ≥ {LASSO_PROOF_GAMMA:.2f}"

    confidence = min(math.log(1 / delta) / n, 1 / (4 * gamma**2))  # log(1/δ₀) / n
    with np.errstate(divide="ignore"):
        bounds = (_lasso_bounds if is_lasso else _slope_bounds)(
            gamma, np.float64(lower), rate, confidence, s, math.sqrt(s / n * math.log(2 * p / s))
        )
    risk = math.exp(-n * confidence) + (1 + math.e**2) * math.exp(-n / 24)
    bounds = {name: float(bound) for name, bound in bounds.items()}
    return Conditions(verdict, reason, lower, upper, witness, needed, bounds, max(1 - risk, 0.0))


# Each bound is the larger of the two cases of its proof. `base` is √((s/n) log(2p/s)).
def _lasso_bounds(
    gamma: float, kappa: Any, rate: float, confidence: float, s: int, base: float
) -> dict[str, float]:
    first = (88 + 22 * _ROOT_2 + 32 * gamma) / 3 * rate / kappa
    second = (8 + 2 * _ROOT_2 + 4 * gamma) * math.sqrt(confidence)
    second_l2 = second * math.sqrt(confidence) / base
    return {
        "prediction": max(first, second),
        "l2": max(first / kappa, second_l2),
        "l1": math.sqrt(s) * max(8 / 3 * first / kappa, second_l2),
    }


def _slope_bounds(
    gamma: float, kappa: Any, rate: float, confidence: float, s: int, base: float
) -> dict[str, float]:
    first = (64 + 16 * _ROOT_2 + 34 * gamma) * rate / kappa
    second = (16 + 4 * _ROOT_2 + 4 * gamma) * math.sqrt(confidence)
    return {
        "prediction": max(first, second),
        "l2": max(first / kappa, (4 + _ROOT_2) * second * math.sqrt(confidence) / (gamma * base)),
        "sorted_l1": gamma * max(8 * rate * first / kappa, second * math.sqrt(confidence)),
    }
