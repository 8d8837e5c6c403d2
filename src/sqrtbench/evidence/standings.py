"""The charged time of every solver on every case: what each ranking and profile is made of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array, Indices
from sqrtbench.evidence.summary import CASE_FACTS, WORKING_COLUMNS
from sqrtbench.harness.race.noise import luck_by_round, moderated_half_width, squared_errors_between

# Added to times before their logs are averaged. It is about the fixed cost of any call
# from Python, so differences below it say little, and millisecond solves still count.
SHIFT_SECONDS = 1e-4
_FACTS = ("dataset", "penalty", *CASE_FACTS)
_USED = ("case", "solver", "status", "seconds", "time_limit", "run", *WORKING_COLUMNS, *_FACTS)
_TABLES = ("seconds", "solved", "cases", "rounds", "statuses", "resume")


@dataclass(frozen=True, eq=False)
class Standings:
    """Tables with a row per case.

    Attributes
    ----------
    seconds
        A column per solver. A case that it missed, skipped or has no row for has the case's
        charge, so nothing is gained by skipping. Where it was stopped, this is that moment.
    solved
        Whether it reached the tolerance.
    cases
        Each case's dataset, penalty, shape, strength, workload and charge.
    rounds
        A column per solver, with its log time by round where it solved the case.
    apart
        In merged runs, the solvers that are left out for not having raced beside these.
    statuses
        How it fared, if that is known.
    resume
        The command that goes on, where the budget cut its measurement short.
    """

    seconds: pd.DataFrame
    solved: pd.DataFrame
    cases: pd.DataFrame
    rounds: pd.DataFrame | None = None
    apart: tuple[str, ...] = ()
    statuses: pd.DataFrame | None = None
    resume: pd.DataFrame | None = None

    def part(self, is_chosen: np.ndarray) -> "Standings":
        """Return the standings on some of the cases."""
        tables = {name: getattr(self, name) for name in _TABLES}
        return replace(self, **{k: t[is_chosen] for k, t in tables.items() if t is not None})

    @cached_property
    def behind(self) -> np.ndarray:
        """Whether it was stopped, by the budget or by a cutoff."""
        return self._has_status("behind")

    @cached_property
    def skipped(self) -> np.ndarray:
        """Whether the case does not apply to it."""
        return self._has_status("skipped")

    @cached_property
    def failed(self) -> np.ndarray:
        """Whether it ran out of time, stalled, diverged or crashed."""
        return ~(self.solved.to_numpy() | self.behind | self.skipped)

    def _has_status(self, status: str) -> np.ndarray:
        if self.statuses is None:
            return np.zeros(self.seconds.shape, bool)
        return self.statuses.to_numpy() == status

    @cached_property
    def logs(self) -> Array:
        """The logs of the shifted times."""
        return np.log(self.seconds.to_numpy() + SHIFT_SECONDS)

    @cached_property
    def worst_logs(self) -> Array:
        """The same, had each stopped solver gone on to miss the case."""
        if not self.behind.any():
            return self.logs
        charges = np.log(self.cases["charge"].to_numpy(float) + SHIFT_SECONDS)
        return np.where(self.behind, np.maximum(charges[:, None], self.logs), self.logs)

    @cached_property
    def has_figure(self) -> np.ndarray:
        """Whether each solver's mean says more than that it solved nothing."""
        return (self.solved.to_numpy() | self.behind).any(axis=0)

    @cached_property
    def preference(self) -> Indices:
        """The solvers' places, in the order in which one would be chosen for all these cases.

        Whatever has no time counts as a miss. Of equals, the one that solved more is ahead.
        """
        n_solved, means = self.solved.to_numpy().sum(axis=0), self.worst_logs.mean(axis=0)
        return np.lexsort((~self.has_figure, -n_solved, means.round(12)))

    @property
    def leader(self) -> int:
        """The place of the solver to choose."""
        return int(self.preference[0])

    @cached_property
    def datasets(self) -> Indices:
        """The number of each case's dataset."""
        return pd.factorize(self.cases["dataset"])[0]

    @cached_property
    def luck(self) -> Array:
        """How far each round moves each solver's mean log time."""
        return luck_by_round(self._rounds)

    @property
    def slowdowns(self) -> pd.DataFrame:
        """Each time over the best on its case."""
        return self.seconds / self.best[:, None]

    @cached_property
    def best(self) -> Array:
        """The best time on each case; NaN if none solved it."""
        return np.fmin.reduce(np.where(self.solved, self.seconds, np.nan), axis=1)

    @property
    def horizons(self) -> Array:
        """For each solver, the least factor over the best at which it was stopped on a case.

        Beyond it, its profile is not known.
        """
        factors = np.where(self.behind, self.slowdowns.to_numpy(), np.nan)
        return np.maximum(np.fmin.reduce(factors, axis=0, initial=np.inf), 1)

    def reach_on(self, place: int) -> Array:
        """Return how far the interval of each pair's ratio on a case reaches, as a factor.

        It is NaN unless both have a time, and the race has shown its noise.
        """
        return self._reaches[place]

    @cached_property
    def _reaches(self) -> Array:
        n_cases, n_solvers = self.seconds.shape
        if self.rounds is None:
            return np.ones((n_cases, n_solvers, n_solvers))
        lucks = [luck_by_round(self._rounds[[place]]) for place in range(n_cases)]
        squares, rounds = map(np.array, zip(*map(squared_errors_between, lucks), strict=True))
        solved, is_self = self.solved.to_numpy(), np.eye(n_solvers, dtype=bool)
        has_times = solved[:, :, None] & solved[:, None] & (rounds > 0)
        is_pooled = is_pair = np.triu(has_times, 1)
        if not (rounds[is_pair] > 1).any():
            # No two ran twice together, so each solver's own noise stands in for both sides'.
            squares[:, is_self] = [2 * np.nansum(luck**2, axis=0) for luck in lucks]
            is_pooled = np.triu(has_times)
        reach = np.where(is_pair, moderated_half_width(squares * rounds, rounds, is_pooled), np.nan)
        return np.exp(np.fmax(reach, reach.transpose(0, 2, 1)))

    @cached_property
    def _rounds(self) -> np.ndarray:
        return np.full(self.seconds.shape, None) if self.rounds is None else self.rounds.to_numpy()

    def profile(self) -> dict[str, tuple[list[float], list[float]]]:
        """Return each solver's performance profile (Dolan and Moré), as the corners of its steps.

        It gives the share of cases solved within a factor of the best time.
        """
        slowdowns = self.slowdowns.where(self.solved)
        ends = np.minimum(1.5 * max(2.0, slowdowns.max().max()), self.horizons).tolist()
        profiles = {}
        for (solver, column), end in zip(slowdowns.items(), ends, strict=True):
            factors = np.sort(column[column <= end])
            shares = np.arange(len(factors) + 1) / len(column)
            profiles[solver] = [1.0, *factors.repeat(2).tolist(), end], shares.repeat(2).tolist()
        return profiles


