"""The cases as the report's script draws them."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.curves import case_labels, drawn_points, metrics
from sqrtbench.evidence.endings import why_no_curve
from sqrtbench.evidence.standings import standings

# Points per curve: as many as a plot a few hundred pixels wide can show.
_MOST_POINTS = 60
# These span many decades, or are statistics. Others may vary only in their later digits.
_ROUGH_METRICS = ("suboptimality", "duality_gap", "distance", "prediction_error", "l2_error")
_TRAITS = {"sparse": "sparse", "fit_intercept": "with intercept", "zero_residual": "zero residual"}


def case_charts(table: pd.DataFrame, summary: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each case's curves, and at each tolerance its outcomes and their intervals.

    An outcome is the seconds and the ends of their interval, or else the status. ``stoppedAt``
    has the moment at which a solver was stopped, and ``noCurve`` why one has no point to draw.
    A failure counts as the case's ``charges``.
    """
    firsts = table.drop_duplicates("case").set_index("case").sort_index()
    labels = case_labels(firsts.index)
    cases: dict[str, dict[str, Any]] = {
        name: {"name": name, "label": labels[name], "penalty": facts["penalty"]}
        | {"workload": facts["workload"], "about": _about(facts), "looped": []}
        | {"curves": {}, "noCurve": {}, "outcomes": {}, "stoppedAt": {}, "reaches": []}
        | {"megabytes": {}, "charges": [0.0] * len(TOLERANCES)}
        for name, facts in firsts.iterrows()
    }
    # Under a penalty's heading, a label need not repeat it.
    for names in firsts.groupby("penalty").groups.values():
        for name, label in case_labels(names).items():
            cases[name]["shortLabel"] = label
    points = drawn_points(table, _MOST_POINTS)
    times, steps = (points[column].to_numpy(float) for column in ("time", "steps"))
    scores = {
        name: points[metric.column].to_numpy(float) for name, metric in metrics(table).items()
    }
    has_dual = points["objective_has_dual"].to_numpy()
    for (case, solver), rows in points.groupby(["case", "solver_name"]).indices.items():
        cases[case]["curves"][solver] = {
            "hasDual": bool(has_dual[rows].any()),
            "time": rounded(times[rows].tolist()),
            "step": rounded(steps[rows].tolist()) if np.isfinite(steps[rows]).all() else None,
            # In the order of the metrics, since a plugin chooses the names of its own.
            "scores": [_heights(name, values[rows]) for name, values in scores.items()],
        }

    for row in summary.itertuples():  # From the coarsest tolerance to the finest.
        times = rounded([row.seconds, row.seconds_low, row.seconds_high], 4)
        case = cases[row.case]
        case["passSeconds"] = rounded([row.pass_seconds])[0]
        outcomes = case["outcomes"].setdefault(row.solver, [])
        if row.status not in ("solved", "skipped"):
            case["charges"][len(outcomes)] = max(case["charges"][len(outcomes)], row.charge)
        if row.status == "behind":
            case["stoppedAt"][row.solver] = row.at_least if math.isfinite(row.at_least) else None
        if row.solver not in case["curves"]:
            case["noCurve"][row.solver] = why_no_curve(row)
        if row.looped and not outcomes and row.status != "skipped":
            case["looped"].append(row.solver)
        outcomes.append(times if row.status == "solved" else row.status)
    peaks = table["peak_memory"].astype(float).groupby([table["case"], table["solver_name"]]).max()
    for (case, solver), peak in peaks.dropna().items():
        cases[case]["megabytes"][solver] = round(peak / 1e6, 1)
    _add_reaches(cases, summary)
    return list(cases.values())


def _heights(metric: str, values: np.ndarray) -> list[float | None] | None:
    if not np.isfinite(values).any():
        return None
    heights = rounded(values.tolist(), 3 if metric in _ROUGH_METRICS else 7)
    return [int(h) if h is not None and h % 1 == 0 and abs(h) < 1e9 else h for h in heights]


def _add_reaches(cases: dict[str, dict[str, Any]], summary: pd.DataFrame) -> None:
    """Give each case the factor that each pair's interval reaches, as a triangle in rows."""
    parts = [rows for _, rows in summary.groupby("run")] if "run" in summary else [summary]
    for rows, tolerance in product(parts, TOLERANCES):
        field = standings(rows, tolerance)
        solvers = list(field.seconds.columns)
        for place, case in enumerate(field.seconds.index):
            reach = field.reach_on(place).round(2).tolist()
            triangle = [[None if x != x else x for x in row[:k]] for k, row in enumerate(reach)]
            cases[case]["paired"] = solvers
            cases[case]["reaches"].append(triangle)


def _about(case: pd.Series) -> str:
    if pd.isna(case.get("optimum")):
        return ""
    traits = [f"{case['n_samples']:,.0f} × {case['n_features']:,.0f}"]
    if case["workload"] != "single" and case["n_members"] > 0:
        members = "strengths" if case["workload"] == "path" else "responses"
        traits.append(f"{case['n_members']:,.0f} {members}")
    traits += [label for column, label in _TRAITS.items() if case[column]]
    return f"{', '.join(traits)}. Optimum {case['optimum']:.12g}."


def rounded(values: Iterable[float], digits: int = 3) -> list[float | None]:
    """Return numbers to a few digits, with None for what JSON cannot hold."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]
