"""Measure `auto` on paths, many responses and single solves, beside a release and told peers."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, product
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import designs
import numpy as np
import told
from cases import (
    LARGE_SUPPORTS,
    OTHER_SUPPORTS,
    PENALTIES,
    SPARSE,
    TALL,
    WIDE,
    Case,
    make_case,
    reference_cases,
)
from figures import judge, missed
from stopwatch import Library
from threadpoolctl import threadpool_limits

import sqrtbench
from sqrtbench import Problem, solve, solve_many, solve_path
from sqrtbench.core.jit import always_compile
from sqrtbench.data import large, real
from sqrtbench.data.layout import for_solvers
from sqrtbench.data.simulation import simulate
from sqrtbench.evidence.ranking import format_seconds

TOL = 1e-6
# A speed-up over the peers is counted up to this.
MOST_COUNTED = 8
# Calls are repeated in turns for about this many seconds, and at most that many times.
_SECONDS, _MOST_TURNS = 0.3, 15
# Whichever goes first pays for fresh memory, so calls under this many seconds get a second turn.
_REPEATED = 8
# A loop of `solve` is timed on this many responses, spread evenly.
_LOOPED = 40
Maker = Callable[[], tuple[Any, Any]]


class Bench:
    """Today's library and the release, each in a process, and the cases that are asked for."""

    def __init__(self, now: Library, then: Library, seed: int, only: tuple[str, ...]) -> None:
        self.now, self.then, self.seed, self.only = now, then, seed, only

    def simulated(self, *shape: Any, **options: Any) -> Maker:
        """Return a maker of simulated data."""

        def make() -> tuple[Any, Any]:
            options["seed"] = self.seed
            data = simulate(*shape, **options)
            return for_solvers(data.X, "F"), data.y

        return make

    def cases(
        self, table: dict[str, tuple], penalties: Any = PENALTIES
    ) -> Iterator[tuple[str, Case]]:
        """Yield the cases of each design: its maker, its strengths, and perhaps an intercept."""
        for name, (make, regs, *intercept) in table.items():
            keys = [(p, reg) for p, reg in product(penalties, regs) if self.wants(f"{name}, {p}")]
            if not keys:
                continue
            X, y = make()
            for penalty, reg in keys:
                yield f"{name}, {penalty}, {reg:.3g}", make_case(X, y, penalty, reg, *intercept)

    def wants(self, name: str) -> bool:
        """Return whether a case was asked for."""
        return not self.only or any(part in name for part in self.only)

    def times(self, X: Any, *calls: tuple) -> list[float]:
        """Return the least time of each call, a library and its request, taking turns."""
        for library in {call[0] for call in calls}:
            library.load(X)
        found: list[list[float]] = []
        while not found or (len(found) < _MOST_TURNS and _is_short(found)):
            found.append([library.time(*request) for library, *request in calls])
        return np.min(found, axis=0).tolist()

    def supports(self, specs: dict[str, Any]) -> dict[str, tuple]:
        """Return the table of `LARGE_SUPPORTS` or the like."""
        return {
            name: (self.simulated(*shape, **options), [reg], "intercept" in options)
            for name, (shape, options, reg) in specs.items()
        }


def _is_short(turns: list[list[float]]) -> bool:
    seconds = np.min(turns, 0).sum() * len(turns)
    return bool(seconds < (_SECONDS if len(turns) > 1 else _REPEATED))


def _show(key: str, text: str, **seconds: float) -> None:
    times = ", ".join(f"{name} {format_seconds(value)}" for name, value in seconds.items())
    print(f"  {key}: {text} ({times})", flush=True)


def _path_cases(bench: Bench) -> Iterator[tuple[str, Case, tuple]]:
    toeplitz: dict[str, Any] = {"design": "toeplitz", "rho": 0.6}
    table = {
        "tall": (bench.simulated(20_000, 300, 100, **toeplitz), [0.01]),
        "indicators": (lambda: designs.indicators(bench.seed), [0.02]),
        "wide": (bench.simulated(500, 20_000, 30, **toeplitz), [0.4]),
        "square": (bench.simulated(750, 750, 60, **toeplitz), [0.1]),
        "text": (bench.simulated(10_000, 30_000, 500, "zipf", density=0.002), [0.1]),
        "genotypes": (lambda: designs.genotypes(bench.seed, (1000, 6000)), [0.15]),
        "polynomials": (lambda: real.diabetes(3), [0.01]),
    }
    for key, case in bench.cases(table):
        scales = np.geomspace(1 / float(key.split()[-1]), 1, 100)
        yield key, case, (*case[1:], TOL, scales)


def paths(bench: Bench) -> None:
    """Time a path of 100 strengths against its last point alone."""
    ratios = []
    for key, case, arguments in _path_cases(bench):
        calls = (bench.now, "path", *arguments), (bench.now, "single", *arguments[:-1])
        path, last = bench.times(case.X, *calls)
        ratios.append(path / last)
        _show(key, f"{ratios[-1]:.2f}", path=path, last=last)
    judge("path over its last point, geometric mean", geometric_mean(ratios), at_most=3)


