"""One solver's new version against its base: right answers first, then time and memory."""

import math
import time
from dataclasses import dataclass, replace
from statistics import fmean

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.gate import decision
from sqrtbench.gate.decision import Change
from sqrtbench.gate.memory import Memory, compare_memory
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.auditing import AuditResult
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import Lineup, RacedCase, equal_turns
from sqrtbench.harness.race.trace import Trace

OVERALL = "all cases"
BASE, NEW = "the base", "the new side"
NO_MEMORY = "memory was not compared"
FAILURES = ("wrong", "unsolved", "slower", "heavier")
# The new side gets this many times the limit, so a case near it is not lost by chance.
_LENIENCY = 3
# Crossings are resolved to this factor, which is finer than a threshold need be.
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
    memory: Memory | None = None


@dataclass
class Trial:
    """What all comparisons of a gate share.

    The thresholds are shares, such as 0.05, and ``budget`` the seconds of one solver's rounds.
    """

    cases: dict[str, SharedProblem]
    time_limit: float
    threshold: float
    progress: Progress
    n_solvers: int = 1
    budget: float | None = None
    memory_threshold: float = math.inf

    def aim(self, finest: float = min(TOLERANCES)) -> Aim:
        """Return how to trace. No clock bears on a crossing, so the same code gets the same."""
        return Aim(self.time_limit, finest, [MAIN_TOLERANCE], _RESOLUTION, math.inf)


def compare(name: str, base: Source, new: Source, trial: Trial) -> list[Finding]:
    """Return a finding for each case, and one for all the cases that both sides solve."""
    with Race.between({BASE: base, NEW: new}, trial.cases, trial.aim(), trial.progress) as race:
        race.require_imports()
        race.trace_all()
        for case in race.cases.values():
            verdict = _judge_answers(case.traces[BASE], case.traces[NEW])
            if case.traces[NEW].status == "timeout" and verdict and verdict[0] == "unsolved":
                del case.traces[NEW]
        race.aim = replace(race.aim, limit=_LENIENCY * trial.time_limit)
        race.trace_all()
        findings = _judge_audits(name, *(race.tracers[side].audit_result for side in (BASE, NEW)))
        timed = []
        for case in race.cases.values():
            if verdict := _judge_answers(case.traces[BASE], case.traces[NEW]):
                findings.append(Finding(name, case.name, *verdict))
            else:
                timed.append(case)
        # A wrong answer settles it, and times would say little.
        if not timed or any(finding.verdict in FAILURES for finding in findings):
            return findings
        rule = _Rule(name, timed, trial)
        race.run(rule.next_round, equal_turns)
        if not rule.changes:
            return findings + rule.findings()
        trial.progress.doing = f"measuring the memory of {name}"
        memory = compare_memory(race, list(rule.cases.values()), trial.memory_threshold)
    return findings + _with_memory(rule.findings(), memory, trial.memory_threshold)


def _with_memory(
    timings: list[Finding], memory: dict[str, Memory] | str, threshold: float
) -> list[Finding]:
    """Return the findings on time with their memory, and then those on memory."""
    name = timings[0].solver
    if isinstance(memory, str):
        return [*timings, Finding(name, OVERALL, "flagged", f"{NO_MEMORY}, as {memory}")]
    heavier = [case for case in memory if memory[case].is_heavier(threshold)]
    worst = max(heavier or memory, key=lambda case: memory[case].new / memory[case].base)
    heavier = [OVERALL] if len(heavier) == len(memory) else heavier
    memory = memory | {OVERALL: memory[worst]}
    return [replace(finding, memory=memory.get(finding.case)) for finding in timings] + [
        Finding(name, case, "heavier", str(memory[case]), memory=memory[case]) for case in heavier
    ]


def _judge_audits(name: str, before: AuditResult, after: AuditResult) -> list[Finding]:
    if before.chargeable and not after.chargeable:
        return [Finding(name, OVERALL, "wrong", f"{NEW} {after.flag}")]
    flags = [f"{label} {side.flag}" for label, side in ((BASE, before), (NEW, after)) if side.flag]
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


class _Rule:
    """Asks for rounds for as long as a comparison is unsure, and only on the cases it needs."""

    def __init__(self, name: str, cases: list[RacedCase], trial: Trial) -> None:
        self.name, self.cases, self.trial = name, {case.name: case for case in cases}, trial
        self.unsure, self.began, self.number = [OVERALL, *self.cases], time.monotonic(), 0
        self.changes: dict[str, Change] = {}
        self.unsteady: list[Finding] = []

    def next_round(self) -> Lineup:
        if self.number:
            self._note_failures()
        if self.unsure and self.number >= decision.FEWEST_ROUNDS:
            self._decide()
        self.number += 1
        cases = list(self.cases) if OVERALL in self.unsure else self.unsure
        progress, share = self.trial.progress, f"{len(cases)} of {len(self.cases)} cases"
        progress.doing = f"timing {self.name}, round {self.number}, on {share}"
        progress.reach(1 - _LEFT_BY_A_ROUND**self.number)
        return {self.cases[case]: self.cases[case].solves() for case in cases}

    def findings(self) -> list[Finding]:
        changes = self.changes.items()
        return self.unsteady + [
            Finding(self.name, k, c.verdict, _in_words(c), c) for k, c in changes
        ]

    def _note_failures(self) -> None:
        for name, case in list(self.cases.items()):
            then, now = (case.readings(side)[-1].failure for side in (BASE, NEW))
            if then:
                why = f"the base failed when it was run again: {then[1]}"
                self.unsteady.append(Finding(self.name, name, "skipped", why))
                del self.cases[name]
                self.unsure, self.changes = [OVERALL, *self.cases] if self.cases else [], {}
            elif now:
                verdict = "wrong" if now[0] == "error" else "unsolved"
                self.unsteady.append(Finding(self.name, name, verdict, now[1]))
                self.unsure, self.changes = [], {}
                return

    def _decide(self) -> None:
        trial, changes = self.trial, self.changes
        ratios = {name: case.log_ratios(BASE, NEW) for name, case in self.cases.items()}
        ratios[OVERALL] = [fmean(round_) for round_ in zip(*ratios.values(), strict=False)]
        thresholds = {c: max(trial.threshold, decision.LEAST_CASE_THRESHOLD) for c in self.cases}
        thresholds[OVERALL] = trial.threshold
        for case in self.unsure:
            # Half of the risk goes to the overall comparisons, and half to the cases.
            comparisons = 2 * trial.n_solvers * (1 if case == OVERALL else len(self.cases))
            changes[case] = decision.decide(ratios[case], thresholds[case], comparisons)
        unsure = [c for c in self.unsure if decision.is_worth_a_round(changes[c], thresholds[c])]
        if has_failed := any(change.verdict == "slower" for change in changes.values()):
            # All that is left is to name the cases that look slow.
            unsure = [c for c in unsure if c != OVERALL and changes[c].ratio > 1 + thresholds[c]]
        is_spent = decision.is_spent(self.number, time.monotonic() - self.began, trial.budget)
        is_over = is_spent or (has_failed and self.number >= decision.USUAL_ROUNDS)
        self.unsure = [] if is_over else unsure


def _in_words(change: Change) -> str:
    return f"{change.ratio - 1:+.1%} time [{change.low - 1:+.1%}, {change.high - 1:+.1%}]"
