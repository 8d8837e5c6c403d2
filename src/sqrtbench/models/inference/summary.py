"""From estimates and their standard errors to intervals and adjusted p-values."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from sqrtbench.core.types import Array
from sqrtbench.models.tuning import require_between


class Inference(BaseEstimator):
    """A fit that gives some variables an estimate and a standard error each."""

    coef_: Array
    std_error_: Array
    _variables: list[Any]
    # Those of Student's law for an estimate over its standard error; infinite for the normal law.
    _degrees: Array | float = np.inf

    def summary(self, level: float = 0.95, adjust: str | None = None) -> pd.DataFrame:
        """Return each variable's estimate, with its interval and its p-value against zero.

        Parameters
        ----------
        level : float, default=0.95
            The chance that an interval covers the truth. Each holds by itself.
        adjust : {None, "holm", "bh"}, default=None
            Adjust the p-values for their number. Holm's limit the chance of any false finding,
            and Benjamini and Hochberg's the share of false ones. The intervals stay as they are.

        Returns
        -------
        data frame
            ``estimate``, ``std_error``, ``low``, ``high`` and ``p_value``, with a row for each
            variable under its name or its place in X.
        """
        check_is_fitted(self, "std_error_")
        require_between("level", level, 0, 1)
        margin = stats.t.isf((1 - level) / 2, self._degrees) * self.std_error_
        p_values = 2 * stats.t.sf(np.abs(self.coef_) / self.std_error_, self._degrees)
        columns = {
            "estimate": self.coef_,
            "std_error": self.std_error_,
            "low": self.coef_ - margin,
            "high": self.coef_ + margin,
            "p_value": adjusted(p_values, adjust),
        }
        return pd.DataFrame(
            columns, pd.Index(self._variables, name="variable", tupleize_cols=False)
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags


def adjusted(p_values: Array, adjust: str | None) -> Array:
    """Return p-values that allow for their number. A NaN is no test, and stays."""
    if adjust not in (None, "holm", "bh"):
        raise ValueError(f"adjust must be None, 'holm' or 'bh', not {adjust!r}.")
    result = p_values.copy()
    tested = np.flatnonzero(~np.isnan(p_values))
    if adjust == "bh":
        result[tested] = stats.false_discovery_control(p_values[tested])
    elif adjust == "holm":
        order = tested[np.argsort(p_values[tested])]
        remaining = np.arange(len(order), 0, -1)
        result[order] = np.minimum(np.maximum.accumulate(remaining * p_values[order]), 1)
    return result
