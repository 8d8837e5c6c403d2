from typing import Any

from sqrtbench.plugins import DataSource, real


class Dataset(DataSource):
    """The progress of diabetes in 442 patients, from 10 measurements."""

    name = "diabetes"

    def load(self) -> dict[str, Any]:
        X, y = real.diabetes()
        return {"X": X, "y": y}
