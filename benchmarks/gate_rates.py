"""Measure how often `gate` and `bisect` are right, on faults planted in `cd`."""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import click
from neighbours import LOADS, beside

# A slowdown spins for a share of the run's own time, so it is the same share on any machine.
PLUGIN = """
import time

from sqrtbench.plugins import LibrarySolver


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
IDENTICAL = PLUGIN.format(one=1, all=1)
# A start this slow makes the gate keep its processes, as for a library that compiles in each.
DEAR_START = "\ntime.sleep(5.5)\n"
FINE = "--threshold", "2"
# Each takes 60 MB more, in its own way. The text goes at the end of the plugin's class.
HEAVIER = {
    "at-import": '    table = b"x" * 60_000_000',
    "kept-from-warm-up": """
    def warm_up(self):
        super().warm_up()
        Solver.table = getattr(Solver, "table", None) or b"x" * 60_000_000
""",
    "for-a-moment-in-run": """
    def get_result(self):
        if self.X.shape == (30, 500):
            b"x" * (60_000_000 + len(self.y))
        return super().get_result()
""",
    "in-a-child": """
    import subprocess, sys

    hold = "import sys; table = b'x' * 60_000_000; print(flush=True); sys.stdin.read()"
    child = subprocess.Popen([sys.executable, "-c", hold], stdin=-1, stdout=-1)
    child.stdout.readline()
""",
}
# With --quick: a few of the gate's kinds of case, THE_CASE among them.
QUICK_SUITE = """
objective: sqrt[penalty=[lasso,slope],reg=0.2]
dataset:
  - diabetes-poly[degree=3]
  - simulated[n_samples=30,n_features=500]
timeout: 1
"""


def sqrtbench(folder: Path, *arguments: str) -> dict:
    """Run a command as a user does, and return its JSON; nothing if it could not tell."""
    command = [sys.executable, "-m", "sqrtbench", *arguments, "--json"]
    command += ["--suite", "suite.yml"] if (folder / "suite.yml").exists() else []
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout or "{}")


def gate(
    new: str,
    expected: tuple[str, str] | None,
    options: tuple[str, ...],
    folder: Path,
    start: str = "",
) -> bool:
    """Return whether the gate gives the expected verdict on a case, or with None passes."""
    (folder / "base.py").write_text(IDENTICAL + start)
    (folder / "new.py").write_text(new + start)
    record = sqrtbench(folder, "gate", "base.py", "new.py", *options)
    found = [(finding["verdict"], finding["case"]) for finding in record["findings"]]
    if expected is None and ("same", "all cases") not in found:
        print(f"  Not called the same: {sorted({verdict for verdict, _ in found})}", flush=True)
    return record["passed"] if expected is None else expected in found


def bisect(folder: Path) -> bool:
    """Return whether bisection finds which of 12 commits made the plugin 25% slower."""

    def git(*arguments: str) -> str:
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
        return subprocess.check_output(
            ["git", *identity, *arguments], cwd=folder, text=True
        ).strip()

    git("init", "-q")
    guilty = random.randint(1, 12)
    for number in range(13):
        factor = 1.25 if number >= guilty else 1
        (folder / "plugin.py").write_text(f"# {number}" + PLUGIN.format(one=factor, all=factor))
        git("add", ".")
        git("commit", "-qm", f"Change {number}")
    record = sqrtbench(folder, "bisect", "HEAD~12", "HEAD", "-s", "plugin.py")
    return record.get("commit") == git("rev-parse", f"HEAD~{12 - guilty}")


def slower(one: float, all_: float, case: str, *options: str) -> Callable[[Path], bool]:
    """Return a trial of the gate on a slowdown, of one case and of all the others."""
    return partial(gate, PLUGIN.format(one=one, all=all_), ("slower", case), options)


def kept(trial: Callable[..., bool]) -> Callable[[Path], bool]:
    """Return a trial of the gate in which both sides are dear to start."""
    return partial(trial, start=DEAR_START)


def heavier(way: str) -> Callable[[Path], bool]:
    """Return a trial of the gate on a way to take more memory."""
    case = THE_CASE if way.endswith("in-run") else "all cases"
    return partial(gate, IDENTICAL + HEAVIER[way], ("heavier", case), ("--threshold", "1e6"))


# Each scenario's trial, and how many of them it gets under each load: in full, and with --quick.
SCENARIOS: dict[str, tuple[Callable[[Path], bool], int, int]] = {
    "identical": (partial(gate, IDENTICAL, None, ()), 30, 6),
    "10%-slower": (slower(1.1, 1.1, "all cases"), 10, 3),
    "one-case-50%-slower": (slower(1.5, 1, THE_CASE), 10, 2),
    "stops-at-1e-4": (partial(gate, STOPS_EARLY, ("unsolved", THE_CASE), ()), 3, 1),
    **{f"heavier-{way}": (heavier(way), 3, 1) for way in HEAVIER},
    "identical-kept": (kept(partial(gate, IDENTICAL, None, ())), 30, 6),
    "10%-slower-kept": (kept(slower(1.1, 1.1, "all cases")), 10, 3),
    "identical-at-2%": (partial(gate, IDENTICAL, None, FINE), 30, 0),
    "5%-slower-at-2%": (slower(1.05, 1.05, "all cases", *FINE), 10, 0),
    "bisect": (bisect, 10, 1),
}


@click.command()
@click.argument("scenarios", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option(
    "--load", "--only", "loads", multiple=True, type=click.Choice(list(LOADS)), help="[quiet, busy]"
)
@click.option("--trials", type=int, help="How many of each under each load, in place of its own.")
@click.option("--quick", is_flag=True, help="Few trials, on four cases, under no load.")
def main(
    scenarios: tuple[str, ...], loads: tuple[str, ...], trials: int | None, quick: bool
) -> None:
    """Print how many trials of each of the SCENARIOS, by default all, come out right."""
    for load in loads or (("quiet",) if quick else ("quiet", "busy")):
        for name in scenarios or SCENARIOS:
            (trial, in_full, if_quick), right, seconds = SCENARIOS[name], 0, []
            with beside(load):
                for _ in range(trials or (if_quick if quick else in_full)):
                    began = time.perf_counter()
                    with tempfile.TemporaryDirectory() as folder:
                        if quick:
                            Path(folder, "suite.yml").write_text(QUICK_SUITE)
                        right += trial(Path(folder))
                    seconds.append(time.perf_counter() - began)
            if seconds:
                times = f"median {median(seconds):.0f} s, longest {max(seconds):.0f} s"
                print(f"{load}, {name}: right in {right} of {len(seconds)}; {times}", flush=True)


if __name__ == "__main__":
    main()
