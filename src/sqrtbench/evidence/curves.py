"""Curves as the report draws them."""

import numpy as np
import pandas as pd

# Column to its title and its meaning, in one sentence.
METRICS = {
    "suboptimality": (
        "Suboptimality",
        "How far the objective is above a certified lower bound, as a share of the optimum.",
    ),
    "duality_gap": (
        "Duality gap",
        "The accuracy that the solver could prove by itself, from its dual point or residual.",
    ),
    "value": ("Objective value", "The objective itself, which falls towards the optimum."),
    "prediction_error": (
        "Prediction error",
        "‖X(β − β*)‖₂/√n; once it is flat, more accuracy no longer matters statistically.",
    ),
    "l2_error": ("Estimation error", "‖β − β*‖₂, the distance to the true coefficients."),
}


def drawn_points(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return each job's first repetition in order of effort, thinned to about ``most`` points.

    Later repetitions only time the crossings again, so they have no curve to draw.
    """
    rows = table[(table["idx_rep"] == 0) & np.isfinite(table["objective_suboptimality"])]
    # A tolerance tightens as it falls.
    effort = rows["stop_val"].where(rows["sampling_strategy"] != "Tolerance", -rows["stop_val"])
    rows = rows.assign(effort=effort).sort_values(["case", "solver_name", "effort"])
    jobs = rows.groupby(["case", "solver_name"], sort=False)
    place, size = jobs.cumcount(), jobs["time"].transform("size")
    return rows[(place % np.ceil(size / most) == 0) | (place == size - 1)]
