"""A run's results in Python. The commands read them through this too."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from html import escape
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from sqrtbench.core.names import counted, did_you_mean
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.caveats import caveats
from sqrtbench.evidence.curves import curve_points, metrics
from sqrtbench.evidence.hot_spots import profile_rows
from sqrtbench.evidence.markup import html_table
from sqrtbench.evidence.ranking import ranking_cells, rankings, without_intervals
from sqrtbench.evidence.recommendation import Recommendation, by_workload, candidates, recommend
from sqrtbench.evidence.scaling import Scaling, find_sweeps, scalings
from sqrtbench.evidence.style import Lineup, solver_roles
from sqrtbench.evidence.summary import WORKING_COLUMNS, summarize
from sqrtbench.evidence.table import read_results
from sqrtbench.evidence.tuning import Tuning, tunings
from sqrtbench.harness.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sqrtbench import Problem, Result
    from sqrtbench.evidence.figures import Gallery
    from sqrtbench.harness.scoring.scorer import Scorer


def load(path: str | os.PathLike[str]) -> "Results":
    """Open the results of a run.

    Parameters
    ----------
    path : str or path
        A run's folder, finished or not, merged or not; or a Parquet file from plain benchopt.

    Returns
    -------
    Results

    Raises
    ------
    ValueError
        If there are no results, or they are damaged or from a newer release.
    """
    return Results(read_results(Path(path).expanduser()))


class Advice(NamedTuple):
    """All that `recommend` says: ``scaling`` has a list of solvers for each sweep."""

    default: Recommendation
    tuning: list[Tuning]
    scaling: list[list[Scaling]]
    caveats: list[str]

    @property
    def lines(self) -> list[str]:
        """The verdict, then each workload's default and each solver's best setting."""
        workloads = map(": ".join, by_workload(self.default.workloads))
        return [self.default.sentence, *workloads, *(tuning.sentence for tuning in self.tuning)]


class Results:
    """The times, curves, recommendation and pictures of a run; see `load`."""

    def __init__(
        self, table: pd.DataFrame, summary: pd.DataFrame | None = None, is_chosen: bool = False
    ) -> None:
        self.table, self.summary = table, summarize(table) if summary is None else summary
        self.is_chosen = is_chosen
        self._last_loaded: dict[str, Scorer] = {}

    @cached_property
    def lineup(self) -> Lineup:
        """The solvers, as the report and the pictures show them."""
        return Lineup(solver_roles(self.table), self.is_chosen)

    def among(self, solvers: str | Sequence[str] | None) -> "Results":
        """Return the results of some solvers alone; of all, if none is named."""
        if not (asked := _names(solvers)):
            return self
        names = candidates(self.summary, asked)
        table = self.table[self.table["solver_name"].isin(names)]
        summary = self.summary[self.summary["solver"].isin(names)]
        return Results(table, summary.reset_index(drop=True), is_chosen=True)

    @cached_property
    def times(self) -> pd.DataFrame:
        """A row for each case, solver and tolerance, as in summary.csv."""
        return self.summary.drop(columns=WORKING_COLUMNS)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """A row for each point that a solver returned on a case, in the order of its work."""
        names = {"case": "case", "solver_name": "solver", "steps": "steps", "time": "seconds"}
        names |= {"passes": "passes"} | {
            metric.column: name for name, metric in metrics(self.table).items()
        }
        names |= {"dataset_name": "dataset", "penalty": "penalty", "workload": "workload"}
        points = curve_points(self.table)
        points = points[[column for column in (*names, "run") if column in points]]
        return points.rename(columns=names).reset_index(drop=True)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """A row for each case, solver and function that ``run --profile`` found."""
        return profile_rows(self.table)

    def problem(self, case: str) -> "Problem | list[Problem]":
        """Return a case as the solvers were given it. This runs its dataset's plugin.

        Parameters
        ----------
        case : str
            A name from the column ``case``, or a part of one that no other has.

        Returns
        -------
        Problem or list of Problem
            A list has one for each strength of a path, or each response. A column that a response
            may not use is zero in its X.

        Raises
        ------
        ValueError
            If there is no such case, or its data are gone or have changed.
        """
        scorer = self._scorer(case)
        return scorer.problems()[0] if scorer.workload == "single" else scorer.problems()

    def solution(self, case: str) -> "Result | list[Result]":
        """Return the certified solution that a case's curves were scored against.

        Parameters
        ----------
        case : str
            As for `problem`.

        Returns
        -------
        Result or list of Result
            One for each problem that `problem` returns.
        """
        scorer = self._scorer(case)
        return scorer.solutions()[0] if scorer.workload == "single" else scorer.solutions()

    def _scorer(self, case: str) -> "Scorer":
        from sqrtbench.harness.runs.rebuilding import rebuild

        names = self.table["case"].unique().tolist()
        found = [case] if case in names else [name for name in names if str(case) in name]
        if len(found) != 1:
            fault = "Several cases match" if found else "These results have no case"
            hint = "" if found else did_you_mean(str(case), names)
            raise InputError(f"{fault} {case!r}.{hint} Choose from: {'; '.join(found or names)}.")
        (name,) = found
        if name not in self._last_loaded:
            rows = self.table[self.table["case"] == name]
            self._last_loaded = {name: rebuild(rows.iloc[0].dropna().to_dict())}
        return self._last_loaded[name]

    @property
    def figures(self) -> list[str]:
        """The names of the pictures that `figure` can draw."""
        return list(self.gallery().drawings)

    def recommend(
        self,
        tol: float = MAIN_TOLERANCE,
        solvers: str | Sequence[str] | None = None,
        penalty: str | None = None,
        workload: str | None = None,
    ) -> dict[str, Any]:
        """Return what ``sqrtbench recommend --json`` prints.

        Parameters
        ----------
        tol : float
            The suboptimality to reach, from 1e-9 to below 1.
        solvers : str or sequence of str, optional
            The candidates; by default all. A solver's bare name stands for all its settings.
        penalty : {"lasso", "slope"}, optional
            The cases to judge on; by default all.
        workload : {"single", "path", "many"}, optional
            The workload to judge on; by default all.

        Returns
        -------
        dict

        Raises
        ------
        ValueError
            If the results have no such solver or case.
        """
        advice = self.advice(tol, solvers, penalty, workload)
        found = asdict(advice.default) | {
            "tuning": [asdict(tuning) for tuning in advice.tuning],
            "scaling": [asdict(record) for sweep in advice.scaling for record in sweep],
            "caveats": advice.caveats,
        }
        return json.loads(json.dumps(found))

    def figure(
        self,
        name: str,
        axis: str = "time",
        solvers: str | Sequence[str] | None = None,
        metric: str = "suboptimality",
    ) -> "Figure":
        """Return one of the report's pictures.

        Parameters
        ----------
        name : str
            One of `figures`, or its first words, such as "families", "ranking" or "profile-slope".
        axis : {"time", "steps", "passes"}
            What curves are drawn against.
        solvers : str or sequence of str, optional
            Show only these, each in its own colour, with ratios to the best of them. A solver's
            bare name stands for all its settings.
        metric : str
            What curves show: a score in `curves`, such as "distance" or "support_errors", or a
            number of a plugin's own.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        ValueError
            If there is no such picture, solver or metric.
        """
        return self.among(solvers).gallery(axis, metric).figure(name)

    def gallery(self, axis: str = "time", metric: str = "suboptimality") -> "Gallery":
        """Return all the pictures."""
        from sqrtbench.evidence.figures import Gallery  # matplotlib is slow to import.

        return Gallery(self.table, self.summary, self.lineup, axis, metric)

    def advice(
        self,
        tol: float = MAIN_TOLERANCE,
        solvers: str | Sequence[str] | None = None,
        penalty: str | None = None,
        workload: str | None = None,
    ) -> Advice:
        """Return the records behind `recommend`."""
        if not (isinstance(tol, Real) and min(TOLERANCES) <= tol < 1):
            raise InputError(f"tol must be from 1e-9 to below 1, not {tol!r}.")
        summary, warnings = self.summary, caveats(self.table)
        if tol not in TOLERANCES:
            summary = summarize(self.table, [tol])
            warnings.append(
                "Only the times to 1e-3, 1e-6 and 1e-9 were raced. Those to this tolerance are "
                "read off the curves, and are less precise."
            )
        names = candidates(summary, _names(solvers))
        default = recommend(summary, tol, names, penalty, workload)
        rows = summary[summary["solver"].isin(names)]
        for column, value in {"penalty": penalty, "workload": workload}.items():
            rows = rows[rows[column] == value] if value else rows
        tuning = [found for found, _ in tunings(rows, tol)]
        return Advice(default, tuning, list(scalings(rows, tol, find_sweeps(self.table))), warnings)

    def __repr__(self) -> str:
        counts = (counted(self.summary[name].nunique(), name) for name in ("solver", "case"))
        return f"<Results of {' on '.join(counts)}. {self._lines()[0]}>"

    def _repr_html_(self) -> str:
        verdict, *rest = map(escape, self._lines())
        tables = [
            html_table(without_intervals(ranking_cells(field, self.lineup.roles)), heading)
            for heading, field in rankings(self.summary, [MAIN_TOLERANCE]).items()
        ]
        parts = [f"<p><b>{verdict}</b></p>", *(f"<p>{line}</p>" for line in rest), *tables]
        # Notebooks would set what lies between two dollars as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _lines(self) -> list[str]:
        try:
            advice = self.advice()
        except InputError as error:
            return [str(error)]
        return [*advice.lines, *advice.caveats]


def _names(solvers: str | Sequence[str] | None) -> list[str]:
    if solvers is None:
        return []
    names = (
        list(solvers)
        if isinstance(solvers, Iterable) and not isinstance(solvers, str)
        else [solvers]
    )
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"solvers must be a name or a list of names, not {solvers!r}.")
    return names
