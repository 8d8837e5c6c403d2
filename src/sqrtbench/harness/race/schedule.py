"""Who is to run in the next round, and how often."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.noise import luck_by_round, noise_between
from sqrtbench.harness.race.timings import Timings, mean
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.turns import SHORTEST_TIME, Reading, turns_within

# Two solvers this close are tied, whatever the intervals say.
TIE_FACTOR = 1.1
# A close contest may get this many times the rounds.
MOST_ROUNDS_FACTOR = 3
# More rounds are not worth having for a ratio that is known to this share.
_PRECISION = 0.02
# A solve is in front within this factor of the best, and has a neighbour within that one.
_FRONT, _NEIGHBOUR = 2.0, 1.3
# The seconds, and the fewest and most turns, of a solve in a round.
_FRONT_TURNS, _NEIGHBOUR_TURNS, _OTHER_TURNS = (0.2, 1, 7), (0.05, 1, 4), (0.01, 1, 2)
_DUEL_TURNS = 0.08, 4, 16
# Newcomers are held against this many solvers whose times are known.
_COMPANIONS = 2


class Solve(NamedTuple):
    """A solver's ``stop_val`` for some tolerances, about its seconds, and its rounds so far."""

    solver: str
    stop_val: float
    tolerances: tuple[float, ...]
    seconds: float
    rounds: int

    @property
    def is_main(self) -> bool:
        """Whether it is the one that reaches the main tolerance."""
        return MAIN_TOLERANCE in self.tolerances


@dataclass(eq=False)
class RacedCase:
    """A case, with each solver's trace on it and the rounds so far."""

    name: str
    shared: SharedProblem
    traces: dict[str, Trace] = field(default_factory=dict)
    timings: Timings = field(default_factory=Timings)
    tolerances: tuple[float, ...] = TOLERANCES
    _solves: tuple[object, list[Solve]] = field(default=(None, []), repr=False)

    @property
    def penalty(self) -> str:
        """The name of its penalty."""
        return self.shared.scorer.problem.penalty.name

    def readings(self, solver: str, tolerance: float = MAIN_TOLERANCE) -> list[Reading]:
        """Return what each round measured of a solver."""
        return [found for _, found in self.timings.readings((self.traces[solver].id, tolerance))]

    def seconds(self, solver: str, tolerance: float = MAIN_TOLERANCE) -> float | None:
        """Return a solver's raced time to a tolerance; None if it has none, or failed a round."""
        readings = self.readings(solver, tolerance)
        if not readings or any(reading.failure for reading in readings):
            return None
        return math.exp(mean(self.timings.log_times()[self.traces[solver].id, tolerance]))

    def log_ratios(self, first: str, second: str) -> list[float]:
        """Return by round the log of one solver's time over another's, which ran in the same."""
        pairs = zip(self.readings(first), self.readings(second), strict=False)
        return [math.log(b.seconds / a.seconds) for a, b in pairs if a.seconds and b.seconds]

    def solves(self) -> list[Solve]:
        """Return all that there is to time. What timed out or failed is not repeated."""
        # Planning a round asks hundreds of times, and levelling the rounds is slow.
        state = [(name, trace.id, len(trace.rows)) for name, trace in self.traces.items()]
        if self._solves[0] != (state, len(self.timings.rounds)):
            self._solves = (state, len(self.timings.rounds)), self._find_solves()
        return list(self._solves[1])

    def _find_solves(self) -> list[Solve]:
        logs, found = self.timings.log_times(), []
        for solver, trace in self.traces.items():
            by_point = defaultdict(list)
            for tolerance in self.tolerances:
                if point := trace.crossing(tolerance):
                    by_point[point["stop_val"], max(point["time"], SHORTEST_TIME)].append(tolerance)
            for (stop_val, seconds), tolerances in by_point.items():
                readings = self.readings(solver, min(tolerances))
                if any(reading.failure for reading in readings):
                    continue
                if readings:
                    stop_val = readings[-1].stop_val
                    seconds = math.exp(mean(logs[trace.id, min(tolerances)]))
                found.append(Solve(solver, stop_val, tuple(tolerances), seconds, len(readings)))
        return found


# What a round is to time on each case.
Lineup = dict[RacedCase, list[Solve]]
# How many turns a solve gets in a round, given all the solves of its case.
Turns = Callable[[Solve, list[Solve]], int]


def due(
    cases: Iterable[RacedCase], repetitions: int, aim: Aim, close: Collection[str] = ()
) -> Lineup:
    """Return the solves that are to have another round.

    Each gets ``repetitions``, or more if its solver is in a ``close`` contest, divided by its
    price. A time to the main tolerance gets one at least; another may be left to the curve.
    """
    found: Lineup = {}
    for case in cases:
        solves, wanted = case.solves(), []
        for solve in solves:
            rounds = repetitions / aim.price(solve.seconds, _best_rival(solve, solves))
            if solve.is_main:
                rounds = max(rounds * (MOST_ROUNDS_FACTOR if solve.solver in close else 1), 1)
            is_settled = case.traces[solve.solver].id in case.timings.settled
            if solve.rounds < round(rounds) and not is_settled:
                wanted.append(solve)
        found |= {case: wanted} if wanted else {}
    return found


