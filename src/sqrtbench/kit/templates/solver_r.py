"""A solver plugin for sqrtbench. Its algorithm is in the R file of the same name."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from benchopt import BaseSolver
from scipy import sparse

SOURCE = Path(__file__).with_suffix(".R")
RSCRIPT = shutil.which("Rscript")


class Solver(BaseSolver):
    """Chambolle-Pock in R, which is sent the data through a pipe at each solve."""

    name = "NAME"
    sampling_strategy = "iteration"

    def skip(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> tuple[bool, str | None]:
        """Return (True, reason) for a case it cannot take; Slope has weights[0] > weights[-1]."""
        if RSCRIPT is None:
            return True, (
                "there is no Rscript on the PATH; install R (`apt install r-base-core`, or "
                "`brew install r` on macOS)"
            )
        if sparse.issparse(X):
            return True, "it takes dense X only"
        return False, None

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Keep references, and leave the work to `run`."""
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept

    def warm_up(self) -> None:
        """Start R, off the clock."""
        session()

    def run(self, n_iter: int) -> None:
        """Start from zero, and take this many iterations."""
        self.result = session().fit(self.X, self.y, self.weights, self.fit_intercept, n_iter)

    def get_result(self) -> dict[str, Any]:
        """Return the coefficients. `dual` is optional, as is `intercept`: the best is filled in."""
        return self.result


class Session:
    """A running R, which ends when this process does."""

    def __init__(self) -> None:
        (its_input, requests), (replies, its_output) = os.pipe(), os.pipe()
        self.requests, self.replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        self.errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(RSCRIPT), str(SOURCE), f"/dev/fd/{its_input}", f"/dev/fd/{its_output}"],
            stdin=subprocess.DEVNULL,
            stderr=self.errors,
            pass_fds=(its_input, its_output),
        )
        os.close(its_input)
        os.close(its_output)

    def fit(self, X: Any, y: Any, weights: Any, fit_intercept: bool, n_iter: int) -> dict[str, Any]:
        """Return what the R function `fit` does."""
        try:
            for part in ([*X.shape, fit_intercept, n_iter], X, y, weights):
                self.requests.write(np.asarray(part, float).ravel(order="F").data)
            self.requests.flush()
            n_dual = int(self.read(1)[0])
            return {"coef": self.read(X.shape[1]), "dual": self.read(n_dual) if n_dual else None}
        except (BrokenPipeError, EOFError):
            raise RuntimeError(f"R stopped on {SOURCE.name}: {self.close()}") from None
        except BaseException:
            self.close()  # Or the next solve would be given this one's answer.
            raise

    def read(self, count: int) -> Any:
        """Return so many numbers of R's reply."""
        reply = self.replies.read(8 * count)
        if len(reply) < 8 * count:
            raise EOFError
        return np.frombuffer(reply)

    def close(self) -> str:
        """End R, and return the last of its messages."""
        session.cache_clear()
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(BrokenPipeError), self.replies:
            self.requests.close()
        with self.errors:
            self.errors.seek(0)
            return self.errors.read()[-500:]


@cache
def session() -> Session:
    """Return R, once it has compiled the functions, which it does on their first calls."""
    started, X = Session(), np.random.default_rng(0).standard_normal((10, 5))
    for last_weight in (0.1, 0.05):
        for fit_intercept in (False, True):
            started.fit(X, X[:, 0], np.linspace(0.1, last_weight, 5), fit_intercept, 5)
    return started
