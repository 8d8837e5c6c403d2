"""Measure the report of 200 cases, 15 solvers and 5 repetitions, on a made-up table."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sqrtbench.evidence.publish import publish
from sqrtbench.evidence.table import complete

LIMIT = 10.0


def results(
    solvers: list[str], datasets: list[str], repetitions: int = 2, points: int = 12
) -> pd.DataFrame:
    """Return a results table in which solver k takes k + 1 times as long as the first."""
    index = pd.MultiIndex.from_product(
        [datasets, ["lasso", "slope"], range(len(solvers)), range(repetitions), range(points)],
        names=["dataset_name", "p_obj_penalty", "k", "idx_rep", "stop_val"],
    )
    table = index.to_frame(index=False)
    share = table["stop_val"] / (points - 1)
    noise = np.random.default_rng(0).lognormal(0, 0.02, len(table) // points).repeat(points)
    accuracy = 10 ** (-10 * share)
    return complete(
        table.assign(
            objective_name="sqrt[penalty=" + table["p_obj_penalty"] + "]",
            solver_name=np.array(solvers)[table["k"]],
            time=0.01 * (table["k"] + 1) * (share + 0.01) * noise,
            objective_value=1 + accuracy,
            objective_suboptimality=accuracy,
            objective_duality_gap=np.sqrt(accuracy),
            objective_prediction_error=0.1 + accuracy,
            objective_l2_error=0.2 + accuracy,
            objective_has_dual=1,
            status="solved",
            reason="",
            target=1e-9,
            time_limit=LIMIT,
        ).drop(columns="k")
    )


if __name__ == "__main__":
    big = results([f"solver {k}" for k in range(15)], [f"data {k}" for k in range(100)], 5, 80)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        publish(big, Path(folder))
        seconds, size = time.perf_counter() - began, Path(folder, "report.html").stat().st_size
    print(f"{len(big):,} points: {seconds:.1f} s (at most 20), {size / 1e6:.1f} MB (at most 25)")
