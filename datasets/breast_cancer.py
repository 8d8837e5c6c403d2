from typing import Any

from sqrtbench.plugins import DataSource, real


class Dataset(DataSource):
    """Whether 569 tumours are malignant, from 30 measurements of cell nuclei."""

    name = "breast-cancer"

    def load(self) -> dict[str, Any]:
        X, y = real.breast_cancer()
        return {"X": X, "y": y}
