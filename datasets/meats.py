from typing import Any

from sqrtbench.data import real
from sqrtbench.harness.plugins import DataSource


class Dataset(DataSource):
    """The fat content of 215 meat samples, from 100 nearly collinear absorbances."""

    name = "meats"

    def load(self) -> dict[str, Any]:
        X, y = real.meats()
        return {"X": X, "y": y}
