"""Finding the commit that made a solver slower, heavier, wrong or unsolved."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from sqrtbench.gate.bisection.commits import Builds, describe, line_between, parents_of
from sqrtbench.gate.bisection.search import Step, search
from sqrtbench.gate.bisection.symptom import Symptom, find_symptom, overall
from sqrtbench.gate.comparison import OVERALL, Finding, Trial, compare
from sqrtbench.gate.git import ask, repository, resolve, shallow_hint
from sqrtbench.harness.errors import InputError

_WORDS = {True: "bad", False: "good", None: "skipped"}


@dataclass(frozen=True)
class Outcome:
    """What a bisection found; docs/bisect.md describes the fields."""

    solver: str
    summary: str
    commit: str | None = None
    parent: str | None = None
    verdict: str | None = None
    candidates: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def bisect(
    good: str, bad: str, solver: str, install: str | None, trial: Trial, folder: Path
) -> Outcome:
    """Return the commit between two refs that brought a regression, building in ``folder``.

    Raises
    ------
    InputError
        If an end cannot be run, or the measurements do not single out a commit.
    """
    line = _line(good, bad, trial)
    trial.progress.note(f"Commits to search: {len(line) - 1}. Comparing the two ends.")
    builds = Builds(solver, line[-1], folder, install)
    if builds.source(line[0]) is None:
        raise InputError(
            f"{good} cannot be the good end, as the solver does not run there. Choose a later "
            f"commit, or say how to build it with --install. {builds.skipped[line[0]]}"
        )
    # The ends run on every case, so they take about as long as two other comparisons.
    share = 1 / (3 + math.ceil(math.log2(max(len(line) - 1, 1))))
    with trial.progress.part(0, 2 * share):
        symptom, findings = _compare_ends(line[0], line[-1], builds, trial)
    if symptom is None:
        times = "".join(f" ({f.verdict}: {f.detail})" for f in findings if f.case == OVERALL)
        summary = f"Nothing to find: {builds.name} is no worse at {bad} than at {good}{times}."
        return Outcome(builds.name, summary, findings=findings)

    trial.progress.note(f"{builds.name} is {symptom.verdict} at {bad}.")
    tester = _Tester(builds, symptom, trial, share)
    step = search(line, tester)
    if not step.is_confirmed:
        raise InputError(
            f"Cannot tell: {builds.name} is {symptom.verdict} at {bad}, and the search led to "
            f"{describe(step.bad)}, but that is not surely worse than {step.good[:10]}. The loss "
            f"may be spread over many commits (see `sqrtbench track`), or the machine too noisy."
        )
    while inner := _search_merged(step, tester):
        step = inner
    summary = f"{describe(step.bad)} made {builds.name} {symptom.verdict}."
    if step.skipped:
        summary = (
            f"One of the {len(step.skipped) + 1} commits from {describe(step.skipped[0])} to "
            f"{describe(step.bad)} made {builds.name} {symptom.verdict}. The answer is a range, "
            f"as only the last of them can be tested."
        )
    return Outcome(
        builds.name,
        summary,
        step.bad,
        step.good,
        symptom.verdict,
        [*step.skipped, step.bad],
        builds.skipped,
        tester.evidence[step.bad],
    )


def _line(good: str, bad: str, trial: Trial) -> list[str]:
    repository()
    start, end = resolve(good), resolve(bad)
    fork = ask("merge-base", start, end)
    if fork is None:
        raise InputError(f"{good} and {bad} have no commit in common. {shallow_hint()}".strip())
    if fork == end != start:
        raise InputError(f"{bad} comes before {good}. Name the older, good commit first.")
    if fork != start:
        trial.progress.note(
            f"{bad} does not descend from {good}, so the good end is {describe(fork)}."
        )
    return line_between(fork, end)


def _compare(base: str, new: str, builds: Builds, trial: Trial) -> list[Finding]:
    """Return the findings on two commits; none if either cannot be run."""
    before, after = builds.source(base), builds.source(new)
    return compare(builds.name, before, after, trial) if before and after else []


def _on(cases: list[str], trial: Trial) -> Trial:
    return replace(trial, cases={case: trial.cases[case] for case in cases})


def _compare_ends(
    good: str, bad: str, builds: Builds, trial: Trial
) -> tuple[Symptom | None, list[Finding]]:
    if good == bad:
        return None, []
    for _ in range(2):
        findings = _compare(good, bad, builds, trial)
        if crashes := [f.case for f in findings if f.verdict == "wrong" and f.case != OVERALL]:
            # A crash counts as wrong whatever the base does, but an old one is no regression.
            alone = _compare(good, good, builds, _on(crashes, trial))
            if old := {
                f.case: f.detail for f in alone if f.verdict == "wrong" and f.case in crashes
            }:
                if len(old) == len(trial.cases):
                    why = next(iter(old.values()))
                    raise InputError(f"{builds.name} is wrong at the good end too: {why}")
                rest = [case for case in trial.cases if case not in old]
                return _compare_ends(good, bad, builds, _on(rest, trial))
        if all(finding.verdict == "skipped" for finding in findings):
            raise InputError(f"{builds.name} solves no case of the suite at either end.")
        if symptom := find_symptom(findings, trial.threshold):
            return replace(symptom, cases=symptom.cases or list(trial.cases)), findings
        change = overall(findings)
        if change is None or change.ratio <= 1 + trial.threshold:
            return None, findings
    raise InputError(
        "Cannot tell: the bad end looks slower, but noise leaves that undecided. Raise --budget, "
        "or use a quieter machine."
    )


class _Tester:
    """The search's oracle: it compares commits on the cases that show a symptom."""

    def __init__(self, builds: Builds, symptom: Symptom, trial: Trial, share: float) -> None:
        self.builds, self.symptom, self.trial = builds, symptom, _on(symptom.cases, trial)
        self.evidence: dict[str, list[Finding]] = {}
        self._share = share

    def _compare(self, base: str, commit: str, threshold: float) -> list[Finding]:
        # A mistake or a merge adds comparisons, so some of the way is always kept for them.
        done = (progress := self.trial.progress).share
        with progress.part(done, done + min(self._share, 0.8 * (1 - done))):
            return _compare(base, commit, self.builds, replace(self.trial, threshold=threshold))

    def shows(self, base: str, commit: str) -> bool | None:
        findings = self._compare(base, commit, self.symptom.threshold)
        verdict = self.symptom.is_in(findings) if findings else None
        if verdict is None and findings:
            self.builds.skipped[commit] = f"{findings[0].verdict}: {findings[0].detail}"
        why = f": {self.builds.skipped[commit].splitlines()[0]}" if verdict is None else ""
        self.trial.progress.note(f"{describe(commit)} is {_WORDS[verdict]}{why}")
        return verdict

    def confirms(self, parent: str, commit: str) -> bool:
        self.trial.progress.note(f"Confirming {commit[:10]} against {parent[:10]}.")
        threshold = self.symptom.threshold
        if self.symptom.verdict == "slower":
            # The commit may have brought only a part of the loss.
            threshold = min(threshold, max(threshold / 2, self.trial.threshold))
        findings = self._compare(parent, commit, threshold)
        self.evidence[commit] = findings
        return self.symptom.is_surely_in(findings, threshold)


def _search_merged(step: Step, tester: _Tester) -> Step | None:
    """Return the step in a branch that was merged at this step, if the regression is from there."""
    for previous, merge in zip([step.good, *step.skipped], [*step.skipped, step.bad], strict=True):
        for tip in parents_of(merge):
            # The branch is judged against its own start, as it lacks what came after that.
            fork = ask("merge-base", previous, tip)
            if fork is None or fork == tip:
                continue
            line = line_between(fork, tip)
            while len(line) > 1 and tester.builds.source(line[0]) is None:
                line.pop(0)
            while len(line) > 1 and (verdict := tester.shows(line[0], line[-1])) is None:
                line.pop()
            if len(line) > 1 and verdict and (inner := search(line, tester)).is_confirmed:
                return inner
    return None
