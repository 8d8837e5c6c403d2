"""Finding the rows of a table that sum or average others, by their numbers alone.

A row is compared with the sums and the means of the rows that it might stand for. Each column that
agrees counts for as much as that was unlikely, so zeros, ties and small whole numbers prove little.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.types import Array, Indices

# So many columns are looked at. A long table gets fewer, since its sums are stronger evidence.
_FEWEST_COLUMNS, _MOST_COLUMNS, _MOST_CELLS = 4, 24, 100_000
# At most so many rows are compared at a time.
_MOST_ROWS = 8192
# The odds against chance that are asked for, beyond the number of rows that were tried.
_ODDS = 1e3
# A total may have a ratio or a code in some columns, each of which divides the odds by this.
_DISSENT = 5.0
# A total of subtotals spans at most this many, unless it spans all.
_MOST_GROUPS = 100
# One short run may add up by chance in a table of multiples, such as 1, 2, 3.
_LONG_RUN = 5
# Subtotals go on to the end of a table, but for this many rows.
_LEFT_OVER = 2
_MOST_DECIMALS, _ROUNDING = 10, 1e-7


class _Tally(NamedTuple):
    """Of each column of some rows: the count of its numbers, their sum and their squares'."""

    counts: Array
    sums: Array
    squares: Array


