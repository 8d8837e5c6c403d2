"""Measure `auto` where a solve takes seconds, against an earlier release and against the peers."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain, product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
from cases import (
    LARGE_SUPPORTS,
    OTHER_SUPPORTS,
    PENALTIES,
    SPARSE,
    TALL,
    WIDE,
    Case,
    make_case,
    published_cases,
    reference_cases,
    simulated_cases,
)
from figures import judge, missed
from timings import PEERS, against_peers, as_of, plugin, side_by_side

from sqrtbench import solve
from sqrtbench.data.layout import for_solvers
from sqrtbench.data.simulation import simulate
from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.harness.processes.source import Source

Cases = Iterable[tuple[Any, Case]]
FIT = plugin("certified_fit")
# Those left out build one cone program on all of X, or open with its SVD, and take minutes.
SCALABLE = tuple(peer for peer in PEERS if peer not in ("skglm-pdcd", "cvxpy", "statsmodels"))
# A peer is followed until it needs this many times our time, or a second.
PEER_PATIENCE = 4
# Threads are judged on the cases that take over this many seconds on one.
WORTH_THREADS = 0.5


def speed_ups(cases: Cases, before: Source) -> dict[Any, float]:
    """Return by case the earlier release's time over today's."""
    found = {}
    for key, case in cases:
        shared = case.shared_problem()
        t = side_by_side({"now": (FIT, shared), "then": (before, shared)}, 2, 2)
        found[key] = t["then"] / t["now"]
        now, then = format_seconds(t["now"]), format_seconds(t["then"])
        print(f"  {key}: {now}, and before {then}: {found[key]:.2f}", flush=True)
    return found


def release(cases: Cases, before: Source) -> None:
    """Race `auto` against itself in the earlier release."""
    found = speed_ups(cases, before)
    judge("speed-up, geometric mean", geometric_mean(found.values()), at_least=3)
    judge(f"speed-up, least, {min(found, key=found.__getitem__)}", min(found.values()), 0.9)


def peers(cases: Cases, _: Source) -> None:
    """Race `auto` against the best peer of each case, and certify it to 1e-10."""
    gaps = []
    for key, case in cases:
        shared = case.shared_problem()
        limit = max(PEER_PATIENCE * side_by_side({"": (FIT, shared)}, 1, 1)[""], 1.0)
        (times,) = against_peers({"auto": FIT}, {key: shared}, SCALABLE, limit).values()
        ours = times.pop("auto")
        theirs = [
            f"{name} {format_seconds(times[name])}" for name in sorted(times, key=times.__getitem__)
        ]
        field = ", ".join(theirs) or f"no peer within {format_seconds(limit)}"
        label = f"{key}, auto {format_seconds(ours)}, {field}, speed-up"
        judge(label, min(times.values(), default=limit) / ours, at_least=2)
        gaps.append(solve(case.problem(), tol=1e-10).gap)
    judge("largest gap when asked for 1e-10", max(gaps), at_most=1e-10)


def threads(cases: Cases, _: Source) -> None:
    """Time `auto` on one thread and on two."""
    found, long = [], []
    for key, case in cases:
        call = FIT, case.shared_problem()
        t = side_by_side({1: call, 2: call}, 2, 4, threads={2: 2})
        print(f"  {key}: {format_seconds(t[1])} on one, {t[1] / t[2]:.2f}", flush=True)
        found.append(t[1] / t[2])
        long += found[-1:] if t[1] > WORTH_THREADS else []
    print(f"  All {len(found)}: {geometric_mean(found):.2f}, and at least {min(found):.2f}")
    if long:
        label = f"speed-up on the {len(long)} that take over {WORTH_THREADS} s"
        judge(f"{label}, geometric mean", geometric_mean(long), at_least=1.4)
        judge(f"{label}, least", min(long), at_least=1)


def small_supports(riboflavin: Path | None, before: Source) -> None:
    """Check that the reference cases, and wide, tall and sparse data, have lost nothing."""
    problems = {key: case.shared_problem() for key, case in reference_cases(riboflavin)}
    times = against_peers({"now": FIT, "then": before}, problems, ())
    _judge_kept("reference cases", {key: t["then"] / t["now"] for key, t in times.items()})
    _judge_kept("wide, tall and sparse", speed_ups(_large_matrices(), before))


def _judge_kept(name: str, found: dict[Any, float]) -> None:
    worst, least = min(found, key=found.__getitem__), 1 / 1.05
    judge(f"{name}, speed-up, geometric mean", geometric_mean(found.values()), at_least=least)
    under = sum(speed_up < least for speed_up in found.values())
    judge(f"{name}, {under} of {len(found)} slower, least, {worst}", found[worst], at_least=least)


def _large_matrices() -> Iterator[tuple[str, Case]]:
    for name, spec in {"wide": WIDE, "tall": TALL, "sparse": SPARSE}.items():
        data = simulate(**spec)
        X = for_solvers(data.X, "F")
        for penalty, reg in product(PENALTIES, (0.5, 0.2) if spec is SPARSE else (0.5,)):
            case = make_case(X, data.y, penalty, reg, "intercept" in spec)
            yield f"{name}, {penalty}, reg {reg}", case


SECTIONS = {f.__name__: f for f in (release, peers, threads)}
FILE = click.Path(exists=True, path_type=Path)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice([*SECTIONS, "small_supports"]))
@click.option("--release", "ref", default="78f6450", help="The git ref to race against [78f6450].")
@click.option("--tables", type=FILE, help="An npz file with the raw abalone and pyrim tables.")
@click.option("--riboflavin", type=FILE, help="Its npz file.")
@click.option("--others", is_flag=True, help="Take other shapes than those of the `large` suite.")
@click.option("--only", multiple=True, help='A case, as in "text, lasso"; repeatable [all].')
@click.option("--seed", default=0, help="That of the simulated data [0].")
def main(
    sections: tuple[str, ...],
    ref: str,
    tables: Path | None,
    riboflavin: Path | None,
    others: bool,
    only: tuple[str, ...],
    seed: int,
) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    with as_of(ref, FIT) as before:
        for name in sections or [*SECTIONS, "small_supports"]:
            print(f"\n{SECTIONS.get(name, small_supports).__doc__}", flush=True)
            if name not in SECTIONS:
                small_supports(riboflavin, before)
                continue
            cases = simulated_cases(OTHER_SUPPORTS if others else LARGE_SUPPORTS, seed)
            every = chain(cases, published_cases(tables) if tables else ())
            SECTIONS[name]((pair for pair in every if not only or pair[0] in only), before)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
