"""Measure how far the times and verdicts of `sqrtbench run` can be trusted, on planted cases."""

import json
import subprocess
import sys
import tempfile
import time
from itertools import combinations
from pathlib import Path
from statistics import geometric_mean

import click
import pandas as pd
import psutil
from figures import judge, missed
from neighbours import LOADS, beside

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.ranking import rank
from sqrtbench.evidence.recommendation import CLEAR, recommend
from sqrtbench.evidence.standings import standings
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import read_results
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.processes.child import child_environment

RUN = [sys.executable, "-m", "sqrtbench", "run"]
# A copy spins for a share of its own time, so that it is as much slower on any machine.
COPY = """
import time

Original = Solver


class Solver(Original):
    def __repr__(self):
        return {name!r}

    def run(self, control):
        began = time.thread_time()
        super().run(control)
        end = began + {factor} * (time.thread_time() - began)
        while time.thread_time() < end:
            pass
"""
# After its solve, a twin has four times that work, and some milliseconds, done somewhere.
TWIN = """
import os, subprocess, sys, threading, time

Original = Solver
SPIN = \'\'\'
import time
def spin(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
\'\'\'
exec(SPIN)


class Solver(Original):
    parameters = Original.parameters | {"where": ["main", "thread", "child"]}
    child = None

    def __repr__(self):
        return self.where

    def warm_up(self):
        super().warm_up()
        if self.where == "child" and Solver.child is None:
            serve = SPIN + "while True: print(spin(float(input())), flush=True)"
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            Solver.child = subprocess.Popen([sys.executable, "-S", "-c", serve], **pipes)
            self.in_the_child(0)

    def in_the_child(self, seconds):
        Solver.child.stdin.write(b"%f\\n" % seconds)
        Solver.child.stdout.readline()  # An unbuffered child writes its line in two parts.

    def run(self, control):
        began = time.thread_time()
        super().run(control)
        seconds = 4 * (time.thread_time() - began) + 0.004
        if self.where == "thread":
            (thread := threading.Thread(target=spin, args=[seconds])).start()
            thread.join()
        else:
            (spin if self.where == "main" else self.in_the_child)(seconds)
"""
LOOP = """
import statistics, sys, time
from sqrtbench import Problem, solve
from sqrtbench.harness.runs.plan import load_scorers
from sqrtbench.harness.runs.suite import Suite
import numpy as np
(scorer,) = load_scorers(Suite("", sys.argv[2:], sys.argv[1:2], [], 1, 1)).values()
X, y, weights = np.array(scorer.problem.X, order="F"), scorer.problem.y, scorer.problem.weights
times, end = [], time.monotonic() + 2
while len(times) < 4 or time.monotonic() < end:
    began = time.perf_counter()
    solve(Problem(X, y, weights), tol=1e-6)
    times.append(time.perf_counter() - began)
print(statistics.median(times[1:]))
"""
SMALL = "diabetes", "sqrt[penalty=lasso,reg=0.5]"
BIG = (
    "simulated[n_samples=20000,n_features=300,n_nonzero=100,design=toeplitz,rho=0.6]",
    "sqrt[penalty=slope,reg=0.02]",
)
WIDE = "simulated[n_samples=2000,n_features=50000,n_nonzero=30,design=toeplitz]"
WIDE_BYTES = 2000 * 50_000 * 8


def run(folder: Path, *arguments: object) -> pd.DataFrame:
    """Run the command as a user does, into a new folder; return the summary."""
    out = tempfile.mkdtemp(dir=folder)
    subprocess.run(
        [*RUN, *map(str, arguments), "--out", out], stdout=subprocess.DEVNULL, check=True
    )
    return summarize(read_results(Path(out)), [MAIN_TOLERANCE])


def copies(folder: Path, solver: str, runs: int) -> None:
    """Race six copies of a plugin, and one that is 25% slower, on the default suite."""
    names, options = [f"copy{k}" for k in range(6)], []
    for name in [*names, "slower"]:
        copy = COPY.format(name=name, factor=1.25 if name == "slower" else 1)
        (folder / f"{name}.py").write_text(bundled_solvers()[solver].file.read_text() + copy)
        options += ["-s", folder / f"{name}.py"]
    n_clear = n_losses = n_judged = 0
    for _ in range(runs):
        summary = run(folder, *options, "--cold-start", "no")
        field = standings(summary, MAIN_TOLERANCE)
        seconds = field.seconds[field.solved.all(axis=1)]
        means = seconds.apply(geometric_mean)
        judge("copies, slowest over fastest", means[names].max() / means[names].min(), at_most=1.05)
        spreads = seconds[names].max(axis=1) / seconds[names].min(axis=1)
        judge("copies, the same on the median case", spreads.median(), at_most=1.12)
        pairs = [recommend(summary, MAIN_TOLERANCE, list(pair)) for pair in combinations(names, 2)]
        clear = sum(advice.verdict == CLEAR for advice in pairs)
        judge("pairs of copies called clear", clear, at_most=0)
        verdicts = [recommend(summary, MAIN_TOLERANCE, [name, "slower"]) for name in names]
        found = sum(advice.verdict == CLEAR and advice.solver != "slower" for advice in verdicts)
        read = means["slower"] / geometric_mean(means[names])
        judge(f"copies clear of the one 25% slower, read as {read:.3f}", found, at_least=6)
        n_clear, n_losses = n_clear + clear, n_losses + sum(len(a.losses) for a in pairs)
        n_judged += sum(advice.cases for advice in pairs)
    judge(f"share of all {15 * runs} pairs called clear", n_clear / (15 * runs), at_most=0.01)
    judge(f"share of {n_judged} cases called a loss to a copy", n_losses / n_judged, at_most=0.05)


