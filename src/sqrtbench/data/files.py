"""Reading a user's data file, whatever its format."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sqrtbench.data.array_files import read_libsvm, read_matlab, read_npz
from sqrtbench.data.columns import choose_columns
from sqrtbench.data.delimited import decode, read_delimited
from sqrtbench.data.npy import NPY_MAGIC
from sqrtbench.data.npy_files import read_npy
from sqrtbench.data.r_files import read_r
from sqrtbench.data.r_objects import R_MAGIC
from sqrtbench.data.reading import ZIP_MAGIC, ReadOptions, UserData, read_bytes
from sqrtbench.data.table import Table
from sqrtbench.data.table_files import read_parquet, read_stata, read_xlsx

READERS: dict[str, Callable[[Path, ReadOptions], Table | UserData]] = {
    "csv": read_delimited,
    "xlsx": read_xlsx,
    "parquet": read_parquet,
    "rda": read_r,
    "rds": read_r,
    "dta": read_stata,
    "npz": read_npz,
    "npy": read_npy,
    "mat": read_matlab,
    "libsvm": read_libsvm,
}
_MAGIC = {b"PAR1": "parquet", b"MATLAB": "mat"}
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle, which is unsafe to load",
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted Excel file",
}
# Before Stata 13, a file starts with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_LIBSVM_LINE = re.compile(r"^[ \t]*[-+.\deE]+(?:[ \t]+(?:qid|\d+):[-+.\w]+)+[ \t]*(?:#|$)", re.M)


def read_file(path: str | Path, options: ReadOptions | None = None) -> UserData:
    """Read a response and its variables from a file, without ever unpickling.

    Parameters
    ----------
    path : str or Path
        A CSV, TSV, xlsx, Parquet, R, Stata, npz, npy, MATLAB or LIBSVM file. Text may be
        compressed.
    options : ReadOptions, optional
        The target's name, and whatever the file leaves ambiguous. For a .npy, which holds X
        alone, the target is the path of a file that holds y.

    Returns
    -------
    UserData
        Finite float64 arrays with their names. y is n × K if there are K responses. The X of a
        .npy in float64, float32, int8, uint8 or bool is instead mapped read-only in its own type
        (bool as uint8), and is not searched for NaN.

    Raises
    ------
    ValueError
        If the file cannot be read. The message names the file and the cause.
    """
    options = options or ReadOptions()
    with opened(Path(path), options) as content:
        return choose_columns(content, options) if isinstance(content, Table) else content


@contextmanager
def opened(path: Path, options: ReadOptions) -> Iterator[Table | UserData]:
    """Give a file's table or its arrays, and turn any error into a ValueError that names it."""
    kind = "data"
    try:
        kind = options.format or _find_format(path, options)
        if kind not in READERS:
            raise ValueError(f"--format must be one of {', '.join(READERS)}, not {kind!r}.")
        yield READERS[kind](path, options)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    except MemoryError:
        raise ValueError(f"Cannot read {path}: it does not fit in memory.") from None
    except ImportError as error:
        raise ValueError(
            f"Cannot read {path}: a library is missing or too old ({error})."
        ) from None
    except Exception as error:  # Each library has its own errors for a damaged file.
        cause = getattr(error, "strerror", None) or f"it is damaged, or not a {kind} file ({error})"
        raise ValueError(f"Cannot read {path}: {cause}.") from None


def _find_format(path: Path, options: ReadOptions) -> str:
    """Go by the content, as names mislead."""
    with path.open("rb") as file:
        start = file.read(512)
    if not start:
        raise ValueError("it is empty.")
    for magics, why in _REFUSED.items():
        if start.startswith(magics):
            raise ValueError(f"{why}. Save it as CSV, xlsx, Parquet or npz.")
    if start.startswith(NPY_MAGIC):
        return "npy"
    if start.startswith(ZIP_MAGIC):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if any(name.endswith(".npy") for name in names):
            return "npz"
        if "xl/workbook.xml" in names:
            return "xlsx"
    for magic, kind in _MAGIC.items():
        # A text table's title may start with the same word.
        if start.startswith(magic) and b"\0" in start:
            return kind
    if path.suffix.lower() == ".mat":  # Version 4 has no mark.
        return "mat"
    content = read_bytes(path, options)
    if content.startswith(NPY_MAGIC):
        raise ValueError("it is a compressed .npy, which cannot be mapped. Unpack it first.")
    if content.startswith(R_MAGIC):
        return "rda"
    if _STATA.match(content):
        return "dta"
    return "libsvm" if _LIBSVM_LINE.search(decode(content, options, [])) else "csv"
