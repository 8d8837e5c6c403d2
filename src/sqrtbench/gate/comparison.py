"""One solver's new version against its base: right answers first, then time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.gate import decision
from sqrtbench.gate.decision import Change
from sqrtbench.gate.timing import log_ratio, share_a_core
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.probe import Attempt, PluginError, Probe
from sqrtbench.harness.scoring.scorer import Scorer

OVERALL = "all cases"
FAILURES = ("wrong", "unsolved", "slower")
# The new side gets this many times the limit, so a case near it is not lost by chance.
_LENIENCY = 3


@dataclass(frozen=True)
class Finding:
    """What the gate found about a solver on a case, or on all cases.

    ``verdict`` is one of FAILURES, or same, faster, unsure, gained, new, removed or skipped.
    """

    solver: str
    case: str
    verdict: str
    detail: str
    change: Change | None = None


@dataclass
class Trial:
    """What all comparisons of a gate share. ``threshold`` is a share, such as 0.05."""

    cases: dict[str, Scorer]
    time_limit: float
    threshold: float
    note: Callable[[str], None]
    n_solvers: int = field(default=1)


@contextmanager
def probes(*sources: Source) -> Iterator[list[Probe]]:
    """Start plugins in fresh processes, all at once."""
    with ExitStack() as stack:
        started = [stack.enter_context(Probe(source)) for source in sources]
        for probe in started:
            try:
                probe.wait_until_loaded()
            except PluginError as error:
                raise InputError(f"{probe.source.file} failed to import: {error}") from None
        yield started


def compare(name: str, base: Source, new: Source, trial: Trial) -> list[Finding]:
    """Return a finding for each case, and one for all the cases that both sides solve."""
    findings, settings = [], {}
    with probes(base, new) as (old_probe, new_probe):
        for case, scorer in trial.cases.items():
            before = old_probe.attempt(case, scorer, trial.time_limit, min(TOLERANCES))
            limit = trial.time_limit * (_LENIENCY if before.status == "solved" else 1)
            after = new_probe.attempt(case, scorer, limit, min(TOLERANCES))
            if verdict := _judge_answers(before, after):
                findings.append(Finding(name, case, *verdict))
            else:
                settings[case] = before.setting, after.setting
    # A wrong answer settles it, and times would say little.
    if not settings or any(finding.verdict in FAILURES for finding in findings):
        return findings
    try:
        changes = _time(name, (base, new), settings, trial)
    except PluginError as error:
        return [*findings, Finding(name, OVERALL, "wrong", f"it failed when run again: {error}")]
    for case, change in changes.items():
        detail = f"{change.ratio - 1:+.1%} time [{change.low - 1:+.1%}, {change.high - 1:+.1%}]"
        findings.append(Finding(name, case, change.verdict, detail, change))
    return findings


def _judge_answers(before: Attempt, after: Attempt) -> tuple[str, str] | None:
    """Return a verdict with its detail, or None if both sides are to be timed."""
    if after.status == "error":
        return "wrong", after.reason
    now = after.reason or f"{after.status} at a suboptimality of {format_tolerance(after.best)}"
    if before.status != "solved":
        if after.status == "solved":
            return "gained", "the base did not solve it"
        if before.best <= max(TOLERANCES) and after.best > 10 * max(TOLERANCES):
            return "unsolved", f"the base got to {format_tolerance(before.best)}; now {now}"
        return "skipped", f"neither side solves it: {now}"
    if after.status != "solved":
        return "unsolved", f"no longer solved: {now}"
    if before.best <= min(TOLERANCES) and after.best > 10 * min(TOLERANCES):
        finest, best = format_tolerance(min(TOLERANCES)), format_tolerance(after.best)
        return "unsolved", f"no longer solved to {finest}: it stops at {best}"
    return None


def _time(
    name: str, sources: tuple[Source, Source], settings: dict[str, tuple], trial: Trial
) -> dict[str, Change]:
    """Add rounds for as long as a comparison is unsure, and only on the cases it needs."""
    ratios: dict[str, list[float]] = {case: [] for case in (OVERALL, *settings)}
    changes: dict[str, Change] = {}
    unsure = list(ratios)
    for turn in range(decision.MOST_ROUNDS):
        cases = list(settings) if OVERALL in unsure else unsure
        trial.note(f"{name}: round {turn + 1}, on {len(cases)} of {len(settings)} cases")
        with probes(*sources) as pair:
            for case in cases:
                for probe in pair:
                    probe.set_problem(case, trial.cases[case])
            share_a_core(pair, turn)
            for case in cases:
                limit = 2 * _LENIENCY * trial.time_limit + 60  # Its first run may compile.
                runs = (
                    partial(probe.ask, "time", case, setting, limit=limit)
                    for probe, setting in zip(pair, settings[case], strict=True)
                )
                ratios[case].append(log_ratio(*runs))
        if OVERALL in unsure:
            ratios[OVERALL].append(float(np.mean([ratios[case][-1] for case in settings])))
        if turn + 1 < decision.FEWEST_ROUNDS:
            continue
        # Half of the risk goes to the overall comparisons, and half to the cases.
        for case in unsure:
            alone = case != OVERALL
            threshold = max(trial.threshold, decision.LEAST_CASE_THRESHOLD * alone)
            comparisons = 2 * trial.n_solvers * (len(settings) if alone else 1)
            changes[case] = decision.decide(ratios[case], threshold, comparisons)
        unsure = [case for case in unsure if changes[case].verdict == "unsure"]
        if any(change.verdict == "slower" for change in changes.values()):
            # It has failed; all that is left is to name the cases that look slow.
            slow = 1 + max(trial.threshold, decision.LEAST_CASE_THRESHOLD)
            unsure = [case for case in unsure if case != OVERALL and changes[case].ratio > slow]
        if not unsure:
            break
    return changes
