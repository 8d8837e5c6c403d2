"""How far a command has got. The work writes it here, and whoever shows it reads it."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


class Stopwatch:
    """Counts the wall time during which anyone at all is busy with something."""

    def __init__(self) -> None:
        self._busy: set[object] = set()
        self._total, self._since = 0.0, 0.0
        # Re-entrant, since Ctrl-C can leave it taken, and the clean-up then takes it again.
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        """The time so far."""
        with self._lock:
            return self._total + (time.monotonic() - self._since if self._busy else 0.0)

    def mark(self, who: object, is_busy: bool) -> None:
        """Note whether someone is busy from now on."""
        with self._lock:
            now = time.monotonic()
            self._total += now - self._since if self._busy else 0.0
            self._since = now
            (self._busy.add if is_busy else self._busy.discard)(who)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count the time of a block."""
        self.mark(who := object(), True)
        try:
            yield
        finally:
            self.mark(who, False)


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
    one_off
        The time of what is done only once, and so costs no budget: compiling and installing.
    """

    def __init__(self, note: Callable[[str], None] = lambda _: None) -> None:
        self.note, self.share, self.doing, self.leader = note, 0.0, "", ""
        self.compiling: set[object] = set()
        self.one_off = Stopwatch()
        self._span = 0.0, 1.0

    def mark_compiling(self, who: object, is_compiling: bool, is_one_off: bool = True) -> None:
        """Note whether someone compiles from now on."""
        (self.compiling.add if is_compiling else self.compiling.discard)(who)
        self.one_off.mark(who, is_compiling and is_one_off)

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
