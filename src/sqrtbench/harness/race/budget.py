"""The wall time that a run may take, and the price of a solve, which says how much it gets."""

import math
import time

from sqrtbench.harness.progress import Progress

# A solve under this many seconds costs little more than asking for it and scoring it.
CHEAP = 0.01
# A solver within this factor of the best may be the reader's choice.
_CONTENDER = 2.0


class Budget:
    """Seconds of wall time from now on. They stand still while ``progress`` does one-off work."""

    def __init__(self, seconds: float = math.inf, progress: Progress | None = None) -> None:
        self.seconds, self._one_off = seconds, (progress or Progress()).one_off
        self._began = self._now()

    @property
    def spent(self) -> float:
        """The seconds that have gone."""
        return self._now() - self._began

    @property
    def left(self) -> float:
        """The seconds that remain; negative once it is overdrawn."""
        return self.seconds - self.spent

    def _now(self) -> float:
        return time.monotonic() - self._one_off.seconds


def price(seconds: float, best: float) -> float:
    """Return how dear a solve is, beside the best time on its case: 1 if cheap or a contender.

    The dearer a solve is, the less its exact time tells a reader and the more it costs. So its
    work is found less finely, and it gets fewer rounds.
    """
    return max(seconds / max(_CONTENDER * best, CHEAP), 1.0)