def path_peers(bench: Bench) -> None:
    """Race a path against the best peer that is told each noise level."""
    found = {}
    for key, case, arguments in _path_cases(bench):
        (ours,) = bench.times(case.X, (bench.now, "path", *arguments))
        optima = solve_path(case.problem(), arguments[-1], tol=1e-9)
        peers = told.on_a_path(*case[:3], arguments[-1], optima, MOST_COUNTED * ours)
        found[key] = min([*peers.values(), MOST_COUNTED * ours]) / ours
        _show(key, f"{found[key]:.2f}", auto=ours, **peers)
    _judge_all("speed over the best told peer", found, 4, 1)


def many(bench: Bench) -> None:
    """Race `solve_many` against a loop of `solve`, and told scikit-learn with a Gram matrix."""
    rng, over_loop, over_peer = np.random.default_rng(bench.seed), {}, {}
    toeplitz: dict[str, Any] = {"design": "toeplitz", "rho": 0.6}
    table = {
        "wide": (lambda: bench.simulated(300, 5000, 1, **toeplitz)()[0], 300, 10, 0.5),
        "tall": (lambda: bench.simulated(10_000, 300, 1, **toeplitz)()[0], 300, 60, 0.03),
        "nodewise, stocks": (lambda: designs.returns(bench.seed), None, 0, 0.1),
        "nodewise, genes": (lambda: real.nci60()[0][:, :2000].copy("F"), None, 0, 0.5),
    }
    for (name, (make, count, n_nonzero, reg)), penalty in product(table.items(), PENALTIES):
        if not bench.wants(key := f"{name}, {penalty}"):
            continue
        Y = X = make()
        exclude = None if count else np.arange(X.shape[1])
        if count:
            Y = X @ (rng.random((X.shape[1], count)) < n_nonzero / X.shape[1])
            Y = np.asfortranarray(Y + np.sqrt(n_nonzero) / 3 * rng.standard_normal(Y.shape))
        some = np.linspace(0, Y.shape[1] - 1, _LOOPED).astype(int)
        others = [X if count else X * (np.arange(X.shape[1]) != k) for k in some[::4]]
        levels = [
            make_case(A, Y[:, k], penalty, reg).weights
            for A, k in zip(others, some[::4], strict=True)
        ]
        weights = np.median(levels, axis=0)
        together = bench.now, "many", Y, weights, exclude, TOL
        apart = bench.now, "loop", Y[:, some], weights, None if count else some, TOL
        ours, loop = bench.times(X, together, apart)
        loop, peers = loop * Y.shape[1] / _LOOPED, {}
        if penalty == "lasso":
            optima = solve_many(X, Y, weights, exclude=exclude, tol=1e-9)
            peers = told.on_responses(X, Y, weights, exclude, optima, 3 * ours)
            over_peer[key] = min([*peers.values(), 3 * ours]) / ours
        over_loop[key] = loop / ours
        _show(key, f"{loop / ours:.2f}", auto=ours, loop=loop, **peers)
    judge("speed over a loop, geometric mean", geometric_mean(over_loop.values()), at_least=5)
    judge("speed over scikit-learn, counted up to 3, least", min(over_peer.values(), default=0), 1)


def field(bench: Bench) -> None:
    """Race designs from the field against the release, and count their time in passes."""
    makers = designs.genotypes, designs.blur, designs.change_points
    table: dict[str, tuple] = {f.__name__: (lambda f=f: f(bench.seed), [0.1, 0.01]) for f in makers}
    table["equicorrelated"] = bench.simulated(1000, 4000, 40, "equicorrelated"), [0.1, 0.02]
    edge: dict[str, tuple] = {}
    if bench.wants("edge, lasso"):
        X, y = designs.little_noise(bench.seed)
        # At zero residual, the dual point of the weakest penalty reaches the ball at the edge.
        dual = solve(make_case(X, y, "lasso", 0.01).problem()).dual
        at_edge = 0.01 / np.sqrt(len(y) * (dual @ dual))
        edge["edge"] = lambda: (X, y), at_edge * np.array([1.03, 0.995, 0.9])
    speed_ups, passes = {}, {}
    for key, case in chain(bench.cases(table), bench.cases(edge, ["lasso"])):
        calls = [(library, "single", *case[1:], TOL) for library in (bench.now, bench.then)]
        now, then = bench.times(case.X, *calls)
        (one,) = bench.times(case.X, (bench.now, "one_pass", case.y))
        speed_ups[key], passes[key] = then / now, now / one
        _show(key, f"{then / now:.2f}, {now / one:.0f} passes", now=now, release=then)
    judge("speed over the release, geometric mean", geometric_mean(speed_ups.values()), at_least=2)
    judge(f"passes, most, {max(passes, key=passes.__getitem__)}", max(passes.values()), at_most=500)


def _imdb() -> tuple[Any, Any]:
    X, y = large.imdb()
    return X, y - y.mean()


