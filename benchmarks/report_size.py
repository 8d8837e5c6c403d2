"""Measure the report of 200 cases, 20 solvers and 5 repetitions, on a made-up table."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from chromium import open_browser
from figures import judge, missed

from sqrtbench.evidence.publish import publish
from sqrtbench.evidence.summary import WORKLOADS
from sqrtbench.evidence.table import complete

LIMIT = 10.0
# The milliseconds from asking for the page until two more frames have been drawn.
_PAINTED = """
requestAnimationFrame(() => requestAnimationFrame(() => arguments[0](performance.now())))
"""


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
            n_samples=100,
            n_features=np.where(pd.factorize(table["dataset_name"])[0] % 2, 50, 500),
            sparse=pd.factorize(table["dataset_name"])[0] % 3 == 0,
        ).drop(columns="k")
    )


def main() -> None:
    """Write the report, and open each of its views in a browser."""
    big = results([f"solver {k}" for k in range(20)], [f"data {k}" for k in range(100)], 5, 80)
    # Three workloads give the filters as many settings as they can have.
    big["workload"] = np.array(list(WORKLOADS))[pd.factorize(big["dataset_name"])[0] // 6 % 3]
    with tempfile.TemporaryDirectory() as folder, open_browser() as browser:
        page, began = Path(folder, "report.html"), time.perf_counter()
        publish(big, page.parent)
        judge(f"seconds to write {len(big):,} points", time.perf_counter() - began, at_most=20)
        judge("MB", page.stat().st_size / 1e6, at_most=25)
        for view in ("ranking", "duel", "curves", "panels", "cases"):
            browser.get("about:blank")
            browser.get(f"{page.as_uri()}#view={view}")
            judge(
                f"seconds to open {view}", browser.execute_async_script(_PAINTED) / 1e3, at_most=2
            )
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
