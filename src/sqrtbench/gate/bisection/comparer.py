"""Comparing two commits, with no work done twice."""

from typing import Self

from sqrtbench.gate.bisection.commits import Builds
from sqrtbench.gate.bisection.journal import Journal
from sqrtbench.gate.comparison import compare
from sqrtbench.gate.findings import Finding
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.tracer import Tracer


class Comparer:
    """Compares commits, or replays a journal.

    One base is compared with many commits, so its process is kept, with all that it has compiled.
    As a context manager it leaves no process behind, and a journal only after an interruption.
    """

    def __init__(self, builds: Builds, journal: Journal) -> None:
        self.builds, self._journal = builds, journal
        self._kept: Tracer | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._release()
        if kind is None or not issubclass(kind, KeyboardInterrupt):
            self._journal.discard()

    def compare(self, base: str, new: str, trial: Trial, anew: bool = False) -> list[Finding]:
        """Return the findings on two commits; none if either cannot be run.

        With ``anew``, both run in processes that have had no part in an earlier comparison.
        """
        if replayed := self._journal.replay(base, new):
            findings, skipped = replayed
            self.builds.skipped.update(skipped)
            return findings
        before, after, findings = self.builds.source(base), self.builds.source(new), []
        if before and after:
            if anew:
                self._release()
            findings = compare(self.builds.name, self._tracer(before, trial), after, trial)
        self._journal.add(base, new, findings, self.builds.skipped)
        return findings

    def _tracer(self, source: Source, trial: Trial) -> Tracer:
        if self._kept is None or self._kept.worker.source is not source:
            self._release()
            self._kept = Tracer(Worker(source, progress=trial.progress))
        return self._kept

    def _release(self) -> None:
        if self._kept is not None:
            self._kept.worker.__exit__()
        self._kept = None