def close_contests(cases: Iterable[RacedCase], limit: float) -> set[str]:
    """Return the solvers that, on some penalty, timing noise leaves too close to another."""
    found: set[str] = set()
    for ranked in _by_penalty(cases):
        pace = paces(ranked, limit)
        solvers, means = list(pace), np.array(list(pace.values()))
        luck = _luck(ranked, solvers)
        reach, is_timed = noise_between(luck), np.isfinite(luck).any(axis=0)
        is_close = np.abs(np.subtract.outer(means, means)) - reach < math.log(TIE_FACTOR)
        is_close &= (reach > _PRECISION) & np.outer(is_timed, is_timed)
        np.fill_diagonal(is_close, False)
        found |= {solver for solver, row in zip(solvers, is_close, strict=True) if row.any()}
    return found


def only(lineup: Lineup, is_kept: Callable[[Solve], bool]) -> Lineup:
    """Return a part of a lineup."""
    kept = {case: list(filter(is_kept, solves)) for case, solves in lineup.items()}
    return {case: solves for case, solves in kept.items() if solves}


def of_solver(lineup: Lineup, solver: str) -> Lineup:
    """Return one solver's part of a lineup."""
    return only(lineup, lambda solve: solve.solver == solver)


def joined(first: Lineup, second: Lineup) -> Lineup:
    """Return the solves of two lineups, each once."""
    return {
        case: list(dict.fromkeys([*first.get(case, []), *second.get(case, [])]))
        for case in first | second
    }


def turns(solve: Solve, solves: list[Solve]) -> int:
    """Return how many turns a solve gets in a round: the most where it is near the front."""
    ratios = [abs(math.log(solve.seconds / rival.seconds)) for rival in _rivals(solve, solves)]
    seconds, fewest, most = _OTHER_TURNS
    if solve.seconds <= _FRONT * _best_rival(solve, solves):
        seconds, fewest, most = _FRONT_TURNS if solve.is_main else _NEIGHBOUR_TURNS
    elif solve.is_main and min(ratios) < math.log(_NEIGHBOUR):
        seconds, fewest, most = _NEIGHBOUR_TURNS
    return turns_within(seconds, solve.seconds, fewest, most)


def equal_turns(_: Solve, solves: list[Solve]) -> int:
    """Return the turns of each side in a race of two, which are compared turn by turn."""
    seconds, fewest, most = _DUEL_TURNS
    return turns_within(seconds, max(solve.seconds for solve in solves), fewest, most)


def turns_with_companions(
    chosen: list[Solve], solves: list[Solve], pace: dict[str, float], turns: Turns
) -> dict[Solve, int]:
    """Return the turns of some of a case's solves, and of their `companions`."""
    return {solve: turns(solve, solves) for solve in [*chosen, *companions(solves, pace)]}


def companions(solves: list[Solve], pace: dict[str, float]) -> list[Solve]:
    """Return the solves that give a round its scale: of the fastest solvers already timed."""
    timed = {solve.solver for solve in solves if solve.rounds}
    chosen = sorted(timed, key=lambda solver: (pace[solver], solver))[:_COMPANIONS]
    mine = [solve for solve in solves if solve.solver in chosen and solve.rounds]
    return [solve for solve in mine if solve.is_main] or mine


def paces(cases: list[RacedCase], limit: float) -> dict[str, float]:
    """Return each solver's mean log time to the main tolerance.

    A case without a time is charged the limit, or one that was stopped early would look fast.
    """
    logs = {solver: [math.log(limit)] * len(cases) for case in cases for solver in case.traces}
    for place, case in enumerate(cases):
        for solve in case.solves():
            if solve.is_main:
                logs[solve.solver][place] = math.log(solve.seconds)
    return {solver: float(np.mean(values)) for solver, values in logs.items()}


def _by_penalty(cases: Iterable[RacedCase]) -> Iterable[list[RacedCase]]:
    ranked_together = defaultdict(list)
    for case in (case for case in cases if case.traces):
        ranked_together[case.penalty].append(case)
    return ranked_together.values()


def _luck(cases: list[RacedCase], solvers: list[str]) -> np.ndarray:
    rounds = np.full((len(cases), len(solvers)), None)
    for row, case in zip(rounds, cases, strict=True):
        logs = case.timings.log_times()
        row[:] = [
            s in case.traces and logs.get((case.traces[s].id, MAIN_TOLERANCE)) for s in solvers
        ]
    return luck_by_round(rounds)


def _rivals(solve: Solve, solves: list[Solve]) -> list[Solve]:
    """Return the other solvers' solves to the tolerance that matters most of this one's."""
    tolerance = MAIN_TOLERANCE if solve.is_main else solve.tolerances[0]
    return [s for s in solves if tolerance in s.tolerances and s.solver != solve.solver]


def _best_rival(solve: Solve, solves: list[Solve]) -> float:
    return min((rival.seconds for rival in _rivals(solve, solves)), default=math.inf)
