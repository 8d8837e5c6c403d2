"""Finding where a regression starts in a line of commits, by tests that sometimes err."""

from dataclasses import dataclass
from typing import Protocol

_MOST_SEARCHES = 4


class Oracle(Protocol):
    """Judges commits. Each call is a new measurement."""

    def shows(self, base: str, commit: str) -> bool | None:
        """Return whether a commit has the regression against a base; None if it is untestable."""

    def confirms(self, parent: str, commit: str) -> bool:
        """Return whether a commit is surely worse than its parent."""

    def narrowed(self, commits: list[str]) -> None:
        """Take note that the regression is in one of these commits, the first aside."""


@dataclass(frozen=True)
class Step:
    """The last good commit and the first bad one, with any untestable ones between them."""

    good: str
    bad: str
    skipped: list[str]
    is_confirmed: bool


def search(line: list[str], oracle: Oracle) -> Step:
    """Return the step at which a line of commits, good at its start and bad at its end, turns."""
    verdicts: dict[int, bool | None] = {}
    for _ in range(_MOST_SEARCHES):
        good, bad = _narrow(line, verdicts, oracle)
        is_confirmed = oracle.confirms(line[good], line[bad])
        if is_confirmed:
            break
        # A search closes in on its own mistake, so the other verdicts can stay.
        verdicts.pop(good, None)
        verdicts.pop(bad, None)
    return Step(line[good], line[bad], line[good + 1 : bad], is_confirmed)


def _narrow(line: list[str], verdicts: dict[int, bool | None], oracle: Oracle) -> tuple[int, int]:
    while True:
        bad = min((at for at, verdict in verdicts.items() if verdict), default=len(line) - 1)
        good = max((at for at in range(bad) if verdicts.get(at) is not None), default=0)
        oracle.narrowed(line[good : bad + 1])
        untried = [at for at in range(good + 1, bad) if at not in verdicts]
        if not untried:
            return good, bad
        middle = untried[len(untried) // 2]
        verdicts[middle] = oracle.shows(line[0], line[middle])
