"""The trials of the study of inference. Each draws one data set, and scores a method on it."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from sqrtbench.core.types import Array
from sqrtbench.data.simulation import simulate
from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.inference.debiased import DebiasedSqrtLasso
from sqrtbench.models.inference.double_selection import DoubleSelection
from sqrtbench.models.inference.graph import SqrtLassoGraph

FDR = 0.1
_EFFECT = 0.5


def effect(
    rng: Generator,
    p: int = 100,
    is_uneven: bool = False,
    n_clusters: int | None = None,
    is_dense: bool = False,
) -> dict[str, float]:
    """Say whether an interval covers a confounded effect, on 400 rows.

    Beside it is that of least squares on the free treatment and on what one fit of y chooses.
    """
    n, groups = 400, None
    X, noise = _columns(rng, n, p, "toeplitz"), rng.standard_normal((2, n))
    if n_clusters is not None:  # Half of each variance is shared within a cluster.
        groups = rng.integers(n_clusters, size=n)
        X = (X + _columns(rng, n_clusters, p, "toeplitz")[groups]) / math.sqrt(2)
        noise = (noise + rng.standard_normal((2, n_clusters))[:, groups]) / math.sqrt(2)
    confounder = X @ (np.full(p, 0.05) if is_dense else 1 / np.arange(1, p + 1) ** 2)
    treatment = confounder + noise[0]
    spread = np.sqrt((1 + treatment**2) / np.mean(1 + treatment**2)) if is_uneven else 1
    y = _EFFECT * treatment + 0.3 * confounder + spread * noise[1]
    X = np.column_stack([treatment, X])

    loadings = "robust" if groups is None else "cluster"
    single = SqrtLasso(gamma="pivotal", loadings=loadings, penalty_factor={0: 0})
    kept = np.flatnonzero(single.fit(X, y, groups=groups).coef_)
    keeping_all = SqrtLasso(penalty_factor=np.zeros(len(kept)))
    fits = {
        "covers": DoubleSelection().fit(X, y, 0, groups),
        "free column covers": DoubleSelection(keeping_all).fit(X[:, kept], y, 0, groups),
    }
    return {name: _covers(fit, _EFFECT).mean() for name, fit in fits.items()}


def intervals(
    rng: Generator, s: int = 5, gap: int = 1, rho: float = 0.5, is_uneven: bool = False
) -> dict[str, float]:
    """Return the share of intervals that cover, at 200 × 300 with s coefficients of 1."""
    X, coef = _columns(rng, 200, 300, "toeplitz", rho), np.zeros(300)
    support = rng.integers(300 - s * gap) + gap * np.arange(s)
    coef[support] = 1
    spread = np.sqrt(np.mean(X[:, support[:2]] ** 4, axis=1) / 3) if is_uneven else 1
    fit = DebiasedSqrtLasso().fit(X, X @ coef + spread * rng.standard_normal(200))
    covers = _covers(fit, coef)
    return {"covers non-zeros": covers[coef != 0].mean(), "covers zeros": covers[coef == 0].mean()}


def edges(rng: Generator, kind: str, has_heavy_tails: bool = False) -> dict[str, float]:
    """Return the shares of false edges and of those found, with 300 rows of 120 nodes."""
    n, p = 300, 120
    distances = np.subtract.outer(np.arange(p), np.arange(p))
    if kind == "banded":
        links = (distances > 0) & (distances <= 3)
    elif kind == "hub":
        links = (distances > 0) & (distances < 12) & (np.arange(p) % 12 == 0)
    else:
        links = (distances > 0) & (rng.random((p, p)) < 4 / p)
    links = links | links.T
    precision = 0.3 * links
    precision += (0.2 - np.linalg.eigvalsh(precision)[0]) * np.eye(p)
    X = rng.multivariate_normal(np.zeros(p), np.linalg.inv(precision), n, method="cholesky")
    if has_heavy_tails:  # Student's multivariate law, with 5 degrees of freedom.
        X /= np.sqrt(rng.chisquare(5, (n, 1)))
    found = SqrtLassoGraph().fit(X).edges(FDR)
    return _errors(links[found["a"], found["b"]], links.sum() // 2)


def discoveries(
    rng: Generator, s: int, design: str = "independent", rho: float = 0.5
) -> dict[str, float]:
    """Return the shares of false variables and of those found, at 500 × 500."""
    X, coef = _columns(rng, 500, 500, design, rho), np.zeros(500)
    coef[rng.choice(500, s, replace=False)] = rng.choice([-0.5, 0.5], s)
    chosen = SqrtSlope(fdr=FDR).fit(X, X @ coef + rng.standard_normal(500)).coef_ != 0
    return _errors(coef[chosen] != 0, s)


def weighted_noise(
    rng: Generator, loadings: str | None = None, is_uneven: bool = False
) -> dict[str, float]:
    """Return the share of 50 noises that choose a variable, at 300 × 50 with log-normal weights."""
    X, weights = _columns(rng, 300, 50, "independent"), rng.lognormal(size=300)
    Y = rng.standard_normal((300, 50)) * (np.sqrt(weights)[:, None] if is_uneven else 1)
    chooses = {}
    for name, weighting in (("chooses", "sampling"), ("chooses as counts", "counts")):
        model = SqrtLasso(gamma="pivotal", loadings=loadings, weighting=weighting)
        chooses[name] = model.fit(X, Y, weights / weights.mean()).coef_.any(axis=1).mean()
    return chooses


def _columns(rng: Generator, n: int, p: int, design: str, rho: float = 0.5) -> Array:
    return simulate(n, p, 1, design, rho, seed=int(rng.integers(2**31))).X


def _covers(fit: Any, truth: Any) -> np.ndarray:
    table = fit.summary()
    return ((table["low"] <= truth) & (truth <= table["high"])).to_numpy()


def _errors(is_true: np.ndarray, n_true: int) -> dict[str, float]:
    return {"false": (~is_true).sum() / max(len(is_true), 1), "found": is_true.sum() / n_true}
