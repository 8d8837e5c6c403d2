"""Running the command as a user does, and plugins to run it on."""

import subprocess
import sys
import textwrap

COMMAND = [sys.executable, "-m", "sqrtbench"]
ONE_CASE = [
    "-d",
    "diabetes",
    "-o",
    "sqrt[penalty=lasso]",
    "--repetitions",
    "1",
    "--cold-start",
    "no",
]

# Coordinate descent on the joint objective in (coef, σ), for the dense Lasso.
_PLUGIN = """
import os, time
import numpy as np
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = {name!r}
    memory = {{}}

    def skip(self, X, y, weights, fit_intercept):
        return not isinstance(X, np.ndarray) or {skips_slope} and np.ptp(weights) > 0, "not for me"

    def set_objective(self, X, y, weights, fit_intercept):
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept
{set_up}

    def run(self, n_iter):
        X, y, weight, centred = self.X, self.y, self.weights[0], self.fit_intercept
        n, p = X.shape
        coef, self.extra, root = np.zeros(p), {{}}, True
{before}
        if centred:
            X, y = X - X.mean(axis=0), y - y.mean()
        residual, squares = y - X @ coef, (X**2).sum(axis=0)
        for _ in range(n_iter):
            level = n * weight * (np.sqrt(residual @ residual / n) if root else 1)
            for j in range(len(coef)):
                pull = X[:, j] @ residual + squares[j] * coef[j]
                new = np.sign(pull) * max(abs(pull) - level, 0) / squares[j]
                residual, coef[j] = residual - (new - coef[j]) * X[:, j], new
{after}
        self.coef = coef

    def get_result(self):
        return dict(coef=self.coef, **self.extra)
"""


def write_plugin(path, name=None, skips_slope=True, **code):
    """Write a correct solver, with any code put in at set_up, before or after its loop."""
    parts = {
        key: textwrap.indent(code.get(key, ""), " " * 8) for key in ("set_up", "before", "after")
    }
    path.write_text(_PLUGIN.format(name=name or path.stem, skips_slope=skips_slope, **parts))
    return path


def with_more(path, code):
    """Add code to the end of a plugin."""
    path.write_text(path.read_text() + code)
    return path


def sqrtbench(*arguments, code=0, **options):
    """Run the command, assert its exit code, and return what it printed."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout if "--json" in arguments and code < 2 else done.stdout + done.stderr


def invoke(*arguments, code=0):
    """The same, in this process, which is quicker."""
    from click.testing import CliRunner

    from sqrtbench.cli.main import main

    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stdout if "--json" in arguments and code < 2 else result.output


CLOCK = (
    "time.now = getattr(time, 'now', 0) + {} * n_iter / 1000; "
    "time.perf_counter = time.process_time = lambda: time.now"
)


def timed_plugin(path, pace="1", before="", name="mine", **options):
    """Write a solver whose clock ticks ``pace`` milliseconds an iteration, and at no other time."""
    start = CLOCK.format(0).replace("n_iter", "0")
    write_plugin(path, name, before=before, after=CLOCK.format(pace), **options)
    path.write_text(f"{path.read_text()}\n{start}\n")
    return path


def outcomes(folder, tolerance=1e-6):
    """Return a run's summary at a tolerance, by solver."""
    import pandas as pd

    summary = pd.read_csv(folder / "summary.csv")
    return summary[summary["tolerance"] == tolerance].set_index("solver")
