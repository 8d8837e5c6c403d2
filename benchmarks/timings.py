"""What the targets ask of the engine: who is raced against whom."""

import contextlib
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, TypeVar

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.gate.sides.side import bundled_solvers, open_side
from sqrtbench.harness.environments.building import in_own_environment
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker, Workplace
from sqrtbench.harness.race.auditing import AuditedTracer
from sqrtbench.harness.race.contest import Traced, contest, trace_all
from sqrtbench.harness.race.trace import Aim, Tracer
from sqrtbench.harness.race.turns import Entry, get_ready, race

# The likely winners first, since the best time so far bounds the search for the rest.
PEERS = (
    *("sklearn-lasso", "adelie", "blitz", "sklearn-lars", "glmnet", "celer", "skglm"),
    *("pycasso", "sortedl1", "skglm-pdcd", "cvxpy", "statsmodels"),
)
# What a case that no peer solves is charged.
PEER_LIMIT = 5.0
# A peer is dropped once it needs this many times the best time, and a margin for noise.
_HOPELESS, _MARGIN = 3.0, 0.05
_LONG_LIMIT, _TURNS = 60.0, 5
Key = TypeVar("Key")


def plugin(name: str, **parameters: Any) -> Source:
    """Return one of the plugins beside this file."""
    return Source(Path(__file__).with_name("plugins") / f"{name}.py", options=([], parameters))


@contextlib.contextmanager
def as_of(ref: str, source: Source) -> Iterator[Source]:
    """Give a plugin that runs on the library as it was at a git ref, in its own environment."""
    with tempfile.TemporaryDirectory() as folder:
        runner = open_side(ref, Path(folder), None).runner
        yield replace(runner, file=Path(shutil.copy(source.file, folder)), options=source.options)


def aim(limit: float, tolerance: float = MAIN_TOLERANCE) -> Aim:
    """Return the aim of timing one tolerance."""
    return Aim(limit, tolerance, [tolerance])


def against_peers(
    ours: dict[str, Source],
    problems: dict[Key, SharedProblem],
    peers: tuple[str, ...] = PEERS,
    limit: float = PEER_LIMIT,
) -> dict[Key, dict[str, float]]:
    """Return by case the seconds of our solvers, and of each peer that may be the fastest."""
    named = {str(key): shared for key, shared in problems.items()}
    traced = dict(zip(ours, trace_all(list(ours.values()), named, aim(_LONG_LIMIT)), strict=True))
    limits = dict.fromkeys(named, limit)
    for peer in peers:
        source = in_own_environment(bundled_solvers()[peer], print)
        traced[peer] = _trace_within(source, named, limits)
    fields = contest(traced, named, aim(_LONG_LIMIT))
    return {
        key: {name: seconds for name in field.traces if (seconds := field.seconds(name))}
        for key, field in zip(problems, fields.values(), strict=True)
    }


def _trace_within(
    source: Source, problems: dict[str, SharedProblem], limits: dict[str, float]
) -> Traced:
    with Worker(source) as worker:
        tracer, traces = AuditedTracer(worker), {}
        for case, shared in problems.items():
            traces[case] = tracer.trace(shared, aim(limits[case]))
            worker.forget(shared)
            if point := traces[case].crossing(MAIN_TOLERANCE):
                limits[case] = min(limits[case], _HOPELESS * point["time"] + _MARGIN)
        return Traced(source, traces, tracer.audit_result)


def alone(solver: str, problems: dict[str, SharedProblem], tolerance: float) -> list[float]:
    """Return a bundled solver's seconds on each case; infinite if it is over a minute."""
    wanted = aim(_LONG_LIMIT, tolerance)
    traced = trace_all([bundled_solvers()[solver]], problems, wanted)
    fields = contest({solver: traced[0]}, problems, wanted, repetitions=1)
    return [field.seconds(solver, tolerance) or float("inf") for field in fields.values()]


def side_by_side(
    calls: dict[Key, tuple[Source, SharedProblem]],
    rounds: int = 3,
    turns: int = _TURNS,
    threads: dict[Key, int] | None = None,
) -> dict[Key, float]:
    """Return the seconds of plugins that run once, each on its case, taking turns unscored."""
    times = defaultdict(list)
    for _ in range(rounds):
        with contextlib.ExitStack() as stack:
            workers: dict[tuple, Worker] = {}
            entries = []
            for key, (source, shared) in calls.items():
                kind = repr(source), (threads or {}).get(key, 1)
                if kind not in workers:
                    workers[kind] = stack.enter_context(Worker(source, Workplace(kind[1])))
                entries.append(Entry(workers[kind], shared, 1, None, 0.0, turns))
            get_ready(entries)
            for key, reading in zip(calls, race(entries, _LONG_LIMIT), strict=True):
                assert reading.seconds is not None, reading.failure
                times[key].append(reading.seconds)
    return {key: geometric_mean(values) for key, values in times.items()}


def extra_megabytes(source: Source, shared: SharedProblem) -> float:
    """Return how far resident memory rises during a solve."""
    with Worker(source) as worker:
        tracer = Tracer(worker)
        tracer.trace(shared, aim(_LONG_LIMIT))
    return float("nan") if tracer.peak_memory is None else tracer.peak_memory / 1e6
