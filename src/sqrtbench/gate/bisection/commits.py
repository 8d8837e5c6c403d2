"""The commits of a bisection: their order, and one solver built at each."""

from pathlib import Path

from sqrtbench.gate.git import git
from sqrtbench.gate.sides.side import Side, open_side
from sqrtbench.harness.environments.virtual import BuildError
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.source import Source


def line_between(start: str, end: str) -> list[str]:
    """Return a line of descent from one commit to another, by first parents where it can."""
    rows = git("rev-list", "--parents", "--ancestry-path", f"{start}..{end}", "--").splitlines()
    parents = {commit: rest for commit, *rest in map(str.split, rows)}
    line = [end]
    while line[-1] != start:
        line.append(next(p for p in parents[line[-1]] if p in parents or p == start))
    return line[::-1]


def parents_of(commit: str) -> list[str]:
    """Return a commit's parents."""
    return git("rev-parse", f"{commit}^@").split()


def describe(commit: str) -> str:
    """Return a commit's short hash and subject."""
    subject = git("log", "-1", "--no-show-signature", "--format=%s", commit, "--")
    return f"{commit[:10]} ({subject})"


class Builds:
    """One solver at any commit, each built once in ``folder``.

    A commit that lacks the plugin borrows that of ``bad``, or else the working tree's.

    Attributes
    ----------
    name
        The solver's name.
    skipped
        Why each commit that cannot be tested cannot.
    """

    def __init__(self, solver: str, bad: str, folder: Path, install: str | None) -> None:
        self._folder, self._install = folder, install
        self._lender = self._open(bad)
        found = self._lender.solvers([solver])
        if not found:
            raise InputError(
                f"{bad[:10]} has no solver {solver!r}. Name your plugin's file with -s."
            )
        self.name, source = next(iter(found.items()))
        self._lender.require_import(source)
        place = self._lender.place(source.file)
        self._file = self._lender.origin / place if place and self._lender.origin else source.file
        self._sources = {bad: source}
        self.skipped: dict[str, str] = {}

    def source(self, commit: str) -> Source | None:
        """Return the solver at a commit, or None if that does not build or import."""
        if commit not in self._sources and commit not in self.skipped:
            try:
                self._sources[commit] = self._build(commit)
            except BuildError as error:
                self.skipped[commit] = str(error)
        return self._sources.get(commit)

    def _build(self, commit: str) -> Source:
        side = self._open(commit)
        # A benchmark's solver may have moved to another file.
        moved = side.solvers([self.name]) if self._file.parent.name == "solvers" else {}
        source = next(iter(moved.values()), None) or side.solver_at(self._file, self._lender)
        if source is None:
            raise BuildError(f"{self._file} is gone")
        if why := side.import_failure(source):
            raise BuildError(why)
        return source

    def _open(self, commit: str) -> Side:
        return open_side(commit, self._folder / commit, self._install)
