"""How much work is left, if the gap goes on shrinking as it lately has."""

import math
from bisect import bisect_right

# The work is counted to this gap, and for at least this many more digits.
_LIKELY_TOLERANCE, _FEWEST_DIGITS = 1e-7, 1.5
# A rate is not read from fewer points than this.
_FEWEST_POINTS = 12


class Forecast:
    """The least gap so far, against the work done."""

    def __init__(self) -> None:
        self.works: list[float] = []
        self.gaps: list[float] = []

    def note(self, work: float, gap: float) -> None:
        """Add a point."""
        self.works.append(work)
        self.gaps.append(min(gap, self.gaps[-1]) if self.gaps else gap)

    def left(self) -> float:
        """Return the work left, at the rate of the latter half; 0 if it is too soon to tell."""
        if len(self.works) < _FEWEST_POINTS:
            return 0.0
        half = bisect_right(self.works, (self.works[0] + self.works[-1]) / 2) - 1
        gained = math.log10(self.gaps[half] / self.gaps[-1])
        wanted = max(math.log10(self.gaps[-1] / _LIKELY_TOLERANCE), _FEWEST_DIGITS)
        return (self.works[-1] - self.works[half]) * wanted / gained if gained else math.inf
