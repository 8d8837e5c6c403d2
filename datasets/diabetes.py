from typing import Any

from sqrtbench.data import real
from sqrtbench.harness.plugins import DataSource


class Dataset(DataSource):
    """The progress of diabetes in 442 patients, from 10 measurements."""

    name = "diabetes"

    def load(self) -> dict[str, Any]:
        X, y = real.diabetes()
        return {"X": X, "y": y}
