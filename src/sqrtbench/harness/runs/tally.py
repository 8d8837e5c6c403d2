"""How far a run has got, and who leads it so far."""

import math
from collections import Counter, defaultdict

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.race.schedule import MOST_ROUNDS_FACTOR
from sqrtbench.harness.race.timings import Timings, mean
from sqrtbench.harness.race.trace import OUT_OF_BUDGET
from sqrtbench.harness.race.turns import SHORTEST_TIME
from sqrtbench.harness.runs.jobs import Job
from sqrtbench.harness.runs.suite import Suite

# Tracing a case takes about as long as this many first rounds. Each further round takes that
# share of the last, as it has fewer solvers.
_TRACING, _NEXT_ROUND = 3.0, 0.55


class Tally:
    """Keeps a run's progress up to date, given the jobs that are kept and those to trace."""

    def __init__(
        self,
        kept: list[Job],
        untraced: list[Job],
        cases: list[str],
        suite: Suite,
        budget: Budget,
        progress: Progress,
    ) -> None:
        self._budget, self._progress, self._is_any_stopped = budget, progress, False
        self._asked = Counter(job.case for job in untraced)
        self._traced: Counter[str] = Counter()
        # A close contest may call for all these rounds; if none does, the end comes early.
        self._most_rounds = MOST_ROUNDS_FACTOR * suite.repetitions
        self._rounds = dict.fromkeys(cases, 0)
        self._log_limit = math.log(suite.time_limit)
        self._solvers: dict[str, str] = {}
        self._logs: dict[str, dict[str, float]] = defaultdict(dict)
        for job in kept:
            self._note_time(job)

    def add_job(self, job: Job) -> None:
        """Count a trace."""
        self._traced[job.case] += job.trace.id not in self._solvers
        self._note_time(job)
        self._show()

    def add_timings(self, case: str, timings: Timings) -> None:
        """Count a round, or the end of a case's race."""
        logs = timings.log_times()
        for (trace, tolerance), by_round in logs.items():
            if tolerance == MAIN_TOLERANCE and trace in self._solvers:
                self._logs[self._solvers[trace]][case] = mean(by_round)
        is_over = {trace for trace, _ in logs} <= set(timings.settled)
        self._rounds[case] = self._most_rounds if is_over else self._rounds[case] + 1
        self._show()

    def _note_time(self, job: Job) -> None:
        self._solvers[job.trace.id] = job.solver
        self._is_any_stopped |= job.trace.reason == OUT_OF_BUDGET
        if point := job.trace.crossing(MAIN_TOLERANCE):
            self._logs[job.solver][job.case] = math.log(max(point["time"], SHORTEST_TIME))

    def _show(self) -> None:
        def work(traced: float, rounds: int) -> float:
            return _TRACING * traced + (1 - _NEXT_ROUND**rounds) / (1 - _NEXT_ROUND)

        done = [
            work(self._traced[case] / self._asked[case] if self._asked[case] else 1, rounds)
            for case, rounds in self._rounds.items()
        ]
        # A run in which the budget stops solvers is likely to take all of it.
        if not self._is_any_stopped:
            self._progress.reach(sum(done) / max(len(done), 1) / work(1, self._most_rounds))
        self._progress.reach(self._budget.spent / max(self._budget.seconds, self._budget.spent))
        # What a solver has not solved, or not yet, is charged the limit.
        gains = {
            s: sum(self._log_limit - t for t in logs.values()) for s, logs in self._logs.items()
        }
        self._progress.leader = max(gains, key=gains.__getitem__, default="")
