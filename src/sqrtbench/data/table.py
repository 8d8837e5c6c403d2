"""A table of named columns, whatever its file format, and finding a column by its name."""

import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sqrtbench.core.types import Array, Indices
from sqrtbench.data.reading import some


class Table(NamedTuple):
    """Cells, each a number, some text, or empty.

    Attributes
    ----------
    names, row_numbers
        As the user sees them in the file.
    values
        Column-major, with the numbers that the file stores as such, and NaN elsewhere.
    places, text
        The cells that hold text, as rising places in ``values``, and that text, trimmed.
    usual_mark
        The decimal mark to assume where the numbers allow both; None to ask.
    """

    names: list[str]
    row_numbers: Sequence[int]
    values: Array
    places: Indices
    text: pa.Array
    usual_mark: str | None = None

    def texts(self, column: int) -> np.ndarray:
        """Return each cell of a column as text."""
        n_rows, numbers = len(self.values), self.values[:, column].tolist()
        cells = np.array(["" if x != x else f"{x:.15g}" for x in numbers], object)
        first, last = np.searchsorted(self.places, [column * n_rows, (column + 1) * n_rows])
        cells[self.places[first:last] - column * n_rows] = self.text[first:last].to_pylist()
        return cells

    def without(self, rows: Indices) -> "Table":
        """Return the table less some rows."""
        is_kept = np.ones(len(self.values), bool)
        is_kept[rows] = False
        columns, places = np.divmod(self.places, len(is_kept))
        stays = is_kept[places]
        return self._replace(
            row_numbers=np.asarray(self.row_numbers)[is_kept].tolist(),
            values=np.asfortranarray(self.values[is_kept]),
            places=(columns * is_kept.sum() + is_kept.cumsum()[places] - 1)[stays],
            text=self.text.filter(stays),
        )

    @property
    def text_columns(self) -> Indices:
        """The column of each cell that holds text."""
        return self.places // len(self.values)


def same_name(first: str, second: str) -> bool:
    """Return whether two names differ only in blanks, letter case or Unicode form."""
    left, right = (
        unicodedata.normalize("NFKC", name).casefold().split() for name in (first, second)
    )
    return left == right


def is_among(name: str, names: Sequence[str]) -> bool:
    """Return whether a name is the same as one of some others."""
    return any(same_name(name, other) for other in names)


def find_name(wanted: str, names: list[str]) -> str:
    """Return the one name that is meant."""
    found = [n for n in names if n == wanted.strip()] or [n for n in names if same_name(n, wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"{wanted!r} could mean {some(found)}. Spell it exactly, or rename one.")
    close = get_close_matches(wanted, names[:20_000])
    hint = f"Close names: {some(close)}" if close else f"Its columns are {some(names)}"
    raise ValueError(f"it has no column {wanted!r}. {hint}.")
