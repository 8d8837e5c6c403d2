"""Leaving out the rows of a table that are no observations: units, footnotes and totals."""

import re

import numpy as np

from sqrtbench.core.names import counted
from sqrtbench.data import kinds
from sqrtbench.data.cells import guess_kinds
from sqrtbench.data.reading import ReadOptions, some
from sqrtbench.data.table import Column, Table
from sqrtbench.data.totals import find_totals

# So many rows are named in a note.
_MOST_NAMED = 12
# A label counts only on a row whose numbers agree with it, so this may be generous.
_SUMMARY = re.compile(
    r"(?i)tota+l|gesamt|\b(sum|som[am]?e?\b|all\b|overall|ensemble|razem|ogółem|celkem|toplam|итог|всего"
    r"|yhteensä|összes|mean|average|avg|mittelw|durchschn|moyenne|m[eé]dia|promedio|gemiddeld|medel|gennemsn"
    r"|gjennomsn|keskiarvo|średnia|průměr|átlag|ortalama|среднее|trung bình|rata-)"
    r"|[Σ∑Ø⌀計计]|平均|평균|합계|μέσος|ממוצע|متوسط|औसत|เฉลี่ย"
)


def read_observations(table: Table, targets: list[int], options: ReadOptions) -> Table:
    """Return the table without such rows, and with a kind for each column of text."""
    guessed, notes = guess_kinds(table, options), table.remarks.notes
    numeric, rows = guessed.of_kind(kinds.NUMBERS), []
    if not table.of_kind(kinds.NUMBERS):  # Nobody types remarks into a column of declared numbers.
        rows = _units(guessed, numeric, notes) + _footnotes(guessed, notes)
    is_sound = guessed.remarks.problems == table.remarks.problems
    if targets and is_sound and not options.keep_totals:
        rows += _totals(guessed, numeric, guessed.columns[targets[0]], notes)
    if rows:
        return guess_kinds(table.take(np.delete(np.arange(len(table.rows)), rows)), options)
    guessed.remarks.notes = list(dict.fromkeys(guessed.remarks.notes + notes))
    return guessed


def _units(table: Table, numeric: list[Column], notes: list[str]) -> list[int]:
    """Return the first row, if it has words and no number where the other rows have numbers."""
    if len(table.rows) < 3 or any(np.isfinite(column.numbers[0]) for column in numeric):
        return []
    words = [column.cells[0] for column in numeric if not kinds.is_missing(column.cells[0])]
    if words:
        row = table.rows[0]
        notes.append(f"Left out row {row}, as a row of units under the header: {some(words)}.")
    return [0] if words else []


def _footnotes(table: Table, notes: list[str]) -> list[int]:
    """Return the last rows, if each has no number and one cell of text, unlike those above."""
    texts, n_rows = list[str](), len(table.rows)
    for i in reversed(range(n_rows)):
        filled = [c for c in table.columns if c.text is not None and c.text[i]]
        if len(filled) != 1 or np.isfinite(filled[0].numbers[i]):
            break
        texts.insert(0, filled[0].cells[i])
    if not 0 < len(texts) <= n_rows / 2:
        return []
    notes.append(
        f"Left out {counted(len(texts), 'row')} from row {table.rows[-len(texts)]} on, as notes "
        f"under the table: {some(texts, 2)}."
    )
    return list(range(n_rows - len(texts), n_rows))


def _totals(table: Table, numeric: list[Column], target: Column, notes: list[str]) -> list[int]:
    """Return the rows that summarise others, if a label or a sum leaves no doubt of it."""
    if target not in numeric:
        return []
    values, place = np.array([column.numbers for column in numeric]).T, numeric.index(target)
    rows = find_totals(values, place).tolist()
    if not rows:
        return []
    worded = [column for column in table.columns if column.text is not None]
    labels = {i: [c.cells[i] for c in worded if _is_label(c, i, rows)] for i in rows}
    named = [f"{table.rows[i]}" + "".join(f" ({t[:30]!r})" for t in labels[i][:1]) for i in rows]
    which = f"row{'s' * (len(rows) > 1)} {', '.join(named[:_MOST_NAMED])}"
    which += f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
    # A mean alone may be the centre run of an experiment, or a row whose gaps were filled in.
    if not (any(labels.values()) or len(find_totals(values, place, by_sums_alone=True))):
        notes.append(
            f"Kept {which}, though the numbers there are the means of other rows. "
            "To have a summary left out, label it 'Mean'."
        )
        return []
    why = "a total: its numbers sum" if len(rows) == 1 else "totals: their numbers sum"
    notes.append(
        f"Left out {which}, as {why} or average other rows; --keep-totals keeps such rows."
    )
    return rows


def _is_label(column: Column, row: int, summaries: list[int]) -> bool:
    """Return whether a cell marks a summary: by its word, or as any word among numbers."""
    cell = column.cells[row]
    is_odd = column.kind == kinds.NUMBERS and np.isnan(column.numbers[row])
    is_word = _SUMMARY.search(cell) or (is_odd and not kinds.is_missing(cell))
    return bool(is_word) and cell not in np.delete(column.cells, summaries)
