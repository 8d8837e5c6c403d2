"""Spending a run's budget where a reader learns most.

Everyone gets a short try. Then the cap rises for those that were stopped, where a time is likely to
come cheapest, and what is left goes to more rounds, the closest contests first. This is the
adaptive capping of algorithm configurators such as ParamILS.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race import schedule
from sqrtbench.harness.race.aim import CAP_GROWTH, SHORTEST_CAP
from sqrtbench.harness.race.budget import CHEAP
from sqrtbench.harness.race.race import NextTry, Race, Try
from sqrtbench.harness.race.schedule import Lineup, RacedCase
from sqrtbench.harness.race.trace import best_time

# A case with the solver that has just been traced on it, or with None if it has gained a round.
Progressed = tuple[RacedCase, str | None]
# A try takes about this many times its cap: the solves that lead up to it, and the one stopped.
_CAPS_PER_TRY = 2.0
# On a case with no time yet, this many of the fastest solvers so far get a long first try.
_N_FAVOURITES = 2
# While caps rise, this share of the time that is left is kept for the rounds.
_ROUNDS_SHARE = 0.25
# Solves that no round has read yet may take this share of what is left, in each round.
_FIRST_READINGS_SHARE = 1 / 3
# The times to 1e-3 and 1e-9 may take this share of the rest.
_OTHER_TOLERANCES_SHARE = 0.1


class Spender:
    """Decides what a race does next, until nothing is wanted or the budget allows no more.

    Attributes
    ----------
    wanted : dict
        By case, the solves that would get another round if there were time.
    """

    def __init__(self, race: Race, repetitions: int, progress: Progress) -> None:
        self.race, self.repetitions, self.progress = race, repetitions, progress
        self.aim, self.budget = race.aim, race.aim.budget
        self.wanted: Lineup = {}

    def spend(self, untried: Mapping[str, Collection[str]]) -> Iterator[Progressed]:
        """Trace by case the solvers that are untried, and go on with all that is not settled."""
        yield from self._short_tries(untried)
        # Those that have no time yet come first. Then what the rounds have left goes to anyone.
        kept = _ROUNDS_SHARE * self.budget.left if self.budget.seconds < math.inf else 0.0
        yield from self._raise_caps(MAIN_TOLERANCE, kept)
        yield from self._rounds()
        yield from self._raise_caps(self.aim.finest, 0.0)
        yield from self._rounds()

    def _short_tries(self, untried: Mapping[str, Collection[str]]) -> Iterator[Progressed]:
        """Go through the cases. The same processes time each at once, so results come early."""
        n_left = sum(map(len, untried.values()))
        for name, solvers in untried.items():
            if self.budget.left <= 0:
                break
            case, self.progress.doing = self.race.cases[name], f"racing on {name}"
            share = self.budget.left / max(n_left, 1) / _CAPS_PER_TRY
            n_left -= len(solvers)
            yield from self.race.trace(self._first_tries(case, solvers, share), [case])
            lineup = schedule.due([case], 1, self.aim)
            if self.budget.seconds < math.inf:
                lineup = schedule.only(lineup, lambda solve: solve.is_main)
            yield from ((case, None) for _ in self.race.time(lineup))

    def _first_tries(self, case: RacedCase, solvers: Collection[str], share: float) -> NextTry:
        """Return short tries, of at most ``share`` seconds, the fastest solvers so far first."""
        waiting = self.race.by_pace(solvers)
        favourites = waiting[:_N_FAVOURITES]

        def next_try(_: set[str]) -> Try | None:
            if not waiting or self.budget.left <= 0:
                return None
            solver, best = waiting.pop(0), best_time(self.race.rivals(case))
            if share == math.inf:
                return Try(case, solver)
            if best == math.inf and solver in favourites:
                # Somebody has to show what the case takes, and may use half of its share for that.
                return Try(case, solver, max(share * len(solvers) / 2, SHORTEST_CAP))
            return Try(case, solver, max(min(_first_cap(best), share), CHEAP))

        return next_try

    def _raise_caps(self, tolerance: float, kept: float) -> Iterator[Progressed]:
        """Go on with those stopped short of a tolerance, until ``kept`` seconds are left."""
        self.progress.doing = "giving more time to the solvers that were stopped"
        n_failures: Counter[str] = Counter()
        leaders = self.race.by_pace(self.race.workers)[:1]

        def next_try(busy: set[str]) -> Try | None:
            spare = self.budget.left - kept
            # Every ratio is to the leader, so a stop of its own costs the most.
            tries = self._next_tries(tolerance, n_failures)
            for candidate in sorted(tries, key=lambda each: each.solver not in leaders):
                if candidate.solver not in busy and self._seconds_for(candidate) <= spare:
                    return candidate
            return None

        for case, solver in self.race.trace(next_try, self.race.cases.values()):
            n_failures[solver] += case.traces[solver].best > tolerance
            yield case, solver

    def _next_tries(self, tolerance: float, n_failures: Counter[str]) -> list[Try]:
        """Return the next try of each that could go on, the cheapest chance of a time first."""
        n_solved, n_tried, tries = Counter[str](), n_failures.copy(), []
        for case in self.race.cases.values():
            best = best_time(self.race.rivals(case))
            for solver, trace in list(case.traces.items()):
                is_solved = trace.best <= tolerance
                n_solved[solver] += is_solved
                n_tried[solver] += trace.status != "skipped"
                if is_solved or trace.stopped_after is None or trace.id in case.timings.settled:
                    continue
                if self.aim.can_go_on(trace, self.race.rivals(case, solver)):
                    cap = max(CAP_GROWTH * trace.stopped_after, _first_cap(best))
                    cap = min(cap if self.budget.seconds < math.inf else math.inf, self.aim.limit)
                    tries.append((Try(case, solver, cap), best))

        def urgency(candidate: Try, best: float) -> tuple[bool, float]:
            trace = candidate.case.traces[candidate.solver]
            # One that was stopped this soon has not even a useful bound.
            is_too_soon = (trace.stopped_after or 0) < CAP_GROWTH * best < math.inf
            # Its chance follows the solver's record, by Laplace's rule, and the digits that it has.
            record = (n_solved[candidate.solver] + 1) / (n_tried[candidate.solver] + 2)
            chance = (record + math.log(min(trace.best, 1.0)) / math.log(tolerance)) / 2
            return not is_too_soon, self._seconds_for(candidate) / chance

        return [candidate for candidate, _ in sorted(tries, key=lambda t: urgency(*t))]

    def _seconds_for(self, candidate: Try) -> float:
        worker = self.race.workers[candidate.solver]
        return _CAPS_PER_TRY * candidate.cap + (0 if worker.pid else worker.start_seconds)

    def _rounds(self) -> Iterator[Progressed]:
        while lineup := self._next_round():
            self.race.end_round(self.race.repeated(lineup))
            self.progress.doing = f"round {self.race.number + 1} of the race"
            is_empty = True
            for case in self.race.time(lineup):
                is_empty = False
                yield case, None
            if is_empty:
                break

    def _next_round(self) -> Lineup:
        """Return as much of what is wanted as there is room for in a round."""
        race, cases, left = self.race, list(self.race.cases.values()), self.budget.left
        close = schedule.close_contests(cases, self.aim.limit)
        self.wanted = wanted = schedule.due(cases, self.repetitions, self.aim, close)

        solves = [(case, solve) for case in wanted for solve in wanted[case]]
        solves.sort(key=lambda pair: pair[1].seconds)
        firsts = [{case: [solve]} for case, solve in solves if solve.is_main and not solve.rounds]
        lineup = self._filled({}, firsts, _FIRST_READINGS_SHARE * left)

        # Three rounds of a few solvers say more than two of all, so some time waits for the next.
        taken = race.seconds_for(lineup)
        room = taken + (left - taken) / max(self.repetitions - race.number - 1, 1)
        again = schedule.only(wanted, lambda solve: solve.is_main and solve.rounds > 0)
        solvers = race.by_pace({solve.solver for _, solve in solves})
        solvers[1:] = sorted(solvers[1:], key=lambda solver: solver not in close)
        repeats = [schedule.of_solver(again, solver) for solver in solvers]
        lineup = self._filled(lineup, repeats, room)

        lesser = schedule.only(wanted, lambda solve: not solve.is_main)
        others = [schedule.of_solver(lesser, solver) for solver in solvers]
        taken = race.seconds_for(lineup)
        lineup = self._filled(lineup, others, taken + _OTHER_TOLERANCES_SHARE * (left - taken))
        return lineup or self._filled({}, [*firsts, *repeats, *others], left)

    def _filled(self, lineup: Lineup, parts: list[Lineup], seconds: float) -> Lineup:
        """Return a lineup with each of some parts that fits into so many seconds, in turn."""
        for part in parts:
            larger = schedule.joined(lineup, part)
            if seconds == math.inf or self.race.seconds_for(larger) <= seconds:
                lineup = larger
        return lineup


def _first_cap(best: float) -> float:
    return SHORTEST_CAP if best == math.inf else max(CAP_GROWTH * best, SHORTEST_CAP)
