"""A peer's answers to some cases. As a script it runs in the peer's own environment."""

import importlib.util
import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Case(NamedTuple):
    X: Any
    y: Any  # Several columns are many responses.
    weights: Any
    fit_intercept: bool
    scales: Any = None
    exclude: Any = None


def coefs_of(peer, case, tol=1e-7):
    """Return a row for each member, or None if the peer does not take the case."""
    X, Y, weights, fit_intercept, scales, exclude = case
    data = X, Y if Y.ndim == 1 else Y[:, 0], weights, fit_intercept
    if peer.skip(*data)[0] or (Y.ndim == 2 and not hasattr(peer, "set_responses")):
        return None
    peer.set_objective(*data)
    if scales is not None:
        peer.set_path(scales)
    if Y.ndim == 2:
        peer.set_responses(Y, exclude)
    before = pickle.dumps(case)
    peer.warm_up()
    peer.run(tol if peer.sampling_strategy == "tolerance" else 100)
    coef = peer.get_result()["coef"]
    for given, kept in zip(case, pickle.loads(before), strict=True):
        assert np.array_equal(*(a.toarray() if sparse.issparse(a) else a for a in (given, kept)))
    return coef if sparse.issparse(coef) else np.atleast_2d(coef)


if __name__ == "__main__":
    loading, plugin, file = sys.argv[1:]
    # The environment lacks sqrtbench, so the worker's folder is loaded as a package of its own.
    spec = importlib.util.spec_from_file_location("worker", Path(loading).with_name("__init__.py"))
    sys.modules["worker"] = importlib.util.module_from_spec(spec)
    peer = importlib.import_module("worker.loading").load(plugin, ([], {}))[0].instance()
    cases = pickle.loads(Path(file).read_bytes())
    Path(file).write_bytes(pickle.dumps([coefs_of(peer, Case(*case)) for case in cases]))
