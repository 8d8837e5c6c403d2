"""One solver's new version against its base: right answers first, then time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.gate import decision
from sqrtbench.gate.decision import Change
from sqrtbench.gate.duel import duel, entry, log_ratio
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.progress import board
from sqrtbench.harness.race.contest import Traced, trace_all
from sqrtbench.harness.race.trace import Aim, Trace

OVERALL = "all cases"
FAILURES = ("wrong", "unsolved", "slower")
# The new side gets this many times the limit, so a case near it is not lost by chance.
_LENIENCY = 3
# Efforts are resolved to this factor, which is finer than a threshold need be.
_RESOLUTION = 1.01
# Checking the answers, and then each round, leaves about this share of a comparison to do.
_LEFT_BY_A_ROUND = 0.7


@dataclass(frozen=True)
class Finding:
    """What the gate found about a solver on a case, or on all cases.

    ``verdict`` is one of FAILURES, or same, faster, unsure, gained, flagged, new, removed or
    skipped.
    """

    solver: str
    case: str
    verdict: str
    detail: str
    change: Change | None = None


@dataclass
class Trial:
    """What all comparisons of a gate share.

    ``threshold`` is a share, such as 0.05, and ``budget`` the seconds of one solver's rounds.
    """

    cases: dict[str, SharedProblem]
    time_limit: float
    threshold: float
    note: Callable[[str], None]
    n_solvers: int = 1
    budget: float | None = None

    def aim(self, finest: float = min(TOLERANCES)) -> Aim:
        """Return how to trace. No clock bears on the efforts, so the same code gets the same."""
        return Aim(self.time_limit, finest, [MAIN_TOLERANCE], _RESOLUTION, math.inf)


def compare(name: str, base: Source, new: Source, trial: Trial) -> list[Finding]:
    """Return a finding for each case, and one for all the cases that both sides solve."""
    before, after = trace_all([base, new], trial.cases, trial.aim(), trial.note)
    behind = {
        case: shared
        for case, shared in trial.cases.items()
        if after.traces[case].status == "timeout"
        and (_judge_answers(before.traces[case], after.traces[case]) or [""])[0] == "unsolved"
    }
    if behind:
        longer = replace(trial.aim(), limit=_LENIENCY * trial.time_limit)
        after.traces |= trace_all([new], behind, longer)[0].traces
    findings, timed = _judge_audits(name, before, after), []
    for case in trial.cases:
        if verdict := _judge_answers(before.traces[case], after.traces[case]):
            findings.append(Finding(name, case, *verdict))
        else:
            timed.append(case)
    # A wrong answer settles it, and times would say little.
    if not timed or any(finding.verdict in FAILURES for finding in findings):
        return findings
    return findings + _time(name, before, after, timed, trial)


def _judge_audits(name: str, before: Traced, after: Traced) -> list[Finding]:
    if before.audit_result.chargeable and not after.audit_result.chargeable:
        return [Finding(name, OVERALL, "wrong", f"the new side {after.audit_result.flag}")]
    sides = {"the base": before, "the new side": after}
    flags = [
        f"{label} {side.audit_result.flag}"
        for label, side in sides.items()
        if side.audit_result.flag
    ]
    return [Finding(name, OVERALL, "flagged", flag) for flag in flags]


def _judge_answers(before: Trace, after: Trace) -> tuple[str, str] | None:
    """Return a verdict with its detail, or None if both sides are to be timed."""
    if after.has_failed:
        return "wrong", after.reason
    now = f"{after.status} at a suboptimality of {format_tolerance(after.best)}"
    now = after.reason if after.status == "skipped" else now
    if before.best > MAIN_TOLERANCE:
        if after.best <= MAIN_TOLERANCE:
            why = f": {before.reason}" if before.has_failed else ""
            return "gained", f"the base did not solve it{why}"
        if before.best <= max(TOLERANCES) and after.best > 10 * max(TOLERANCES):
            return "unsolved", f"the base got to {format_tolerance(before.best)}; now {now}"
        return "skipped", f"neither side solves it: {now}"
    if after.best > MAIN_TOLERANCE:
        return "unsolved", f"no longer solved: {now}"
    if before.best <= min(TOLERANCES) and after.best > 10 * min(TOLERANCES):
        finest, best = format_tolerance(min(TOLERANCES)), format_tolerance(after.best)
        return "unsolved", f"no longer solved to {finest}: it stops at {best}"
    return None


def _time(
    name: str, before: Traced, after: Traced, timed: list[str], trial: Trial
) -> list[Finding]:
    """Add rounds for as long as a comparison is unsure, and only on the cases it needs."""
    ratios: dict[str, list[float]] = {case: [] for case in (OVERALL, *timed)}
    changes: dict[str, Change] = {}
    unsure, began = list(ratios), time.monotonic()
    for number in count(1):
        cases = timed if OVERALL in unsure else unsure
        board.doing = f"timing {name}, round {number}, on {len(cases)} of {len(timed)} cases"
        board.reach(1 - _LEFT_BY_A_ROUND**number)
        with before.new_worker(number - 1) as old, after.new_worker(number - 1) as new:
            pairs = {
                c: (entry(old, before, c, trial.cases[c]), entry(new, after, c, trial.cases[c]))
                for c in cases
            }
            readings = duel(pairs, _LENIENCY * trial.time_limit)
        for case, (then, now) in readings.items():
            if then.failure:
                rest = [other for other in timed if other != case]
                dropped = Finding(name, case, "skipped", f"the base is unsteady: {then.failure[1]}")
                return [dropped, *(_time(name, before, after, rest, trial) if rest else [])]
            if now.failure:
                verdict = "wrong" if now.failure[0] == "error" else "unsolved"
                return [Finding(name, case, verdict, now.failure[1])]
            ratios[case].append(log_ratio([then, now]))
        if OVERALL in unsure:
            ratios[OVERALL].append(float(np.mean([ratios[case][-1] for case in timed])))
        if number < decision.FEWEST_ROUNDS:
            continue
        # Half of the risk goes to the overall comparisons, and half to the cases.
        thresholds = {c: max(trial.threshold, decision.LEAST_CASE_THRESHOLD) for c in timed}
        thresholds[OVERALL] = trial.threshold
        for case in unsure:
            comparisons = 2 * trial.n_solvers * (1 if case == OVERALL else len(timed))
            changes[case] = decision.decide(ratios[case], thresholds[case], comparisons)
        unsure = [c for c in unsure if decision.is_worth_a_round(changes[c], thresholds[c])]
        if has_failed := any(change.verdict == "slower" for change in changes.values()):
            # All that is left is to name the cases that look slow.
            unsure = [c for c in unsure if c != OVERALL and changes[c].ratio > 1 + thresholds[c]]
        is_spent = decision.is_spent(number, time.monotonic() - began, trial.budget)
        if not unsure or is_spent or (has_failed and number >= decision.USUAL_ROUNDS):
            break
    return [Finding(name, case, c.verdict, _in_words(c), c) for case, c in changes.items()]


def _in_words(change: Change) -> str:
    return f"{change.ratio - 1:+.1%} time [{change.low - 1:+.1%}, {change.high - 1:+.1%}]"
