"""Measure the solvers against their targets; docs/performance.md gives the method."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import islice, product
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import click
import numpy as np
from cases import PENALTIES, SEEDS, SPARSE, TALL, WIDE, Case, make_case, reference_cases
from known_optima import OPTIMA
from race import PEER_LIMIT, Call, our_call, peer_calls, side_by_side, wall_time
from threadpoolctl import threadpool_limits

from sqrtbench import Result, solve, solve_path
from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.methods.admm import Admm
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.primal_dual import PrimalDual
from sqrtbench.algorithms.working_sets.outer_loop import Method
from sqrtbench.algorithms.working_sets.pace import batch_size
from sqrtbench.algorithms.working_sets.subproblem import Subproblem
from sqrtbench.core.certificate import certify_zero
from sqrtbench.data.simulation import simulate
from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.harness.lanes.inside.memory import MemoryWatch
from sqrtbench.harness.scoring.scorer import Scorer

Cases = dict[tuple[str, str, float], Case]
FAMILIES = ("cd", "fista", "admm", "interior-point", "scaled", "primal-dual")
SMALL_FIT = """
import numpy as np
from sqrtbench import Problem, solve
X = np.random.default_rng(0).standard_normal((100, 2000))
assert solve(Problem(X, X[:, :3].sum(axis=1) + X[::-1, 9], {})).converged
"""
missed: list[str] = []


def judge(what: str, figure: float, at_least: float = 0, at_most: float = np.inf) -> None:
    """Print a figure beside its target."""
    met = at_least <= figure <= at_most
    target = f"at least {at_least:.3g}" if at_least else f"at most {at_most:.3g}"
    print(f"{'met   ' if met else 'MISSED'} {what}: {figure:.3g} ({target})", flush=True)
    if not met:
        missed.append(what)


def fit(case: Case, tol: float = 1e-6) -> Result:
    """Do what is timed: from arrays to a certified answer."""
    result = solve(case.problem(), tol=tol)
    assert result.converged
    return result


def against_peers(label: str, case: Case, **more: Call) -> dict[str, float]:
    """Return the seconds of `auto`, of the best peer, and of any further calls."""
    rivals = peer_calls(case)
    times = side_by_side({"auto": partial(fit, case), **rivals, **more})
    best = min(rivals, key=times.__getitem__, default="none")
    times["peer"] = times.get(best, PEER_LIMIT)
    ours, theirs = format_seconds(times["auto"]), format_seconds(times["peer"])
    print(f"  {label}: auto {ours}, {best} {theirs}", flush=True)
    return times


def peers(cases: Cases) -> None:
    """Race `auto` against the best peer of each reference case."""
    times = {
        key: against_peers(str(key), case, tight=partial(fit, case, 1e-10))
        for key, case in cases.items()
    }
    solved = sum(solve(case.problem(), tol=1e-10).converged for case in cases.values())
    judge("cases certified to 1e-10", solved, at_least=len(cases))
    for penalty, least in zip(PENALTIES, (5, 15), strict=True):
        ours, theirs = (
            geometric_mean(t[side] for key, t in times.items() if key[1] == penalty)
            for side in ("auto", "peer")
        )
        label = f"{penalty}, {format_seconds(ours)} against {format_seconds(theirs)}, speed-up"
        judge(label, theirs / ours, at_least=least)
    judge("least speed-up", min(t["peer"] / t["auto"] for t in times.values()), at_least=1)
    extra = {key: t["tight"] / t["auto"] for key, t in times.items()}
    worst = max(extra, key=extra.__getitem__)
    judge("time to 1e-10 over 1e-6, geometric mean", geometric_mean(extra.values()), at_most=1.5)
    judge(f"time to 1e-10 over 1e-6, worst case {worst}", extra[worst], at_most=1.5)


def dense(_: Cases) -> None:
    """Count passes and memory on wide and tall data, and the growth from a tenth of each."""
    for name, spec, axis, most in (
        ("wide", WIDE, "n_features", 10),
        ("tall", TALL, "n_samples", 25),
    ):
        figures = defaultdict(list)
        for seed in SEEDS:
            data = simulate(**spec, seed=seed)
            smaller: dict[str, Any] = spec | {axis: spec[axis] // 10}
            tenth = simulate(**smaller, seed=seed)
            for order in "FC":
                X, small_X = (np.asarray(d.X, order=order) for d in (data, tenth))  # type: ignore[call-overload]
                for penalty in PENALTIES:
                    case = make_case(X, data.y, penalty, 0.5)
                    small = make_case(small_X, tenth.y, penalty, 0.5)
                    calls: dict[str, Call] = {"pass": partial(np.matmul, X.T, data.y)}
                    t = side_by_side(calls | {"1": partial(fit, case), "0.1": partial(fit, small)})
                    figures[penalty, order].append(
                        (t["1"] / t["pass"], t["1"] / t["0.1"], extra_megabytes(case))
                    )
        for (penalty, order), rows in figures.items():
            passes, growth, memory = np.median(rows, axis=0)
            judge(f"{name}, {penalty}, order {order}, passes", passes, at_most=most)
            judge(f"{name}, {penalty}, order {order}, ten times {axis}", growth, at_most=12)
            judge(f"{name}, {penalty}, order {order}, MB", memory, at_most=X.nbytes / 2e6 + 200)


def sparse(_: Cases) -> None:
    """Race `auto` against the best peer on a million sparse columns."""
    figures = defaultdict(list)
    for seed in SEEDS:
        data = simulate(**SPARSE, seed=seed)
        for penalty, reg in product(PENALTIES, (0.5, 0.2)):
            case = make_case(data.X, data.y, penalty, reg, True)
            times = against_peers(f"seed {seed}, {penalty}, {reg}", case)
            figures[penalty, reg].append((times["peer"] / times["auto"], extra_megabytes(case)))
    size = sum(part.nbytes for part in (data.X.data, data.X.indices, data.X.indptr))
    for (penalty, reg), rows in figures.items():
        speed_up, memory = np.median(rows, axis=0)
        judge(f"sparse, {penalty}, reg {reg}, speed-up", speed_up, at_least=3)
        judge(f"sparse, {penalty}, reg {reg}, MB", memory, at_most=size / 2e6 + 200)


def extra_megabytes(case: Case) -> float:
    """Return how far resident memory rises during a fit."""
    watch = MemoryWatch()
    watch.begin()
    fit(case)
    watch.end()
    return np.nan if watch.peak is None else watch.peak / 1e6


def paths(cases: Cases) -> None:
    """Time a path of 100 strengths against the hardest of them solved alone."""
    scales = np.geomspace(1, 0.01, 100)
    for (dataset, penalty, reg), case in cases.items():
        if dataset in ("riboflavin", "mpg7") and reg == 0.5:
            top = case._replace(weights=case.weights / reg)
            singles = [partial(fit, top._replace(weights=s * top.weights)) for s in scales]
            hardest = max(singles, key=lambda call: min(wall_time(call) for _ in range(2)))
            t = side_by_side({"one": hardest, "all": partial(fit_path, top, scales)})
            label = f"path, {dataset}, {penalty}, {format_seconds(t['all'])}, in hardest solves"
            judge(label, t["all"] / t["one"], at_most=10)


def fit_path(case: Case, scales: np.ndarray) -> None:
    """Do what is timed for a path."""
    assert all(result.converged for result in solve_path(case.problem(), scales, tol=1e-6))


def start_up(_: Cases) -> None:
    """Time a process that imports and fits: with nothing compiled, and then again."""
    for penalty, weights in zip(PENALTIES, ("0.3", "np.linspace(0.3, 0.1, 2000)"), strict=True):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", SMALL_FIT.format(weights)]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, command, env=environment, check=True)
            judge(f"first fit ever, {penalty}, seconds", wall_time(run), at_most=30)
            later = median(wall_time(run) for _ in range(3))
            judge(f"import and fit after that, {penalty}, seconds", later, at_most=2)


def families(cases: Cases) -> None:
    """Check the references, then each classic family without the exact finish."""
    optima = {key: Scorer(case.problem()).references[0][1] for key, case in cases.items()}
    errors = [abs(optimum.value / OPTIMA[key] - 1) for key, optimum in optima.items()]
    judge("references, largest relative error", max(errors), at_most=1e-11)
    judge("references, largest gap", max(o.gap for o in optima.values()), at_most=1e-12)
    for solver in FAMILIES:
        seconds = []
        for key, case in cases.items():
            loose = solver == "primal-dual" or optima[key].sigma <= 1e-9 * optima[key].value
            reached = our_call(solver, case, 1e-3 if loose else 1e-6, 60)
            seconds.append(np.inf if reached is None else reached[1])
        judge(f"{solver}, seconds on its slowest case", max(seconds), at_most=60)
    for penalty, peer, least in (("lasso", "skglm", 1), ("slope", "sortedl1", 3)):
        speed_ups = []
        for key, case in cases.items():
            if key[1] == penalty and (rival := peer_calls(case, (peer,))):
                reached = our_call("cd", case, 1e-6, 60)
                times = side_by_side(rival | ({"cd": reached[0]} if reached else {}))
                speed_ups.append(times[peer] / times.get("cd", 60))
        label = f"cd over {peer} on the {len(speed_ups)} cases that it solves, speed-up"
        judge(label, geometric_mean(speed_ups), at_least=least)


def iterations(cases: Cases) -> None:
    """Time an iteration on all of mpg7's columns, which is the most that one can cost."""
    methods: dict[str, tuple[Callable[[], Method], int]] = {
        "fista": (partial(Smoothed, Fista), 4),
        "primal-dual": (PrimalDual, 4),
        "admm": (Admm, 6),
    }
    for (name, (method, most)), penalty in product(methods.items(), PENALTIES):
        case = cases["mpg7", penalty, 0.02]
        problem = case.problem()
        sub = Subproblem.restrict(problem, np.arange(len(case.weights)), False)
        steps = method()(sub, sub.score(*sub.lower(certify_zero(problem))))
        list(islice(steps, 2))  # Past compiling and factoring.
        t = side_by_side({"step": steps.__next__, "pass": partial(np.matmul, case.X.T, case.y)})
        passes = t["step"] / batch_size(sub.block, 0) / t["pass"]
        judge(f"{name}, {penalty}, passes per iteration", passes, at_most=most)


SECTIONS = {f.__name__: f for f in (peers, dense, sparse, paths, start_up, families, iterations)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--riboflavin", type=click.Path(exists=True, path_type=Path), help="Its npz file.")
def main(sections: tuple[str, ...], riboflavin: Path | None) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore")
    cases = dict(reference_cases(riboflavin))
    with threadpool_limits(1):
        for name in sections or SECTIONS:
            print(f"\n{SECTIONS[name].__doc__}", flush=True)
            SECTIONS[name](cases)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
