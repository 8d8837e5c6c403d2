"""The solvers in order of their time against the leader, as figures and as text."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array
from sqrtbench.evidence.intervals import half_width, means_without_each, share_interval
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.standings import Standings, all_standings, unshift
from sqrtbench.evidence.summary import HEAVIEST_CHARGE, format_bound, is_unfinished
from sqrtbench.harness.race.noise import noise_half_width

# Each column of a printed ranking, and its meaning in one sentence.
COLUMNS = {
    "Solved": "The cases on which it reached the tolerance. On each of the others it was stopped "
    "by the budget or a cutoff, or it failed, or the case does not apply to it.",
    "Mean time": "The geometric mean of its times, each shifted by 0.1 ms, if it solved all cases.",
    "Against the best": "Its mean time divided by the leader's, on the cases that apply to both. "
    "“Over” marks a lower bound: a stopped solve counts as the time that it ran, and a failed one "
    f"as the time limit (under a cutoff, as at most {HEAVIEST_CHARGE:,} times the best time).",
    "Worst case": "Its largest time on any one case, as a multiple of the best there.",
}
INTERVALS = (
    "The 95% intervals allow for the noise of timing and for the choice of datasets. With fewer "
    "than three datasets there are none."
)
NO_FIGURE = "–"
# The headings of the two ends of an interval.
ENDS = ("from", "to")
# An interval that spans this factor tells a reader nothing.
WIDEST_INTERVAL = 1000


@lru_cache(32)
def rank(field: Standings, leader: int | None = None) -> pd.DataFrame:
    """Rank solvers by the shifted geometric mean of their time to a tolerance.

    Parameters
    ----------
    field : Standings
        From `standings`.
    leader : int, optional
        The place of the solver that the ratios are to; by default the field's leader.

    Returns
    -------
    DataFrame
        One row per solver, in the order of ``ratio``, which is as `compare` gives it. So one that
        applies to only some cases may stand above the row that ``is_leader``. ``sign`` is ">" for a
        lower bound. ``solved``, ``stopped``, ``failed`` and ``skipped`` add up to ``cases``.
        ``share``, ``seconds`` and ``ratio`` each have a ``_low`` and a ``_high``, which are NaN
        under three datasets. ``seconds`` is NaN unless the solver solved every case.
    """
    leader = field.leader if leader is None else leader
    solved, pairs = field.solved.to_numpy(), compare(field)
    seconds = np.where(solved.all(axis=0), unshift(field.logs.mean(axis=0)), np.nan)
    without_each = np.log(unshift(means_without_each(field.logs, field.datasets)))
    reach = np.exp(np.hypot(half_width(without_each), noise_half_width(field.luck)))
    reach = np.where(reach**2 < WIDEST_INTERVAL, reach, np.nan)
    low, high = pairs.low[:, leader], pairs.high[:, leader]
    share_low, share_high = share_interval(solved, field.datasets)
    columns = {
        "solver": field.seconds.columns.to_numpy(),
        "is_leader": np.arange(len(seconds)) == leader,
        "solved": solved.sum(axis=0),
        "stopped": field.behind.sum(axis=0),
        "failed": field.failed.sum(axis=0),
        "skipped": field.skipped.sum(axis=0),
        "cases": np.full(len(seconds), len(solved)),
        "share": solved.mean(axis=0),
        "share_low": share_low,
        "share_high": share_high,
        "seconds": seconds,
        "seconds_low": seconds / reach,
        "seconds_high": seconds * reach,
        "ratio": pairs.ratio[:, leader],
        "ratio_low": low,
        "ratio_high": np.where(high < WIDEST_INTERVAL * low, high, np.nan),
        "sign": np.where(pairs.is_bound[:, leader], ">", ""),
        **_worst_cases(field),
    }
    order = row_order(field, leader)
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def _worst_cases(field: Standings) -> dict[str, Array]:
    counts = ~field.skipped & np.isfinite(field.best)[:, None]
    worst = np.where(counts, field.slowdowns.to_numpy(), 0).max(axis=0)
    is_bound = (counts & ~field.solved.to_numpy()).any(axis=0)
    return {
        "worst": np.where(field.has_figure & (worst >= 1), worst, np.nan),
        "worst_sign": np.where(is_bound, ">", ""),
    }


def row_order(field: Standings, leader: int) -> list[int]:
    """Return the solvers' places in the order of their ratios to the leader."""
    pairs = compare(field)
    # A bound too low to be shown still orders its row, but never above the leader's.
    least = pairs.least[:, leader]
    figures = np.where(np.isnan(pairs.ratio[:, leader]), np.maximum(least, 1), least)
    figures = np.where(field.has_figure & np.isfinite(figures), figures, np.inf).round(9)
    waiting = sorted(field.preference.tolist(), key=lambda k: (figures[k], k != leader))
    # Ratios on different cases need not agree, and a bound must not pass what is known to beat it.
    was_stopped = field.behind.sum(axis=0) > 0
    is_beaten = was_stopped[:, None] & (pairs.least > 1) & field.has_figure
    order = []
    while waiting:
        unbeaten = (place for place in waiting if not is_beaten[place, waiting].any())
        order.append(next(unbeaten, waiting[0]))
        waiting.remove(order[-1])
    return order


