"""Time to tolerance: one row per case, solver and tolerance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sqrtbench.core.tolerances import TOLERANCES

_JOB = ["case", "solver_name"]
_CURVE = [*_JOB, "idx_rep"]
# The gravest first. A job that missed a tolerance takes the gravest end of its curves.
_ENDINGS = ("error", "diverged", "skipped", "timeout", "stalled", "solved")
# What a rule for choosing a solver may ask about a case, beside its penalty.
CASE_FACTS = ("n_samples", "n_features", "sparse", "reg")


def summarize(table: pd.DataFrame, tolerances: Sequence[float] = TOLERANCES) -> pd.DataFrame:
    """Return each solver's status and time on each case, at each tolerance.

    Parameters
    ----------
    table : DataFrame
        A results table.
    tolerances : sequence of float
        The suboptimalities to time.

    Returns
    -------
    DataFrame
        ``seconds`` is the median, over repetitions, of the soonest time at which the
        certified suboptimality was within ``tolerance``. A miss is charged the time
        limit, and a skip has no time. ``ending`` and ``reason`` say how the solver's run
        ended, which may be after it reached this tolerance.
    """
    gravity = table["status"].map({status: rank for rank, status in enumerate(_ENDINGS)})
    jobs = table.loc[gravity.groupby([table[key] for key in _JOB], sort=False).idxmin()]
    jobs = jobs.set_index(_JOB)
    jobs["reg"] = jobs["p_obj_reg"].where(jobs["p_obj_gamma"].isna())
    in_time = table[table["time"] <= table["time_limit"]]
    best = in_time.groupby(_JOB)["objective_suboptimality"].min().reindex(jobs.index)
    # A later repetition aims only as far as the first one got.
    aims = table.groupby(_CURVE)["target"].min().fillna(0.0)

    parts = []
    for tolerance in tolerances:
        reached = in_time[in_time["objective_suboptimality"] <= tolerance]
        times = reached.groupby(_CURVE)["time"].min().reindex(aims.index[aims <= tolerance])
        spread = times.fillna(np.inf).groupby(_JOB).agg(["median", "min", "max", "size"])
        spread = spread.reindex(jobs.index)
        solved = np.isfinite(spread["median"])
        skipped = jobs["status"] == "skipped"
        part = {
            "tolerance": tolerance,
            "status": jobs["status"].replace("solved", "stalled").mask(solved, "solved"),
            "seconds": spread["median"].where(solved, jobs["time_limit"]).mask(skipped),
            "fastest": spread["min"].where(solved),
            "slowest": np.minimum(spread["max"], jobs["time_limit"]).where(solved),
            "repetitions": spread["size"].mask(skipped, 0),
            "best_suboptimality": best,
            "ending": jobs["status"],
            "reason": jobs["reason"],
            "dataset": jobs["dataset_name"],
            "penalty": jobs["penalty"],
            "time_limit": jobs["time_limit"],
            **{fact: jobs[fact] for fact in CASE_FACTS},
        }
        parts.append(pd.DataFrame(part))
    summary = pd.concat(parts).reset_index().rename(columns={"solver_name": "solver"})
    order = ["case", "solver", "tolerance"]
    return summary.sort_values(order, ascending=[True, True, False], ignore_index=True)
