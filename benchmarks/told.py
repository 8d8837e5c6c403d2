"""Peers that are told each point's noise level, so that each runs its own path function once."""

import math
import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from celer import celer_path
from scipy import sparse
from sklearn.linear_model import lars_path, lars_path_gram, lasso_path
from sortedl1 import Slope

from sqrtbench import Result
from sqrtbench.core.types import Array, Matrix

# Tried from the loosest on, until every point is within the tolerance.
_SETTINGS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
Fit = Callable[[float], Any]


def _lasso_path(X: Matrix, y: Array, alphas: Array, tol: float) -> Array:
    return lasso_path(X, y, alphas=alphas, tol=tol, max_iter=10**5, copy_X=False)[1].T


def _celer(X: Matrix, y: Array, alphas: Array, tol: float) -> Array:
    return celer_path(X, y, "lasso", alphas=alphas, tol=tol, prune=True)[1].T


def _lars(X: Array, y: Array, alphas: Array, _: float) -> Array:
    gram = X.T @ X if X.shape[0] > X.shape[1] else None
    options = {"method": "lasso", "alpha_min": alphas[-1], "max_iter": 10**5, "copy_Gram": False}
    knots, _, coefs = lars_path(X, y, Gram=gram, copy_X=gram is None, **options)
    places = np.interp(-alphas, -knots, np.arange(len(knots)))
    below, above, share = places.astype(int), np.ceil(places).astype(int), places % 1
    return (coefs[:, below] * (1 - share) + coefs[:, above] * share).T


def _sortedl1(shape: Array, X: Matrix, y: Array, alphas: Array, tol: float) -> Array:
    whole = {"tol_dev_change": 0, "tol_dev_ratio": 1, "max_clusters": len(shape) + 1}
    model = Slope(shape, fit_intercept=False, tol=tol)
    return model.path(X, y, alphas, **whole).coefs.reshape(len(shape), -1).T


def on_a_path(
    X: Matrix, y: Array, weights: Array, scales: Array, optima: list[Result], limit: float
) -> dict[str, float]:
    """Return the seconds of each peer that brings every point within 1e-6 in the time limit."""
    alphas = weights[0] * scales * [optimum.sigma for optimum in optima]
    peers: dict[str, Any] = {"lasso_path": _lasso_path, "celer": _celer}
    if weights[0] != weights[-1]:
        peers = {"sortedl1": partial(_sortedl1, weights / weights[0])}
    elif not sparse.issparse(X):
        peers["lars_path"] = _lars
    data = sparse.csc_matrix(X) if sparse.issparse(X) else X
    check = partial(_is_close, X, y[:, None], np.outer(scales, weights), optima)
    return _race({k: partial(fit, data, y, alphas) for k, fit in peers.items()}, check, limit)


def on_responses(
    X: Array, Y: Array, weights: Array, exclude: Any, optima: list[Result], limit: float
) -> dict[str, float]:
    """Do the same for scikit-learn on many responses of a Lasso, given one Gram matrix."""

    def fit(is_lars: bool, tol: float) -> Array:
        gram, coefs = np.ascontiguousarray(X.T @ X), np.zeros((len(optima), X.shape[1]))
        products = gram[exclude] if exclude is not None else Y.T @ X
        for k, optimum in enumerate(optima):
            alpha, barred = weights[0] * optimum.sigma, [] if exclude is None else [exclude[k]]
            kept = gram[barred]
            gram[barred], gram[:, barred], products[k, barred] = 0.0, 0.0, 0.0
            if is_lars:
                options = {"alpha_min": alpha, "method": "lasso", "return_path": False}
                coefs[k] = lars_path_gram(products[k], gram, n_samples=len(X), **options)[2]
            else:
                options = {"precompute": gram, "Xy": products[k], "check_input": False}
                coefs[k] = lasso_path(X, Y[:, k], alphas=[alpha], tol=tol, **options)[1][:, 0]
            gram[barred], gram[:, barred] = kept, kept.T
        return coefs

    check = partial(_is_close, X, Y, weights, optima)
    return _race({"lasso_path": partial(fit, False), "lars_path": partial(fit, True)}, check, limit)


def _is_close(X: Matrix, Y: Array, weights: Array, optima: list[Result], coefs: Array) -> bool:
    if len(coefs) < len(optima):
        return False
    values = np.sqrt(((Y - X @ coefs.T) ** 2).mean(axis=0))
    values += (weights * -np.sort(-np.abs(coefs))).sum(axis=1)
    return bool((values <= (1 + 1e-6) * np.array([o.objective for o in optima])).all())


def _race(fits: dict[str, Fit], check: Callable[[Array], bool], limit: float) -> dict[str, float]:
    found = {}
    for name, fit in fits.items():
        for setting in _SETTINGS[: 1 if name == "lars_path" else None]:
            seconds, is_close = _within(partial(fit, setting), check, limit)
            if is_close:
                found[name], limit = seconds, min(limit, 1.2 * seconds)
            if is_close or seconds > limit:
                break
    return found


def _within(call: Callable[[], Any], check: Any, limit: float) -> tuple[float, bool]:
    """Time a call in a child, which ends itself at the limit; a short one is run again, warm."""
    reader, writer = multiprocessing.Pipe(False)

    def work() -> None:
        warnings.simplefilter("ignore")
        times: list[float] = []
        while not times or (len(times) < 3 and sum(times) < 0.3):
            signal.setitimer(signal.ITIMER_PROF, limit + 0.05)
            began, coefs = time.process_time(), call()
            times.append(time.process_time() - began)
            signal.setitimer(signal.ITIMER_PROF, 0)
            if len(times) == 1 and not (is_close := check(coefs)):
                break
        writer.send((min(times), is_close))

    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return reader.recv() if reader.poll() else (math.inf, False)