def text(bench: Bench) -> None:
    """Race single solves on sparse text against the best peer, told the noise level."""
    table = bench.supports({"simulated": LARGE_SUPPORTS["text"]})
    table["short"] = bench.simulated(10_000, 30_000, 500, "zipf", density=0.002), [0.1]
    table["imdb"] = _imdb, [0.1, 0.02]
    for key, case in bench.cases(table):
        (ours,) = bench.times(case.X, (bench.now, "single", *case[1:], TOL))
        peers = told.on_a_path(*case[:3], np.ones(1), [solve(case.problem())], 3 * ours)
        _show(key, "counted up to 3", auto=ours, **peers)
        judge(f"{key}, speed-up", min([*peers.values(), 3 * ours]) / ours, at_least=2)


def tolerance(bench: Bench) -> None:
    """Time large supports at a loose tolerance against the usual one."""
    ratios = []
    for key, case in bench.cases(bench.supports(LARGE_SUPPORTS)):
        calls = [(bench.now, "single", *case[1:], tol) for tol in (1e-2, TOL)]
        loose, usual = bench.times(case.X, *calls)
        ratios.append(loose / usual)
        _show(key, f"{ratios[-1]:.2f}", loose=loose, usual=usual)
    judge("time at 1e-2 over that at 1e-6, geometric mean", geometric_mean(ratios), at_most=0.45)


def small_supports(bench: Bench) -> None:
    """Race the reference cases, and wide, tall and sparse data, against the release."""
    table = {
        "wide": (bench.simulated(**WIDE | {"n_samples": 1000, "n_features": 25_000}), [0.5]),
        "tall": (bench.simulated(**TALL | {"n_samples": 100_000}), [0.5]),
        "sparse": (bench.simulated(**SPARSE), [0.5, 0.2], True),
    }
    named = ((", ".join(map(str, key)), case) for key, case in reference_cases(None))
    _against_the_release(bench, chain((p for p in named if bench.wants(p[0])), bench.cases(table)))


def large_supports(bench: Bench) -> None:
    """Race large supports against the release."""
    _against_the_release(bench, bench.cases(bench.supports(LARGE_SUPPORTS | OTHER_SUPPORTS)))


def _against_the_release(bench: Bench, cases: Iterator[tuple[str, Case]]) -> None:
    found = {}
    for key, case in cases:
        calls = [(library, "single", *case[1:], TOL) for library in (bench.now, bench.then)]
        now, then = bench.times(case.X, *calls)
        found[key] = then / now
        _show(key, f"{then / now:.2f}", now=now, release=then)
    _judge_all("speed over the release", found, 1, 0.8)


def _judge_all(what: str, found: dict[str, float], mean: float, least: float) -> None:
    judge(f"{what}, geometric mean", geometric_mean(found.values()), at_least=mean)
    judge(f"{what}, least, {min(found, key=found.__getitem__)}", min(found.values()), least)


def interrupts(bench: Bench) -> None:
    """Press Ctrl-C at 200 random moments of a fit; each child must then solve again."""
    rng, data = np.random.default_rng(bench.seed), simulate(200, 1000, 30)
    problems = [Problem(data.X, data.y, w) for w in (0.06, np.linspace(0.09, 0.04, 1000))]
    optima, outcomes = [solve(problem).objective for problem in problems], Counter[int]()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
    for trial in range(200):
        if (child := os.fork()) == 0:
            try:
                while True:
                    solve(problems[trial % 2])
            except KeyboardInterrupt:
                os._exit(
                    int(abs(solve(problems[trial % 2]).objective / optima[trial % 2] - 1) > 1e-7)
                )
            finally:
                os._exit(1)
        time.sleep(rng.uniform(0.03, 0.06))
        os.kill(child, signal.SIGINT)
        outcomes[os.waitpid(child, 0)[1]] += 1
    judge("KeyboardInterrupt, and the next fit right", outcomes[0], at_least=200)


_ALL = paths, path_peers, many, field, text, tolerance, small_supports, large_supports, interrupts
SECTIONS = {section.__name__: section for section in _ALL}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--release", default="8c85ff5", help="A checkout or a git revision [8c85ff5].")
@click.option("--only", multiple=True, help='Part of a case\'s name, as "text, lasso"; repeatable.')
@click.option("--seed", default=0, help="That of the simulated data [0].")
def main(sections: tuple[str, ...], release: str, only: tuple[str, ...], seed: int) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    always_compile()
    with contextlib.ExitStack() as stack, threadpool_limits(1):
        if not Path(release, "src").is_dir():
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            archive = ["git", "-C", str(Path(__file__).parents[1]), "archive", release, "src"]
            subprocess.run(
                ["tar", "-xC", folder], input=subprocess.check_output(archive), check=True
            )
            release = folder
        sources = Path(sqrtbench.__file__).parents[1], Path(release, "src")
        now, then = (stack.enter_context(contextlib.closing(Library(s))) for s in sources)
        for name in sections or SECTIONS:
            print(f"\n{SECTIONS[name].__doc__}", flush=True)
            began = time.monotonic()
            SECTIONS[name](Bench(now, then, seed, only))
            print(f"  This took {format_seconds(time.monotonic() - began)}.", flush=True)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
