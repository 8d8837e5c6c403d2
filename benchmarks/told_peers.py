"""Each peer's own path function, called once with each point's noise level given.

The functions return a row for each strength, and are timed whole. As a script this is one peer's
part of peers.py, which runs in the peer's environment, without sqrtbench.
"""

import json
import runpy
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

TOLERANCE = 1e-6
# From the least effort to the most. Every eighth is tried, and then the gap is bisected.
SETTINGS: dict[str, list] = {
    "tolerance": [10 ** (-k / 8) for k in range(16, 113)],
    "iteration": sorted({int(1.04**k) for k in range(40, 220)}),
}
# A peer that needs longer than this for one path is not compared on that case.
LONGEST_SECONDS = 2.0
# A solve is repeated until this many seconds are spent on it, and the best time counts.
TIMING_SECONDS = 0.3


def _sklearn_lasso(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from sklearn.linear_model import lasso_path

    alphas, gram = weights[0] * scales * sigmas, X.shape[0] > X.shape[1] and not sparse.issparse(X)
    options = {"precompute": gram, "copy_X": False, "check_input": False, "max_iter": 10**6}
    return lasso_path(X, y, alphas=alphas, tol=tol, **options)[1].T


def _sklearn_lars(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from scipy.interpolate import interp1d
    from sklearn.linear_model import lars_path

    alphas = weights[0] * scales * sigmas
    options = {"Gram": "auto", "method": "lasso", "max_iter": 10**5}
    knots, _, coefs = lars_path(X, y, alpha_min=alphas[-1], **options)
    return interp1d(knots, coefs)(np.clip(alphas, knots[-1], knots[0])).T


def _celer(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from celer import celer_path

    alphas = weights[0] * scales * sigmas
    return celer_path(X, y, "lasso", alphas=alphas, tol=tol, max_iter=1000, prune=True)[1].T


def _sortedl1(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from sortedl1 import Slope

    whole = {"tol_dev_change": 0, "tol_dev_ratio": 1, "max_clusters": len(weights) + 1}
    coefs = Slope(weights, fit_intercept=False, tol=tol).path(X, y, scales * sigmas, **whole).coefs
    return coefs.reshape(len(weights), -1).T


def _glmnet(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from glmnet import ElasticNet

    options = {"standardize": False, "fit_intercept": False, "n_splits": 0, "max_iter": 10**8}
    model = ElasticNet(lambda_path=weights[0] * scales * sigmas, tol=tol, **options)
    return model.fit(X, y).coef_path_.T


def _adelie(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    import adelie

    n, path = len(y), weights[0] * scales * sigmas
    options = {"early_exit": False, "progress_bar": False, "max_iters": 10**8}
    if n > X.shape[1] and not sparse.issparse(X):
        moments = (X.T @ X).T / n, X.T @ y / n
        state = adelie.gaussian_cov(*moments, lmda_path=path, tol=tol, rdev_tol=0, **options)
    else:
        data = adelie.matrix.sparse(X) if sparse.issparse(X) else X, adelie.glm.gaussian(y)
        state = adelie.grpnet(
            *data, lmda_path=path, tol=tol, intercept=False, adev_tol=1, **options
        )
    return state.betas.toarray()


def _blitz(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    import blitzl1

    # As in the plugin: its casts fail with today's NumPy.
    uncast = type("Uncast", (np.ndarray,), {"astype": lambda self, _: self})
    if sparse.issparse(X):
        X = sparse.csc_matrix(X)
        X.data, X.indices, X.indptr = (a.view(uncast) for a in (X.data, X.indices, X.indptr))
    problem = blitzl1.LassoProblem(X if sparse.issparse(X) else X.view(uncast), y.view(uncast))
    blitzl1.set_use_intercept(False)
    blitzl1.set_tolerance(tol)
    coef: Any = np.zeros(len(weights)).view(uncast)
    alphas = len(y) * weights[0] * scales * sigmas
    return np.array([problem.solve(alpha, coef).x.copy() for alpha in alphas])


def _skglm(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    from skglm.experimental import SqrtLasso

    alphas = weights[0] * np.sqrt(len(y)) * scales
    return SqrtLasso(max_iter=1000, tol=tol, fit_intercept=False).path(X, y, alphas)[1]


def _pycasso(X: Any, y: Any, weights: Any, scales: Any, sigmas: Any, tol: float) -> Any:
    import pycasso

    options = {"useintercept": False, "standardize": False, "prec": tol, "max_ite": 10**5}
    model = pycasso.Solver(X, 10 * y, weights[0] * scales, "sqrtlasso", **options)
    model.train()
    found = model.coef()["beta"] / 10
    return found[np.minimum(np.arange(len(scales)), len(found) - 1)]


TOLD = {
    "sklearn-lasso": _sklearn_lasso,
    "sklearn-lars": _sklearn_lars,
    "celer": _celer,
    "sortedl1": _sortedl1,
    "glmnet": _glmnet,
    "adelie": _adelie,
    "blitz": _blitz,
    "skglm": _skglm,
    "pycasso": _pycasso,
}


def is_solved(case: dict[str, Any], coefs: Any) -> bool:
    """Return whether every point is within the tolerance of its certified optimum."""
    coefs = coefs.toarray() if sparse.issparse(coefs) else coefs
    sigmas = np.sqrt(np.mean((case["y"][:, None] - case["X"] @ coefs.T) ** 2, axis=0))
    values = sigmas + case["scales"] * (np.sort(np.abs(coefs))[:, ::-1] @ case["weights"])
    return bool(np.all(values <= (1 + TOLERANCE) * case["optima"]))


def loosest(solve: Callable[[Any], Any], case: dict[str, Any], strategy: str, limit: float) -> Any:
    """Return the loosest setting that solves the case, or None if none does in time."""
    settings, took = SETTINGS[strategy], {}

    def works(k: int) -> bool:
        began = time.process_time()
        coefs = solve(settings[k])
        took[k] = time.process_time() - began
        return is_solved(case, coefs)

    missed = reached = 0
    while not works(reached):
        missed, reached = reached, reached + 8
        if reached >= len(settings) or took[missed] > limit:
            return None
    while reached > missed + 1 and took[reached] > 1.1 * took[missed]:
        middle = (missed + reached) // 2
        missed, reached = (missed, middle) if works(middle) else (middle, reached)
    return settings[reached]


def seconds(
    calls: Sequence[Callable[[], Any]], turns: int = 100, budget: float = TIMING_SECONDS
) -> list[float]:
    """Return each call's least CPU time. They take turns, for about ``budget`` seconds each."""
    best, end = [np.inf] * len(calls), time.process_time() + len(calls) * budget
    for _ in range(turns):
        for k, call in enumerate(calls):
            began = time.process_time()
            call()
            best[k] = min(best[k], time.process_time() - began)
        if time.process_time() > end:
            break
    return best


def compare(solver: Any, case: dict[str, Any]) -> list[float] | None:
    """Return the plugin's seconds and the told path's; infinite if it never gets there."""
    data = case["X"], case["y"], case["weights"]
    if solver.skip(*data, False)[0]:
        return None

    def plugin(setting: Any) -> Any:
        solver.set_objective(*data, False)
        solver.set_path(case["scales"])
        solver.run(setting)
        return solver.get_result()["coef"]

    told = partial(TOLD[solver.name], *data, case["scales"], case["sigmas"])
    # This imports and compiles.
    solver.set_objective(*data, False)
    solver.warm_up()
    if (theirs := loosest(told, case, "tolerance", LONGEST_SECONDS)) is None:
        return [np.nan, np.inf]
    if (ours := loosest(plugin, case, solver.sampling_strategy, 4 * LONGEST_SECONDS)) is None:
        return [np.inf, *seconds([partial(told, theirs)])]
    return seconds([partial(plugin, ours), partial(told, theirs)])


def main(plugin_file: str, *case_files: str) -> None:
    """Print a line of JSON for each case."""
    warnings.simplefilter("ignore")
    worker = Path(__file__).parents[1] / "src" / "sqrtbench" / "harness" / "worker"
    solver = runpy.run_path(str(worker / "loading.py"))["load"](plugin_file, ([], {}))[0].instance()
    for file in map(Path, case_files):
        case = dict(np.load(file))
        if "X" not in case:
            case["X"] = sparse.csc_matrix(sparse.load_npz(file.with_suffix(".X.npz")))
        print(json.dumps([file.stem, compare(solver, case)]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
