# /// script
# requires-python = "<3.13"
# dependencies = ["adelie>=1.1.52"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.plugins import Array, Fit, ManyPeerSolver, follow_path

# Its tolerance is on the change in a sweep, which is far less than the error left.
TIGHTER = 0.003
# A warm start is used at strengths up to this many times its own.
FARTHEST_START = 2.0


class Solver(ManyPeerSolver):
    """adelie's Lasso (Yang and Hastie, 2024), warm-started along its path to each noise level."""

    name = "adelie"
    package = "adelie"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    takes_positive = takes_groups = True
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        import adelie

        n, moments = len(task.y), None
        if len(task.scales) > 1 or self.Y is not None:
            # With many fits to come, a Gram matrix pays for itself.
            task = task.centred()
            moments = self.moments(task)
        elif task.fit_intercept:
            # It fits an intercept without a centred copy of X.
            task = task._replace(y=task.y - task.y.mean())
        options: dict[str, Any] = {"n_threads": self.threads, "max_iters": 10**8}
        options |= {"early_exit": False, "progress_bar": False}
        sizes = np.ones(task.X.shape[1], int)
        if self.feature_groups is not None:
            sizes = np.bincount(self.feature_groups)
            options["groups"] = sizes.cumsum() - sizes
        if self.positive:
            options["constraints"] = [adelie.constraint.lower(np.zeros(size)) for size in sizes]
        if moments:
            # This form of the problem is not divided by n.
            solve = partial(adelie.gaussian_cov, moments.gram.T, moments.Xy, rdev_tol=0)
        else:
            wrap = adelie.matrix.sparse if sparse.issparse(task.X) else adelie.matrix.dense
            X, glm, n = wrap(task.X, n_threads=self.threads), adelie.glm.gaussian(task.y), 1
            solve = partial(adelie.grpnet, X, glm, intercept=task.fit_intercept, adev_tol=1)
        states: list[Any] = []

        # Each call spends microseconds a column in Python, so few calls are what counts.
        def ordinary_path(alphas: Array, accuracy: float, share: float, start: Array) -> Array:
            path, tol = n * task.weights[0] * alphas, n * TIGHTER * accuracy * share**2
            # It can start only from where a call ended, which is no help far up the path.
            near = [state for state in states if FARTHEST_START * state.lmda >= path[0]]
            state = solve(lmda_path=path, tol=tol, warm_start=near[0] if near else None, **options)
            if state.error:
                raise RuntimeError(state.error)
            states[:] = [state] if len(state.screen_set) else []
            return state.betas.toarray()

        yield from follow_path(ordinary_path, task, tol, moments, **self.structure)
