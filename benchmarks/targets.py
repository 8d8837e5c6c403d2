"""Measure small supports and the classic families; docs/performance.md gives the method."""

import sys
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import numpy as np
from cases import PENALTIES, SEEDS, SPARSE, TALL, WIDE, Case, make_case, reference_cases
from figures import judge, missed
from known_optima import OPTIMA
from timings import PEER_LIMIT, PEERS, against_peers, alone, extra_megabytes, plugin, side_by_side

from sqrtbench import solve
from sqrtbench.data.simulation import simulate
from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.gate.sides.side import bundled_solvers

Cases = dict[tuple[str, str, float], Case]
FAMILIES = ("cd", "fista", "admm", "interior-point", "scaled", "primal-dual")
FIT, TIGHT, PASS = plugin("certified_fit"), plugin("certified_fit", tol=1e-10), plugin("one_pass")


def with_best_peer(cases: dict[Any, Case], **more: Any) -> dict[Any, dict[str, float]]:
    """Return by case the seconds of `auto`, of the best peer, and of any further plugins."""
    found = against_peers(
        {"auto": FIT} | more, {key: case.shared_problem() for key, case in cases.items()}
    )
    for key, times in found.items():
        best = min(times.keys() & PEERS, key=times.__getitem__, default="none")
        times["peer"] = times.get(best, PEER_LIMIT)
        ours, theirs = format_seconds(times["auto"]), format_seconds(times["peer"])
        print(f"  {key}: auto {ours}, {best} {theirs}", flush=True)
    return found


def peers(cases: Cases) -> None:
    """Race `auto` against the best peer of each reference case."""
    times = with_best_peer(cases, tight=TIGHT)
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
                    case = make_case(X, data.y, penalty, 0.5).shared_problem()
                    small = make_case(small_X, tenth.y, penalty, 0.5).shared_problem()
                    t = side_by_side(
                        {"pass": (PASS, case), "1": (FIT, case), "0.1": (FIT, small)}, 1
                    )
                    figures[penalty, order].append(
                        (t["1"] / t["pass"], t["1"] / t["0.1"], extra_megabytes(FIT, case))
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
        keys = product(PENALTIES, (0.5, 0.2))
        cases = {key: make_case(data.X, data.y, *key, True) for key in keys}
        for key, times in with_best_peer(cases).items():
            memory = extra_megabytes(FIT, cases[key].shared_problem())
            figures[key].append((times["peer"] / times["auto"], memory))
    size = sum(part.nbytes for part in (data.X.data, data.X.indices, data.X.indptr))
    for (penalty, reg), rows in figures.items():
        speed_up, memory = np.median(rows, axis=0)
        judge(f"sparse, {penalty}, reg {reg}, speed-up", speed_up, at_least=3)
        judge(f"sparse, {penalty}, reg {reg}, MB", memory, at_most=size / 2e6 + 200)


def families(cases: Cases) -> None:
    """Check the references, then each classic family without the exact finish."""
    problems = {key: case.shared_problem() for key, case in cases.items()}
    optima = {key: shared.scorer.optima for key, shared in problems.items()}
    errors = [abs(optimum.value[0] / OPTIMA[key] - 1) for key, optimum in optima.items()]
    judge("references, largest relative error", max(errors), at_most=1e-11)
    judge("references, largest gap", max(o.gap[0] for o in optima.values()), at_most=1e-12)
    for solver in FAMILIES:
        by_tolerance: dict[float, dict] = defaultdict(dict)
        for key, shared in problems.items():
            loose = solver == "primal-dual" or shared.scorer.facts["zero_residual"]
            by_tolerance[1e-3 if loose else 1e-6][str(key)] = shared
        seconds = [s for tol, some in by_tolerance.items() for s in alone(solver, some, tol)]
        judge(f"{solver}, seconds on its slowest case", max(seconds), at_most=60)
    for penalty, peer, least in (("lasso", "skglm", 1), ("slope", "sortedl1", 3)):
        some = {key: shared for key, shared in problems.items() if key[1] == penalty}
        times = against_peers({"cd": bundled_solvers()["cd"]}, some, (peer,)).values()
        speed_ups = [t[peer] / t.get("cd", 60) for t in times if peer in t]
        label = f"cd over {peer} on the {len(speed_ups)} cases that it solves, speed-up"
        judge(label, geometric_mean(speed_ups), at_least=least)


def iterations(cases: Cases) -> None:
    """Time an iteration on all of mpg7's columns, which is the most that one can cost."""
    targets = {"fista": 4, "primal-dual": 4, "admm": 6}
    for (name, most), penalty in product(targets.items(), PENALTIES):
        shared = cases["mpg7", penalty, 0.02].shared_problem()
        t = side_by_side(
            {"step": (plugin("one_step", method=name), shared), "pass": (PASS, shared)}
        )
        passes = t["step"] / 10 / t["pass"]
        judge(f"{name}, {penalty}, passes per iteration", passes, at_most=most)


SECTIONS = {f.__name__: f for f in (peers, dense, sparse, families, iterations)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--riboflavin", type=click.Path(exists=True, path_type=Path), help="Its npz file.")
def main(sections: tuple[str, ...], riboflavin: Path | None) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    cases = dict(reference_cases(riboflavin))
    for name in sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name](cases)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
