"""Races the peers of told_peers.py that are installed here, each within a time limit."""

import math
import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import lars_path_gram, lasso_path
from told_peers import TOLD

from sqrtbench import Result
from sqrtbench.core.types import Array, Matrix

# Tried from the loosest on, until every point is within the tolerance.
_SETTINGS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
# Each peer's module. It is imported here, off the clock.
_MODULES = {"sklearn-lars": "scipy.interpolate", "sklearn-lasso": "sklearn", "blitz": "blitzl1"}
_MODULES |= {name: name for name in ("celer", "adelie", "glmnet", "sortedl1")}
PEERS = [name for name, module in _MODULES.items() if find_spec(module) and import_module(module)]
Fit = Callable[[float], Any]


def on_a_path(
    X: Matrix, y: Array, weights: Array, scales: Array, optima: list[Result], limit: float
) -> dict[str, float]:
    """Return the seconds of each peer that brings every point within 1e-6 in the time limit."""
    is_slope, is_sparse = weights[0] != weights[-1], sparse.issparse(X)
    sigmas = np.array([optimum.sigma for optimum in optima])
    data = sparse.csc_matrix(X) if is_sparse else X, y, weights, scales, sigmas
    fits: dict[str, Fit] = {
        name: partial(TOLD[name], *data)
        for name in PEERS
        if (name == "sortedl1") == is_slope and not (name == "sklearn-lars" and is_sparse)
    }
    return _race(fits, partial(_is_close, X, y[:, None], np.outer(scales, weights), optima), limit)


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
    fits: dict[str, Fit] = {
        "sklearn-lasso": partial(fit, False),
        "sklearn-lars": partial(fit, True),
    }
    return _race(fits, check, limit)


def _is_close(X: Matrix, Y: Array, weights: Array, optima: list[Result], coefs: Array) -> bool:
    if len(coefs) < len(optima):
        return False
    values = np.sqrt(((Y - X @ coefs.T) ** 2).mean(axis=0))
    values += (weights * -np.sort(-np.abs(coefs))).sum(axis=1)
    return bool((values <= (1 + 1e-6) * np.array([o.objective for o in optima])).all())


def _race(fits: dict[str, Fit], check: Callable[[Array], bool], limit: float) -> dict[str, float]:
    found = {}
    for name, fit in fits.items():
        for setting in _SETTINGS[: 1 if name == "sklearn-lars" else None]:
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