def ranked(field: Standings) -> list[str]:
    """Return the solvers in the order of the ranking."""
    return field.seconds.columns[row_order(field, field.leader)].tolist()


def rankings(summary: pd.DataFrame, tolerances: Sequence[float]) -> dict[str, Standings]:
    """Return by heading the standings to print. Merged runs that share no ranking get their own."""
    summary, found = summary[summary["tolerance"].isin(tolerances)], {}
    mark = " (unfinished)" * is_unfinished(summary)
    for (penalty, tolerance), field in all_standings(summary).items():
        if not field.apart:
            found[title(penalty, tolerance) + mark] = field
            continue
        for run, rows in summary.groupby("run", sort=False):
            if own := all_standings(rows).get((penalty, tolerance)):
                found[f"{title(penalty, tolerance)}, in {run}{mark}"] = own
    return found


def ranking_cells(
    field: Standings, roles: dict[str, str], leader: int | None = None
) -> list[list[str]]:
    """Return a ranking as text, one figure to a cell: the header, then a row per solver."""
    ranking = rank(field, leader)
    unit, scale = ("s", 1.0) if ranking["seconds"].min() >= 1 else ("ms", 1e3)
    rows = [["Solver", "Whose", "Solved", *ENDS, f"Mean time ({unit})", *ENDS]]
    rows[0] += ["Against the best", *ENDS, "Worst case"]
    for row in ranking.itertuples():
        shares = map(_share_cell, (row.share_low, row.share_high))
        times = [figure_cell(scale * t) for t in (row.seconds, row.seconds_low, row.seconds_high)]
        ends = [figure_cell(factor, "×") for factor in (row.ratio_low, row.ratio_high)]
        factors = [signed(row.sign, row.ratio), *ends, signed(row.worst_sign, row.worst)]
        rows.append([row.solver, roles[row.solver], solved_cell(row), *shares, *times, *factors])
    return rows


def solved_cell(row: Any) -> str:
    """Return a ranking's count of the cases that a solver solved, and what became of the rest."""
    rest = ", ".join(unsolved_counts(row))
    return f"{row.solved} of {row.cases}" + (f" ({rest})" if rest else "")


def unsolved_counts(row: Any) -> list[str]:
    """Return in words how many cases of a ranking's row were stopped, failed or do not apply."""
    skipped = "does not apply" if row.skipped == 1 else "do not apply"
    counts = {"stopped": row.stopped, "failed": row.failed, skipped: row.skipped}
    return [f"{count} {words}" for words, count in counts.items() if count]


def without_intervals(rows: list[list[str]]) -> list[list[str]]:
    """Return a ranking's cells without the columns of its intervals."""
    return [
        [cell for head, cell in zip(rows[0], row, strict=True) if head not in ENDS] for row in rows
    ]


def figure_cell(value: float, sign: str = "") -> str:
    """Return three significant digits, zeros too, so that a column reads evenly."""
    if not 0 < value < math.inf:
        return NO_FIGURE
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.{max(2 - math.floor(math.log10(rounded)), 0)}f}{sign}"


def signed(sign: str, factor: float) -> str:
    """Return a ratio's cell; the sign ">" marks a lower bound."""
    return in_words(sign, factor) if sign and math.isfinite(factor) else figure_cell(factor, "×")


def in_words(sign: str, factor: float) -> str:
    """Return a ratio as a sentence gives it; the sign ">" marks a lower bound."""
    return format_bound(factor) if sign else format_factor(factor)


def _share_cell(share: float) -> str:
    return NO_FIGURE if math.isnan(share) else f"{share:.0%}"


def title(penalty: str, tolerance: float) -> str:
    """Return the heading of a ranking or a profile."""
    return f"{penalty_name(penalty)}, to a suboptimality of {format_tolerance(tolerance)}"


def penalty_name(penalty: str) -> str:
    """Return what a heading calls a penalty."""
    return f"Square-root {penalty.capitalize()}"


def format_seconds(seconds: float, digits: int = 3) -> str:
    """Return a time in ms or s."""
    return (
        f"{_rounded(seconds * 1e3, digits)} ms" if seconds < 1 else f"{_rounded(seconds, digits)} s"
    )


def format_span(least: float, most: float) -> str:
    """Return a range of times, to two digits."""
    return " to ".join(dict.fromkeys(format_seconds(end, 2) for end in (least, most)))


def format_factor(factor: float) -> str:
    """Return a ratio with three significant digits."""
    return f"{_rounded(factor, 3)}×"


def format_value(value: float) -> str:
    """Return a parameter's value."""
    return _rounded(value, 4)


def format_tolerance(tolerance: float) -> str:
    """Return a tolerance as people write it: 1e-6."""
    return f"{tolerance:.0e}".replace("e-0", "e-")


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"
