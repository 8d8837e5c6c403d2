"""Choosing X and y among a table's named columns, and naming the cells that are not numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array
from sqrtbench.data.reading import ReadOptions, UserData, some

# What R and pandas leave above their row labels.
_NO_NAME = re.compile(r"|Unnamed: 0|__index_level_0__")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", "?", ".", "-"}


class Columns(NamedTuple):
    """A table, whatever its file format.

    Attributes
    ----------
    names, row_numbers
        As the user sees them in the file.
    filled
        Whether each column holds anything.
    numbers
        Given a mask of columns, their values, with NaN for what is not a number.
    cell
        Given a row and a column, the text there.
    """

    names: list[str]
    row_numbers: Sequence[int]
    filled: np.ndarray
    numbers: Callable[[np.ndarray], Array]
    cell: Callable[[int, int], str]


def same_name(first: str, second: str) -> bool:
    """Return whether two names differ only in blanks, letter case or Unicode form."""
    left, right = (
        unicodedata.normalize("NFKC", name).casefold().split() for name in (first, second)
    )
    return left == right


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


def choose_columns(table: Columns, options: ReadOptions, notes: list[str]) -> UserData:
    """Return the target as y and all other variables as X."""
    names = [name.strip() for name in table.names]
    used = table.filled | np.array([bool(name) for name in names])
    if _NO_NAME.fullmatch(names[first := int(used.argmax())]):
        used[first] = False
        notes.append("Left out the unnamed first column, as row labels.")
    names = [name or f"column {j + 1}" for j, name in enumerate(names)]
    known = [name for name, is_used in zip(names, used, strict=True) if is_used]
    if options.target is None:
        raise ValueError(f"say with --target which column is the response: {some(known)}.")
    target = find_name(options.target, known)
    if ignored := [find_name(name, list(dict.fromkeys(known))) for name in options.ignore]:
        used &= np.array([name == target or name not in ignored for name in names])
        notes.append(f"Left out {some([name for name in ignored if name != target])}, as asked.")
    places, values = used.nonzero()[0], table.numbers(used)
    names = _distinct([names[j] for j in places], notes)
    if len(names) < 2:
        raise ValueError(f"it has no variable beside the target {target!r}.")

    for k in np.flatnonzero(~np.isfinite(values).all(axis=0)):
        bad = np.flatnonzero(~np.isfinite(values[:, k])).tolist()
        words = [i for i in bad if table.cell(i, places[k]).strip().lower() not in _MISSING]
        if len(bad) == len(values) or len(words) > len(values) - len(bad):
            i, remedy = words[0] if words else 0, "Leave it out with --ignore, or encode it"
            remedy = "The target must be a number" if names[k] == target else remedy
            raise ValueError(
                f"the column {names[k]!r} is not numeric: row {table.row_numbers[i]} holds "
                f"{table.cell(i, places[k])[:60]!r}. {remedy}."
            )
    y_at = names.index(target)
    data = UserData(
        np.delete(values, y_at, axis=1),
        values[:, y_at],
        names[:y_at] + names[y_at + 1 :],
        target,
        notes,
    )

    def describe(i: int, name: str) -> str:
        text = table.cell(i, places[names.index(name)]).strip()[:60]
        content = f"holds {text!r}" if text else "is empty"
        return f"row {table.row_numbers[i]}, column {name!r} {content}"

    return complete_rows(data, options, describe)


def complete_rows(
    data: UserData, options: ReadOptions, describe: Callable[[int, str], str]
) -> UserData:
    """Name the first cell that is not a finite number, or drop such rows if asked to."""
    X, is_bad = data.X, ~np.isfinite(data.y)
    if sparse.issparse(X):
        is_bad[X.indices[~np.isfinite(X.data)]] = True
    else:
        is_bad |= ~np.isfinite(X).all(axis=1)
    count = int(is_bad.sum())
    if count == 0:
        return data
    i = int(is_bad.argmax())
    finite = np.isfinite(X[[i]].toarray()[0] if sparse.issparse(X) else X[i])
    place = describe(i, data.target if finite.all() else data.names[finite.argmin()])
    if count == len(is_bad):
        raise ValueError(f"every row has a cell that is not a finite number; {place}.")
    if not options.drop_missing:
        raise ValueError(
            f"{place}, where a finite number is needed. --drop-missing leaves out such rows, "
            f"of which there are {count}."
        )
    note = f"Left out {count} row{'s' * (count > 1)} with a missing or non-numeric cell; {place}."
    kept = (~is_bad).nonzero()[0]
    return UserData(X[kept], data.y[kept], data.names, data.target, [*data.notes, note])


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return names
    notes.append(f"Repeated names got their place added: {some(repeated)}.")
    again = set(repeated)
    return [f"{name} (variable {j + 1})" if name in again else name for j, name in enumerate(names)]
