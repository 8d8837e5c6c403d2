"""Times calls of whichever sqrtbench this process imports. Requests come pickled on its input."""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event


class Library:
    """A process that runs the library in one source folder, on one thread."""

    def __init__(self, source: Path) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        environment = os.environ | threads | {"PYTHONPATH": str(source)}
        environment["SQRTBENCH_COMPILE"] = "always"
        self.X: Any = None
        self.process: Any = subprocess.Popen([sys.executable, __file__], env=environment, **pipes)  # type: ignore[call-overload]

    def load(self, X: Any) -> None:
        """Give it a design for the calls to come."""
        if X is not self.X:
            self.X = X
            self._ask("load", X)

    def time(self, *request: Any) -> float:
        """Return the seconds of a call of `Stopwatch`."""
        return self._ask("time", *request)

    def _ask(self, *request: Any) -> Any:
        pickle.dump(request, self.process.stdin, protocol=5)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def close(self) -> None:
        """End the process."""
        self.process.communicate()


class Stopwatch:
    """The calls that are timed. Each runs from arrays in memory to a proven answer."""

    def __init__(self) -> None:
        import sqrtbench

        self.library = sqrtbench

    def load(self, X: Any) -> None:
        """Keep a design for the calls to come."""
        self.X = X

    def time(self, call: str, *arguments: Any) -> float:
        """Return the processor's seconds for a call, which other work disturbs the least."""
        while True:
            loading = event.TimingListener()
            with event.install_listener("numba:compiler_lock", loading):
                began = time.process_time()
                results = getattr(self, call)(*arguments)
                seconds = time.process_time() - began
            if not loading.done:  # Otherwise it compiled or loaded a kernel.
                break
        assert all(result.converged for result in results), f"{call} missed its tolerance"
        return seconds

    def one_pass(self, y: Any) -> list:
        """Multiply by Xᵀ."""
        self.X.T @ y
        return []

    def single(self, y: Any, weights: Any, fit_intercept: bool, tol: float) -> list:
        """Solve one problem."""
        problem = self.library.Problem(self.X, y, weights, fit_intercept)
        return [self.library.solve(problem, tol=tol)]

    def path(self, y: Any, weights: Any, fit_intercept: bool, tol: float, scales: Any) -> list:
        """Solve a path."""
        problem = self.library.Problem(self.X, y, weights, fit_intercept)
        return self.library.solve_path(problem, scales, tol=tol)

    def many(self, Y: Any, weights: Any, exclude: Any, tol: float) -> list:
        """Solve for many responses."""
        return self.library.solve_many(self.X, Y, weights, exclude=exclude, tol=tol)

    def loop(self, Y: Any, weights: Any, exclude: Any, tol: float) -> list:
        """Do the same by a loop of `solve`. A barred column is zeroed, which costs no copy of X."""
        results = []
        for k, y in enumerate(Y.T):
            barred = [] if exclude is None else [exclude[k]]
            kept = np.array(self.X[:, barred]) if barred else None
            if barred:
                self.X[:, barred] = 0.0
            results += self.single(y, weights, False, tol)
            if barred:
                self.X[:, barred] = kept
        return results


if __name__ == "__main__":
    stopwatch = Stopwatch()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        name, *arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(stopwatch, name)(*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
