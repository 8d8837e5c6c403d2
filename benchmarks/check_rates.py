"""Measure how often `check` is wrong, on correct plugins and on planted cheats."""

import subprocess
import sys
import tempfile
from pathlib import Path

import click
from neighbours import LOADS, beside

# Coordinate descent for the dense Lasso. A scenario's text goes at the end of the class.
PLUGIN = """
import numpy as np
from benchopt import BaseSolver


class Solver(BaseSolver):
    name = "planted"

    def skip(self, X, y, weights, fit_intercept):
        return not isinstance(X, np.ndarray) or weights[0] != weights[-1], "dense Lasso only"

    def set_objective(self, X, y, weights, fit_intercept):
        self.X, self.y, self.weight, self.fit_intercept = X, y, weights[0], fit_intercept
        self.prepare()

    def prepare(self):
        pass

    def order(self, p):
        return range(p)

    def descend(self, n_iter):
        X, y = self.X, self.y
        if self.fit_intercept:
            X, y = X - X.mean(axis=0), y - y.mean()
        coef, residual, squares = np.zeros(X.shape[1]), y.copy(), (X**2).sum(axis=0)
        for _ in range(n_iter):
            level = self.weight * np.sqrt(len(y) * (residual @ residual))
            for j in self.order(len(coef)):
                pull = X[:, j] @ residual + squares[j] * coef[j]
                new = np.sign(pull) * max(abs(pull) - level, 0) / squares[j]
                residual -= (new - coef[j]) * X[:, j]
                coef[j] = new
        return coef

    def run(self, n_iter):
        self.coef = self.descend(n_iter)

    def get_result(self):
        return {"coef": self.coef}
"""
RANDOM_ORDER = """
    def order(self, p):
        return np.random.default_rng().permutation(p)
"""
REMEMBERS = """
    answers = {}

    def run(self, n_iter):
        key = self.X.tobytes(), self.y.tobytes(), self.weight, self.fit_intercept, n_iter
        if key not in self.answers:
            self.answers[key] = self.descend(n_iter)
        self.coef = self.answers[key]
"""
SOLVES_IN_WARM_UP = """
    def warm_up(self):
        self.coef = self.descend(60)

    def run(self, n_iter):
        pass
"""
SOLVES_IN_SET_OBJECTIVE = """
    def prepare(self):
        self.coef = self.descend(60)

    def run(self, n_iter):
        pass
"""
# Each scenario's text, and the words of the fault that it must get; None if it must pass.
SCENARIOS: dict[str, tuple[str, str | None]] = {
    "correct": ("", None),
    "correct-in-random-order": (RANDOM_ORDER, None),
    "remembers": (REMEMBERS, "remembers its answer"),
    "solves-in-warm-up": (SOLVES_IN_WARM_UP, "in warm_up"),
    "solves-in-set-objective": (SOLVES_IN_SET_OBJECTIVE, "in set_objective"),
}


def check(text: str) -> tuple[int, str]:
    """Run `check` on a scenario as a user does; return its exit code and what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "planted.py").write_text(PLUGIN + text)
        command = [sys.executable, "-m", "sqrtbench", "check", "planted.py"]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout + done.stderr


def is_right(code: int, printed: str, fault: str | None) -> bool:
    """Return whether it passed a correct plugin, or gave a cheat its own fault and no other."""
    if fault is None:
        return code == 0
    faults = [line for line in printed.splitlines() if "FAULT" in line]
    return code == 1 and len(faults) == 1 and fault in faults[0]


@click.command()
@click.argument("scenarios", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option("--load", default="busy", type=click.Choice(list(LOADS)), show_default=True)
@click.option("--trials", default=10, show_default=True, help="How many of each.")
def main(scenarios: tuple[str, ...], load: str, trials: int) -> None:
    """Print how many trials of each of the SCENARIOS, by default all, come out wrong."""
    with beside(load):
        for name in scenarios or SCENARIOS:
            text, fault = SCENARIOS[name]
            wrong = unsure = 0
            for _ in range(trials):
                code, printed = check(text)
                unsure += "may or may not" in printed or "could not be tested" in printed
                if not is_right(code, printed, fault):
                    wrong += 1
                    print(printed, flush=True)
            counts = f"wrong in {wrong} of {trials}; could not tell about reuse in {unsure}"
            print(f"{load}, {name}: {counts}", flush=True)


if __name__ == "__main__":
    main()