def standings(
    summary: pd.DataFrame,
    tolerance: float,
    penalty: str | None = None,
    solvers: list[str] | None = None,
    workload: str | None = None,
) -> Standings:
    """Return the standings at a tolerance, on all cases and solvers unless some are named.

    A solver that skipped every case is left out, as is a case that every solver skipped, or that
    some solver of an unfinished run has yet to meet.
    """
    is_asked = summary["tolerance"].to_numpy() == tolerance
    if "waiting" in summary:
        is_asked &= ~summary["waiting"].to_numpy(bool)
    for column, value in {"penalty": penalty, "workload": workload}.items():
        if value is not None:
            is_asked &= (summary[column] == value).to_numpy()
    rows = summary.loc[is_asked & (summary["status"] != "skipped"), summary.columns.isin(_USED)]
    wanted = ranked = {name for name in rows["solver"].unique() if not solvers or name in solvers}
    if "run" in rows and wanted:
        runs, ranked = _raced_together(summary[is_asked], wanted)
        rows = rows[rows["run"].isin(runs)]
    places, names = pd.factorize(rows["case"], sort=True)
    firsts = np.unique(places, return_index=True)[1]
    cases = rows.iloc[firsts].reindex(columns=list(_FACTS)).set_axis(names)
    if rows.empty or not wanted:
        return Standings(pd.DataFrame(), pd.DataFrame(), cases)
    columns, charges = pd.Index(sorted(ranked)), np.zeros(len(names))
    np.maximum.at(charges, places, rows.get("charge", rows["time_limit"]).to_numpy(float))
    owners = columns.get_indexer(rows["solver"])
    seconds = np.fmax(rows["seconds"].to_numpy(float), np.asarray(rows.get("at_least", np.nan)))

    def by_solver(values: np.ndarray, absent: Any) -> pd.DataFrame:
        table = np.broadcast_to(absent, (len(names), len(columns))).astype(values.dtype)
        table[places[owners >= 0], owners[owners >= 0]] = values[owners >= 0]
        return pd.DataFrame(table, names, columns, values.dtype)

    statuses = by_solver(rows["status"].to_numpy(object), "skipped")
    return Standings(
        by_solver(seconds, charges[:, None]),
        statuses == "solved",
        cases.assign(charge=charges),
        by_solver(rows["rounds"].to_numpy(object), None) if "rounds" in rows else None,
        tuple(sorted(wanted - ranked)),
        statuses,
        by_solver(rows["resume"].to_numpy(object), "") if "resume" in rows else None,
    )


def _raced_together(entered: pd.DataFrame, wanted: set[str]) -> tuple[list[str], set[str]]:
    """Return the most solvers that one run raced, and before them the runs that raced them all."""
    runs = entered.groupby("run", sort=False)
    line_ups = {run: wanted & set(names) for run, names in runs["solver"].unique().items()}
    sizes = runs["case"].nunique()

    def having(solvers: set[str]) -> list[str]:
        return [run for run, line_up in line_ups.items() if solvers <= line_up]

    most = max(line_ups.values(), key=lambda some: (len(some), sizes[having(some)].sum()))
    return having(most), most


def all_standings(summary: pd.DataFrame) -> dict[tuple[str, float], Standings]:
    """Return the standings of each penalty and tolerance that has any."""
    pairs = summary[["penalty", "tolerance"]].drop_duplicates().itertuples(index=False, name=None)
    ordered = sorted(pairs, key=lambda pair: (pair[0], -pair[1]))
    found = {(penalty, tol): standings(summary, tol, penalty) for penalty, tol in ordered}
    return {key: value for key, value in found.items() if not value.seconds.empty}


def unshift(logs: Any) -> Any:
    """Return the seconds that a mean of shifted logs stands for."""
    return np.exp(logs) - SHIFT_SECONDS
