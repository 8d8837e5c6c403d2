"""Taking the machine's speed out of times that were read together."""

import warnings

import numpy as np

from sqrtbench.core.types import Array

_SWEEPS = 10


def level(logs: Array) -> Array:
    """Return log times less each row's common slowness, by Tukey's median polish.

    A row is a turn or a round, a column a contestant, and NaN a gap. The result is at the speed
    of the median row. With two columns, their difference is left as it is.
    """
    # A column with one entry would always agree with whatever its row was taken to be.
    repeated = logs[:, np.isfinite(logs).sum(axis=0) > 1]
    slowness = np.zeros((len(logs), 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A row may be empty.
        for _ in range(_SWEEPS if repeated.size else 0):
            usual = np.nanmedian(repeated - slowness, axis=0)
            before, slowness = slowness, np.nanmedian(repeated - usual, axis=1, keepdims=True)
            slowness = np.nan_to_num(slowness - np.nanmedian(slowness))
            if np.allclose(before, slowness, atol=1e-4):
                break
    return logs - slowness
