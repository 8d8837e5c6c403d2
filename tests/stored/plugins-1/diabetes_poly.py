from typing import Any

from sqrtbench.data import real
from sqrtbench.harness.plugins import DataSource


class Dataset(DataSource):
    """The diabetes data with all monomials up to a degree: 442 × 1000 at degree 4."""

    name = "diabetes-poly"
    parameters = {"degree": [4]}

    def load(self) -> dict[str, Any]:
        X, y = real.diabetes(self.degree)
        return {"X": X, "y": y}
