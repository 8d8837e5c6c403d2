from typing import Any

from sqrtbench.plugins import DataSource, large, standardize, subset


class Dataset(DataSource):
    """Daily returns of 452 stocks, for a graphical model; y is their price-weighted index."""

    name = "stocks"
    package = "pyhuge"
    parameters: dict[str, list] = {"n_samples": [None], "n_features": [None]}

    def load(self) -> dict[str, Any]:
        X, y = standardize(*subset(*large.stocks(), self.n_samples, self.n_features))
        return {"X": X, "y": y}
