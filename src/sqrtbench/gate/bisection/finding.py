"""Finding the commit that made a solver slower, heavier, wrong or unsolved."""

import math
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from sqrtbench.core.names import counted
from sqrtbench.gate.bisection.commits import Builds, describe, line_between, parents_of
from sqrtbench.gate.bisection.comparer import Comparer
from sqrtbench.gate.bisection.journal import Journal
from sqrtbench.gate.bisection.search import Step, search
from sqrtbench.gate.bisection.symptom import Symptom, find_symptom, overall
from sqrtbench.gate.bisection.tester import Tester
from sqrtbench.gate.findings import OVERALL, Finding
from sqrtbench.gate.git import ask, repository, resolve, shallow_hint
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.fingerprint import content_hash
from sqrtbench.harness.machine import speed_variables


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


class Interrupted(KeyboardInterrupt):
    """A bisection was interrupted, with this part of its line of commits still to search."""

    def __init__(self, left: list[str]) -> None:
        super().__init__(
            f"{counted(len(left) - 1, 'commit')} left to search: after {describe(left[0])}, up to "
            f"{describe(left[-1])}."
        )


def bisect(
    good: str, bad: str, solver: str, install: str | None, trial: Trial, folder: Path
) -> Outcome:
    """Return the commit between two refs that brought a regression, building in ``folder``.

    Raises
    ------
    InputError
        If an end cannot be run, or the measurements do not single out a commit.
    Interrupted
        In place of a `KeyboardInterrupt`. The same call then goes on from there.
    """
    line = _line(good, bad, trial)
    with _interruptible(lambda: line):
        builds = Builds(solver, line[-1], folder, install)
        journal = _journal(line, builds, install, trial)
        if journal.n_stored:
            kept = counted(journal.n_stored, "comparison")
            trial.progress.note(f"Going on from an interrupted search, with its {kept}.")
        with Comparer(builds, journal) as comparer:
            return _search(good, bad, line, comparer, trial)


@contextmanager
def _interruptible(left: Callable[[], list[str]]) -> Iterator[None]:
    try:
        yield
    except Interrupted:
        raise
    except KeyboardInterrupt:
        raise Interrupted(left()) from None


def _journal(line: list[str], builds: Builds, install: str | None, trial: Trial) -> Journal:
    source = builds.source(line[-1])
    assert source is not None
    # The plugin may be the working tree's, which no commit names.
    solver = builds.name, content_hash(source.file), install
    cases = {name: shared.key for name, shared in trial.cases.items()}
    limits = trial.time_limit, trial.threshold, trial.memory_threshold, trial.budget
    machine = platform.node(), sys.executable, speed_variables()
    return Journal(repository(), line, solver, cases, limits, machine)


def _search(good: str, bad: str, line: list[str], comparer: Comparer, trial: Trial) -> Outcome:
    builds = comparer.builds
    trial.progress.note(f"Commits to search: {len(line) - 1}. Comparing the two ends.")
    if builds.source(line[0]) is None:
        raise InputError(
            f"{good} cannot be the good end, as the solver does not run there. Choose a later "
            f"commit, or say how to build it with --install. {builds.skipped[line[0]]}"
        )
    # The ends run on every case, so they take about as long as two other comparisons.
    share = 1 / (3 + math.ceil(math.log2(max(len(line) - 1, 1))))
    with trial.progress.part(0, 2 * share):
        symptom, findings = _compare_ends(line[0], line[-1], comparer, trial)
    if symptom is None:
        times = "".join(f" ({f.verdict}: {f.detail})" for f in findings if f.case == OVERALL)
        summary = f"Nothing to find: {builds.name} is no worse at {bad} than at {good}{times}."
        return Outcome(builds.name, summary, findings=findings)

    trial.progress.note(f"{builds.name} is {symptom.verdict} at {bad}.")
    tester = Tester(comparer, symptom, trial, share)
    with _interruptible(lambda: tester.left or line):
        step = search(line, tester)
        while step.is_confirmed and (inner := _search_merged(step, tester)):
            step = inner
    if not step.is_confirmed:
        raise InputError(
            f"Cannot tell: {builds.name} is {symptom.verdict} at {bad}, and the search led to "
            f"{describe(step.bad)}, but that is not surely worse than {step.good[:10]}. The loss "
            f"may be spread over many commits (see `sqrtbench track`), or the machine too noisy."
        )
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


def _compare_ends(
    good: str, bad: str, comparer: Comparer, trial: Trial
) -> tuple[Symptom | None, list[Finding]]:
    if good == bad:
        return None, []
    name = comparer.builds.name
    for _ in range(2):
        findings = comparer.compare(good, bad, trial, anew=True)
        if crashes := [f.case for f in findings if f.verdict == "wrong" and f.case != OVERALL]:
            # A crash counts as wrong whatever the base does, but an old one is no regression.
            alone = comparer.compare(good, good, trial.on(crashes))
            if old := {
                f.case: f.detail for f in alone if f.verdict == "wrong" and f.case in crashes
            }:
                if len(old) == len(trial.cases):
                    why = next(iter(old.values()))
                    raise InputError(f"{name} is wrong at the good end too: {why}")
                rest = [case for case in trial.cases if case not in old]
                return _compare_ends(good, bad, comparer, trial.on(rest))
        if all(finding.verdict == "skipped" for finding in findings):
            raise InputError(f"{name} solves no case of the suite at either end.")
        if symptom := find_symptom(findings, trial.threshold):
            return replace(symptom, cases=symptom.cases or list(trial.cases)), findings
        change = overall(findings)
        if change is None or change.ratio <= 1 + trial.threshold:
            return None, findings
    raise InputError(
        "Cannot tell: the bad end looks slower, but noise leaves that undecided. Raise --budget, "
        "or use a quieter machine."
    )


def _search_merged(step: Step, tester: Tester) -> Step | None:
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
