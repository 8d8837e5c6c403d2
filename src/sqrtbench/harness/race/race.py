"""A race: tracing some solvers on some cases, then timing them in rounds of fresh processes.

`run`, `gate`, `bisect` and `track` differ only in who races, and in their rule for the next round.
A process can be lucky as a whole, so rounds are the observations. One round's processes run
every case in turn, which spares a solver that compiles at each start from doing so per case.
"""

import contextlib
import math
import threading
import timeit
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from operator import matmul
from typing import NamedTuple, Self

from threadpoolctl import threadpool_limits

from sqrtbench.core.designs import correlate
from sqrtbench.core.memory import memory
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.cores import each, in_parallel, usable_cores
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race import schedule
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.budget import CHEAP
from sqrtbench.harness.race.schedule import Lineup, RacedCase, Solve, Turns
from sqrtbench.harness.race.timings import Round
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.race.turns import SHORTEST_TURN, Entry, get_ready, take_turns

# What a worker holds before it solves anything, in bytes, and the share of free memory to fill.
_WORKER_BYTES, _MEMORY_SHARE = 300e6, 0.7
# A solver that is being traced may hold this many copies of X.
_COPIES_OF_X = 4
# Scoring between steps slows a curve by too little to matter once it takes this long.
_LONG_CURVE = 0.05


class Try(NamedTuple):
    """A solver to trace on a case, with so many seconds for a solve."""

    case: RacedCase
    solver: str
    cap: float = math.inf


# Is given the solvers that are being traced, and returns a try of another; or None for no more.
NextTry = Callable[[set[str]], Try | None]


