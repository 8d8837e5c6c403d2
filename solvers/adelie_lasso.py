# /// script
# requires-python = "<3.13"
# dependencies = ["adelie>=1.1.52"]
# tool.sqrtbench.only-when-named = true
# ///
from collections.abc import Iterator
from typing import Any

from scipy import sparse

from sqrtbench.plugins import Array, Fit, PeerSolver, bracket

# Its tolerance is on the change in a sweep, which is far less than the error left.
TIGHTER = 0.01


class Solver(PeerSolver):
    """adelie's Lasso (Yang and Hastie, 2024), warm-started in a bracket on the noise level."""

    name = "adelie"
    package = "adelie"
    how_to_install = "`sqrtbench run` gives it an environment of its own"
    scales_y = True

    def fit(self, task: Fit, tol: float) -> Iterator[dict[str, Any]]:
        import adelie

        # It fits an intercept without a centred copy of X.
        task = task._replace(y=task.y - task.y.mean()) if task.fit_intercept else task
        wrap = adelie.matrix.sparse if sparse.issparse(task.X) else adelie.matrix.dense
        X, glm = wrap(task.X, n_threads=self.threads), adelie.glm.gaussian(task.y)
        options: dict[str, Any] = {"intercept": task.fit_intercept, "n_threads": self.threads}
        options |= {"early_exit": False, "progress_bar": False, "adev_tol": 1, "max_iters": 10**8}

        # Each call spends microseconds a column in Python, so few calls are what counts.
        def ordinary_path(alphas: Array, accuracy: float, share: float) -> Array:
            path, tol = alphas * task.weights[0], TIGHTER * accuracy * share**2
            state = adelie.grpnet(X, glm, lmda_path=path, tol=tol, **options)
            if state.error:
                raise RuntimeError(state.error)
            if len(state.screen_set):
                options["warm_start"] = state
            return state.betas.toarray()

        yield from bracket(ordinary_path, task, tol)
