"""How far a command has got. The work writes it here, and whoever shows it reads it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


class Progress:
    """The state of some work.

    Attributes
    ----------
    note
        Prints a line that stays.
    share
        How much of the work is done, roughly. It never falls.
    doing, leader
        What is going on, and the fastest solver so far; either may be empty.
    compiling
        Whatever is compiling now.
    """

    def __init__(self, note: Callable[[str], None] = lambda _: None) -> None:
        self.note, self.share, self.doing, self.leader = note, 0.0, "", ""
        self.compiling: set[object] = set()
        self._span = 0.0, 1.0

    def reach(self, share: float) -> None:
        """Note that this share of the current part is done."""
        self.share = max(self.share, self._place(share))

    @contextmanager
    def part(self, start: float, end: float) -> Iterator[None]:
        """Make a stretch of the current part the current part."""
        outer, self._span = self._span, (self._place(start), self._place(end))
        try:
            yield
            self.reach(1)
        finally:
            self._span = outer

    def steps(self, items: Collection[Item]) -> Iterator[Item]:
        """Yield each item, with an equal stretch of the current part as its own."""
        for place, item in enumerate(items):
            with self.part(place / len(items), (place + 1) / len(items)):
                yield item

    def _place(self, share: float) -> float:
        return self._span[0] + min(share, 1.0) * (self._span[1] - self._span[0])
