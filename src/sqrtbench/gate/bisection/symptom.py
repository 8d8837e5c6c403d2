"""What went wrong between two commits, and whether a comparison shows the same."""

import math
from dataclasses import dataclass
from statistics import fmean

from sqrtbench.gate.decision import Change
from sqrtbench.gate.findings import FAILURES, OVERALL, Finding

_MOST_CASES = 3
# When time is not in question any time will do, and so wide a threshold is decided at once.
_ANY_TIME = 1000.0


@dataclass(frozen=True)
class Symptom:
    """A failing verdict, the cases that show it best, and the threshold between good and bad."""

    verdict: str
    cases: list[str]
    threshold: float = _ANY_TIME

    def is_in(self, findings: list[Finding]) -> bool | None:
        """Return whether findings show it, or None if a graver fault hides it."""
        verdicts = {finding.verdict for finding in findings}
        if self.verdict != "slower" and self.verdict in verdicts:
            return True
        # A side that answers wrongly is neither timed nor weighed.
        if verdicts & {"wrong", "unsolved"} and self.verdict != "wrong":
            return None
        if self.verdict != "slower":
            return False
        # The threshold is halfway, so even an unsure estimate is more likely right than not.
        change = overall(findings)
        return change.ratio > 1 + self.threshold if change else None

    def is_surely_in(self, findings: list[Finding], threshold: float) -> bool:
        """Return whether findings, which were judged by ``threshold``, leave no doubt of it."""
        if any(finding.verdict == self.verdict for finding in findings):
            return True
        change = overall(findings)
        return bool(change and self.is_in(findings) and change.low > 1 + threshold)


def find_symptom(findings: list[Finding], threshold: float) -> Symptom | None:
    """Return the gravest regression among the findings of a comparison, if there is one."""
    by_case = [finding for finding in findings if finding.case != OVERALL]
    verdicts, change = {finding.verdict for finding in findings}, overall(findings)
    if change and change.low > 1 + threshold:
        verdicts.add("slower")
    verdict = next((verdict for verdict in FAILURES if verdict in verdicts), None)
    if verdict is None:
        return None
    if verdict != "slower":
        cases = [finding.case for finding in by_case if finding.verdict == verdict]
        return Symptom(verdict, cases[:_MOST_CASES])
    changes = {finding.case: finding.change for finding in by_case if finding.change}
    clearest = sorted(changes, key=lambda case: -changes[case].low)[:_MOST_CASES]
    logs = {case: math.log(changes[case].ratio) for case in clearest}
    cases = [case for case in clearest if logs[case] >= max(logs.values()) / 2] or clearest
    half = math.expm1(fmean(logs[case] for case in cases) / 2)
    return Symptom("slower", cases, max(half, threshold / 2))


def overall(findings: list[Finding]) -> Change | None:
    """Return the change in time on all cases together, if they were timed."""
    return next(
        (finding.change for finding in findings if finding.change and finding.case == OVERALL), None
    )
