from typing import Any

from sqrtbench.plugins import DataSource, real


class Dataset(DataSource):
    """One handwritten digit's 64 pixels, coded in a dictionary of 1500 others."""

    name = "digits"

    def load(self) -> dict[str, Any]:
        X, y = real.digits()
        return {"X": X, "y": y}
