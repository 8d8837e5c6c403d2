"""Which solver is fastest, with failures charged, and how sure that is."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array
from sqrtbench.evidence.intervals import (
    half_width,
    lower_end,
    means_without_each,
    share_interval,
    subset_means,
)
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.standings import Standings, all_standings, unshift
from sqrtbench.evidence.summary import HEAVIEST_CHARGE, format_bound, is_unfinished
from sqrtbench.harness.race.noise import noise_between, noise_half_width

# Each column of a printed ranking, and its meaning in one sentence.
COLUMNS = {
    "Solved": "The cases on which it reached the tolerance within the time limit.",
    "Mean time": "The geometric mean of its times, each shifted by 0.1 ms. A missed or skipped "
    "case counts as the time limit (in a suite with a cutoff, as at most "
    f"{HEAVIEST_CHARGE:,} times the best time on that case). No mean is shown if the solver missed "
    "every case, or was stopped on one for being far behind.",
    "Against the best": "Its mean time divided by the leader's. “Over” marks a lower bound, "
    "because the solver was stopped on some case. “About” means that the leader was.",
    "Worst case": "Its largest time on any one case, as a multiple of the best there. “Over” "
    "marks a lower bound, because it missed a case or was stopped.",
}
INTERVALS = (
    "The 95% intervals allow for the noise of timing and for the choice of datasets. With fewer "
    "than three datasets there are none."
)
NO_FIGURE = "–"
# The headings of the two ends of an interval.
ENDS = ("from", "to")
# The standard deviation between datasets that a log ratio is taken to have where they are too few
# to show it: for two solvers, and for two settings of one.
_SPREAD, _SETTINGS_SPREAD = math.log(3), math.log(1.5)


class Ratios(NamedTuple):
    """Each solver's mean time (a row) over each other's (a column).

    ``least`` and ``low`` hold even if the second's stopped cases were all misses, and ``high`` if
    the first's were. So no verdict rests on a time that was never taken.
    """

    ratio: Array
    least: Array
    low: Array
    high: Array


@lru_cache(8)
def rank(field: Standings) -> pd.DataFrame:
    """Rank solvers by the shifted geometric mean of their time to a tolerance.

    Parameters
    ----------
    field : Standings
        From `standings`.

    Returns
    -------
    DataFrame
        One row per solver, the fastest first. ``share``, ``seconds`` and ``ratio`` (to the
        fastest, compared on the same datasets) each have a ``_low`` and a ``_high``, which
        are NaN under three datasets. A solver that missed every case has no time and no ratio.
        Where ``behind`` counts any case it has no time either, and ``sign`` says what that makes
        of the ratio.
    """
    solved, order, behind = field.solved.to_numpy(), field.order, field.behind.sum(axis=0)
    seconds = np.where(solved.any(axis=0) & (behind == 0), unshift(field.logs.mean(axis=0)), np.nan)
    without_each = np.log(unshift(means_without_each(field.logs, field.datasets)))
    reach = np.exp(np.hypot(half_width(without_each), noise_half_width(field.luck)))
    ratio, _, low, high = np.where(field.has_figure, np.array(ratios(field))[..., order[0]], np.nan)
    share_low, share_high = share_interval(solved, field.datasets)
    worst = field.slowdowns.to_numpy()[solved.any(axis=1)].max(axis=0, initial=1)
    columns = {
        "solver": field.seconds.columns.to_numpy(),
        "solved": solved.sum(axis=0),
        "cases": np.full(len(order), len(solved)),
        "behind": behind,
        "share": solved.mean(axis=0),
        "share_low": share_low,
        "share_high": share_high,
        "seconds": seconds,
        "seconds_low": seconds / reach,
        "seconds_high": seconds * reach,
        "ratio": ratio,
        "ratio_low": low,
        "ratio_high": high,
        "sign": np.array([sign_of(field, place, order[0]) for place in range(len(order))]),
        "worst": np.where(field.has_figure, worst, np.nan),
    }
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


@lru_cache(8)
def ratios(field: Standings) -> Ratios:
    """Return the ratio of each pair's mean times, with its interval."""
    both, datasets = (field.logs, field.worst_logs), field.datasets
    known, worst = (np.log(unshift(logs.mean(axis=0))) for logs in both)
    above, below = (np.log(unshift(subset_means(logs, datasets))).T for logs in both)
    families = np.array([family(name) for name in field.seconds.columns])
    spread = np.where(families[:, None] == families, _SETTINGS_SPREAD, _SPREAD)
    least = known[:, None] - worst
    doubt = least - lower_end(above[:, None] - below, datasets.max() + 1, spread)
    low = least - np.hypot(np.maximum(doubt, 0), noise_between(field.luck))
    for figures in (least, low):
        np.fill_diagonal(figures, 0 * figures.diagonal())
    return Ratios(*np.exp([known[:, None] - known, least, low, -low.T]))


def lead(field: Standings, faster: int, slower: int) -> tuple[str, float]:
    """Return how many times as fast one solver is known to be: after > if either was stopped."""
    sign = ">" if sign_of(field, slower, faster) else ""
    return sign, float(ratios(field).least[slower, faster])


def sign_of(field: Standings, slower: int, faster: int) -> str:
    """Return what goes before a ratio: > if it is a lower bound, ~ if it is not even that."""
    was_stopped = field.behind.sum(axis=0) > 0
    return (
        "" if slower == faster else "~" if was_stopped[faster] else ">" * int(was_stopped[slower])
    )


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


def ranking_cells(field: Standings, roles: dict[str, str]) -> list[list[str]]:
    """Return a ranking as text, one figure to a cell: the header, then a row per solver."""
    ranking, solved = rank(field), field.solved.to_numpy()
    unit, scale = ("s", 1.0) if ranking["seconds"].min() >= 1 else ("ms", 1e3)
    rows = [["Solver", "Whose", "Solved", *ENDS, f"Mean time ({unit})", *ENDS]]
    rows[0] += ["Against the best", *ENDS, "Worst case"]
    for row in ranking.itertuples():
        shares = map(_share_cell, (row.share_low, row.share_high))
        times = [figure_cell(scale * t) for t in (row.seconds, row.seconds_low, row.seconds_high)]
        high = math.nan if row.behind else row.ratio_high
        factors = [figure_cell(factor, "×") for factor in (row.ratio, row.ratio_low, high)]
        factors[0] = signed(row.sign, row.ratio)
        worst = signed(">" * bool(row.solved < solved.any(axis=1).sum()), row.worst)
        count = f"{row.solved}/{row.cases}"
        rows.append([row.solver, roles[row.solver], count, *shares, *times, *factors, worst])
    return rows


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
    """Return a ratio's cell; see `sign_of`."""
    return in_words(sign, factor) if sign and math.isfinite(factor) else figure_cell(factor, "×")


def in_words(sign: str, factor: float) -> str:
    """Return a ratio as a sentence gives it; see `sign_of`."""
    return format_bound(factor) if sign == ">" else "about " * bool(sign) + format_factor(factor)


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
