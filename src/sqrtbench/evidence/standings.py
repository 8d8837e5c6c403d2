"""The charged time of every solver on every case: what each ranking and profile is made of."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtbench.evidence.intervals import luck_by_round, noise_half_width
from sqrtbench.evidence.summary import CASE_FACTS

# Added to times before their logs are averaged. It is about the fixed cost of any call
# from Python, so differences below it say little, and millisecond solves still count.
SHIFT_SECONDS = 1e-4


class Standings(NamedTuple):
    """Tables with a row per case.

    Attributes
    ----------
    seconds
        A column per solver. A case that it missed, skipped or has no row for is charged
        the time limit, so nothing is gained by skipping.
    solved
        Whether it reached the tolerance.
    cases
        Each case's dataset, penalty, shape and strength.
    rounds
        A column per solver, with its log time by round where it solved the case.
    """

    seconds: pd.DataFrame
    solved: pd.DataFrame
    cases: pd.DataFrame
    rounds: pd.DataFrame | None = None

    @property
    def logs(self) -> pd.DataFrame:
        """The logs of the shifted times."""
        return np.log(self.seconds + SHIFT_SECONDS)

    @property
    def slowdowns(self) -> pd.DataFrame:
        """Each time over the best on its case."""
        return self.seconds.div(self.seconds.min(axis=1), axis=0)

    def among(self, solvers: list[str]) -> "Standings":
        """Return the standings of some solvers, on the same cases."""
        rounds = None if self.rounds is None else self.rounds[solvers]
        return Standings(self.seconds[solvers], self.solved[solvers], self.cases, rounds)

    def noise(self, against: str | None = None, case: str | None = None) -> pd.Series:
        """Return half of the interval that timing noise puts on each solver's log time.

        That is over all cases or on one, and of the time itself or of its ratio to a solver's.
        """
        if self.rounds is None:
            return pd.Series(0.0, self.seconds.columns)
        luck = luck_by_round(self.rounds if case is None else self.rounds.loc[[case]])
        return pd.Series(noise_half_width(luck, against), luck.columns)

    def has_intervals(self, case: str, solvers: list[str]) -> bool:
        """Return whether these solvers' times on a case were each read more than once."""
        return self.rounds is None or all(len(self.rounds.loc[case, s]) > 1 for s in solvers)

    def profile(self) -> dict[str, tuple[list[float], list[float]]]:
        """Return each solver's performance profile (Dolan and Moré), as the corners of its steps.

        It gives the share of cases solved within a factor of the best time.
        """
        slowdowns = self.slowdowns.where(self.solved)
        end = 1.5 * max(2.0, slowdowns.max().max())
        profiles = {}
        for solver, column in slowdowns.items():
            factors = np.sort(column.dropna())
            shares = np.arange(len(factors) + 1) / len(column)
            profiles[solver] = [1.0, *factors.repeat(2).tolist(), end], shares.repeat(2).tolist()
        return profiles


def standings(summary: pd.DataFrame, tolerance: float, penalty: str | None = None) -> Standings:
    """Return the standings at a tolerance, on one penalty or on all.

    A solver that skipped every case is left out, as is a case that every solver skipped.
    """
    rows = summary[(summary["tolerance"] == tolerance) & (summary["status"] != "skipped")]
    rows = rows if penalty is None else rows[rows["penalty"] == penalty]
    cases = rows.groupby("case")[["dataset", "penalty", *CASE_FACTS]].first()
    table = rows.pivot(index="case", columns="solver")
    limits = rows.groupby("case")["time_limit"].max()
    if rows.empty:
        return Standings(pd.DataFrame(), pd.DataFrame(), cases)
    seconds = table["seconds"].apply(lambda column: column.fillna(limits))
    return Standings(seconds.astype(float), table["status"] == "solved", cases, table.get("rounds"))


def all_standings(summary: pd.DataFrame) -> dict[tuple[str, float], Standings]:
    """Return the standings of each penalty and tolerance that has any."""
    pairs = summary[["penalty", "tolerance"]].drop_duplicates().itertuples(index=False, name=None)
    ordered = sorted(pairs, key=lambda pair: (pair[0], -pair[1]))
    found = {(penalty, tol): standings(summary, tol, penalty) for penalty, tol in ordered}
    return {key: value for key, value in found.items() if not value.seconds.empty}


def unshift(logs: Any) -> Any:
    """Return the seconds that a mean of shifted logs stands for."""
    return np.exp(logs) - SHIFT_SECONDS
