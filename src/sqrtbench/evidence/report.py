"""The report: one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence import ranking
from sqrtbench.evidence.caveats import caveats
from sqrtbench.evidence.chart_data import case_charts, overview_charts
from sqrtbench.evidence.curves import METRICS
from sqrtbench.evidence.recommendation import details, recommend
from sqrtbench.evidence.standings import all_standings
from sqrtbench.evidence.style import solver_styles
from sqrtbench.harness.storage import write_text

_MACHINE = ("system-processor", "system-cpus", "platform", "threads", "time_limit", "commit")


def write_report(table: pd.DataFrame, summary: pd.DataFrame, path: Path) -> None:
    """Write the report of a results table and its summary."""
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters |= {
        "seconds": ranking.format_seconds,
        "factor": ranking.format_factor,
        "tolerance": ranking.format_tolerance,
    }
    styles, fields = solver_styles(table["solver_name"]), all_standings(summary)
    page = pages.get_template("report.html").render(
        tolerances=TOLERANCES,
        main_tolerance=MAIN_TOLERANCE,
        penalties=sorted({penalty for penalty, _ in fields}),
        verdicts={tolerance: recommend(summary, tolerance) for _, tolerance in fields},
        details=details,
        caveats=caveats(table),
        rankings={key: ranking.ranking_cells(field) for key, field in fields.items()},
        ranking=ranking,
        styles=styles,
        costs=_costs(table),
        misses=_misses(summary),
        machine=_machine(table),
        command=table["command"].iloc[0] if "command" in table else None,
        data={
            "styles": styles,
            "metrics": list(METRICS.items()),
            "tolerances": TOLERANCES,
            "cases": case_charts(table, summary),
            "overviews": overview_charts(fields),
        },
    )
    write_text(path, page)


def _costs(table: pd.DataFrame) -> list[list[str]]:
    """Return each solver's name, peak memory, cold start and first use, as text."""
    columns = ["peak_memory", "cold_start", "first_use"]
    ran = table[table["status"] != "skipped"]
    worst = ran[columns].astype(float).groupby(ran["solver_name"]).max()
    return [
        [
            solver,
            "–" if pd.isna(memory) else f"{memory / 1e6:,.0f} MB" if memory > 1e6 else "< 1 MB",
            *("–" if pd.isna(time) else ranking.format_seconds(time, 2) for time in times),
        ]
        for solver, memory, *times in worst.itertuples(name=None)
    ]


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
