from typing import Any

from scipy import sparse

from sqrtbench.plugins import DataSource, DataUnavailableError, expand, fetch_libsvm, standardize


class Dataset(DataSource):
    """A set from the LIBSVM collection, standardised unless told not to."""

    name = "libsvm"
    package = "libsvmdata"
    needs = "downloads each set once"
    parameters: dict[str, list] = {
        "dataset": [None],
        "standardize": [True],
        "degree": [None],
        "max_memory": [None],
    }

    def load(self) -> dict[str, Any]:
        if self.dataset is None:
            raise DataUnavailableError('it needs the name of a set, as in "libsvm[leukemia]"')
        X, y = fetch_libsvm(self.dataset)
        X = X if self.degree is None else expand(X, self.degree, self.max_memory)
        if not self.standardize:
            return {"X": X, "y": y}
        X, y = standardize(X, y)
        return {"X": X, "y": y, "fit_intercept": sparse.issparse(X)}
