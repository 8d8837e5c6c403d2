"""Where each solver's time goes, from the solves that ``run --profile`` adds."""

import json
from collections import Counter
from typing import Any

import pandas as pd

from sqrtbench.core.names import counted
from sqrtbench.evidence.curves import case_labels

_COLUMNS = ["case", "solver", "function", "share", "seconds", "calls"]
# The report lists a solver's functions down to this share, and this many at most.
_LEAST_SHARE, _MOST_SHOWN = 0.01, 8


def profile_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each case, solver and function, the largest share of a solve first."""
    rows = [
        (case, solver, name, seconds / record["total"], seconds, calls)
        for (case, solver), record in _records(table).items()
        for name, seconds, calls in record["functions"]
        if seconds > 0
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def mean_shares(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Return by solver each function's share, the largest first. Every case counts alike."""
    return {
        str(solver): (own.groupby("function")["share"].sum() / own["case"].nunique()).sort_values(
            ascending=False
        )
        for solver, own in rows.groupby("solver")
    }


def hot_spot_views(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return what the page draws for all cases together, and then for each."""
    if not (records := _records(table)):
        return []
    rows, ran = profile_rows(table), table[table["status"] != "skipped"]
    jobs = list(ran[["case", "solver_name"]].drop_duplicates().itertuples(index=False, name=None))
    remarks = {job: records.get(job, {"remark": "it was not profiled"})["remark"] for job in jobs}
    views = [{"name": "all", "label": "All cases", "solvers": _solvers(rows, remarks)}]
    for case, label in case_labels(sorted({case for case, _ in jobs})).items():
        own = {job: remark for job, remark in remarks.items() if job[0] == case}
        views.append(
            {"name": case, "label": label, "solvers": _solvers(rows[rows["case"] == case], own)}
        )
    return views


def _solvers(rows: pd.DataFrame, remarks: dict[tuple[str, str], str]) -> list[dict[str, Any]]:
    shares, found = mean_shares(rows), []
    calls = rows.groupby(["solver", "function"])["calls"].median()
    for solver in sorted({solver for _, solver in remarks}):
        own = shares.get(solver, pd.Series(dtype=float))
        shown = own[own >= _LEAST_SHARE].head(_MOST_SHOWN)
        counts = Counter(
            remark for (_, name), remark in remarks.items() if name == solver and remark
        )
        found.append(
            {
                "solver": solver,
                "functions": [
                    [f, round(share, 3), round(calls[solver, f])] for f, share in shown.items()
                ],
                "remarks": [f"On {counted(n, 'case')}, {remark}." for remark, n in counts.items()],
            }
        )
    return found


def _records(table: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    rows = table.loc[table["profile"].notna(), ["case", "solver_name", "profile"]]
    return {(case, solver): json.loads(text) for case, solver, text in rows.itertuples(index=False)}
