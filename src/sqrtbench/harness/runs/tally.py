"""How far a run has got, and who leads it so far."""

import math
from collections import Counter, defaultdict

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.progress import board
from sqrtbench.harness.runs.jobs import Job
from sqrtbench.harness.timing.card import Card, mean
from sqrtbench.harness.timing.race import SHORTEST_TIME

# Tracing is about this share of a case's time. Each round leaves that share of the rest, as
# the later ones have fewer solvers.
_TRACING, _LEFT_BY_A_ROUND = 0.45, 0.62


class Tally:
    """Keeps the board up to date, given the jobs that are kept and those to trace."""

    def __init__(
        self, kept: list[Job], untraced: list[Job], cases: list[str], limit: float
    ) -> None:
        self._asked = Counter(job.case for job in untraced)
        self._traced: Counter[str] = Counter()
        self._raced = dict.fromkeys(cases, 0.0)
        self._log_limit = math.log(limit)
        self._solvers: dict[str, str] = {}
        self._logs: dict[str, dict[str, float]] = defaultdict(dict)
        for job in kept:
            self._note_time(job)

    def add_job(self, job: Job) -> None:
        """Count a trace."""
        self._traced[job.case] += job.trace.id not in self._solvers
        self._note_time(job)
        board.doing = f"tracing {job.solver}"
        self._show()

    def add_card(self, case: str, card: Card) -> None:
        """Count a round, or the end of a case's race."""
        logs = card.log_times()
        for (trace, tolerance), by_round in logs.items():
            if tolerance == MAIN_TOLERANCE and trace in self._solvers:
                self._logs[self._solvers[trace]][case] = mean(by_round)
        is_over = {trace for trace, _ in logs} <= set(card.settled)
        self._raced[case] = 1.0 if is_over else 1 - (1 - self._raced[case]) * _LEFT_BY_A_ROUND
        self._show()

    def _note_time(self, job: Job) -> None:
        self._solvers[job.trace.id] = job.solver
        if point := job.trace.crossing(MAIN_TOLERANCE):
            self._logs[job.solver][job.case] = math.log(max(point["time"], SHORTEST_TIME))

    def _show(self) -> None:
        done = [
            _TRACING * (self._traced[case] / self._asked[case] if self._asked[case] else 1)
            + (1 - _TRACING) * raced
            for case, raced in self._raced.items()
        ]
        board.reach(sum(done) / max(len(done), 1))
        # What a solver has not solved, or not yet, is charged the limit.
        gains = {
            s: sum(self._log_limit - t for t in logs.values()) for s, logs in self._logs.items()
        }
        board.leader = max(gains, key=gains.__getitem__, default="")
