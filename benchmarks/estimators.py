"""Measure the estimators: many responses, cross-validation, and selection under uneven noise."""

import sys
import time
import tracemalloc
import warnings
from functools import partial
from itertools import product
from typing import Any

import click
import numpy as np
from figures import judge, least_seconds, missed
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from sqrtbench import SqrtLasso, SqrtLassoCV, SqrtSlope, SqrtSlopeCV
from sqrtbench.data.preparation import standardize
from sqrtbench.data.simulation import simulate

DESIGNS: dict[str, dict[str, Any]] = {
    "wide": {"n_samples": 200, "n_features": 2000, "design": "toeplitz"},
    "tall": {"n_samples": 10_000, "n_features": 200, "design": "toeplitz"},
    "sparse": {"n_samples": 2000, "n_features": 1000, "design": "sparse", "density": 0.02},
}
MODELS: tuple[Any, ...] = (SqrtLasso, SqrtSlope)
RESPONSES, DRAWS = 50, 400
# The first turn may have to compile.
TURNS = 4
_seconds = partial(least_seconds, turns=TURNS, clock=time.process_time)


def responses() -> None:
    """Fit 50 responses at once, and one by one."""
    for name, design in DESIGNS.items():
        data = simulate(n_nonzero=5, n_responses=RESPONSES, **design)
        for model in MODELS:
            together, apart = partial(model().fit, data.X, data.y), partial(_apart, model, data)
            label, difference = (
                f"{model.__name__}, {name}",
                np.abs(together().coef_ - apart()).max(),
            )
            judge(f"{label}, largest difference", difference, at_most=1e-6)
            one_by_one, at_once = _seconds([apart, together])
            judge(f"{label}, times as fast", one_by_one / at_once, at_least=3)


def cross_validation() -> None:
    """Time 100 strengths on the same five folds as LassoCV, with both at their defaults."""
    folds = KFold(5)
    for name, design in DESIGNS.items():
        data = simulate(n_nonzero=10, **design)
        X, y = standardize(data.X, data.y)  # LassoCV does not normalise.
        models = SqrtLassoCV(cv=folds), SqrtSlopeCV(cv=folds)
        peers = [LassoCV(alphas=100, eps=eps, cv=folds) for eps in (0.001, 0.01)]
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            fits = [partial(model.fit, X, y) for model in (*peers, *models)]
            theirs, shorter, *times = _seconds(fits)
        print(f"       LassoCV, {name}: {theirs:.3g} s, or {shorter:.3g} s with our eps=0.01")
        for fitted, single, ours in zip(models, MODELS, times, strict=True):
            label = f"{type(fitted).__name__}, {name}"
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                errors = _plain_loop(single, fitted, X, y, *next(folds.split(X)))
            judge(f"{label}, time over LassoCV's ({ours:.3g} s)", ours / theirs, at_most=1)
            difference = np.abs(fitted.mse_path_[::9, 0] / errors - 1).max()
            judge(f"{label}, errors against a plain loop's", difference, at_most=1e-4)


def uneven_noise() -> None:
    """Fit pure noise at level 0.05, on 200 × 100, and count the fits that select anything."""
    rng = np.random.default_rng(1)
    normal = simulate(200, 100, 1, "toeplitz").X
    skewed = np.exp(normal)
    cases = {
        "normal columns, even noise": (normal, np.ones(len(normal))),
        "normal columns, spread |x₁|": (normal, np.abs(normal[:, 0])),
        "normal columns, spread x₁²": (normal, normal[:, 0] ** 2),
        "log-normal columns, spread x₁": (skewed, skewed[:, 0]),
        "log-normal columns, spread x₁ + … + x₅": (skewed, skewed[:, :5].sum(axis=1)),
    }
    for model, (name, (X, spread)) in product(MODELS, cases.items()):
        noise = spread[:, None] * rng.standard_normal((len(X), DRAWS))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            plain, robust = (
                model(gamma="pivotal", loadings=kind).fit(X, noise).coef_.any(axis=1).mean()
                for kind in (None, "robust")
            )
        label = f"{model.__name__}, {name}, with robust loadings ({plain:.3g} without)"
        judge(label, robust, at_most=0.1)


def sparse_columns() -> None:
    """Fit a sparse 20,000 × 5,000 plainly, with free columns, and with sample weights."""
    data = simulate(20_000, 5000, 1000, "sparse", density=0.002)
    counts = 1 + np.arange(len(data.y)) % 3
    cases = {"plain": ({}, None), "two free": ({0: 0, 1: 0}, None), "weighted": ({}, counts)}
    for model, (name, (factors, weights)) in product(MODELS, cases.items()):
        fit = partial(model(gamma=0.5, penalty_factor=factors).fit, data.X, data.y, weights)
        (taken,) = _seconds([fit])
        tracemalloc.start()
        dense = 8 * len(data.y) * np.count_nonzero(fit().coef_)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        label = f"{model.__name__}, {name} ({taken:.2g} s), memory over its support's if dense"
        judge(label, peak / dense, at_most=0.1)


def _apart(model: Any, data: Any) -> np.ndarray:
    return np.array([model().fit(data.X, y).coef_ for y in data.y.T])


def _plain_loop(model: Any, fitted: Any, X: Any, y: Any, train: Any, test: Any) -> list[float]:
    """Return one fold's error at every ninth strength, from a separate fit at each."""
    shape = 1.0 if model is SqrtLasso else fitted.weights_ / fitted.alpha_
    fits = (model(alpha * shape).fit(X[train], y[train]) for alpha in fitted.alphas_[::9])
    return [np.mean((y[test] - fit.predict(X[test])) ** 2) for fit in fits]


SECTIONS = {f.__name__: f for f in (responses, cross_validation, uneven_noise, sparse_columns)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    for name in sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}", flush=True)
        with threadpool_limits(1):
            SECTIONS[name]()
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
