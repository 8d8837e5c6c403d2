"""Racing a field of solvers on some cases, in rounds of fresh processes.

A process can be lucky as a whole, so rounds are the observations. One round's processes run
every case in turn, which spares a solver that compiles at each start from doing so per case.
"""

import contextlib
import math
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

import psutil

from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.progress import board
from sqrtbench.harness.race import schedule
from sqrtbench.harness.race.schedule import Field, Solve
from sqrtbench.harness.race.timings import Round
from sqrtbench.harness.race.turns import Entry, get_ready, race

# Doubt may bring a solver up to this many times its rounds.
MOST_ROUNDS_FACTOR = 3
# What a worker holds before it solves anything, in bytes, and the share of free memory to fill.
_WORKER_BYTES, _MEMORY_SHARE = 300e6, 0.7
# Scoring between steps slows a curve by too little to matter once it takes this long.
_LONG_CURVE = 0.05
Chosen = dict[Field, set[Solve]]


@dataclass
class Meeting:
    """All rounds on some cases.

    Attributes
    ----------
    fields
        The cases. Each round is added to their all_timings.
    open_worker
        Returns a new worker for a solver's name and the round's number.
    limit, repetitions
        The time limit, and the rounds that a solve gets unless it is far behind.
    deadline
        No round for doubt's sake begins unless it should end by this `time.monotonic`.
    peak_memory
        The bytes that each solver needs for a solve.
    first_call
        Is given each solver's name and worker before anything else.
    """

    fields: list[Field]
    open_worker: Callable[[str, int], Worker]
    limit: float
    repetitions: int
    deadline: float = math.inf
    peak_memory: dict[str, float] = field(default_factory=dict)
    first_call: Callable[[str, Worker], None] = lambda *_: None

    def rounds(self) -> Iterator[Field]:
        """Run the rounds, and yield a case each time its timings gains one."""
        longest = 0.0
        for number in count():
            chosen, why = self._choose(schedule.due, self.repetitions), ""
            if not any(chosen.values()):
                if time.monotonic() + longest > self.deadline:
                    return
                chosen = self._choose(schedule.doubtful, MOST_ROUNDS_FACTOR * self.repetitions)
                why = ", where the order is in doubt"
            solvers = sorted({solve.solver for solves in chosen.values() for solve in solves})
            if not solvers:
                return
            board.doing = f"round {number + 1} of the race{why}"
            began = time.monotonic()
            for heat in self._heats(solvers):
                yield from self._heat(number, chosen, heat)
            longest = time.monotonic() - began

    def _choose(self, rule: Callable[..., Chosen], rounds: int) -> Chosen:
        """Return the unsettled solves that a rule picks. Each penalty has its own ranking."""
        chosen: Chosen = {}
        for is_slope in (False, True):
            cases = [
                c for c in self.fields if c.shared.scorer.problem.penalty.is_sorted == is_slope
            ]
            chosen |= rule(cases, rounds, self.limit)
        return {c: {s for s in chosen[c] if not c.is_settled(s.solver)} for c in self.fields}

    def _heats(self, solvers: list[str]) -> Iterator[list[str]]:
        """Yield the solvers in groups that fit in memory beside their companions."""
        room = _MEMORY_SHARE * psutil.virtual_memory().available
        heat: list[str] = []
        for solver in sorted(solvers, key=schedule.paces(self.fields, self.limit).__getitem__):
            needed = sum(_WORKER_BYTES + self.peak_memory.get(s, 0) for s in [*heat, solver])
            if heat and needed + 2 * _WORKER_BYTES > room:
                yield heat
                heat = []
            heat.append(solver)
        yield heat

    def _heat(self, number: int, chosen: Chosen, heat: list[str]) -> Iterator[Field]:
        pace = schedule.paces(self.fields, self.limit)
        with contextlib.ExitStack() as stack:
            workers: dict[str, Worker] = {}
            lineups: dict[Field, dict[Solve, Entry]] = defaultdict(dict)
            for case, wanted in chosen.items():
                solves = case.solves()
                keys = {
                    (solve.solver, solve.tolerances) for solve in wanted if solve.solver in heat
                }
                members = {solve for solve in solves if (solve.solver, solve.tolerances) in keys}
                for solve in members and members | schedule.companions(solves, pace):
                    if solve.solver not in workers:
                        workers[solve.solver] = stack.enter_context(
                            self.open_worker(solve.solver, number)
                        )
                    lineups[case][solve] = Entry(
                        *(workers[solve.solver], case.shared, solve.effort, min(solve.tolerances)),
                        expected=solve.seconds,
                        turns=schedule.turns(solve, solves),
                    )
            solver_of = {worker: name for name, worker in workers.items()}
            get_ready(
                [entry for lineup in lineups.values() for entry in lineup.values()],
                lambda worker: self.first_call(solver_of[worker], worker),
            )
            round_id = uuid.uuid4().hex[:12]
            for case, lineup in lineups.items():
                case.timings.rounds.append(self._race(case, lineup, round_id))
                for name in {solve.solver for solve in lineup}:
                    self._note_the_clock(case, name, workers[name])
                    workers[name].forget(case.shared)
                yield case

    def _race(self, case: Field, lineup: dict[Solve, Entry], round_id: str) -> Round:
        readings = {
            (case.traces[solve.solver].id, tolerance): reading
            for solve, reading in zip(lineup, race(list(lineup.values()), self.limit), strict=True)
            for tolerance in solve.tolerances
        }
        pacers = {trace for trace, _ in readings if trace in case.timings.settled}
        return Round(round_id, readings, sorted(pacers))

    def _note_the_clock(self, case: Field, solver: str, worker: Worker) -> None:
        """Give a callback's curve its time axis, as far as its finest crossing or `_LONG_CURVE`."""
        trace = case.traces[solver]
        if trace.strategy != "callback" or trace.id in case.timings.stamps or worker.pid is None:
            return
        last = max(point["stop_val"] for t in case.tolerances if (point := trace.crossing(t)))
        steps = [
            r["stop_val"] for r in trace.rows if r["stop_val"] <= last and r["time"] < _LONG_CURVE
        ]
        if not steps:
            return
        with contextlib.suppress(PluginError):  # The trace's own times will do.
            case.timings.stamps[trace.id] = worker.ask(
                "stamps", case.shared.key, steps, 2 * self.limit, limit=2 * self.limit + 1
            )
