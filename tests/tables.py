"""Summaries and results with a known truth."""

from itertools import product

import numpy as np
import pandas as pd
from report_size import LIMIT

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.table import complete


def summary_of(seconds, datasets, **facts):
    """Return the summary of a solver-to-times mapping; NaN is a skip, and LIMIT a timeout."""
    base = {"n_samples": 100, "n_features": 50, "sparse": False, "reg": 0.5, "penalty": "lasso"}
    base["workload"] = "single"
    base |= {"case": [f"case {k}" for k in range(len(datasets))], "dataset": datasets} | facts
    parts = []
    for solver, times in seconds.items():
        times = np.broadcast_to(np.asarray(times, float), len(datasets))
        status = np.where(np.isnan(times), "skipped", np.where(times < LIMIT, "solved", "timeout"))
        parts.append(pd.DataFrame(base | {"solver": solver, "seconds": times, "status": status}))
    return pd.concat(parts, ignore_index=True).assign(tolerance=1e-6, time_limit=LIMIT)


def table_of(seconds, datasets, cutoff=np.nan, noise=0.01, seed=0, **facts):
    """Return the results table of three rounds. NaN is a skip, and infinity a stall.

    A solver over ``cutoff`` times the best is stopped, unless its time is given as negative.
    """
    rng, shape = np.random.default_rng(seed), len(datasets)
    cases = {"dataset_name": list(map(str, datasets)), "p_obj_penalty": "lasso", "p_obj_reg": 0.5}
    cases |= {"n_samples": 100, "n_features": 50, "sparse": False, "workload": "single"} | facts
    cases = pd.DataFrame(cases)
    if "objective_name" not in cases:
        work = cases["workload"].map({"single": "", "path": ",path=50", "many": ",responses=20"})
        cases["objective_name"] = "sqrt[penalty=" + cases["p_obj_penalty"] + work + "]"
    seconds = {name: np.broadcast_to(np.asarray(t, float), shape) for name, t in seconds.items()}
    best, rows = np.fmin.reduce(np.abs(list(seconds.values()))), []
    for (solver, times), (k, case) in product(seconds.items(), enumerate(cases.to_dict("records"))):
        job = case | {"solver_name": solver, "idx_rep": 0, "phase": "trace", "status": "solved"}
        time, shares = abs(times[k]), np.array([0.05, 0.2, 0.4, 0.7, 1.0])
        points = {"time": time * shares, "objective_suboptimality": [1, 0.3, 0.1, 0.01, 1e-10]}
        points = pd.DataFrame(points | {"stop_val": [0, 1, 2, 4, 8]})
        if np.isnan(time):
            rows.append(job | {"status": "skipped"})
            continue
        if np.isinf(time):
            job, points = (
                job | {"status": "stalled"},
                points[:-1].assign(time=best[k] * shares[:-1]),
            )
        elif times[k] > (stop := cutoff * best[k]):
            job |= {"status": "behind", "stopped_after": 1.05 * stop}
            points = points[:-1].assign(time=stop * shares[1:])
        rows += [job | point for point in points.to_dict("records")]
        for number, target in product((1, 2, 3), TOLERANCES) if job["status"] == "solved" else ():
            reading = time * rng.lognormal(0, noise)
            race = {"idx_rep": number, "phase": "race", "round": str(number), "target": target}
            rows.append(rows[-1] | race | {"time": reading, "clock": reading})
    return complete(pd.DataFrame(rows).assign(reason="", time_limit=LIMIT, cutoff=cutoff))
