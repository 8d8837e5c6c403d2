"""The paper's model, y = X β* + σ ε, on several designs."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array, Matrix

DESIGNS = ("independent", "toeplitz", "equicorrelated", "sparse", "zipf")
NOISES = ("gaussian", "student")
# The heaviest tail of Student's laws with a whole number of degrees and a variance.
_STUDENT_DEGREES = 3
# Rarer columns hold too few entries for a coefficient on them to show.
_COMMON_WORDS = 5000


@dataclass(frozen=True)
class Simulation:
    """Simulated data and the truth behind them. With K responses all but X gain an axis of K."""

    X: Matrix
    y: Array
    true_coef: Array
    true_sigma: Any


def simulate(
    n_samples: int,
    n_features: int,
    n_nonzero: int,
    design: str = "independent",
    rho: float = 0.5,
    density: float = 0.01,
    noise: str = "gaussian",
    snr: float = 3.0,
    intercept: float = 0.0,
    seed: int = 0,
    n_responses: int = 1,
) -> Simulation:
    """Draw a design whose columns have norm √n, and a response.

    Parameters
    ----------
    n_samples, n_features : int
        The shape of X.
    n_nonzero : int
        How many true coefficients, at random places, are ±1.
    design : {"independent", "toeplitz", "equicorrelated", "sparse", "zipf"}
        Entries are Gaussian. Columns i and j have correlation 0, rho^|i−j| or rho. The
        last two are CSC. In ``zipf`` column j holds entries in proportion to 1/j, as
        words fill a text, keeps its natural norm, and is non-zero in the truth only if
        it is among the 5,000 fullest.
    rho : float
        The correlation, from 0 to below 1.
    density : float
        The share of entries that a sparse design stores.
    noise : {"gaussian", "student"}
        Student's noise has 3 degrees of freedom. Both are scaled to variance σ².
    snr : float
        The signal's root mean square over σ; infinity gives no noise.
    intercept : float
        Added to y.
    seed : int
        The same seed gives the same data.
    n_responses : int
        How many columns y has, each with coefficients and noise of its own. The first is the
        same whatever their number.

    Returns
    -------
    Simulation
    """
    checks = {
        "n_samples": (n_samples, _whole(n_samples, 1), "a whole number from 1"),
        "n_features": (n_features, _whole(n_features, 1), "a whole number from 1"),
        "n_nonzero": (n_nonzero, _whole(n_nonzero, 0), "a whole number from 0"),
        "design": (design, design in DESIGNS, f"one of {', '.join(DESIGNS)}"),
        "rho": (rho, isinstance(rho, Real) and 0 <= rho < 1, "from 0 to below 1"),
        "density": (density, isinstance(density, Real) and 0 < density <= 1, "in (0, 1]"),
        "noise": (noise, noise in NOISES, f"one of {', '.join(NOISES)}"),
        "snr": (snr, isinstance(snr, Real) and snr > 0, "positive"),
        "seed": (seed, _whole(seed, 0), "a whole number from 0"),
        "n_responses": (n_responses, _whole(n_responses, 1), "a whole number from 1"),
    }
    for name, (value, valid, expected) in checks.items():
        if not valid:
            raise ValueError(f"{name} must be {expected}, not {value!r}.")
    if n_nonzero > n_features:
        raise ValueError(f"n_nonzero is {n_nonzero}, more than n_features, {n_features}.")

    rng = np.random.default_rng(seed)
    candidates = n_features
    if design == "sparse":
        X = _sparse_design(rng, n_samples, n_features, density)
    elif design == "zipf":
        X = _zipf_design(rng, n_samples, n_features, density)
        candidates = min(n_features, max(_COMMON_WORDS, n_nonzero))
    else:
        X = _dense_design(rng, n_samples, n_features, design, rho)
    draws = [_response(rng, X, candidates, n_nonzero, noise, snr) for _ in range(n_responses)]
    y, coef, sigma = draws[0]
    if n_responses > 1:
        y, coef, sigma = (np.array(part).T for part in zip(*draws, strict=True))
    return Simulation(X, y + intercept, coef, sigma)


def _response(
    rng: np.random.Generator, X: Matrix, candidates: int, n_nonzero: int, noise: str, snr: float
) -> tuple[Array, Array, Any]:
    """Return a response, its coefficients, which lie among the first columns, and its σ."""
    n_samples, n_features = X.shape
    coef = np.zeros(n_features)
    coef[rng.choice(candidates, n_nonzero, replace=False)] = rng.choice([-1, 1], n_nonzero)
    signal = X @ coef
    sigma = (math.sqrt(np.mean(signal**2)) or 1.0) / snr
    if noise == "gaussian":
        errors = rng.standard_normal(n_samples)
    else:
        variance = _STUDENT_DEGREES / (_STUDENT_DEGREES - 2)
        errors = rng.standard_t(_STUDENT_DEGREES, n_samples) / math.sqrt(variance)
    return signal + sigma * errors, coef, sigma


def _whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


def _dense_design(rng: np.random.Generator, n: int, p: int, design: str, rho: float) -> Array:
    columns = rng.standard_normal((p, n))
    if design == "toeplitz":
        for j in range(1, p):
            columns[j] = rho * columns[j - 1] + math.sqrt(1 - rho**2) * columns[j]
    elif design == "equicorrelated":
        columns *= math.sqrt(1 - rho)
        columns += math.sqrt(rho) * rng.standard_normal(n)
    columns /= np.sqrt(np.einsum("ji,ji->j", columns, columns) / n)[:, None]
    return columns.T


def _sparse_design(rng: np.random.Generator, n: int, p: int, density: float) -> Matrix:
    places = np.sort(rng.choice(n * p, max(round(density * n * p), 1), replace=False))
    columns, rows = np.divmod(places, n)
    entries = rng.standard_normal(len(places))
    entries /= np.sqrt(np.bincount(columns, entries**2) / n)[columns]
    return sparse.csc_array((entries, (rows.astype(np.int32), columns.astype(np.int32))), (n, p))


def _zipf_design(rng: np.random.Generator, n: int, p: int, density: float) -> Matrix:
    def shares(constant: float) -> Array:
        return np.minimum(constant / np.arange(1, p + 1), 1.0)

    from scipy.optimize import brentq  # Imported late, as every plugin loads this file.

    constant = brentq(lambda c: shares(c).mean() - density, 0, p)
    counts = rng.binomial(n, shares(constant))
    # Drawn with replacement where a repeat is rare; a repeat is summed into one entry.
    starts = np.append(0, counts.cumsum())
    rows = rng.integers(n, size=starts[-1], dtype=np.int32)
    for j in (counts**2 > n / 100).nonzero()[0]:
        rows[starts[j] : starts[j + 1]] = rng.choice(n, counts[j], replace=False)
    X = sparse.csc_array((rng.standard_normal(len(rows)), rows, starts.astype(np.int32)), (n, p))
    X.sum_duplicates()
    return X
