"""What every reader of a user's file shares: its options, its result and its memory limit."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from sqrtbench.core.memory import memory
from sqrtbench.core.types import Array, Indices, Matrix

# Bytes of memory per number, with the copies that reading and standardising make.
BYTES_PER_NUMBER = 24
# Bytes of memory per byte of text, once it is decoded and split.
BYTES_PER_CHARACTER = 8
_DEFAULT_GIGABYTES = 4.0
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
ZIP_MAGIC = b"PK\x03\x04"
_MOST_PROBLEMS = 100


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file; docs/data.md explains each. None means to work it out."""

    target: str | tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    drop_missing: bool = False
    format: str | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    max_memory: float | None = None
    categorical: tuple[str, ...] = ()
    cluster: str | None = None
    keep_totals: bool = False

    @property
    def targets(self) -> tuple[str, ...]:
        """The name of each response."""
        return (self.target,) if isinstance(self.target, str) else tuple(self.target or ())

    @property
    def responses(self) -> tuple[str, ...]:
        """The arrays that must stand beside X, in a file of arrays."""
        return self.targets or ("y",)

    @cached_property
    def _limit(self) -> float:
        """In gigabytes. Asking the system is slow, and a reader may check at every row."""
        return self.max_memory or min(_DEFAULT_GIGABYTES, memory().total / 2e9)

    def require_memory(self, n_bytes: float, what: str, advice: str = "") -> None:
        """Refuse what would take more memory than is allowed, with any advice on doing without."""
        if n_bytes > (limit := self._limit) * 1e9:
            raise ValueError(
                f"{what} would take at least {n_bytes / 1e9:.3g} GB of memory, above the limit "
                f"of {limit:.3g} GB. If the machine has it, raise --max-memory, or a dataset's "
                f"max_memory. {advice}".strip()
            )

    def require_copy(self, X: np.ndarray, option: str) -> None:
        """Refuse an option that has to copy a mapped X, if that would take too much memory."""
        # Columns and then rows may each be copied, and the search for NaN takes two masks.
        self.require_memory(
            2 * (X.nbytes + X.size),
            f"{option} needs a copy of X, which",
            "Or save X as it is to be used, so that it can be read in place.",
        )


@dataclass(frozen=True)
class UserData:
    """X and y with their names, and a sentence for each thing that was assumed or left out.

    For a table, ``sources`` names the column behind each of X's: a category is behind several.
    ``rows`` has each row's number in the file, and ``groups`` its cluster if that was asked for.
    If y has several columns, ``responses`` names them. The rest says how the file was read: the
    kind of each column, the levels of each category with the reference first, the columns of each
    matrix, and the decimal mark if the text showed one.
    """

    X: Matrix
    y: Array
    names: list[str]
    target: str
    notes: list[str] = field(default_factory=list)
    sources: list[str] | None = None
    rows: Indices | None = None
    groups: np.ndarray | None = None
    responses: list[str] | None = None
    kinds: dict[str, str] = field(default_factory=dict)
    levels: dict[str, list[str]] = field(default_factory=dict)
    matrices: dict[str, list[str]] = field(default_factory=dict)
    decimal: str | None = None

    def describe(self) -> str:
        """Say what was read, with a line for each note."""
        rows, columns = self.X.shape
        which = f"targets {some(self.responses)}" if self.responses else f"target {self.target!r}"
        found = f"{rows} rows, {columns} columns and the {which}."
        return "\n  ".join([found, *self.notes])


@dataclass
class Remarks:
    """What was assumed in reading a file, and what is wrong with it, to be told all at once."""

    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    advice: str = ""

    def note_dropped_rows(self, count: int, example: str) -> None:
        """Say that rows were left out."""
        rows = f"{count} row{'s' * (count > 1)}"
        self.notes.append(f"Left out {rows} with a missing or non-numeric cell; {example}.")

    def advise_on_rows(self, count: int, total: int) -> None:
        """Say what to do about rows with a bad cell."""
        self.advice = f"--drop-missing leaves out such rows, of which there are {count}."
        if count == total:
            self.advice = "Every row has such a cell; --ignore leaves out a column."

    def raise_problems(self) -> None:
        """Raise a ValueError that lists the problems, if there are any."""
        count = len(self.problems)
        if count == 1:
            raise ValueError(f"{self.problems[0]} {self.advice}".strip())
        if count:
            lines = [f"- {p[0].upper()}{p[1:]}" for p in self.problems[:_MOST_PROBLEMS]]
            lines += [f"- And {count - _MOST_PROBLEMS:,} more."] * (count > _MOST_PROBLEMS)
            raise ValueError(
                "\n".join([f"it has {count:,} problems.", *lines, self.advice]).strip()
            )


def read_bytes(path: Path, options: ReadOptions) -> bytes:
    """Return a file's content, decompressed; one that expands too far is never held."""
    with _open(path) as stream:
        size = 0
        while chunk := stream.read(1 << 24):
            size += len(chunk)
            options.require_memory(BYTES_PER_CHARACTER * size, "its content")
    with _open(path) as stream:
        return stream.read()


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        start = file.read(8)
    for magic, decompress in _DECOMPRESSORS.items():
        if start.startswith(magic):
            return decompress(path)
    if not start.startswith(ZIP_MAGIC):
        return path.open("rb")
    with zipfile.ZipFile(path) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1:
            raise ValueError(f"the archive holds {len(names)} files, not one. Unpack it first.")
        return archive.open(names[0])


def some(names: list[str], most: int = 8) -> str:
    """Return the first few names, quoted."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name[:60]) for name in names[:most]) + more
