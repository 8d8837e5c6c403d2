"""The results table: benchopt's rows, with a status for every curve."""

from pathlib import Path

import numpy as np
import pandas as pd

from sqrtbench.harness.benchopt_api import to_parquet
from sqrtbench.harness.storage import replacing

RESULTS_FORMAT = 1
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
_NUMBERS = ("time", "target", *(f"objective_{score}" for score in _SCORES))


def complete(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its version, the case's name, and every expected column."""
    missing = [name for name in (*_NO_POINT, *_NUMBERS) if name not in table]
    table = table.assign(**{name: _NO_POINT.get(name, np.nan) for name in missing})
    return table.fillna(_NO_POINT).assign(
        case=table["dataset_name"] + " " + table["objective_name"],
        format_version=RESULTS_FORMAT,
    )


def write_results(table: pd.DataFrame, path: Path) -> None:
    """Write the table in benchopt's format."""
    with replacing(path) as temporary:
        to_parquet(table, temporary)
