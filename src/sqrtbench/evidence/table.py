"""The results table: benchopt's rows, with a status for every curve."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.summary import ENDINGS
from sqrtbench.harness.benchopt_api import to_parquet
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.runs.folder import RESULTS, finished_so_far
from sqrtbench.harness.storage import replacing

RESULTS_FORMAT = 5
# benchopt's default time limit, in seconds; its files do not say which one applied.
_BENCHOPT_LIMIT = 100.0
# What a curve with no point gets, so that benchopt's own viewer can read its row.
_NO_POINT = {
    "stop_val": 0,
    "obj_description": "",
    "solver_description": "",
    "sampling_strategy": "Iteration",
    "file_objective": "",
    "file_solver": "",
    "file_dataset": "",
}
_SCORES = ("value", "suboptimality", "duality_gap", "has_dual")
_OPTIONAL = (
    *("time", "target", "n_samples", "n_features", "sparse", "p_obj_reg", "p_obj_gamma"),
    *("p_obj_ordinary", "phase", "round", "clock", "flag", "uncharged", "from_file", "plugin_hash"),
    *("p_obj_path", "p_obj_responses", "workload", "n_members", "looped", "pass_seconds"),
    *("proves", "budget", "cut_short", "cutoff", "stopped_after", "variables", "jobs_missing"),
    *("profile", "settled"),
    *("peak_memory", "cold_start", "first_use", *(f"objective_{score}" for score in _SCORES)),
)
_REQUIRED = ("dataset_name", "objective_name", "solver_name", "idx_rep", "time")
_OURS = ("objective_suboptimality", "p_obj_penalty")
_NUMBERS = (
    "time",
    "objective_suboptimality",
    "idx_rep",
    "stop_val",
    "time_limit",
    "format_version",
)
_CURVE = ["dataset_name", "objective_name", "solver_name", "idx_rep"]


def complete(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its version, the case's name, and every expected column."""
    if "status" not in table:
        table = _with_statuses(table)
    missing = [name for name in (*_NO_POINT, *_OPTIONAL) if name not in table]
    table = table.assign(**{name: _NO_POINT.get(name, np.nan) for name in missing})
    case = table["dataset_name"] + " " + table["objective_name"]
    if "run" in table:  # Two races on one problem are two cases, so that their times never meet.
        is_repeated = table["run"].groupby(case).transform("nunique") > 1
        case = case.mask(is_repeated, case + " in " + table["run"])
    return table.fillna(_NO_POINT).assign(
        case=case, penalty=table["p_obj_penalty"], format_version=RESULTS_FORMAT, **_work(table)
    )


def _work(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the columns on each case's work. Where a table lacks them, the objective tells."""
    points, responses = table["p_obj_path"], table["p_obj_responses"]
    workload = np.select([points.notna(), responses.notna()], ["path", "many"], "single")
    members = pd.to_numeric(points.where(points.notna(), responses), errors="coerce")
    is_told = table["workload"].notna()
    return {
        "workload": table["workload"].astype(object).where(is_told, workload).astype(str),
        "n_members": table["n_members"].fillna(members.mask(workload == "single", 1)),
        "looped": table["looped"].eq(True),
    }


def write_results(table: pd.DataFrame, path: Path) -> None:
    """Write the table in benchopt's format."""
    with replacing(path) as temporary:
        to_parquet(table, temporary)


def read_results(path: Path) -> pd.DataFrame:
    """Read a run's folder, finished or not, or a result file of plain ``benchopt run``.

    Raises
    ------
    InputError
        If there are no results, or they are damaged or not of this benchmark.
    """
    if path.is_dir() and not (path / RESULTS).exists():
        if not (table := finished_so_far(path)).empty:
            return complete(table)
        files = sorted(path.glob("*.parquet"))
        if len(files) != 1:
            hint = f" Name one of its files, such as {files[-1]}." if files else ""
            raise InputError(f"{path} holds no {RESULTS} and no finished job.{hint}")
        path = files[0]
    path = path / RESULTS if path.is_dir() else path
    if not path.exists():
        raise InputError(f"There is no folder or file {path}.")
    try:
        table = pd.read_parquet(path)  # Not benchopt's reader, which unpickles some columns.
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is empty, cut short or not Parquet: {error}") from None
    if table.empty:
        raise InputError(f"{path} is empty: it has no rows.")
    if absent := [name for name in (*_REQUIRED, *_OURS) if name not in table]:
        raise InputError(f"{path} is not from this benchmark: it has no column {absent[0]}.")
    if pd.to_numeric(table.get("format_version", pd.Series()), "coerce").max() > RESULTS_FORMAT:
        raise InputError(f"{path} is in a results format that needs a newer sqrtbench.")
    _require_whole(table, path)
    return complete(table)


def _require_whole(table: pd.DataFrame, path: Path) -> None:
    """Raise `InputError` if a column that every figure rests on is lost or garbled."""
    ours = (
        ("status", "reason", "time_limit") if "format_version" in table or "status" in table else ()
    )
    faults = [f"it has no column {name}" for name in ours if name not in table]
    for name in _NUMBERS:
        if name in table and not (is_numeric_dtype(table[name]) or table[name].isna().all()):
            faults.append(f"its column {name} does not hold numbers")
    for name in (*_CURVE[:3], "p_obj_penalty", "status"):
        if name in table and (table[name].isna().any() or infer_dtype(table[name]) != "string"):
            faults.append(f"its column {name} lacks some names")
    if not faults and (table["time"] < 0).any():
        faults.append("its column time has negative values")
    if not faults and ours and (unknown := set(table["status"]) - set(ENDINGS)):
        faults.append(f"it has the unknown status {min(unknown)!r}")
    if faults:
        raise InputError(f"{path} is damaged: {faults[0]}.")


def _with_statuses(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in what plain benchopt does not record: statuses, the time limit, absent curves."""
    best = table.groupby(_CURVE)["objective_suboptimality"].transform("min")
    solved, unknown = best <= min(TOLERANCES), "plain benchopt does not record why"
    table = table.assign(
        status=np.where(solved, "solved", "stalled"),
        reason=np.where(solved, "", f"its curve ends short of the tolerance; {unknown}"),
        plain_benchopt=True,
    )
    cases = table.drop_duplicates(_CURVE[:2])[[*_CURVE[:2], "p_obj_penalty"]].to_dict("records")
    present = set(table[_CURVE[:3]].itertuples(index=False, name=None))
    absent = [
        case
        | {"solver_name": solver, "idx_rep": 0, "status": "skipped"}
        | {"reason": f"it was skipped or it failed; {unknown}"}
        for case, solver in product(cases, table["solver_name"].unique())
        if (case["dataset_name"], case["objective_name"], solver) not in present
    ]
    table = pd.concat([table, pd.DataFrame(absent)], ignore_index=True) if absent else table
    return table.assign(time_limit=max(_BENCHOPT_LIMIT, table["time"].max()))
