"""Measure how often the gate is right, on faults planted in `cd`; half beside a busy process."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import click

# A slowdown spins for a share of the run's own time, so it is the same share on any machine.
PLUGIN = """
import time

from sqrtbench.plugins.bases import LibrarySolver


class Solver(LibrarySolver):
    name = "cd"

    def run(self, control):
        began = time.perf_counter()
        super().run(control)
        is_the_case = self.X.shape == (30, 500) and self.weights[0] == self.weights[-1]
        end = began + (time.perf_counter() - began) * ({one} if is_the_case else {all})
        while time.perf_counter() < end:
            pass
"""
STOPS_EARLY = """
from benchopt import BaseSolver

from sqrtbench import Problem, solve


class Solver(BaseSolver):
    name = "cd"
    sampling_strategy = "tolerance"

    def set_objective(self, **problem):
        self.problem = problem

    def run(self, tol):
        self.coef = solve(Problem(**self.problem), "cd", max(tol, 1e-4)).coef

    def get_result(self):
        return {"coef": self.coef}
"""
THE_CASE = "simulated[n_samples=30,n_features=500] sqrt[penalty=lasso,reg=0.2]"
# Name to the new side, the trials, and the verdict and case that make a trial right.
SCENARIOS = {
    "identical": (PLUGIN.format(one=1, all=1), 60, None),
    "all 10% slower": (PLUGIN.format(one=1.1, all=1.1), 20, ("slower", "all cases")),
    "one case 50% slower": (PLUGIN.format(one=1.5, all=1), 20, ("slower", THE_CASE)),
    "stops at 1e-4": (STOPS_EARLY, 6, ("unsolved", THE_CASE)),
}


def trial(folder: Path, expected: tuple[str, str] | None) -> tuple[bool, float]:
    """Run the gate as a user does; return whether it was right, and its seconds."""
    command = [sys.executable, "-m", "sqrtbench", "gate", "base.py", "new.py", "--json"]
    began = time.perf_counter()
    record = json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)
    found = [(finding["verdict"], finding["case"]) for finding in record["findings"]]
    return record["passed"] if expected is None else expected in found, time.perf_counter() - began


@click.command()
@click.option("--only", type=click.Choice(["quiet", "busy"]), help="Run that half alone.")
def main(only: str | None) -> None:
    """Print how many trials of each scenario the gate gets right."""
    for load in [only] if only else ["quiet", "busy"]:
        spin = "while True: pass" if load == "busy" else ""
        neighbour = subprocess.Popen([sys.executable, "-c", spin])
        try:
            for name, (plugin, count, expected) in SCENARIOS.items():
                with tempfile.TemporaryDirectory() as folder:
                    Path(folder, "base.py").write_text(SCENARIOS["identical"][0])
                    Path(folder, "new.py").write_text(plugin)
                    trials = [trial(Path(folder), expected) for _ in range(count // 2)]
                right, seconds = zip(*trials, strict=True)
                times = f"median {median(seconds):.0f} s, longest {max(seconds):.0f} s"
                print(f"{load}, {name}: right in {sum(right)} of {len(right)}; {times}", flush=True)
        finally:
            neighbour.kill()


if __name__ == "__main__":
    main()
