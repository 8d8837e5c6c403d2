"""The LIBSVM collection, through libsvmdata, which downloads each set once."""

from difflib import get_close_matches

from scipy import sparse

from sqrtbench.core.types import Array, Matrix
from sqrtbench.data.errors import DataUnavailableError

# Regression sets of the collection that libsvmdata does not list, with their numbers of columns.
_UNLISTED = {"mpg": 7, "pyrim": 27, "triazines": 60}
# libsvmdata 0.5 fetches the files of w1a under these names.
_MISLED = {f"w{k}a{n}": f"w{k}a{e}" for k in range(3, 7) for n, e in (("", ""), ("_test", ".t"))}


def fetch_libsvm(name: str) -> tuple[Matrix, Array]:
    """Return a LIBSVM set as published, dense or sparse.

    Parameters
    ----------
    name : str
        libsvmdata's name for it, such as ``leukemia`` or ``rcv1.binary``.

    Returns
    -------
    X, y

    Raises
    ------
    DataUnavailableError
        If libsvmdata is absent, or the set is not cached and cannot be downloaded.
    """
    try:
        from libsvmdata import fetch_dataset
        from libsvmdata.core import ALL_DATASETS
        from libsvmdata.libsvm import LibsvmDataset
    except ImportError:
        raise DataUnavailableError(
            "libsvmdata is not installed; it comes with sqrtbench's 'libsvm' extra."
        ) from None
    for unlisted, width in _UNLISTED.items():
        ALL_DATASETS.setdefault(unlisted, LibsvmDataset(unlisted, unlisted, "regression", width))
    if name in _MISLED and ALL_DATASETS[name].dataset_file != _MISLED[name]:
        # Under another name in the cache, which may hold the wrong data under this one.
        ALL_DATASETS[name] = LibsvmDataset(f"{name}-own", _MISLED[name], "binary", 300)
    if name not in ALL_DATASETS:
        close = get_close_matches(str(name), ALL_DATASETS)
        hint = f" Close names: {', '.join(close)}." if close else ""
        raise ValueError(f"libsvmdata has no set named {name!r}.{hint}")
    try:
        X, y = fetch_dataset(name)
    except (OSError, RuntimeError) as error:
        raise DataUnavailableError(
            f"The LIBSVM set {name!r} is not in {ALL_DATASETS[name].dataset_dir} and could "
            "not be downloaded; you may be offline. Fetch it once with a network, or point "
            f"LIBSVMDATA_HOME at a cache that has it. The cause: {' '.join(str(error).split())}"
        ) from None
    if sparse.issparse(y):
        raise ValueError(f"The LIBSVM set {name!r} has several labels per row; y must be one.")
    return X, y
