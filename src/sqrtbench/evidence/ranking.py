"""Which solver is fastest, with failures charged, and how sure that is."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array
from sqrtbench.evidence.intervals import (
    means_without_each,
    noise_between,
    noise_half_width,
    reaches,
    share_interval,
)
from sqrtbench.evidence.standings import Standings, all_standings, unshift

# Each column of a printed ranking, and its meaning in one sentence.
COLUMNS = {
    "Solved": "The cases on which the certified suboptimality reached the tolerance in time.",
    "Mean time": "The geometric mean over cases, shifted by 0.1 ms, with a missed or skipped "
    "case charged the time limit. A solver that solved nothing has none.",
    "Against the best": "The mean time over the smallest mean time.",
    "Worst case": "The largest factor by which the best solver of a case was faster; after >, "
    "it missed a case, so the factor is at least that.",
}
INTERVALS = (
    "Intervals are 95%, for another run on other datasets like these; they need three datasets."
)
NO_FIGURE = "–"
# The headings of the two ends of an interval.
ENDS = ("from", "to")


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
        are NaN under three datasets. A solver that solved nothing has no time and no ratio.
    """
    solved, seconds = field.solved.to_numpy(), _mean_seconds(field)
    order = np.argsort(seconds, kind="stable")
    down, up = np.exp(np.hypot(reaches(_without_each(field)), noise_half_width(field.luck)))
    ratio, ratio_low, ratio_high = ratios(field, [order[0]])[:, :, 0]
    share_low, share_high = share_interval(solved, field.datasets)
    worst = field.slowdowns.to_numpy()[solved.any(axis=1)].max(axis=0, initial=1)
    columns = {
        "solver": field.seconds.columns.to_numpy(),
        "solved": solved.sum(axis=0),
        "cases": np.full(len(order), len(solved)),
        "share": solved.mean(axis=0),
        "share_low": share_low,
        "share_high": share_high,
        "seconds": seconds,
        "seconds_low": seconds / down,
        "seconds_high": seconds * up,
        "ratio": ratio,
        "ratio_low": ratio_low,
        "ratio_high": ratio_high,
        "worst": np.where(np.isnan(seconds), np.nan, worst),
    }
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def ratios(field: Standings, against: Iterable[int]) -> Array:
    """Return each solver's mean time over that of those at some places, and its interval's ends.

    The axes are those three figures, the solver, and the one that it is held against.
    """
    seconds, without_each, noise = (
        _mean_seconds(field),
        _without_each(field),
        noise_between(field.luck),
    )
    found = []
    for j in against:
        down, up = np.exp(np.hypot(reaches(without_each - without_each[:, [j]]), noise[j]))
        found.append(seconds / seconds[j] * [np.ones(len(up)), 1 / down, up])
    return np.stack(found, axis=-1)


def _mean_seconds(field: Standings) -> Array:
    return np.where(field.solved.to_numpy().any(axis=0), unshift(field.logs.mean(axis=0)), np.nan)


def _without_each(field: Standings) -> Array:
    return np.log(unshift(means_without_each(field.logs, field.datasets)))


def rankings(summary: pd.DataFrame, tolerances: Sequence[float]) -> dict[str, Standings]:
    """Return by heading the standings to print. Merged runs that share no ranking get their own."""
    summary, found = summary[summary["tolerance"].isin(tolerances)], {}
    for (penalty, tolerance), field in all_standings(summary).items():
        if not field.apart:
            found[title(penalty, tolerance)] = field
            continue
        for run, rows in summary.groupby("run", sort=False):
            if own := all_standings(rows).get((penalty, tolerance)):
                found[f"{title(penalty, tolerance)}, in {run}"] = own
    return found


def ranking_cells(field: Standings, roles: dict[str, str]) -> list[list[str]]:
    """Return a ranking as text, one figure to a cell: the header, then a row per solver."""
    ranking, solved = rank(field), field.solved.to_numpy()
    unit, scale = ("s", 1.0) if ranking["seconds"][0] >= 1 else ("ms", 1e3)
    rows = [["Solver", "Whose", "Solved", *ENDS, f"Mean time ({unit})", *ENDS]]
    rows[0] += ["Against the best", *ENDS, "Worst case"]
    for row in ranking.itertuples():
        shares = map(_share_cell, (row.share_low, row.share_high))
        times = (
            figure_cell(scale * time) for time in (row.seconds, row.seconds_low, row.seconds_high)
        )
        factors = (
            figure_cell(factor, "×") for factor in (row.ratio, row.ratio_low, row.ratio_high)
        )
        worst = ">" * bool(0 < row.solved < solved.any(axis=1).sum()) + figure_cell(row.worst, "×")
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


def format_factor(factor: float) -> str:
    """Return a ratio with three significant digits."""
    return f"{_rounded(factor, 3)}×"


def format_tolerance(tolerance: float) -> str:
    """Return a tolerance as people write it: 1e-6."""
    return f"{tolerance:.0e}".replace("e-0", "e-")


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"