def twins(folder: Path, solver: str, _: int) -> None:
    """Race copies whose work is mostly done in the main thread, another thread or a child."""
    (folder / "twin.py").write_text(bundled_solvers()[solver].file.read_text() + TWIN)
    cases = "-d", "diabetes", "-d", "digits", "-d", "ames", "--timeout", 10
    summary = run(folder, *cases, "-s", folder / "twin.py", "--cold-start", "no")
    seconds = standings(summary, MAIN_TOLERANCE).seconds
    for where in ("thread", "child"):
        ratios = seconds[where] / seconds["main"]
        label = (
            f"in a {where} over the main thread (cases {ratios.min():.2f} to {ratios.max():.2f})"
        )
        judge(label, geometric_mean(ratios), at_least=1 / 1.1, at_most=1.1)


def loop(folder: Path, *_: object) -> None:
    """Hold `auto`'s reported time against that of calling `solve` in a loop."""
    for dataset, objective in (SMALL, BIG):
        command = [sys.executable, "-c", LOOP, dataset, objective]
        options = "-d", dataset, "-o", objective, "-s", "auto", "--timeout", 10
        # The machine's speed drifts, so the two take turns.
        direct, reported = [], []
        for _turn in range(3):
            direct.append(float(subprocess.check_output(command, env=child_environment(1))))
            reported.append(run(folder, *options, "--cold-start", "no")["seconds"].item())
        label = f"reported over the loop's {min(direct):.3g} to {max(direct):.3g} s"
        ratio = geometric_mean(reported) / geometric_mean(direct)
        judge(label, ratio, at_least=1 / 1.3, at_most=1.3)


def default(folder: Path, *_: object) -> None:
    """Make the default run twice."""
    verdicts: list[tuple] = []
    orders = []
    while len(verdicts) < 2:
        began = time.monotonic()
        summary = run(folder)
        advice = recommend(summary, MAIN_TOLERANCE)
        label = f"seconds for {advice.cases} cases from {advice.datasets} datasets"
        judge(label, time.monotonic() - began, at_most=300)
        ranking = rank(standings(summary, MAIN_TOLERANCE))
        unseparated = ranking[(ranking["ratio"] >= 2) & ranking["solver"].isin(advice.tied_with)]
        judge("solvers twice as slow as the leader, not separated", len(unseparated), at_most=0)
        print(f"  {advice.sentence}", flush=True)
        verdicts.append((advice.solver, advice.verdict))
        orders.append(_clear_orders(summary))
    judge("different verdicts in two runs", len(set(verdicts)) - 1, at_most=0)
    opposite = {(penalty, b, a) for penalty, a, b in orders[0]} & orders[1]
    label = f"pairs in clearly opposite orders, of {len(orders[0])} and {len(orders[1])} clear"
    judge(label, len(opposite), at_most=0)


def _clear_orders(summary: pd.DataFrame) -> set[tuple[str | None, str, str]]:
    orders = set()
    for penalty in (None, "lasso", "slope"):
        for pair in combinations(standings(summary, MAIN_TOLERANCE, penalty).seconds, 2):
            advice = recommend(summary, MAIN_TOLERANCE, list(pair), penalty)
            if advice.verdict == CLEAR:
                orders.add((penalty, str(advice.solver), str(advice.runner_up)))
    return orders


def memory(folder: Path, *_: object) -> None:
    """Watch all processes of a race on the `large` suite's widest data, which take 800 MB."""
    solvers = "auto", "homotopy", "newton", "cd", "fista", "admm", "primal-dual", "scaled"
    options = ["large", "-d", WIDE, "-o", "sqrt[penalty=[lasso,slope],reg=0.5]"]
    options += [word for solver in solvers for word in ("-s", solver)]
    out = Path(tempfile.mkdtemp(dir=folder))
    process = psutil.Popen([*RUN, *options, "--out", out], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        races = (json.loads(path.read_bytes()) for path in out.glob("jobs/race-*.json"))
        if any(race["rounds"] for race in races):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(map(_proportional_bytes, family)))
        time.sleep(0.5)
    assert process.returncode == 0 and peak
    # Each process holds about 130 MB of code, so eight copies of X would read about 10.
    judge(
        f"memory of {len(solvers)} workers and the parent, over X's", peak / WIDE_BYTES, at_most=3
    )


def _proportional_bytes(process: psutil.Process) -> int:
    try:
        return process.memory_full_info().pss
    except psutil.Error:
        return 0


SECTIONS = {f.__name__: f for f in (copies, twins, loop, default, memory)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option(
    "--load", "loads", multiple=True, type=click.Choice(list(LOADS)), help="[quiet, spells]"
)
@click.option("--solver", default="cd", help="The bundled plugin to copy [cd].")
@click.option("--runs", default=2, help="How often to race the copies under each load [2].")
def main(sections: tuple[str, ...], loads: tuple[str, ...], solver: str, runs: int) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    for load in loads or ("quiet", "spells"):
        with beside(load), tempfile.TemporaryDirectory() as folder:
            for name in sections or SECTIONS:
                print(f"\n{load}: {SECTIONS[name].__doc__}", flush=True)
                SECTIONS[name](Path(folder), solver, runs)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
