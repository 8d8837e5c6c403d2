"""What a row's weight means: how often it was seen, or how many of a population it stands for.

Source: Kish, "Survey Sampling" (1965), for the effective number of rows.
"""

from typing import Any

import numpy as np

from sqrtbench.core.types import Array
from sqrtbench.models.cautions import warn

# Whole numbers that average more, with no row seen just once, look like a survey's weights.
_LARGE_COUNT = 100


def as_counts(weights: Array, weighting: Any) -> tuple[Array, bool]:
    """Return how much each row counts, and whether those are unequal sampling weights.

    Sampling weights are scaled to add up to the effective number of rows, (Σw)² / Σw². A weighted
    mean then has the variance of a plain one of that many rows, so the rules of tuning carry over.
    """
    if not (isinstance(weighting, str) and weighting in ("counts", "sampling")):
        raise ValueError(f"weighting must be 'counts' or 'sampling', not {weighting!r}.")
    if weighting == "counts":
        return weights, False
    relative = weights / weights.max()
    is_unequal = bool(np.ptp(relative[relative > 0]) > 0)
    return relative * (relative.sum() / (relative @ relative)), is_unequal


def warn_unless_counts(weights: Array) -> None:
    """Warn of weights that are taken for counts, and look like something else."""
    used = weights[weights > 0]
    if not np.allclose(used, used.round(), rtol=1e-9, atol=0):
        sign = "are not whole numbers"
    elif used.min() > 1 and used.mean() > _LARGE_COUNT and np.ptp(used) > 0:
        sign = f"make {len(used):,} rows count as {used.sum():,.0f}"
    else:
        return
    warn(
        f"The weights are taken for counts of repeated rows, but they {sign}. If they are a "
        "survey's, use weighting='sampling', or --sampling-weights on the command line."
    )
