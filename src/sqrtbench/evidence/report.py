"""The report: one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.curves import METRICS, drawn_points
from sqrtbench.evidence.ranking import format_seconds, rank
from sqrtbench.evidence.style import solver_styles
from sqrtbench.harness.storage import replacing

# Points per curve: as many as a plot a few hundred pixels wide can show.
_MOST_POINTS = 80
_MACHINE = (
    "system-processor",
    "system-cpus",
    "platform",
    "threads",
    "time_limit",
    "commit",
)


def write_report(table: pd.DataFrame, summary: pd.DataFrame, path: Path) -> None:
    """Write the report of a results table and its summary."""
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["seconds"] = format_seconds
    styles = solver_styles(table["solver_name"])
    rankings = {p: rank(summary, p, MAIN_TOLERANCE) for p in sorted(summary["penalty"].unique())}
    page = pages.get_template("report.html").render(
        tolerance=MAIN_TOLERANCE,
        rankings={penalty: r for penalty, r in rankings.items() if not r.empty},
        styles=styles,
        misses=_misses(summary),
        machine=_machine(table),
        data={
            "styles": styles,
            "metrics": list(METRICS.items()),
            "cases": _cases(table, summary),
        },
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _cases(table: pd.DataFrame, summary: pd.DataFrame) -> list[dict[str, Any]]:
    """Return what the page's script needs to draw each case."""
    points = drawn_points(table, _MOST_POINTS)
    columns = {"time": "time", "step": "stop_val"}
    columns |= {name: f"objective_{name}" for name in METRICS if f"objective_{name}" in points}
    arrays = {name: points[column].to_numpy(float) for name, column in columns.items()}
    counts_steps = (points["sampling_strategy"] != "Tolerance").to_numpy()
    has_dual = points["objective_has_dual"].to_numpy()

    curves: dict[str, dict[str, Any]] = {case: {} for case in table["case"].unique()}
    for (case, solver), rows in points.groupby(["case", "solver_name"]).indices.items():
        curve: dict[str, Any] = {"hasDual": bool(has_dual[rows].any())}
        for name, values in arrays.items():
            if np.isfinite(values[rows]).all() and (name != "step" or counts_steps[rows[0]]):
                digits = 7 if name == "value" else 3
                curve[name] = [float(f"{value:.{digits}g}") for value in values[rows].tolist()]
        curves[case][solver] = curve

    outcomes: dict[str, dict[str, list]] = {case: {} for case in curves}
    for row in summary[summary["tolerance"] == MAIN_TOLERANCE].itertuples():
        text = format_seconds(row.seconds) if row.status == "solved" else row.status
        outcomes[row.case][row.solver] = [
            text,
            row.seconds if row.status == "solved" else None,
        ]
    facts = table.drop_duplicates("case").set_index("case")
    return [
        {
            "name": case,
            "about": _about(facts.loc[case]),
            "curves": curves[case],
            "outcomes": outcomes[case],
        }
        for case in curves
    ]


def _about(case: pd.Series) -> str:
    if pd.isna(case.get("optimum")):
        return ""
    traits = [f"{case['n_samples']:,.0f} × {case['n_features']:,.0f}"]
    labels = {
        "sparse": "sparse",
        "fit_intercept": "with intercept",
        "zero_residual": "zero residual",
    }
    traits += [label for column, label in labels.items() if case[column]]
    return f"{', '.join(traits)}. Optimum {case['optimum']:.12g}."


def _misses(summary: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the failures and skips, grouped by solver, status and reason."""
    missed = summary[summary["ending"] != "solved"].sort_values("tolerance")
    # The coarsest tolerance that was missed; the finest if the job crashed after them all.
    unsolved = missed[missed["status"] != "solved"].drop_duplicates(["case", "solver"], keep="last")
    missed = pd.concat([unsolved, missed]).drop_duplicates(["case", "solver"])
    return [
        {
            "solver": solver,
            "status": status,
            "reason": reason,
            "rows": list(rows.sort_values("case").itertuples()),
        }
        for (status, solver, reason), rows in missed.groupby(["ending", "solver", "reason"])
    ]


def _machine(table: pd.DataFrame) -> dict[str, str]:
    columns = [c for c in table if c in _MACHINE or c.startswith("version-")]
    values = {c: [str(v) for v in table[c].dropna().unique() if v != ""] for c in columns}
    return {c.removeprefix("version-"): ", ".join(v) for c, v in values.items() if v}
