"""A job: one solver on one case, and its rows of the results table."""

import json
import math
import statistics
from dataclasses import dataclass
from typing import Any

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness.race.timings import Slot, Timings, mean
from sqrtbench.harness.race.trace import Trace

_FROM_THE_TRACE = ("status", "reason", "looped", "stopped_after", "peak_memory")


@dataclass(frozen=True)
class Job:
    """One solver on one case. Its times are on the case's timings.

    Attributes
    ----------
    case, solver
        Their names.
    conditions
        A hash of the case's content, the limits and the machine.
    plugin, source
        The solver's identity, and where it is, so that it can pace a later race.
    code
        The name of the list of files of code that ran, with their stamps.
    columns
        The values that all its rows share.
    trace
        Its curve, and how it ended.
    """

    case: str
    solver: str
    conditions: str
    plugin: str
    source: list
    code: str
    columns: dict[str, Any]
    trace: Trace

    @property
    def status(self) -> str:
        """How it ended."""
        return self.trace.status

    def is_finished(self, timings: Timings) -> bool:
        """Return whether it has had all its time and rounds, or needs none."""
        has_a_time = self.trace.crossing(max(TOLERANCES)) is not None
        return self.trace.id in timings.settled or not (self.status == "behind" or has_a_time)

    def rows(self, timings: Timings, logs: dict[Slot, dict[str, float]]) -> list[dict[str, Any]]:
        """Return its curve as repetition 0, and then a row per round and tolerance.

        ``logs`` is the timings's `log_times`. A curve with no point still gets a row.
        """
        trace = self.trace
        raced = {t: math.exp(mean(logs[trace.id, t])) for t in TOLERANCES if (trace.id, t) in logs}
        points = zip(trace.rows, timings.curve_times(trace, raced), strict=True)
        curve = [row | {"time": time} for row, time in points] or [{}]
        rows = [{"idx_rep": 0, "phase": "trace", "target": min(TOLERANCES)} | row for row in curve]
        for tolerance in TOLERANCES:
            slot = trace.id, tolerance
            for number, (round_, reading) in enumerate(timings.readings(slot), 1):
                rows.append(
                    {"idx_rep": number, "phase": "race", "round": round_.id, "target": tolerance}
                    | {"time": math.exp(logs.get(slot, {}).get(round_.id, math.nan))}
                    | {
                        "clock": reading.seconds,
                        "turns": reading.turns,
                        "stop_val": reading.stop_val,
                    }
                    | reading.scores
                    | round_.columns
                )
        passes = [round_.pass_seconds for round_ in timings.rounds if round_.pass_seconds]
        shared = {name: getattr(trace, name) for name in _FROM_THE_TRACE} | self.columns
        shared["pass_seconds"] = statistics.median(passes or [math.nan])
        shared["settled"] = trace.has_settled
        if trace.profile is not None:
            rows[0]["profile"] = json.dumps(trace.profile)
        return [shared | row for row in rows]


@dataclass(frozen=True)
class UnracedJob:
    """A job in format 1, whose solver was timed alone. It is read, but never kept in a new run."""

    case: str
    solver: str
    columns: dict[str, Any]
    curves: list[dict[str, Any]]

    @property
    def status(self) -> str:
        """How its first repetition ended."""
        return self.curves[0]["status"]

    def is_finished(self, timings: Timings) -> bool:
        """Return True: it was stored only once it had ended."""
        return True

    def rows(self, timings: Timings, logs: dict[Slot, dict[str, float]]) -> list[dict[str, Any]]:
        """Return the points of each of its repetitions."""
        return [
            self.columns
            | {"idx_rep": index}
            | row
            | {"status": curve["status"], "reason": curve["reason"]}
            for index, curve in enumerate(self.curves)
            for row in curve["rows"] or [{}]
        ]
