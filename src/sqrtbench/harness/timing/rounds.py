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

from sqrtbench.harness.lanes.lane import Lane, PluginError
from sqrtbench.harness.progress import board
from sqrtbench.harness.timing import schedule
from sqrtbench.harness.timing.card import Round
from sqrtbench.harness.timing.race import Entry, get_ready, race
from sqrtbench.harness.timing.schedule import Field, Solve

# Doubt may bring a solver up to this many times its rounds.
MOST_ROUNDS_FACTOR = 3
# What a lane holds before it solves anything, in bytes, and the share of free memory to fill.
_LANE_BYTES, _MEMORY_SHARE = 300e6, 0.7
# Scoring between steps slows a curve by too little to matter once it takes this long.
_LONG_CURVE = 0.05
Chosen = dict[Field, set[Solve]]


@dataclass
class Meeting:
    """All rounds on some cases.

    Attributes
    ----------
    fields
        The cases. Each round is added to their cards.
    open_lane
        Returns a new lane for a solver's name and the round's number.
    limit, repetitions
        The time limit, and the rounds that a solve gets unless it is far behind.
    deadline
        No round for doubt's sake begins unless it should end by this `time.monotonic`.
    peak_memory
        The bytes that each solver needs for a solve.
    first_call
        Is given each solver's name and lane before anything else.
    """

    fields: list[Field]
    open_lane: Callable[[str, int], Lane]
    limit: float
    repetitions: int
    deadline: float = math.inf
    peak_memory: dict[str, float] = field(default_factory=dict)
    first_call: Callable[[str, Lane], None] = lambda *_: None

    def rounds(self) -> Iterator[Field]:
        """Run the rounds, and yield a case each time its card gains one."""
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
                c for c in self.fields if c.course.scorer.problem.penalty.is_sorted == is_slope
            ]
            chosen |= rule(cases, rounds, self.limit)
        return {c: {s for s in chosen[c] if not c.is_settled(s.solver)} for c in self.fields}

    def _heats(self, solvers: list[str]) -> Iterator[list[str]]:
        """Yield the solvers in groups that fit in memory beside their companions."""
        room = _MEMORY_SHARE * psutil.virtual_memory().available
        heat: list[str] = []
        for solver in sorted(solvers, key=schedule.paces(self.fields, self.limit).__getitem__):
            needed = sum(_LANE_BYTES + self.peak_memory.get(s, 0) for s in [*heat, solver])
            if heat and needed + 2 * _LANE_BYTES > room:
                yield heat
                heat = []
            heat.append(solver)
        yield heat

    def _heat(self, number: int, chosen: Chosen, heat: list[str]) -> Iterator[Field]:
        pace = schedule.paces(self.fields, self.limit)
        with contextlib.ExitStack() as stack:
            lanes: dict[str, Lane] = {}
            lineups: dict[Field, dict[Solve, Entry]] = defaultdict(dict)
            for case, wanted in chosen.items():
                solves = case.solves()
                keys = {
                    (solve.solver, solve.tolerances) for solve in wanted if solve.solver in heat
                }
                members = {solve for solve in solves if (solve.solver, solve.tolerances) in keys}
                for solve in members and members | schedule.companions(solves, pace):
                    if solve.solver not in lanes:
                        lanes[solve.solver] = stack.enter_context(
                            self.open_lane(solve.solver, number)
                        )
                    lineups[case][solve] = Entry(
                        *(lanes[solve.solver], case.course, solve.effort, min(solve.tolerances)),
                        expected=solve.seconds,
                        turns=schedule.turns(solve, solves),
                    )
            solver_of = {lane: name for name, lane in lanes.items()}
            get_ready(
                [entry for lineup in lineups.values() for entry in lineup.values()],
                lambda lane: self.first_call(solver_of[lane], lane),
            )
            round_id = uuid.uuid4().hex[:12]
            for case, lineup in lineups.items():
                case.card.rounds.append(self._race(case, lineup, round_id))
                for name in {solve.solver for solve in lineup}:
                    self._note_the_clock(case, name, lanes[name])
                    lanes[name].forget(case.course)
                yield case

    def _race(self, case: Field, lineup: dict[Solve, Entry], round_id: str) -> Round:
        readings = {
            (case.traces[solve.solver].id, tolerance): reading
            for solve, reading in zip(lineup, race(list(lineup.values()), self.limit), strict=True)
            for tolerance in solve.tolerances
        }
        pacers = {trace for trace, _ in readings if trace in case.card.settled}
        return Round(round_id, readings, sorted(pacers))

    def _note_the_clock(self, case: Field, solver: str, lane: Lane) -> None:
        """Give a callback's curve its time axis, as far as its finest crossing or `_LONG_CURVE`."""
        trace = case.traces[solver]
        if trace.strategy != "callback" or trace.id in case.card.stamps or lane.pid is None:
            return
        last = max(point["stop_val"] for t in case.tolerances if (point := trace.crossing(t)))
        steps = [
            r["stop_val"] for r in trace.rows if r["stop_val"] <= last and r["time"] < _LONG_CURVE
        ]
        if not steps:
            return
        with contextlib.suppress(PluginError):  # The trace's own times will do.
            case.card.stamps[trace.id] = lane.ask(
                "stamps", case.course.key, steps, 2 * self.limit, limit=2 * self.limit + 1
            )
