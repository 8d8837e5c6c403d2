"""What targets.py asks of the engine: who is raced against whom."""

import contextlib
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, TypeVar

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase, due
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.race.turns import Entry, get_ready, take_turns

# The likely winners first, since the best time so far bounds the search for the rest.
PEERS = (
    *("sklearn-lasso", "adelie", "blitz", "sklearn-lars", "glmnet", "celer", "skglm"),
    *("pycasso", "sortedl1", "skglm-pdcd", "cvxpy", "statsmodels"),
)
# What a case that no peer solves is charged.
PEER_LIMIT = 5.0
# A peer is dropped once it needs this many times the best time.
_HOPELESS = 3.0
_LONG_LIMIT, _TURNS = 60.0, 5
Key = TypeVar("Key")


def plugin(name: str, **parameters: Any) -> Source:
    """Return one of the plugins beside this file."""
    return Source(Path(__file__).with_name("plugins") / f"{name}.py", options=([], parameters))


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
    sources = ours | {peer: bundled_solvers()[peer] for peer in peers}
    with Race.between(sources, named, aim(_LONG_LIMIT), Progress(print)) as race:
        for case in race.cases.values():
            list(race.trace(case, ours))
        race.aim = replace(race.aim, limit=limit, cutoff=_HOPELESS)
        for case in race.cases.values():
            # The cutoff is to follow the best peer, and not us.
            among_peers = RacedCase(case.name, case.shared, tolerances=case.tolerances)
            list(race.trace(among_peers, peers))
            case.traces |= among_peers.traces
        race.aim = aim(_LONG_LIMIT)
        race.run(lambda: due(race.cases.values(), 3, _LONG_LIMIT))
    return {
        key: {name: seconds for name in case.traces if (seconds := case.seconds(name))}
        for key, case in zip(problems, race.cases.values(), strict=True)
    }


def alone(solver: str, problems: dict[str, SharedProblem], tolerance: float) -> list[float]:
    """Return a bundled solver's seconds on each case; infinite if it is over a minute."""
    sources = {solver: bundled_solvers()[solver]}
    with Race.between(sources, problems, aim(_LONG_LIMIT, tolerance)) as race:
        race.trace_all()
        race.run(lambda: due(race.cases.values(), 1, _LONG_LIMIT))
    return [case.seconds(solver, tolerance) or float("inf") for case in race.cases.values()]


def side_by_side(
    calls: dict[Key, tuple[Source, SharedProblem]],
    rounds: int = 3,
    turns: int = _TURNS,
) -> dict[Key, float]:
    """Return the seconds of plugins that run once, each on its case, taking turns unscored."""
    times = defaultdict(list)
    for _ in range(rounds):
        with contextlib.ExitStack() as stack:
            workers: dict[str, Worker] = {}
            entries = []
            for source, shared in calls.values():
                kind = repr(source)
                if kind not in workers:
                    workers[kind] = stack.enter_context(Worker(source))
                entries.append(Entry(workers[kind], shared, 1, None, 0.0, turns))
            get_ready(entries)
            for key, reading in zip(calls, take_turns(entries, _LONG_LIMIT), strict=True):
                assert reading.seconds is not None, reading.failure
                times[key].append(reading.seconds)
    return {key: geometric_mean(values) for key, values in times.items()}


def extra_megabytes(source: Source, shared: SharedProblem) -> float:
    """Return how far resident memory rises during a solve."""
    with Worker(source) as worker:
        peak = Tracer(worker, audits=False).trace(shared, aim(_LONG_LIMIT)).peak_memory
    return float("nan") if peak is None else peak / 1e6
