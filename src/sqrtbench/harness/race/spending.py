"""Spending a run's budget where a reader learns most.

Everyone gets a short try. Then the cap rises for those that were stopped, the cheapest first, and
what is left goes to more rounds, the closest contests first. This is the adaptive capping of
algorithm configurators such as ParamILS (Hutter, Hoos, Leyton-Brown and Stützle, 2009).
"""

import math
from collections.abc import Collection, Iterator, Mapping

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race import schedule
from sqrtbench.harness.race.aim import CAP_GROWTH, SHORTEST_CAP
from sqrtbench.harness.race.budget import CHEAP, price
from sqrtbench.harness.race.race import NextTry, Race, Try
from sqrtbench.harness.race.schedule import Lineup, RacedCase
from sqrtbench.harness.race.trace import best_time

# A case with the solver that has just been traced on it, or with None if it has gained a round.
Progressed = tuple[RacedCase, str | None]
# A try takes about this many times its cap: the solves that lead up to it, and the one stopped.
_CAPS_PER_TRY = 2.5
# While caps rise, this share of the time that is left is kept for the rounds.
_ROUNDS_SHARE = 1 / 3


class Spender:
    """Decides what a race does next, until nothing is wanted or the budget allows no more."""

    def __init__(self, race: Race, repetitions: int, progress: Progress) -> None:
        self.race, self.repetitions, self.progress = race, repetitions, progress
        self.aim, self.budget = race.aim, race.aim.budget
        self._wanted: Lineup = {}

    def spend(self, untried: Mapping[str, Collection[str]]) -> Iterator[Progressed]:
        """Trace by case the solvers that are untried, and go on with all that is not settled."""
        yield from self._short_tries(untried)
        # Those that have no time yet come first. Then what the rounds have left goes to anyone.
        kept = _ROUNDS_SHARE * self.budget.left if self.budget.seconds < math.inf else 0.0
        yield from self._raise_caps(MAIN_TOLERANCE, kept)
        yield from self._rounds()
        yield from self._raise_caps(self.aim.finest, 0.0)
        yield from self._rounds()

    def cut_short(self, case: RacedCase) -> set[str]:
        """Return the solvers that would get more rounds on a case, if there were time."""
        return {solve.solver for solve in self._wanted.get(case, [])}

    def _short_tries(self, untried: Mapping[str, Collection[str]]) -> Iterator[Progressed]:
        """Go through the cases. The same processes time each at once, so results come early."""
        race, n_left = self.race, sum(map(len, untried.values()))
        for name, solvers in untried.items():
            if self.budget.left <= 0:
                break
            case, self.progress.doing = race.cases[name], f"racing on {name}"
            share = self.budget.left / max(n_left, 1) / _CAPS_PER_TRY
            n_left -= len(solvers)
            for _, solver in race.trace(self._first_tries(case, solvers, share), [case]):
                yield case, solver
            yield from self._time(schedule.due([case], 1, self.aim))
        race.end_round()

    def _first_tries(self, case: RacedCase, solvers: Collection[str], share: float) -> NextTry:
        """Return short tries, of at most ``share`` seconds, the fastest solvers so far first."""
        waiting = self.race.by_pace(solvers)
        favourite = waiting[0] if waiting else None

        def next_try(_: set[str]) -> Try | None:
            if not waiting or self.budget.left <= 0:
                return None
            solver, best = waiting.pop(0), best_time(self.race.rivals(case))
            if share == math.inf:
                return Try(case, solver, math.inf)
            if best == math.inf and solver == favourite:
                # Somebody has to show what the case takes, and may use its whole share for that.
                return Try(case, solver, max(share * len(solvers), SHORTEST_CAP))
            return Try(case, solver, max(min(_first_cap(best), share), CHEAP))

        return next_try

    def _raise_caps(self, tolerance: float, kept: float) -> Iterator[Progressed]:
        """Go on with those stopped short of a tolerance, until ``kept`` seconds are left."""
        self.progress.doing = "giving more time to the solvers that were stopped"
        # What is solved now has yet to be timed in a round.
        owed = 0.0

        def next_try(busy: set[str]) -> Try | None:
            spare = self.budget.left - kept - owed
            tries = (t for t in self._next_tries(tolerance) if t.solver not in busy)
            return next((t for t in tries if (_CAPS_PER_TRY + 1) * t.cap <= spare), None)

        for case, solver in self.race.trace(next_try, self.race.cases.values()):
            if point := case.traces[solver].crossing(tolerance):
                owed += point["time"] + SHORTEST_CAP
            yield case, solver

    def _next_tries(self, tolerance: float) -> list[Try]:
        """Return the next try of each solver that could go on, the cheapest first."""
        priced = []
        for case in self.race.cases.values():
            best = best_time(self.race.rivals(case))
            for solver, trace in list(case.traces.items()):
                if trace.status != "behind" or trace.id in case.timings.settled:
                    continue
                rivals = self.race.rivals(case, solver)
                if trace.best > tolerance and self.aim.can_go_on(trace, rivals):
                    cap = max(CAP_GROWTH * (trace.stopped_after or 0), _first_cap(best))
                    cap = self.aim.limit if self.budget.seconds == math.inf else cap
                    cap = min(cap, self.aim.limit)
                    priced.append((price(cap, best), cap, trace.best, Try(case, solver, cap)))
        return [entry[-1] for entry in sorted(priced, key=lambda entry: entry[:-1])]

    def _rounds(self) -> Iterator[Progressed]:
        while lineup := self._next_round():
            self.progress.doing = f"round {self.race.number + 1} of the race"
            timed = False
            for progressed in self._time(lineup):
                timed = True
                yield progressed
            self.race.end_round()
            if not timed:
                break

    def _next_round(self) -> Lineup:
        """Return the solves that have no time yet, and as many more as there is room for."""
        race, cases = self.race, list(self.race.cases.values())
        close = schedule.close_contests(cases, self.aim.limit)
        self._wanted = wanted = schedule.due(cases, self.repetitions, self.aim, close)
        lineup = schedule.due(cases, 1, self.aim)
        # Three rounds of a few solvers say more than two of all, so some time waits for the next.
        rounds_left = max(self.repetitions - race.number, 1)
        first = race.seconds_for(lineup)
        room = first + (self.budget.left - first) / rounds_left
        solvers = race.by_pace({solve.solver for solves in wanted.values() for solve in solves})
        for solver in sorted(solvers, key=lambda solver: solver not in close):
            larger = schedule.joined(lineup, schedule.of_solver(wanted, solver))
            if race.seconds_for(larger) <= (room if lineup else self.budget.left):
                lineup = larger
        return lineup

    def _time(self, lineup: Lineup) -> Iterator[Progressed]:
        return ((case, None) for case in self.race.time(lineup))


def _first_cap(best: float) -> float:
    return SHORTEST_CAP if best == math.inf else max(CAP_GROWTH * best, SHORTEST_CAP)
