"""The report: one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence import ranking
from sqrtbench.evidence.caveats import caveats, looping
from sqrtbench.evidence.chart_data import case_charts
from sqrtbench.evidence.curves import FLOOR, METRICS
from sqrtbench.evidence.markup import aligned
from sqrtbench.evidence.pages import write_page
from sqrtbench.evidence.scaling import SCALING_NOTE
from sqrtbench.evidence.style import solver_roles, solver_styles
from sqrtbench.evidence.summary import WORKLOADS, is_unfinished
from sqrtbench.evidence.tuning import TUNING_NOTE
from sqrtbench.evidence.views import BOTH, all_views

_MACHINE = (
    "system-processor",
    "system-cpus",
    "platform",
    "threads",
    "variables",
    "time_limit",
    "cutoff",
    "commit",
)


def write_report(table: pd.DataFrame, summary: pd.DataFrame, path: Path) -> None:
    """Write the report of a results table and its summary."""
    roles, main = solver_roles(table), TOLERANCES.index(MAIN_TOLERANCE)
    views = all_views(table, summary, roles)
    first = views["selections"][0]["views"][main]
    opening = first["answers"].get(BOTH)
    tolerances = [[ranking.format_tolerance(value), value] for value in TOLERANCES]
    write_page(
        path,
        "report.html",
        opening=opening,
        tuning_note=TUNING_NOTE if opening and opening["tuning"] else "",
        scaling_note=SCALING_NOTE if first["sweeps"] else "",
        caveats=caveats(table),
        unfinished=is_unfinished(summary),
        looping=looping(summary),
        ranking=ranking,
        misses=_misses(summary),
        machine=_machine(table),
        commands=table["command"].dropna().unique().tolist() if "command" in table else [],
        data={
            "styles": list(solver_styles(roles).items()),
            "metrics": list(METRICS.items()),
            "tolerances": tolerances,
            "main": main,
            "floor": FLOOR,
            "cases": case_charts(table, summary),
            "workloads": list(WORKLOADS.items()),
            **views,
            "costs": aligned(_costs(table)),
        },
    )


def _costs(table: pd.DataFrame) -> list[list[str]]:
    """Return a header, then each solver's peak memory, cold start and first use."""
    columns = ["peak_memory", "cold_start", "first_use"]
    ran = table[table["status"] != "skipped"]
    worst = ran[columns].astype(float).groupby(ran["solver_name"]).max() / [1e6, 1, 1]
    cells = worst.map(lambda value: ranking.NO_FIGURE if pd.isna(value) else f"{value:,.1f}")
    header = ["Solver", "Peak memory (MB)", "Cold start (s)", "First use (s)"]
    return [header, *map(list, cells.itertuples(name=None))]


def _misses(summary: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the failures and skips, grouped by solver, status and reason."""
    missed = summary[summary["ending"] != "solved"].drop_duplicates(["case", "solver"])
    return [
        {"solver": solver, "status": status, "reason": reason, "rows": list(rows.itertuples())}
        for (status, solver, reason), rows in missed.groupby(["ending", "solver", "reason"])
    ]


def _machine(table: pd.DataFrame) -> dict[str, str]:
    """Return each fact's values. Where solvers differ in a version, the fewer are named."""
    jobs, facts = table.drop_duplicates(["case", "solver_name"]), {}
    for column in (c for c in jobs if c in _MACHINE or c.startswith("version-")):
        known = jobs[jobs[column].notna() & (jobs[column] != "")]
        users = sorted(
            known.groupby(column)["solver_name"].unique().items(), key=lambda u: -len(u[1])
        )
        is_version = column.startswith("version-") and len(users) > 1
        facts[column.removeprefix("version-")] = ", ".join(
            f"{value} ({', '.join(solvers)})" if is_version and len(solvers) < 3 else str(value)
            for value, solvers in users
        )
    return {name: values for name, values in facts.items() if values}
