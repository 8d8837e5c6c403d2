from typing import Any

from sqrtbench.plugins import DataSource, large, standardize, subset


class Dataset(DataSource):
    """The body mass index of 1814 mice, from 10,346 linked genetic markers."""

    name = "mice"
    package = "rdata"
    needs = "downloads 2 MB once"
    parameters: dict[str, list] = {"n_samples": [None], "n_features": [None]}

    def load(self) -> dict[str, Any]:
        X, y = standardize(*subset(*large.mice(), self.n_samples, self.n_features))
        return {"X": X, "y": y}
