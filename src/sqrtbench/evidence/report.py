"""The report: one HTML file that needs no network."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from sqrtbench.core.names import counted
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence import ranking
from sqrtbench.evidence.caveats import caveats, looping
from sqrtbench.evidence.chart_data import case_charts
from sqrtbench.evidence.curves import FLOOR, SAMPLES_NOTE, metrics
from sqrtbench.evidence.endings import NO_STEPS, WORDS, ending_words
from sqrtbench.evidence.hot_spots import hot_spot_views
from sqrtbench.evidence.markup import aligned
from sqrtbench.evidence.pages import write_page
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.scaling import SCALING_NOTE
from sqrtbench.evidence.style import (
    AUTO_NOTE,
    DASHES,
    FAMILIES,
    OURS,
    PALETTE,
    PEER,
    YOURS,
    Lineup,
    own_colours,
)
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
    "budget",
    "cutoff",
    "commit",
)
# The parts of the view of what was not solved: a heading, its meaning and its statuses.
_MISSES = (
    (
        "Failed",
        "The solver crashed, diverged, stopped improving, or reached the time limit.",
        ("error", "diverged", "stalled", "timeout"),
    ),
    (
        "Stopped",
        "The run's budget or cutoff ended the solve. It might have finished with more time.",
        ("behind",),
    ),
    ("Does not apply", "The solver does not take such a case, or is not installed.", ("skipped",)),
)


def write_report(table: pd.DataFrame, summary: pd.DataFrame, lineup: Lineup, path: Path) -> None:
    """Write the report of a results table and its summary."""
    main = TOLERANCES.index(MAIN_TOLERANCE)
    views = all_views(table, summary, lineup)
    first = views["selections"][0]["views"][main]
    opening = first["answers"].get(BOTH)
    tolerances = [[ranking.format_tolerance(value), value] for value in TOLERANCES]
    write_page(
        path,
        "report.html",
        opening=opening,
        tuning_note=TUNING_NOTE if opening and opening["tuning"] else "",
        scaling_note=SCALING_NOTE if first["sweeps"] else "",
        samples_note=SAMPLES_NOTE,
        caveats=caveats(table),
        unfinished=is_unfinished(summary),
        looping=looping(summary),
        ranking=ranking,
        misses=_misses(summary),
        machine=_machine(table),
        commands=table["command"].dropna().unique().tolist() if "command" in table else [],
        data={
            "styles": list(lineup.styles.items()),
            "lineup": _lineup(lineup),
            "glossary": _glossary(lineup),
            "words": WORDS,
            "noSteps": NO_STEPS,
            "metrics": [
                {"name": name, "title": m.title, "meaning": m.meaning, "scale": m.scale}
                for name, m in metrics(table).items()
            ],
            "hotSpots": hot_spot_views(table),
            "tolerances": tolerances,
            "main": main,
            "floor": FLOOR,
            "cases": case_charts(table, summary),
            "workloads": list(WORKLOADS.items()),
            **views,
            "costs": aligned(_costs(table)),
        },
    )


def _lineup(lineup: Lineup) -> dict[str, Any]:
    """Return what the page needs to offer a choice of solvers, and to colour those chosen."""
    roles = lineup.roles
    solvers = sorted(roles, key=lambda name: ((YOURS, OURS, PEER).index(roles[name]), name))
    groups = {
        "Families": list(filter(lineup.is_family, solvers)),
        "Ours": [name for name in solvers if roles[name] == OURS],
        "Peers": [name for name in solvers if roles[name] == PEER],
    }
    presets = {"All": solvers}
    for heading, names in groups.items():
        with_yours = [name for name in solvers if name in names or roles[name] == YOURS]
        if names and len(with_yours) > 1 and with_yours not in presets.values():
            presets[heading] = with_yours
    return {
        "solvers": solvers,
        "presets": list(presets.items()),
        "isChosen": lineup.is_chosen,
        "owned": list(own_colours(roles)),
        "palette": list(PALETTE),
        "dashes": DASHES,
    }


def _glossary(lineup: Lineup) -> list[tuple[str, str]]:
    """Return what each family and auto are, if the run has them."""
    ours = {family(name) for name, role in lineup.roles.items() if role == OURS}
    meanings = {name: f"{meaning}." for name, meaning in FAMILIES.items()} | {"auto": AUTO_NOTE}
    return [(name, meaning) for name, meaning in meanings.items() if name in ours]


def _costs(table: pd.DataFrame) -> list[list[str]]:
    """Return a header, then each solver's cold start and first use."""
    ran = table[table["status"] != "skipped"]
    worst = ran[["cold_start", "first_use"]].astype(float).groupby(ran["solver_name"]).max()
    cells = worst.map(lambda value: ranking.NO_FIGURE if pd.isna(value) else f"{value:,.1f}")
    return [["Solver", "Cold start (s)", "First use (s)"], *map(list, cells.itertuples(name=None))]


def _misses(summary: pd.DataFrame) -> list[tuple[str, str, list[dict[str, Any]]]]:
    """Return the failures, the stops and the skips, each grouped by status, solver and reason."""
    finest = summary[(summary["ending"] != "solved") & (summary["tolerance"] == min(TOLERANCES))]
    by_status = defaultdict(list)
    for (status, solver, reason), rows in finest.groupby(["ending", "solver", "reason"]):
        by_status[status].append(_miss(status, solver, reason, list(rows.itertuples())))
    return [
        (heading, meaning, [group for status in statuses for group in by_status[status]])
        for heading, meaning, statuses in _MISSES
    ]


def _miss(status: str, solver: str, reason: str, rows: list[Any]) -> dict[str, Any]:
    lines = []
    for row in rows:
        facts = [ending_words(status, row.at_least)] if status == "behind" else []
        if math.isfinite(row.best_suboptimality):
            facts.append(f"reached {ranking.format_tolerance(row.best_suboptimality)}")
        lines.append(f"{row.case}: {', '.join(facts)}" if facts else row.case)
    summary = f"{WORDS[status]} on {counted(len(rows), 'case')}"
    return {
        "solver": solver,
        "summary": f"{summary}; {reason}" if reason else summary,
        "lines": lines,
        "is_grave": status in ("error", "diverged"),
    }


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
