"""A dataset plugin for sqrtbench. Replace `get_data` with your data."""

from typing import Any

import numpy as np
from benchopt import BaseDataset


class Dataset(BaseDataset):
    """A Gaussian design with five true variables."""

    name = "NAME"
    # Each combination of these values is a dataset of its own.
    parameters = {"n_samples": [100], "n_features": [300]}

    def get_data(self) -> dict[str, Any]:
        """Return X, dense or sparse, and y; the same each time. The truth is optional."""
        rng = np.random.default_rng(0)
        X = rng.standard_normal((self.n_samples, self.n_features))
        coef, sigma = np.zeros(self.n_features), 0.5
        coef[:5] = 1.0
        y = X @ coef + sigma * rng.standard_normal(self.n_samples)
        return {"X": X, "y": y, "true_coef": coef, "true_sigma": sigma}
