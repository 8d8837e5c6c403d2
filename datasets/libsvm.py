from typing import Any

from scipy import sparse

from sqrtbench.plugins import DataSource, DataUnavailableError, fetch_libsvm, standardize


class Dataset(DataSource):
    """A set from the LIBSVM collection, standardised; sparse ones get an intercept."""

    name = "libsvm"
    parameters: dict[str, list] = {"dataset": [None]}

    def load(self) -> dict[str, Any]:
        if self.dataset is None:
            raise DataUnavailableError('it needs the name of a set, as in "libsvm[leukemia]"')
        X, y = standardize(*fetch_libsvm(self.dataset))
        return {"X": X, "y": y, "fit_intercept": sparse.issparse(X)}
