"""One solver's new version against its base: right answers first, then time and memory."""

from dataclasses import replace

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.gate import causes
from sqrtbench.gate.findings import BASE, FAILURES, NEW, NO_MEMORY, OVERALL, Finding
from sqrtbench.gate.memory import Memory, compare_memory
from sqrtbench.gate.rounds import Rounds
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.race.auditing import AuditResult
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.trace import SETTLED, Trace
from sqrtbench.harness.race.tracer import Tracer

# The new side gets this many times the limit, so a case near it is not lost by chance.
_LENIENCY = 3


def compare(name: str, base: Source | Tracer, new: Source, trial: Trial) -> list[Finding]:
    """Return a finding for each case, and one for all the cases that both sides solve."""
    with Race.between({BASE: base, NEW: new}, trial.cases, trial.aim(), trial.progress) as race:
        race.require_imports()
        _trace(race, trial)
        versions = causes.differing_versions(race)
        findings = _judge(name, race, trial)
    return [replace(finding, versions=versions) for finding in findings]


def _trace(race: Race, trial: Trial) -> None:
    race.trace_all()
    for case in race.cases.values():
        verdict = _judge_answers(case.traces[BASE], case.traces[NEW])
        if case.traces[NEW].status == "timeout" and verdict and verdict[0] == "unsolved":
            del case.traces[NEW]
    race.aim = replace(race.aim, limit=_LENIENCY * trial.time_limit)
    race.trace_all()


def _judge(name: str, race: Race, trial: Trial) -> list[Finding]:
    findings = _judge_audits(name, *(race.tracers[side].audit_result for side in (BASE, NEW)))
    timed = []
    for case in race.cases.values():
        if verdict := _judge_answers(case.traces[BASE], case.traces[NEW]):
            findings.append(Finding(name, case.name, *verdict))
        else:
            timed.append(case)
    # A wrong answer settles it, and times would say little.
    if not timed or any(finding.verdict in FAILURES for finding in findings):
        return causes.with_work(findings, race)
    rounds = Rounds(name, race, timed, trial)
    timings = rounds.run()
    if rounds.changes:
        trial.progress.doing = f"measuring the memory of {name}"
        cases = list(rounds.cases.values())
        memory = compare_memory(race, cases, trial.memory_threshold, rounds.keeps_processes)
        timings = _with_memory(timings, memory, trial.memory_threshold)
    trial.progress.doing = f"profiling {name}"
    return causes.with_profiles(causes.with_work(findings + timings, race), race)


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
    now += f"; {SETTLED}" if after.has_settled else ""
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
