"""What a history shows: each solver's time by commit, its steps, and slow drift."""

import math
from pathlib import Path
from statistics import median_high, median_low
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sqrtbench.gate.history import read_records

# Drift is judged on the latest commits, if there are enough of them.
_WINDOW, _FEWEST_COMMITS = 30, 5
# A step is a jump of at least this share and this many times the usual one's deviation...
_LEAST_STEP, _DEVIATIONS = 0.08, 4
# ...which the medians of this many commits to each side bear out.
_NEIGHBOURS = 3


class Step(NamedTuple):
    """A lasting jump in a solver's time: the commit at which it shows, and by what factor."""

    solver: str
    commit: str
    subject: str
    factor: float

    @property
    def in_percent(self) -> str:
        """The change in time, with its sign."""
        return f"{self.factor - 1:+.0%}"

    def __str__(self) -> str:
        subject = f" ({self.subject})" if self.subject else ""
        return f"{self.solver}, {self.in_percent} in time at {self.commit[:10]}{subject}"


class Trend(NamedTuple):
    """Each commit's date and subject; each solver's times; their steps; and their drifts."""

    commits: pd.DataFrame
    lines: pd.DataFrame
    steps: list[Step]
    drifts: dict[str, float]


def read_trend(folder: Path, threshold: float) -> Trend:
    """Return what a history shows, with the drifts of more than a share."""
    commits = pd.DataFrame(read_records(folder)).set_index("commit")[["date", "subject"]]
    lines = trends(folder)
    steps = [
        Step(solver, commit, commits["subject"][commit], factor)
        for solver, line in lines.items()
        for commit, factor in _jumps(line.dropna()).items()
    ]
    steps.sort(key=lambda step: lines.index.get_loc(step.commit))
    return Trend(commits, lines, steps, drifts(lines, threshold))


def trends(folder: Path) -> pd.DataFrame:
    """Return each solver's time by commit, oldest first, over its time at its first commit.

    Each step compares the cases that two neighbouring records share, so a suite may change.
    """
    records, lines = read_records(folder), {}
    kinds = "ratios", "cold_ratios"
    for solver in sorted(
        {solver for record in records for kind in kinds for solver in record[kind]}
    ):
        rows = {
            r["commit"]: {
                f"{k} {case}": v for k in kinds for case, v in r[k].get(solver, {}).items()
            }
            for r in records
        }
        logs = np.log(pd.DataFrame(rows, dtype=float).T.dropna(how="all"))
        lines[solver] = np.exp(logs.diff().mean(axis=1).fillna(0).cumsum())
    return pd.DataFrame(lines).reindex([record["commit"] for record in records])


def drifts(lines: pd.DataFrame, threshold: float) -> dict[str, float]:
    """Return the solvers that have steadily slowed by more than a share, and by how much.

    The slope is Theil and Sen's, which one odd commit cannot move.
    """
    found = {}
    for solver, line in lines.items():
        logs = np.log(line.dropna().to_numpy()[-_WINDOW:])
        if len(logs) >= _FEWEST_COMMITS and np.ptp(logs) > 0:
            fit = stats.theilslopes(logs, alpha=0.95)
            rise = math.expm1(fit.slope * (len(logs) - 1))
            if fit.low_slope > 0 and rise > threshold:
                found[solver] = rise
    return found


def _jumps(line: pd.Series) -> dict[str, float]:
    """Return by commit the factor of each step. One odd commit makes none."""
    logs, found = np.log(line.to_numpy()), {}
    jumps = np.diff(logs)
    noise = stats.median_abs_deviation(jumps, scale="normal") if len(logs) >= _FEWEST_COMMITS else 0
    least = max(math.log1p(_LEAST_STEP), _DEVIATIONS * noise)
    for k in np.flatnonzero(np.abs(jumps) > least) + 1:
        before, after = logs[max(k - _NEIGHBOURS, 0) : k], logs[k : k + _NEIGHBOURS]
        # Of two, the one that says least.
        sign = np.sign(jumps[k - 1])
        if median_low(sign * after) - median_high(sign * before) > least / 2:
            found[line.index[k]] = math.exp(jumps[k - 1])
    return found
