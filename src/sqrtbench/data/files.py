"""Reading a user's data file."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_matrix, as_vector, require_finite


def read_file(path: str | Path) -> tuple[Array, Array]:
    """Read the arrays X and y from an npz file, without ever unpickling.

    Parameters
    ----------
    path : str or Path
        A file written by ``numpy.savez(path, X=X, y=y)``.

    Returns
    -------
    X, y
        Finite float64 arrays with matching rows.

    Raises
    ------
    ValueError
        If the file cannot be read. The message names the file and the cause.
    """
    path = Path(path)
    try:
        X, y = _read_npz(path)
        X = as_matrix(X)
        require_finite(X, "X")
        return X, as_vector(y, "y", len(X), "rows")
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"Cannot read {path}: it is damaged ({error}).") from None
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _read_npz(path: Path) -> tuple[Array, Array]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not an npz file. Write one with numpy.savez(path, X=X, y=y).")
        file.seek(0)
        with np.load(file, allow_pickle=False) as archive:
            if not {"X", "y"} <= set(archive.files):
                held = ", ".join(archive.files) or "nothing"
                raise ValueError(f"it needs arrays named X and y, but holds {held}.")
            try:
                return archive["X"], archive["y"]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                raise ValueError(
                    "it holds Python objects, which are unsafe to load. Save X and y as numbers."
                ) from None
