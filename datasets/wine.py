from typing import Any

from sqrtbench.plugins import DataSource, real


class Dataset(DataSource):
    """The alcohol content of 178 wines, from 12 other chemical measurements."""

    name = "wine"

    def load(self) -> dict[str, Any]:
        X, y = real.wine()
        return {"X": X, "y": y}
