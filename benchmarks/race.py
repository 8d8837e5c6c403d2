"""Timing solvers side by side, each at the setting that just reaches the tolerance."""

import multiprocessing
import statistics
import time
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from itertools import islice
from typing import Any

from cases import Case

from sqrtbench.algorithms.registry import iterates
from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.runs.plan import select_solvers
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.timing.sampling import Sample, bisection, sweep

# The likely winners first, since the best time so far bounds the search for the rest.
PEERS = (
    *("sklearn-lars", "sklearn-lasso", "celer", "skglm"),
    *("pycasso", "sortedl1", "skglm-pdcd", "cvxpy"),
)
# What a case that no peer solves is charged.
PEER_LIMIT = 5.0
# A peer is dropped once it needs this many times the best time, and a margin for noise.
_HOPELESS, _MARGIN = 3.0, 0.05
Call = Callable[[], object]


def side_by_side(calls: dict[str, Call]) -> dict[str, float]:
    """Return the median seconds of each call, warm, over rounds in which they take turns."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for turn in range(7):
        for name, call in calls.items():
            slow = min(times[name], default=0) > 0.2
            if not slow:
                call()
            if not slow or turn < 3:
                times[name].append(wall_time(call))
    return {name: statistics.median(values) for name, values in times.items()}


def our_call(solver: str, case: Case, tolerance: float, limit: float) -> tuple[Call, float] | None:
    """Return a call that stops at the first iterate within tolerance, and about its time."""
    scorer, spent, began = Scorer(case.problem()), 0.0, time.perf_counter()
    for count, iterate in enumerate(iterates(solver, case.problem()), 1):
        spent += time.perf_counter() - began
        if spent > limit:
            break
        if scorer.score(iterate.coef)["suboptimality"] <= tolerance:
            return partial(_iterate, solver, case, count), spent
        began = time.perf_counter()
    return None


def peer_calls(case: Case, names: tuple[str, ...] = PEERS) -> dict[str, Call]:
    """Return a call for each of these peers that may be the fastest to the main tolerance."""
    scorer, limit = Scorer(case.problem()), PEER_LIMIT
    found: dict[str, Sample] = {}
    for name in names:
        peer = _peer(name)
        if not peer.skip(*case)[0]:
            peer.set_objective(*case)
            peer.warm_up()
            if winner := _search(peer, scorer, limit):
                found[name] = winner
                limit = min(limit, _HOPELESS * winner.time + _MARGIN)
    return {n: partial(_peer(n).run, s.stop_val) for n, s in found.items() if s.time <= limit}


@cache
def _peer(name: str) -> Any:
    return select_solvers([name])[0].plugin


def _search(peer: Any, scorer: Scorer, limit: float) -> Sample | None:
    """Return the fastest setting that reaches the tolerance; a fork can be killed on time."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=_try_settings, args=(peer, scorer, theirs.send))
    child.start()
    theirs.close()
    samples: list[Sample] = []
    try:
        while ours.poll(1.1 * limit + 0.1) and (sample := ours.recv()).time <= limit:
            samples.append(sample)
    except EOFError:
        pass
    child.kill()
    child.join()
    reached = [sample for sample in samples if sample.suboptimality <= MAIN_TOLERANCE]
    return min(reached, key=lambda sample: sample.time, default=None)


def _try_settings(peer: Any, scorer: Scorer, send: Callable[[Sample], None]) -> None:
    strategy, samples = peer.sampling_strategy, []
    setting: float | None = 1
    while setting is not None:
        seconds = wall_time(partial(peer.run, setting))
        samples.append(Sample(setting, seconds, scorer.score(**peer.get_result())["suboptimality"]))
        send(samples[-1])
        if any(sample.suboptimality <= MAIN_TOLERANCE for sample in samples):
            setting = bisection(samples, strategy, [MAIN_TOLERANCE])
        else:
            setting = sweep(samples, strategy)


def _iterate(solver: str, case: Case, count: int) -> None:
    deque(islice(iterates(solver, case.problem()), count), maxlen=0)


def wall_time(call: Call) -> float:
    """Return the seconds of one call."""
    began = time.perf_counter()
    call()
    return time.perf_counter() - began
