"""A case's timings: what each round of its race measured, and the times that follow."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqrtbench.harness.race.noise import level
from sqrtbench.harness.race.sampling import amount
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.turns import Reading

# A trace's id and a tolerance.
Slot = tuple[str, float]


@dataclass
class Round:
    """One set of fresh processes on one case.

    Attributes
    ----------
    id
        It is shared by the cases that the same processes ran.
    readings
        By trace and tolerance.
    pacers
        The traces whose times were settled before, and ran only for others to be held against.
    columns
        Where and when it ran.
    pass_seconds
        The time of one ``X.T @ y``.
    """

    id: str
    readings: dict[Slot, Reading]
    pacers: list[str] = field(default_factory=list)
    columns: dict[str, Any] = field(default_factory=dict)
    pass_seconds: float | None = None


@dataclass
class Timings:
    """All rounds on a case. Those of a solver that has left stay, since they link the others.

    Attributes
    ----------
    rounds
        In order.
    stamps
        By trace, the clock at its first points in a replay that scored none.
    settled
        The traces that have had all the time and rounds that they are to get.
    budget, cut_short
        The largest budget that the case has run under, and the traces that it left short of rounds.
    """

    rounds: list[Round] = field(default_factory=list)
    stamps: dict[str, list[float]] = field(default_factory=dict)
    settled: list[str] = field(default_factory=list)
    budget: float = 0.0
    cut_short: list[str] = field(default_factory=list)

    def readings(self, slot: Slot) -> list[tuple[Round, Reading]]:
        """Return the rounds that timed a slot for its own sake."""
        rounds = (r for r in self.rounds if slot in r.readings and slot[0] not in r.pacers)
        return [(r, r.readings[slot]) for r in rounds]

    def log_times(self) -> dict[Slot, dict[str, float]]:
        """Return each slot's log time by round, with the machine's speed in that round taken out.

        The first race sets the scale. A later round is brought onto it by the slots that were
        timed before, so a newcomer is compared only with what ran beside it.
        """
        logs = [
            {slot: math.log(r.seconds) for slot, r in round_.readings.items() if r.seconds}
            for round_ in self.rounds
        ]
        first = next((k for k, r in enumerate(self.rounds) if r.pacers), len(logs))
        slots = list({slot for row in logs[:first] for slot in row})
        table = np.array([[row.get(slot, np.nan) for slot in slots] for row in logs[:first]])
        found: dict[Slot, dict[str, float]] = {}
        for slot, column in zip(slots, level(table).T if slots else [], strict=True):
            pairs = zip(self.rounds, column.tolist(), strict=False)
            found[slot] = {r.id: value for r, value in pairs if not math.isnan(value)}
        for round_, row in zip(self.rounds[first:], logs[first:], strict=True):
            known = [slot for slot in row if slot in found]
            known = [slot for slot in known if slot[0] in round_.pacers] or known
            shift = np.median([mean(found[slot]) - row[slot] for slot in known] or [0.0])
            for slot, value in row.items():
                if slot[0] not in round_.pacers:
                    found.setdefault(slot, {})[round_.id] = value + float(shift)
        return found

    def curve_times(self, trace: Trace, raced: dict[float, float]) -> list[float]:
        """Return a time for each of a trace's points, in line with its raced time by tolerance."""
        times = np.array([row["time"] for row in trace.rows])
        if 0 < len(stamps := self.stamps.get(trace.id, [])) <= len(times):
            times += stamps[-1] - times[len(stamps) - 1]
            times[: len(stamps)] = stamps
        stop_vals = [amount(row["stop_val"], trace.strategy) for row in trace.rows]
        ranks = np.argsort(np.argsort(stop_vals))
        anchors = {trace.rows.index(trace.crossing(t) or {}): time for t, time in raced.items()}
        if not anchors:
            return times.tolist()
        places = sorted(anchors, key=ranks.__getitem__)
        factors = [anchors[place] / max(times[place], 1e-9) for place in places]
        last = places[-1]
        # Beyond the last crossing nothing was raced, so only the time up to it is mended.
        beyond = anchors[last] + np.maximum(times - times[last], 0)
        scaled = times * np.interp(ranks, ranks[places], factors)
        return np.where(ranks > ranks[last], beyond, scaled).tolist()


def mean(by_round: dict[str, float]) -> float:
    """Return the mean over rounds."""
    return sum(by_round.values()) / len(by_round)
