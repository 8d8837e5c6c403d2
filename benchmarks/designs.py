"""Simulated designs like those of the field. Their columns are standardised."""

import numpy as np
from scipy import signal, stats

from sqrtbench.core.types import Array
from sqrtbench.data.preparation import standardize

Data = tuple[Array, Array]


def with_signal(X: Array, n_nonzero: int, snr: float, rng: np.random.Generator) -> Data:
    """Standardise X, and add noise to a sparse Gaussian signal."""
    X = np.asfortranarray(standardize(X, rng.standard_normal(len(X)))[0])
    y = X[:, rng.choice(X.shape[1], n_nonzero, replace=False)] @ rng.standard_normal(n_nonzero)
    y = y + y.std() / snr * rng.standard_normal(len(X))
    return X, y - y.mean()


def genotypes(seed: int, shape: tuple[int, int] = (2000, 12_000)) -> Data:
    """Return sums of two strands, each an autoregression along the columns, cut at a frequency."""
    rng, rho = np.random.default_rng(seed), 0.98
    cuts = stats.norm.ppf(np.clip(rng.beta(0.5, 1.5, shape[1]) / 2, 0.01, 0.5))
    X = np.zeros(shape)
    for _ in range(2):
        shocks = rng.standard_normal(shape, np.float32)
        shocks[:, 1:] *= np.sqrt(1 - rho**2)
        X += signal.lfilter([1], [1, -rho], shocks) < cuts
    return with_signal(X, 100, 1, rng)


def blur(seed: int) -> Data:
    """Return narrow Gaussian bumps on a fine grid."""
    distances = np.linspace(0, 1, 1000)[:, None] - np.linspace(0, 1, 4000)
    return with_signal(np.exp(-0.5 * (distances / 0.004) ** 2), 40, 3, np.random.default_rng(seed))


def change_points(seed: int) -> Data:
    """Return steps at every place."""
    return with_signal(np.tri(2500)[:, 1:], 25, 3, np.random.default_rng(seed))


def little_noise(seed: int) -> Data:
    """Return a wide design whose residual vanishes at a strong penalty."""
    rng = np.random.default_rng(seed)
    return with_signal(rng.standard_normal((1000, 5000)), 125, 20, rng)


def indicators(seed: int) -> Data:
    """Return a tall table, mostly of the levels of categories."""
    rng, n_rows = np.random.default_rng(seed), 8000
    parts = [rng.standard_normal((n_rows, 20))]
    for n_levels in (1000, 400, 60, 20):
        levels = (n_levels * rng.random(n_rows) ** 2).astype(int)
        parts.append(levels[:, None] == np.arange(n_levels))
    return with_signal(np.hstack(parts), 300, 1, rng)


def returns(seed: int) -> Array:
    """Return daily returns of 450 stocks, which follow a market and their sectors."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((1250, 11))
    X = 0.7 * factors[:, :1] + 0.5 * factors[:, 1 + np.arange(450) % 10]
    return with_signal(X + rng.standard_t(5, X.shape) * 0.6, 1, 1, rng)[0]
