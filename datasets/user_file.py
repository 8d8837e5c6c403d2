from typing import Any

from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.data.files import read_file
from sqrtbench.data.preparation import standardize
from sqrtbench.harness.plugins import DataSource


class Dataset(DataSource):
    """A user's npz file with arrays X and y, standardised unless told not to."""

    name = "file"
    parameters: dict[str, list] = {"path": [None], "standardize": [True]}

    def load(self) -> dict[str, Any]:
        if self.path is None:
            raise DataUnavailableError('it needs a path, as in "file[path=data.npz]"')
        X, y = read_file(self.path)
        if self.standardize:
            X, y = standardize(X, y)
        return {"X": X, "y": y}
