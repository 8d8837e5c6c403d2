"""The numbers that the report's script draws."""

from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.evidence.curves import METRICS, drawn_points
from sqrtbench.evidence.ranking import rank
from sqrtbench.evidence.standings import Standings

# Points per curve: as many as a plot a few hundred pixels wide can show.
_MOST_POINTS = 80
_TRAITS = {"sparse": "sparse", "fit_intercept": "with intercept", "zero_residual": "zero residual"}


def overview_charts(fields: dict[tuple[str, float], Standings]) -> list[dict[str, Any]]:
    """Return the profile of each penalty and tolerance, the fastest solver first."""
    charts = []
    for (penalty, tolerance), field in fields.items():
        profile = field.profile()
        lines = [
            {"solver": solver, "x": _rounded(profile[solver][0]), "y": _rounded(profile[solver][1])}
            for solver in rank(field)["solver"]
        ]
        charts.append({"penalty": penalty, "tolerance": tolerance, "lines": lines})
    return charts


def case_charts(table: pd.DataFrame, summary: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each case's curves, and each solver's outcome at each tolerance."""
    cases: dict[str, dict[str, Any]] = {
        name: {"name": name, "penalty": facts["penalty"], "about": _about(facts)}
        | {"curves": {}, "outcomes": {}}
        for name, facts in table.drop_duplicates("case").set_index("case").sort_index().iterrows()
    }
    points = drawn_points(table, _MOST_POINTS)
    columns = {"time": "time", "step": "stop_val"}
    columns |= {name: f"objective_{name}" for name in METRICS if f"objective_{name}" in points}
    arrays = {name: points[column].to_numpy(float) for name, column in columns.items()}
    counts_steps = (points["sampling_strategy"] != "Tolerance").to_numpy()
    has_dual = points["objective_has_dual"].to_numpy()
    for (case, solver), rows in points.groupby(["case", "solver_name"]).indices.items():
        cases[case]["curves"][solver] = {"hasDual": bool(has_dual[rows].any())} | {
            name: _rounded(values[rows].tolist(), 7 if name == "value" else 3)
            for name, values in arrays.items()
            if np.isfinite(values[rows]).all() and (name != "step" or counts_steps[rows[0]])
        }

    for row in summary.itertuples():  # From the coarsest tolerance to the finest.
        is_single = np.isnan(row.seconds_low)
        interval = [row.seconds] * 2 if is_single else [row.seconds_low, row.seconds_high]
        times = _rounded([row.seconds, *interval])
        outcomes = cases[row.case]["outcomes"].setdefault(row.solver, [])
        outcomes.append(times if row.status == "solved" else row.status)
    return list(cases.values())


def _about(case: pd.Series) -> str:
    if pd.isna(case.get("optimum")):
        return ""
    traits = [f"{case['n_samples']:,.0f} × {case['n_features']:,.0f}"]
    traits += [label for column, label in _TRAITS.items() if case[column]]
    return f"{', '.join(traits)}. Optimum {case['optimum']:.12g}."


def _rounded(values: list[float], digits: int = 3) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]
