"""Which solver is fastest, with failures charged."""

import numpy as np
import pandas as pd

# Added to times before their logs are averaged. It is about the fixed cost of any call
# from Python, so differences below it say little, and millisecond solves still count.
SHIFT_SECONDS = 1e-4


def rank(summary: pd.DataFrame, penalty: str, tolerance: float) -> pd.DataFrame:
    """Rank solvers by the shifted geometric mean of their time to a tolerance.

    A case that a solver missed, skipped or has no row for is charged the time limit. A
    solver that skipped every case is left out, as is a case that every solver skipped.

    Parameters
    ----------
    summary : DataFrame
        From `summarize`.
    penalty : {"lasso", "slope"}
        The cases to rank on.
    tolerance : float
        One of the summary's tolerances.

    Returns
    -------
    DataFrame
        One row per solver, the fastest first.
    """
    rows = summary[(summary["penalty"] == penalty) & (summary["tolerance"] == tolerance)]
    rows = rows[rows["status"] != "skipped"]
    limits = rows.groupby("case")["time_limit"].max()
    seconds = rows.pivot(index="solver", columns="case", values="seconds").fillna(limits)
    mean = np.exp(np.log(seconds + SHIFT_SECONDS).mean(axis=1)) - SHIFT_SECONDS
    ranking = pd.DataFrame(
        {
            "solved": (rows["status"] == "solved").groupby(rows["solver"]).sum(),
            "cases": len(limits),
            "seconds": mean,
            "ratio": mean / mean.min(),
        }
    )
    return ranking.sort_values("seconds", kind="stable").rename_axis("solver").reset_index()


def format_seconds(seconds: float) -> str:
    """Return a time with three significant digits, in ms or s."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{float(f'{seconds:.3g}'):g} s"
