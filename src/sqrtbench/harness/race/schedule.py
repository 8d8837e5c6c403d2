"""Who runs in the next round, and how often: turns and rounds go where the order is in doubt."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.race.noise import luck_by_round, noise_between
from sqrtbench.harness.race.timings import Timings, mean
from sqrtbench.harness.race.trace import FAR_BEHIND, Trace
from sqrtbench.harness.race.turns import SHORTEST_TIME, Reading, turns_within

# Two solvers this close are tied, whatever the intervals say.
TIE_FACTOR = 1.1
# Doubt may bring a solver up to this many times its rounds.
MOST_ROUNDS_FACTOR = 3
# More rounds are not worth having for a ratio that is known to this share.
_PRECISION = 0.02
# A solve is in front within this factor of the best, and has a neighbour within that one.
_FRONT, _NEIGHBOUR = 2.0, 1.3
# The seconds, and the fewest and most turns, of a solve in a round.
_FRONT_TURNS, _NEIGHBOUR_TURNS, _OTHER_TURNS = (0.4, 2, 7), (0.05, 1, 4), (0.01, 1, 2)
_DUEL_TURNS = 0.08, 4, 16
# A solve that is far behind and takes this long gets only the rounds that an interval needs.
_COSTLY, _FEWEST_ROUNDS = 0.02, 2
# Newcomers are held against this many solvers whose times are known.
_COMPANIONS = 2


class Solve(NamedTuple):
    """A solver's ``stop_val`` for some tolerances, about its seconds, and its rounds so far."""

    solver: str
    stop_val: float
    tolerances: tuple[float, ...]
    seconds: float
    rounds: int


@dataclass(eq=False)
class RacedCase:
    """A case, with each solver's trace on it and the rounds so far."""

    name: str
    shared: SharedProblem
    traces: dict[str, Trace] = field(default_factory=dict)
    timings: Timings = field(default_factory=Timings)
    tolerances: tuple[float, ...] = TOLERANCES

    @property
    def is_slope(self) -> bool:
        """Whether its weights differ."""
        return self.shared.scorer.problem.penalty.is_sorted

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


def due(cases: Iterable[RacedCase], repetitions: int, limit: float) -> Lineup:
    """Return the solves that have not had their rounds."""
    found: Lineup = {}
    for ranked in _by_penalty(cases):
        behind = _far_behind(paces(ranked, limit))
        for case in ranked:
            solves, found[case] = case.solves(), []
            for solve in solves:
                is_far = solve.seconds > max(FAR_BEHIND * _best_rival(solve, solves), _COSTLY)
                is_far |= solve.solver in behind
                if solve.rounds < (min(repetitions, _FEWEST_ROUNDS) if is_far else repetitions):
                    found[case].append(solve)
    return _unsettled(found)


def doubtful(cases: Iterable[RacedCase], repetitions: int, limit: float) -> Lineup:
    """Return the solves whose order is in doubt: for a penalty, or as the leader's loss."""
    found: Lineup = {}
    for ranked in _by_penalty(cases):
        pace = paces(ranked, limit)
        doubted = _too_close(ranked, pace) - _far_behind(pace)
        leader = min(pace, key=pace.__getitem__, default="")
        for case in ranked:
            main = {s.solver: s for s in case.solves() if MAIN_TOLERANCE in s.tolerances}
            wanted = (doubted | _unshown_loss(case, main, leader)) & main.keys()
            found[case] = [
                main[s] for s in wanted if main[s].rounds < MOST_ROUNDS_FACTOR * repetitions
            ]
    return _unsettled(found)


def turns(solve: Solve, solves: list[Solve]) -> int:
    """Return how many turns a solve gets in a round: the most where it is near the front."""
    is_main = MAIN_TOLERANCE in solve.tolerances
    ratios = [abs(math.log(solve.seconds / rival.seconds)) for rival in _rivals(solve, solves)]
    seconds, fewest, most = _OTHER_TURNS
    if solve.seconds <= _FRONT * _best_rival(solve, solves):
        seconds, fewest, most = _FRONT_TURNS if is_main else _NEIGHBOUR_TURNS
    elif is_main and min(ratios) < math.log(_NEIGHBOUR):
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
    return [solve for solve in mine if MAIN_TOLERANCE in solve.tolerances] or mine


def paces(cases: list[RacedCase], limit: float) -> dict[str, float]:
    """Return each solver's mean log time to the main tolerance.

    A miss is charged the limit, or the time at which the cutoff stopped it.
    """
    logs = {solver: [math.log(limit)] * len(cases) for case in cases for solver in case.traces}
    for place, case in enumerate(cases):
        for solver, trace in case.traces.items():
            logs[solver][place] = math.log(trace.stopped_after or limit)
        for solve in case.solves():
            if MAIN_TOLERANCE in solve.tolerances:
                logs[solve.solver][place] = math.log(solve.seconds)
    return {solver: float(np.mean(values)) for solver, values in logs.items()}


def _by_penalty(cases: Iterable[RacedCase]) -> Iterable[list[RacedCase]]:
    ranked_together = defaultdict(list)
    for case in cases:
        ranked_together[case.is_slope].append(case)
    return ranked_together.values()


def _unsettled(lineup: Lineup) -> Lineup:
    """Return a lineup without the solvers whose times were final before this race."""
    found = {
        case: [s for s in solves if case.traces[s.solver].id not in case.timings.settled]
        for case, solves in lineup.items()
    }
    return {case: solves for case, solves in found.items() if solves}


def _far_behind(pace: dict[str, float]) -> set[str]:
    return {solver for solver in pace if pace[solver] > min(pace.values()) + math.log(FAR_BEHIND)}


def _too_close(cases: list[RacedCase], pace: dict[str, float]) -> set[str]:
    """Return the solvers that timing noise still leaves too close to another."""
    solvers, means = list(pace), np.array(list(pace.values()))
    luck = _luck(cases, solvers)
    reach, is_timed = noise_between(luck), np.isfinite(luck).any(axis=0)
    is_close = np.abs(np.subtract.outer(means, means)) - reach < math.log(TIE_FACTOR)
    is_close &= (reach > _PRECISION) & np.outer(is_timed, is_timed)
    return {solver for solver, row in zip(solvers, is_close, strict=True) if row.any()}


def _unshown_loss(case: RacedCase, main: dict[str, Solve], leader: str) -> set[str]:
    """Return the leader and a case's best solver, if that seems faster but not yet surely."""
    if leader not in main or min(solve.rounds for solve in main.values()) < _FEWEST_ROUNDS:
        return set()
    best = min(main.values(), key=lambda solve: solve.seconds)
    gap = math.log(main[leader].seconds / best.seconds)
    reach = noise_between(_luck([case], [leader, best.solver]))[0, 1]
    return {leader, best.solver} if math.log(TIE_FACTOR) < gap < reach else set()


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
    tolerance = MAIN_TOLERANCE if MAIN_TOLERANCE in solve.tolerances else solve.tolerances[0]
    return [s for s in solves if tolerance in s.tolerances and s.solver != solve.solver]


def _best_rival(solve: Solve, solves: list[Solve]) -> float:
    return min((rival.seconds for rival in _rivals(solve, solves)), default=math.inf)
