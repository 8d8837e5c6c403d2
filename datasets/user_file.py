from dataclasses import fields
from typing import Any

from scipy import sparse

from sqrtbench.plugins import (
    DataSource,
    DataUnavailableError,
    ReadOptions,
    expand,
    read_file,
    standardize,
    to_prepare,
)

# Clusters bear on a fit, and not on a race.
OPTIONS = [option for option in fields(ReadOptions) if option.name != "cluster"]


class Dataset(DataSource):
    """A user's file, standardised unless told not to.

    docs/data.md explains the options.
    """

    name = "file"
    needs = "give its path, or use --data"
    parameters: dict[str, list] = {"path": [None], "standardize": [True], "degree": [None]}
    parameters |= {option.name: [option.default] for option in OPTIONS}

    def load(self) -> dict[str, Any]:
        if self.path is None:
            raise DataUnavailableError('it needs a path, as in "file[path=data.csv,target=y]"')
        options = {option.name: getattr(self, option.name) for option in OPTIONS}
        # A pattern gives one name bare, and turns a name such as 2024 into a number.
        options["sheet"] = None if self.sheet is None else str(self.sheet)
        for key in ("target", "ignore", "categorical"):
            names = options[key] if isinstance(options[key], list | tuple) else [options[key]]
            options[key] = tuple(str(name) for name in names if name is not None)
        reading = ReadOptions(**options)
        data = read_file(str(self.path), reading)
        if self.standardize or self.degree is not None:
            data = to_prepare(data, reading)
        X = data.X if self.degree is None else expand(data.X, self.degree, self.max_memory)
        if not self.standardize:
            return {"X": X, "y": data.y}
        X, y = standardize(X, data.y)
        return {"X": X, "y": y, "fit_intercept": sparse.issparse(X)}
