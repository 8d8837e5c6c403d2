"""The paper's model, y = X β* + σ ε, on several designs."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from sqrtbench.core.limits import HIGHEST_DEGREE, MOST_RESPONSES, require_at_most, require_room
from sqrtbench.core.types import Array, Matrix
from sqrtbench.data.designs import DESIGNS, design_bytes, draw_design

NOISES = ("gaussian", "student")
SIGNALS = ("signs", "gaussian")
# The heaviest tail of Student's laws with a whole number of degrees and a variance.
_STUDENT_DEGREES = 3
# Rarer columns hold too few entries for a coefficient on them to show.
_COMMON_WORDS = 5000
# Each response and its coefficients are held twice, as they are drawn and once joined.
_BYTES_PER_RESPONSE_ENTRY = 16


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
    signal: str = "signs",
    degree: int = 3,
) -> Simulation:
    """Draw a design whose columns have norm √n, and a response.

    Parameters
    ----------
    n_samples, n_features : int
        The shape of X.
    n_nonzero : int
        How many true coefficients, at random places, are not zero.
    design : str
        In ``independent``, ``toeplitz`` and ``equicorrelated``, entries are Gaussian, and
        columns i and j have correlation 0, rho^|i−j| or rho. ``sparse``, ``zipf`` and
        ``indicators`` are CSC. In ``zipf`` column j holds entries in proportion to 1/j, as
        words fill a text, keeps its natural norm, and is non-zero in the truth only if
        it is among the 5,000 fullest. ``factors``, ``genotypes``, ``polynomial``, ``blur``
        and ``steps`` imitate data from the field, and their columns are centred.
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
    signal : {"signs", "gaussian"}
        Whether the true coefficients that are not zero are ±1 or standard normal.
    degree : int
        The highest degree of the monomials in a ``polynomial`` design.

    Returns
    -------
    Simulation

    Raises
    ------
    ValueError
        If an argument is out of range, or the data would take over half of the memory.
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
        "signal": (signal, signal in SIGNALS, f"one of {', '.join(SIGNALS)}"),
        "degree": (degree, _whole(degree, 1), "a whole number from 1"),
    }
    for name, (value, valid, expected) in checks.items():
        if not valid:
            raise ValueError(f"{name} must be {expected}, not {value!r}.")
    if n_nonzero > n_features:
        raise ValueError(f"n_nonzero is {n_nonzero}, more than n_features, {n_features}.")
    require_at_most("n_responses", n_responses, MOST_RESPONSES)
    require_at_most("degree", degree, HIGHEST_DEGREE)
    _require_room(design, int(n_samples), int(n_features), density, int(n_responses))

    rng = np.random.default_rng(seed)
    X = draw_design(rng, design, n_samples, n_features, rho, density, degree)
    candidates = n_features
    if design == "zipf":
        candidates = min(n_features, max(_COMMON_WORDS, n_nonzero))
    draws = []
    for _ in range(n_responses):
        coef = _coefficients(rng, n_features, candidates, n_nonzero, signal)
        y, sigma = _with_noise(rng, X @ coef, noise, snr)
        draws.append((y, coef, sigma))
    y, coef, sigma = draws[0]
    if n_responses > 1:
        y, coef, sigma = (np.array(part).T for part in zip(*draws, strict=True))
    return Simulation(X, y + intercept, coef, sigma)


def _require_room(design: str, n: int, p: int, density: float, n_responses: int) -> None:
    n_bytes = design_bytes(design, n, p, density)
    n_bytes += _BYTES_PER_RESPONSE_ENTRY * (n + p) * n_responses
    sizes = f"n_samples={n}, n_features={p} and n_responses={n_responses}"
    require_room(f"Data with {sizes}", n_bytes)


def _coefficients(
    rng: np.random.Generator, n_features: int, candidates: int, n_nonzero: int, signal: str
) -> Array:
    """Return true coefficients, whose non-zeros lie among the first columns."""
    values = rng.choice([-1, 1], n_nonzero) if signal == "signs" else rng.standard_normal(n_nonzero)
    coef = np.zeros(n_features)
    coef[rng.choice(candidates, n_nonzero, replace=False)] = values
    return coef


def _with_noise(
    rng: np.random.Generator, signal: Array, noise: str, snr: float
) -> tuple[Array, Any]:
    """Return a response and its σ."""
    n_samples = len(signal)
    sigma = (math.sqrt(np.mean(signal**2)) or 1.0) / snr
    if noise == "gaussian":
        errors = rng.standard_normal(n_samples)
    else:
        variance = _STUDENT_DEGREES / (_STUDENT_DEGREES - 2)
        errors = rng.standard_t(_STUDENT_DEGREES, n_samples) / math.sqrt(variance)
    return signal + sigma * errors, sigma


def _whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least
