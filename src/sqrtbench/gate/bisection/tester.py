"""Judging the commits that the search asks about."""

from dataclasses import replace

from sqrtbench.gate.bisection.commits import describe
from sqrtbench.gate.bisection.comparer import Comparer
from sqrtbench.gate.bisection.symptom import Symptom
from sqrtbench.gate.findings import Finding
from sqrtbench.gate.trial import Trial

_WORDS = {True: "bad", False: "good", None: "skipped"}


class Tester:
    """The search's oracle: it compares commits on the cases that show a symptom."""

    def __init__(self, comparer: Comparer, symptom: Symptom, trial: Trial, share: float) -> None:
        self.builds, self.symptom, self.trial = comparer.builds, symptom, trial.on(symptom.cases)
        self.evidence: dict[str, list[Finding]] = {}
        self._comparer, self._share = comparer, share
        self.left: list[str] = []

    def _compare(self, base: str, commit: str, threshold: float, anew: bool) -> list[Finding]:
        # A mistake or a merge adds comparisons, so some of the way is always kept for them.
        done = (progress := self.trial.progress).share
        trial = replace(self.trial, threshold=threshold)
        with progress.part(done, done + min(self._share, 0.8 * (1 - done))):
            return self._comparer.compare(base, commit, trial, anew)

    def narrowed(self, commits: list[str]) -> None:
        """Keep the part of the line that is not ruled out."""
        self.left = commits

    def shows(self, base: str, commit: str) -> bool | None:
        """Return whether a commit shows the symptom; None if it cannot be tested."""
        # A process that has done more may hold more memory.
        anew = self.symptom.verdict == "heavier"
        findings = self._compare(base, commit, self.symptom.threshold, anew)
        verdict = self.symptom.is_in(findings) if findings else None
        if verdict is None and findings:
            self.builds.skipped[commit] = f"{findings[0].verdict}: {findings[0].detail}"
        why = f": {self.builds.skipped[commit].splitlines()[0]}" if verdict is None else ""
        self.trial.progress.note(f"{describe(commit)} is {_WORDS[verdict]}{why}")
        return verdict

    def confirms(self, parent: str, commit: str) -> bool:
        """Return whether a commit is surely worse than its parent, in new processes."""
        self.trial.progress.note(f"Confirming {commit[:10]} against {parent[:10]}.")
        threshold = self.symptom.threshold
        if self.symptom.verdict == "slower":
            # The commit may have brought only a part of the loss.
            threshold = min(threshold, max(threshold / 2, self.trial.threshold))
        findings = self._compare(parent, commit, threshold, anew=True)
        self.evidence[commit] = findings
        return self.symptom.is_surely_in(findings, threshold)