def find_totals(values: Array, target: int, by_sums_alone: bool = False) -> Indices:
    """Return the rows that are totals, subtotals or means of others.

    ``values`` is NaN where a cell holds no number. ``target`` is the response's column.
    With ``by_sums_alone``, a mean counts for nothing, and nor does a sum of zero, which is one too.
    """
    is_number = np.isfinite(values)
    others = (is_number.sum(axis=0) > 2).nonzero()[0]
    others = others[others != target]
    most = max(min(_MOST_CELLS // len(values), _MOST_COLUMNS), _FEWEST_COLUMNS)
    chosen = [target, *others[:: len(others) // most + 1]]
    rows = np.flatnonzero(is_number[:, chosen].any(axis=1))
    if len(rows) < 4 or is_number[:, target].sum() < 3:
        return rows[:0]
    cells = np.where(is_number[:, chosen], values[:, chosen], np.nan)[rows]
    with np.errstate(all="ignore"):
        table = _Table(cells, by_sums_alone)
        found: list[int] = []
        everything = np.arange(len(rows))
        # Subtotals follow their groups or head them, and a grand total may stand at the other end.
        for order in (everything, everything[::-1], everything[1:], everything[-2::-1]):
            found = found or table.after_their_groups(order)
        left = np.setdiff1d(everything, found)
        found += table.gathered_at_the_end(left) or table.of_all_others(left)
    return rows[np.unique(np.array(found, int))]


class _Table:
    """Numbers with the response first, and how finely and how widely each column varies."""

    def __init__(self, cells: Array, by_sums_alone: bool) -> None:
        self.by_sums_alone = by_sums_alone
        self.cells, self.least = cells, math.log(_ODDS * len(cells))
        self.ranked = np.sort(cells, axis=0)
        self.centres = np.nanmedian(cells, axis=0)
        self.spreads = np.nanmedian(np.abs(cells - self.centres), axis=0) * 3
        # A column's step is that of most of its cells: a mean may have more digits, or fewer.
        self.steps = np.nanquantile(_steps(cells[:_MOST_ROWS]), 0.3, axis=0, method="lower")

    def after_their_groups(self, order: Indices, may_average: bool = True) -> list[int]:
        """Return the rows that stand for the run before them, and the totals that follow those."""
        found: list[int] = []
        groups, start, longest = list[Array](), 0, 0
        above = np.zeros((3, self.cells.shape[1]))
        while start < len(order):
            # The subtotal of a group of one is its twin, which shows only by what comes after.
            twins = start
            while twins + 1 < len(order) and self._are_twins(order[twins], order[twins + 1]):
                twins += 2
            first, end = start, self._end_of_run(order, start, may_average)
            if end is None and twins > start:
                first, end = twins, self._end_of_run(order, twins, may_average)
            lone = self._parts(order[start:twins:2]).sum(axis=1)
            if end is not None:
                found += [*order[start + 1 : first : 2], order[end]]
                groups.append(self._parts(order[first:end]).sum(axis=1) + lone * (first > start))
                start, longest, above = end + 1, max(longest, end - first), above + groups[-1]
            elif groups and twins < len(order) and self._is_total(order[twins], above + lone):
                return [*found, *order[start + 1 : twins : 2], order[twins]]
            else:
                break
            spans = np.cumsum(groups[: -_MOST_GROUPS - 1 : -1], axis=0)
            while start < len(order) and (
                self._is_total(order[start], *spans, above)
                or (len(order) - start < _LONG_RUN * 2 and self._closes(order[: start + 1], found))
            ):
                found.append(order[start])
                start += 1
        if len(found) > 1 and start + _LEFT_OVER >= len(order):
            return found
        # A row of a slow series may be the mean of those before it, so a stray mean is no proof.
        if found and may_average:
            return self.after_their_groups(order, False)
        return found if longest >= _LONG_RUN else []

    def gathered_at_the_end(self, rows: Indices) -> list[int]:
        """Return the last few rows if, but for a grand total, they add up to all the others."""
        whole = self._parts(rows).sum(axis=1)
        for end in (len(rows), len(rows) - 1):
            last = self._parts(rows[end:]).sum(axis=1)
            tails = self._parts(rows[:end][::-1][: min(end // 3, _MOST_GROUPS)]).cumsum(axis=1)
            claimed = np.where(tails[0] > 0, tails[1], np.nan)[1:]
            odds = self._odds(claimed, _Tally(*(whole - last)[:, None] - tails[:, 1:]), False)
            if (odds > self.least).any():
                first = end - int(odds.argmax()) - 2
                above = self._parts(rows[:first]).sum(axis=1)
                if end == len(rows) or self._is_total(rows[-1], above):
                    return list(rows[first:])
        return []

    def of_all_others(self, rows: Indices) -> list[int]:
        """Return the row that sums all the others, or that averages them from either end."""
        whole, ends = self._parts(rows).sum(axis=1, keepdims=True), rows[[-1, 0]]
        odds = self._odds(self.cells[ends], _Tally(*whole - self._parts(ends)))
        if odds.max() > math.log(_ODDS * len(ends)):
            return [ends[odds.argmax()]]
        # Sorting may move a sum anywhere. But the middle of an even series is a mean by nature.
        for first in range(0, len(rows), _MOST_ROWS):
            some = rows[first : first + _MOST_ROWS]
            odds = self._odds(self.cells[some], _Tally(*whole - self._parts(some)), False)
            if odds.max() > self.least:
                return [some[odds.argmax()]]
        return []

    def _end_of_run(self, order: Indices, start: int, may_average: bool) -> int | None:
        """Return the first place whose row stands for all those from ``start`` up to it."""
        size, before = 32, np.zeros((3, 1, self.cells.shape[1]))
        while start + 1 < len(order):
            some = order[start : start + size + 1]
            tallies = before + self._parts(some[:-1]).cumsum(axis=1)
            is_total = self._odds(self.cells[some[1:]], _Tally(*tallies), may_average) > self.least
            if is_total.any():
                return start + 1 + int(is_total.argmax())
            start, size, before = start + size, min(2 * size, _MOST_ROWS), tallies[:, -1:]
        return None

    def _closes(self, rows: Indices, found: list[int]) -> bool:
        """Return whether the last row counts subtotals in, or is another statistic of the rest."""
        row, plain = rows[-1], self.cells[np.setdiff1d(rows[:-1], found)]
        wrong = (self._parts(np.array(some)).sum(axis=1) for some in (rows[:-1], found))
        if self._is_total(row, *wrong):
            return True
        plain = np.ma.masked_invalid(plain)
        statistics = [plain.std(0), plain.std(0, ddof=1), plain.min(0), plain.max(0)]
        expected = np.ma.array([*statistics, np.ma.median(plain, 0)]).filled(np.nan)
        claimed = self.cells[row]
        agrees = np.abs(claimed - expected) <= np.fmin(_steps(claimed), self.steps) * 0.51
        return bool(
            (agrees | np.isnan(claimed)).all(axis=1).any() and np.isfinite(claimed).sum() > 1
        )

    def _is_total(self, row: int, *tallies: Array) -> bool:
        tally = _Tally(*np.stack(tallies, axis=1))
        return bool(self._odds(self.cells[[row] * len(tallies)], tally).max() > self.least)

    def _are_twins(self, row: int, other: int) -> bool:
        first, second = self.cells[row], self.cells[other]
        return bool((first == second).any() and not (np.abs(first - second) > 0).any())

    def _parts(self, rows: Indices) -> Array:
        """Return what each row adds to the three parts of a tally."""
        is_number = np.isfinite(cells := self.cells[rows])
        cells = np.where(is_number, cells, 0.0)
        return np.array([is_number, cells, cells**2])

    def _odds(self, claimed: Array, tally: _Tally, may_average: bool = True) -> Array:
        """Return the log odds, against chance, that each row of numbers stands for its tally."""
        means, slack = tally.sums / tally.counts, _ROUNDING * np.abs(claimed)
        off_sum, off_mean = np.abs(claimed - tally.sums), np.abs(claimed - means)
        # The cells may have been rounded after they were added up.
        is_sum = off_sum <= self.steps * (0.5 + np.sqrt(tally.counts) * 0.75) + slack
        is_mean = (off_mean <= np.maximum(self.steps, 0.5) + slack) & may_average
        is_given = np.isfinite(claimed) & (tally.counts > 1)
        odds = np.full(len(claimed), -np.inf)
        rows = (2 * ((is_sum | is_mean) & is_given).sum(axis=1) > is_given.sum(axis=1)).nonzero()[0]
        if not len(rows):
            return odds
        claimed, means, is_given = claimed[rows], means[rows], is_given[rows]
        counts, sums, squares = (part[rows] for part in tally)
        own_steps, off_mean = _steps(claimed), off_mean[rows]
        is_mean = is_mean[rows] & (
            off_mean <= own_steps / 2 + self.steps / 2 / counts + slack[rows]
        )
        # The centre of a designed experiment has the mean settings, but not the mean response.
        is_sum, is_mean = is_sum[rows], is_mean & (is_mean | is_sum[rows] | ~is_given)[:, :1]
        # A sum of one number, or a mean of equal ones, is only a repeated value.
        adds_up = is_sum & (np.abs(squares - sums**2) > _ROUNDING * squares)
        varies = squares / counts - means**2 > 1e-12 * means**2
        if self.by_sums_alone:
            adds_up, varies = adds_up & (claimed != 0), np.zeros_like(varies)
        width = np.maximum(self.spreads, np.abs(claimed - self.centres))
        of_sum = np.where(adds_up, np.maximum(self.steps, 2 * off_sum[rows]) / width, 1.0)
        near = np.minimum(width, 3 * np.sqrt(np.abs(squares / counts - means**2)))
        of_mean = np.where(is_mean & varies, np.fmin(own_steps, self.steps * 10) / near, 1.0)
        chances = np.maximum(np.minimum(of_sum, of_mean), self._shares_alike(claimed))
        gains = np.fmax(-np.log(2 * chances), 0.0)
        gains = np.where(is_sum | is_mean, gains, -math.log(_DISSENT)) * is_given
        is_most = 2 * ((is_sum | is_mean) & is_given).sum(axis=1) > is_given.sum(axis=1)
        odds[rows] = np.where(is_most, gains.sum(axis=1), -np.inf)
        return odds

    def _shares_alike(self, claimed: Array) -> Array:
        """Return the share of each column that holds these very numbers, beyond two cells."""
        counts = [
            column.searchsorted(values, "right") - column.searchsorted(values)
            for column, values in zip(self.ranked.T, claimed.T, strict=True)
        ]
        return np.where(np.transpose(counts) > 2, np.transpose(counts) / len(self.cells), 0.0)


def _steps(numbers: Array) -> Array:
    """Return the unit of each number's last decimal."""
    steps = np.where(np.isnan(numbers), np.nan, 10.0**-_MOST_DECIMALS)
    for decimals in range(_MOST_DECIMALS, -1, -1):
        steps[np.abs(numbers.round(decimals) - numbers) <= 1e-14 * np.abs(numbers)] = (
            10.0**-decimals
        )
    return steps
