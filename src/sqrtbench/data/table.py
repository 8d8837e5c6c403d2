"""The typed table that every format is read into, and finding a column by its name."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from sqrtbench.core.types import Array, Indices
from sqrtbench.data import kinds
from sqrtbench.data.reading import Remarks, some

# What R and pandas put above their row labels.
_LABELS = re.compile(r"|Unnamed: 0|__index_level_0__|rownames")
# What is left off a date, so that every format spells it alike.
_IDLE = re.compile(r"^(NaT|nan)$|([ T]00:00:00)?(\.0+)?(Z|\+0000)?$")
# So many bad cells of a column are quoted.
_MOST_QUOTED = 5


@dataclass(eq=False)
class Column:
    """A named column of one of the `kinds`.

    Attributes
    ----------
    numbers
        Each row's number or code, and NaN where it has none.
    text
        Each row's cell as the user sees it, and "" if it is missing. None if the numbers say all.
    matrix, has_labels
        The name of a matrix that it is part of, and whether some of its numbers have labels.
    """

    name: str
    kind: str
    numbers: Array
    text: np.ndarray | None = None
    matrix: str | None = None
    has_labels: bool = False

    @classmethod
    def of(cls, name: str, kind: str, numbers: Any = None, text: Any = None) -> "Column":
        """Return a column with numbers, with text, or with both."""
        text = None if text is None else np.array([cell.strip() for cell in text], object)
        return cls(name, kind, np.full(len(text), np.nan) if numbers is None else numbers, text)

    @classmethod
    def of_truths(cls, name: str, numbers: Array) -> "Column":
        """Return a column of true and false, given as 1 and 0."""
        text = [{1: "True", 0: "False"}.get(number, "") for number in numbers.tolist()]
        return cls.of(name, kinds.TRUTH, numbers, text)

    @classmethod
    def of_dates(cls, name: str, text: Iterable[str]) -> "Column":
        """Return a column of dates or times, given in ISO's form."""
        return cls.of(name, kinds.DATES, text=[_IDLE.sub("", t).replace("T", " ") for t in text])

    @classmethod
    def of_codes(cls, name: str, codes: Array, labels: dict[Any, str]) -> "Column":
        """Return a category if every code has a label, and else numbers."""
        present = set(codes[~np.isnan(codes)].tolist()) if labels else set()
        if not present & labels.keys():
            return cls(name, kinds.NUMBERS, codes)
        uses = Counter(labels.values())
        labels = {k: v if uses[v] == 1 and v else f"{v} ({spelled(k)})" for k, v in labels.items()}
        text = [labels.get(code) or spelled(code) for code in codes.tolist()]
        kind = kinds.FACTOR if present <= labels.keys() else kinds.NUMBERS
        return replace(cls.of(name, kind, codes, text), has_labels=True)

    @property
    def cells(self) -> np.ndarray:
        """Each row's cell as text."""
        if self.text is None:
            return np.array([spelled(number) for number in self.numbers.tolist()], object)
        return self.text


@dataclass
class Table:
    """Columns, the file's number for each row, and what was remarked in reading them.

    ``mark`` is the decimal mark to assume where the text allows both, and None to ask.
    """

    columns: list[Column]
    rows: Indices
    remarks: Remarks
    mark: str | None = "."

    @classmethod
    def of(cls, columns: list[Column], remarks: Remarks, rows: Any = None) -> "Table":
        """Return the columns that have a name or a cell, with a name for each."""
        lengths = {len(column.numbers) for column in columns}
        if len(lengths) > 1:
            raise ValueError(f"its columns differ in length: {min(lengths)} to {max(lengths)}.")
        kept = [(j, c) for j, c in enumerate(columns, 1) if c.name.strip() or any(c.cells)]
        if not kept or lengths == {0}:
            raise ValueError("it has no rows of data.")
        if _LABELS.fullmatch(kept[0][1].name.strip()):
            kept[0][1].kind = kinds.ROW_LABELS
        for j, column in kept:
            column.name = column.name.strip() or f"column {j}"
            if column.kind in kinds.NUMERIC and np.isnan(column.numbers).all():
                column.kind = kinds.EMPTY
        rows = np.arange(lengths.pop()) + 1 if rows is None else np.array(rows)
        return cls([column for _, column in kept], rows, remarks)

    @property
    def matrices(self) -> dict[str, list[str]]:
        """The columns of each matrix that has a name of its own."""
        found, names = dict[str, list[str]](), {column.name for column in self.columns}
        for column in self.columns:
            if column.matrix is not None and column.matrix not in names:
                found.setdefault(column.matrix, []).append(column.name)
        return found

    def of_kind(self, *wanted: str) -> list[Column]:
        """Return the columns of some kinds."""
        return [column for column in self.columns if column.kind in wanted]

    def take(self, rows: Any) -> "Table":
        """Return a table of some rows, whose kinds and remarks may change apart from these."""
        columns = [
            replace(c, numbers=c.numbers[rows], text=None if c.text is None else c.text[rows])
            for c in self.columns
        ]
        return Table(columns, self.rows[rows], deepcopy(self.remarks), self.mark)

    def quote(self, column: Column, rows: Indices) -> str:
        """Say where some bad cells of a column are, and what they hold."""
        parts: list[str] = []
        for row, cell in zip(self.rows[rows], column.cells[rows[:_MOST_QUOTED]], strict=False):
            place = "" if parts else f", column {column.name!r}"
            parts.append(f"row {row}{place} " + (f"holds {cell[:60]!r}" if cell else "is empty"))
        return ", ".join(parts) + f", and so on for {len(rows):,} rows" * (len(rows) > len(parts))


def spelled(number: float) -> str:
    """Return a number as text. A whole one may be an identifier, so it keeps all its digits."""
    if number != number:
        return ""
    return str(int(number)) if float(number).is_integer() else f"{number:.15g}"


def same_name(first: str, second: str) -> bool:
    """Return whether two names differ only in blanks, letter case or Unicode form."""
    return kinds.plain_form(first).casefold() == kinds.plain_form(second).casefold()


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
