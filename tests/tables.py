"""Summaries with a known truth."""

import numpy as np
import pandas as pd
from report_size import LIMIT


def summary_of(seconds, datasets, **facts):
    """Return the summary of a solver-to-times mapping; NaN is a skip, and LIMIT a timeout."""
    base = {"n_samples": 100, "n_features": 50, "sparse": False, "reg": 0.5, "penalty": "lasso"}
    base |= {"case": [f"case {k}" for k in range(len(datasets))], "dataset": datasets} | facts
    parts = []
    for solver, times in seconds.items():
        times = np.broadcast_to(np.asarray(times, float), len(datasets))
        status = np.where(np.isnan(times), "skipped", np.where(times < LIMIT, "solved", "timeout"))
        parts.append(pd.DataFrame(base | {"solver": solver, "seconds": times, "status": status}))
    return pd.concat(parts, ignore_index=True).assign(tolerance=1e-6, time_limit=LIMIT)
