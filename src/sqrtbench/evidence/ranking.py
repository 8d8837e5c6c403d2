"""Which solver is fastest, with failures charged, and how sure that is."""

import numpy as np
import pandas as pd

from sqrtbench.evidence.intervals import means_without_each, reaches, share_interval
from sqrtbench.evidence.standings import Standings, unshift

# Each column of a printed ranking, and its meaning in one sentence.
COLUMNS = {
    "Solved": "The cases on which the certified suboptimality reached the tolerance in time.",
    "Mean time": "The geometric mean over cases, shifted by 0.1 ms, with a missed or skipped "
    "case charged the time limit.",
    "Against the best": "The mean time over the smallest mean time.",
    "Worst case": "The largest factor by which the best solver of a case was faster.",
}
INTERVALS = (
    "Brackets hold 95% intervals for another run on other datasets like these; they need three "
    "datasets."
)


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
        are NaN under three datasets.
    """
    datasets, means = field.cases["dataset"], field.logs.mean().to_numpy()
    seconds, best = unshift(means), means.argmin()
    without_each = np.log(unshift(means_without_each(field.logs, datasets)))
    leader, gaps = field.seconds.columns[best], without_each - without_each[:, [best]]
    down, up = np.exp(np.hypot(reaches(without_each), field.noise().to_numpy()))
    ratio_down, ratio_up = np.exp(np.hypot(reaches(gaps), field.noise(leader).to_numpy()))
    ratio, (share_low, share_high) = seconds / seconds[best], share_interval(field.solved, datasets)
    columns = {
        "solver": field.seconds.columns,
        "solved": field.solved.sum().to_numpy(),
        "cases": len(datasets),
        "share": field.solved.mean().to_numpy(),
        "share_low": share_low,
        "share_high": share_high,
        "seconds": seconds,
        "seconds_low": seconds / down,
        "seconds_high": seconds * up,
        "ratio": ratio,
        "ratio_low": ratio / ratio_down,
        "ratio_high": ratio * ratio_up,
        "worst": field.slowdowns.max().to_numpy(),
    }
    return pd.DataFrame(columns).sort_values("seconds", kind="stable", ignore_index=True)


def ranking_cells(field: Standings) -> list[list[str]]:
    """Return a ranking as text: the header, then a row per solver."""
    rows = [["Solver", *COLUMNS]]
    for place, row in enumerate(rank(field).itertuples()):
        cells = [f"{row.solved}/{row.cases}", format_seconds(row.seconds), format_factor(row.ratio)]
        if not np.isnan(row.seconds_low):
            cells[0] += f" [{row.share_low:.0%}, {row.share_high:.0%}]"
            cells[1] += (
                f" [{format_seconds(row.seconds_low, 2)}, {format_seconds(row.seconds_high, 2)}]"
            )
            cells[2] += (
                f" [{_rounded(row.ratio_low, 2)}, {_rounded(row.ratio_high, 2)}]" if place else ""
            )
        rows.append([row.solver, *cells, format_factor(row.worst)])
    return rows


def title(penalty: str, tolerance: float) -> str:
    """Return the heading of a ranking or a profile."""
    return (
        f"Square-root {penalty.capitalize()}, to a suboptimality of {format_tolerance(tolerance)}"
    )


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
    return f"{float(f'{value:.{digits}g}'):g}"