class Race:
    """Some solvers on some cases. As a context manager, it leaves no process behind.

    Parameters
    ----------
    tracers : dict
        By solver, the tracer that holds its worker.
    cases, aim
        The cases, which may have traces and rounds already, and how to trace.

    Attributes
    ----------
    number : int
        How many rounds are over.
    on_start : callable
        Is given a solver's name when its process is about to start.
    uncharged : set
        The solvers that are known to keep work off the clock, so that no cutoff follows them.
    """

    def __init__(self, tracers: dict[str, Tracer], cases: Iterable[RacedCase], aim: Aim) -> None:
        self.tracers, self.cases, self.aim = tracers, {case.name: case for case in cases}, aim
        self.workers = {name: tracer.worker for name, tracer in tracers.items()}
        self.number, self._id = 0, uuid.uuid4().hex[:10]
        self.on_start: Callable[[str], None] = lambda _: None
        self.uncharged: set[str] = set()
        self._unscored: set[str] = set()
        self._borrowed: set[str] = set()
        self._threads = max((w.workplace.threads for w in self.workers.values()), default=1)

    @classmethod
    def between(
        cls,
        sources: Mapping[str, Source | Tracer],
        problems: Mapping[str, SharedProblem],
        aim: Aim,
        progress: Progress | None = None,
    ) -> Self:
        """Return a new race, to the tolerances of an aim. A given tracer's worker outlives it."""
        tracers = {
            name: source
            if isinstance(source, Tracer)
            else Tracer(Worker(source, progress=progress))
            for name, source in sources.items()
        }
        tolerances = tuple(aim.tolerances)
        race = cls(tracers, (RacedCase(*p, tolerances=tolerances) for p in problems.items()), aim)
        for name in (name for name in sources if sources[name] is tracers[name]):
            race._borrowed.add(name)
            race.workers[name].repetition = 0
        return race

    def __enter__(self) -> Self:
        # Idle BLAS threads spin, which would take a core from a trace or from a clock.
        self._limits = threadpool_limits(self._threads)
        return self

    def __exit__(self, *_: object) -> None:
        self._limits.restore_original_limits()
        for name in self.workers.keys() - self._borrowed:
            self.workers[name].__exit__()

    def require_imports(self) -> None:
        """Raise `InputError` if a plugin fails to import."""
        each(require_loaded, list(self.workers.values()), usable_cores())

    def add_unscored(self, solver: str, seconds: float) -> None:
        """Enter a plugin that runs once, in about so many seconds, and is not scored."""
        self._unscored.add(solver)
        row = {"stop_val": 1, "time": seconds, "objective_suboptimality": 0.0}
        for case in self.cases.values():
            case.traces[solver] = Trace([row], strategy="run_once")

    def rivals(self, case: RacedCase, solver: str = "") -> list[Trace]:
        """Return the traces that a solver's cap and cutoff follow on a case."""
        left_out = {solver, *self.uncharged}
        return [trace for name, trace in list(case.traces.items()) if name not in left_out]

    def by_pace(self, solvers: Iterable[str]) -> list[str]:
        """Return some solvers, those that have been fastest so far first."""
        pace = self._paces()
        return sorted(solvers, key=lambda solver: pace.get(solver, 0))

    def trace(
        self, next_try: NextTry, cases: Collection[RacedCase]
    ) -> Iterator[tuple[RacedCase, str]]:
        """Run tries on some of these cases side by side, and yield each as its trace comes in."""
        busy: set[str] = set()
        choosing = threading.Lock()

        def work() -> Iterator[tuple[RacedCase, str]]:
            while True:
                with choosing:
                    if (chosen := next_try(busy)) is None:
                        return
                    busy.add(chosen.solver)
                self._try(chosen)
                yield chosen.case, chosen.solver
                busy.remove(chosen.solver)

        largest = max((case.shared.n_bytes for case in cases), default=0)
        fitting = memory().available / (_COPIES_OF_X * largest + 2 * _WORKER_BYTES)
        at_once = min(usable_cores(self._threads), max(int(fitting), 1))
        return in_parallel([work] * at_once, at_once)

    def _try(self, chosen: Try) -> None:
        case, name, cap = chosen
        tracer, aim = self.tracers[name], replace(self.aim, cap=cap)
        if tracer.worker.pid is None:
            self.on_start(name)
        found = tracer.trace(case.shared, aim, self.rivals(case, name), case.traces.get(name))
        if not tracer.audit_result.chargeable:
            self.uncharged.add(name)
        tracer.worker.forget(case.shared)
        with contextlib.suppress(PluginError):
            tracer.worker.verify()  # It may have imported more as it ran.
        if (now := memory()).available < (1 - _MEMORY_SHARE) * now.total:
            tracer.worker.stop()
        case.timings.stamps.pop(found.id, None)  # They were for an earlier try's points.
        case.traces[name] = found

    def trace_all(self) -> None:
        """Trace each solver on each case that it has no trace on."""
        for case in self.cases.values():
            untraced = self.by_pace(name for name in self.tracers if name not in case.traces)
            tries = iter([Try(case, name) for name in untraced])
            list(self.trace(lambda _, tries=tries: next(tries, None), [case]))  # type: ignore[misc]

    def rounds(
        self, rule: Callable[[], Lineup], turns: Turns = schedule.turns
    ) -> Iterator[RacedCase]:
        """Run rounds until the rule names nobody, and yield a case each time it gains one."""
        self.renew()
        while lineup := rule():
            yield from self.time(lineup, turns)
            self.end_round()

    def run(self, rule: Callable[[], Lineup], turns: Turns = schedule.turns) -> None:
        """Run all of `rounds`."""
        list(self.rounds(rule, turns))

    def time(self, lineup: Lineup, turns: Turns = schedule.turns) -> Iterator[RacedCase]:
        """Time a lineup in the current round, and yield each case that the budget allowed."""
        pace = self._paces()
        groups = self._groups(lineup, pace)
        for place, group in enumerate(groups):
            if len(groups) > 1:
                self._stop(self.workers.keys() - group)
            for case, wanted in lineup.items():
                keys = {(s.solver, s.tolerances) for s in wanted if s.solver in group}
                solves = case.solves()
                if chosen := [s for s in solves if (s.solver, s.tolerances) in keys]:
                    counts = schedule.turns_with_companions(chosen, solves, pace, turns)
                    if _seconds_of(counts) > self.aim.budget.left:
                        continue
                    self._time_case(case, counts, f"{self._id}-{self.number}-{place}")
                    yield case

    def seconds_for(self, lineup: Lineup) -> float:
        """Return about how long a lineup's round would take, with starting its processes."""
        turns = self._turns(lineup)
        solvers = {solve.solver for counts in turns for solve in counts}
        starting = _repeated(turns) | {name for name in solvers if self.workers[name].pid is None}
        starts = [self.workers[name].start_seconds for name in starting]
        side_by_side = max([sum(starts) / usable_cores(self._threads), *starts])
        return sum(map(_seconds_of, turns)) + side_by_side

    def repeated(self, lineup: Lineup) -> set[str]:
        """Return the solvers that a lineup would time again, which takes a new process."""
        return _repeated(self._turns(lineup))

    def end_round(self, renewed: Iterable[str] | None = None) -> None:
        """Have the next round run in new processes, for all solvers unless some are named."""
        self.number += 1
        self._stop(self.workers if renewed is None else renewed)

    def renew(self) -> None:
        """End every process, so that what comes next runs in new ones."""
        self._stop(self.workers)

    def _turns(self, lineup: Lineup) -> list[dict[Solve, int]]:
        pace = self._paces()
        return [
            schedule.turns_with_companions(wanted, case.solves(), pace, schedule.turns)
            for case, wanted in lineup.items()
        ]

    def _paces(self) -> dict[str, float]:
        return schedule.paces([case for case in self.cases.values() if case.traces], self.aim.limit)

    def _stop(self, solvers: Iterable[str]) -> None:
        for name in solvers:
            self.workers[name].stop()
            self.workers[name].repetition = self.number

    def _groups(self, lineup: Lineup, pace: dict[str, float]) -> list[list[str]]:
        """Return a lineup's solvers in groups that fit in memory beside their companions."""
        needs: dict[str, float] = {}
        for case, solves in lineup.items():
            for name in {solve.solver for solve in solves}:
                start = 0 if self.workers[name].pid else _WORKER_BYTES
                needs[name] = max(needs.get(name, 0), start + (case.traces[name].peak_memory or 0))
        room = _MEMORY_SHARE * memory().available - 2 * _WORKER_BYTES
        groups: list[list[str]] = [[]]
        for name in sorted(needs, key=pace.__getitem__):
            if groups[-1] and sum(needs[other] for other in [*groups[-1], name]) > room:
                groups.append([])
            groups[-1].append(name)
        return groups

    def _time_case(self, case: RacedCase, turns: dict[Solve, int], round_id: str) -> None:
        entries = [
            Entry(
                *(self.workers[solve.solver], case.shared, solve.stop_val),
                None if solve.solver in self._unscored else min(solve.tolerances),
                *(solve.seconds, count),
            )
            for solve, count in turns.items()
        ]
        names = {self.workers[solve.solver]: solve.solver for solve in turns}
        get_ready(entries, lambda worker: self.on_start(names[worker]))
        readings = {
            (case.traces[solve.solver].id, tolerance): reading
            for solve, reading in zip(turns, take_turns(entries, self.aim.limit), strict=True)
            for tolerance in solve.tolerances
        }
        pacers = sorted({trace for trace, _ in readings if trace in case.timings.settled})
        round_ = Round(round_id, readings, pacers, pass_seconds=_time_a_pass(case.shared))
        case.timings.rounds.append(round_)
        for worker, name in names.items():
            self._note_the_clock(case, name)
            worker.forget(case.shared)

    def _note_the_clock(self, case: RacedCase, solver: str) -> None:
        """Give a callback's curve its time axis, as far as its finest crossing or `_LONG_CURVE`."""
        trace, worker, limit = case.traces[solver], self.workers[solver], 2 * self.aim.limit
        if trace.strategy != "callback" or trace.id in case.timings.stamps or worker.pid is None:
            return
        last = max(point["stop_val"] for t in case.tolerances if (point := trace.crossing(t)))
        steps = [
            r["stop_val"] for r in trace.rows if r["stop_val"] <= last and r["time"] < _LONG_CURVE
        ]
        with contextlib.suppress(PluginError):  # The trace's own times will do.
            if steps:
                found = worker.ask("stamps", case.shared.key, steps, limit, limit=limit + 1)
                case.timings.stamps[trace.id] = found


def _repeated(turns: list[dict[Solve, int]]) -> set[str]:
    return {solve.solver for counts in turns for solve in counts if solve.rounds}


def _seconds_of(turns: dict[Solve, int]) -> float:
    """Return about how long some turns take, with setting each solve up and scoring it."""
    return sum(CHEAP + count * (solve.seconds + SHORTEST_TURN) for solve, count in turns.items())


def _time_a_pass(shared: SharedProblem) -> float:
    X, y = shared.scorer.problem.X, shared.scorer.problem.y
    # NumPy would first copy an X of another type into float64.
    one_pass = partial(matmul, X.T, y) if X.dtype == y.dtype else partial(correlate, X, y)
    return min(timeit.repeat(one_pass, number=1, repeat=5))


def require_loaded(worker: Worker) -> None:
    """Raise `InputError` if a worker's plugin fails to import."""
    try:
        worker.load()
    except PluginError as error:
        raise InputError(f"{worker.source.file} failed to import: {error}") from None
