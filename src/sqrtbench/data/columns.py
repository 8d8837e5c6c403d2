"""From a table to X and y: which columns are used, and as what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqrtbench.core.names import counted
from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.cells import quote_cells
from sqrtbench.data.numerals import is_number
from sqrtbench.data.observations import read_observations
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, Remarks, UserData, some
from sqrtbench.data.table import Table, find_name

# What R and pandas put above their row labels.
_LABELS = re.compile(r"|Unnamed: 0|__index_level_0__|rownames")
_REMEDIES = {
    kinds.DATES: "; --categorical keeps one",
    kinds.IDENTIFIERS: "; --categorical keeps one",
    kinds.WITH_UNITS: "; move the unit to the header to use them",
}
# Accountants write a negative number in brackets, or with its sign last.
_NEGATIVE = re.compile(r"\([\d.,]+\)|[\d.,]+-")


def choose_columns(table: Table, options: ReadOptions, remarks: Remarks) -> UserData:
    """Return the target as y, and as X the other numbers and an indicator for each category.

    Raises
    ------
    ValueError
        With every problem that was found, here or before.
    """
    names = [name.strip() for name in table.names]
    used = np.isfinite(table.values).any(axis=0) | np.array([bool(name) for name in names])
    used[table.text_columns] = True
    if _LABELS.fullmatch(label := names[first := int(used.argmax())]):
        used[first] = False
        which = repr(label) if label == "rownames" else "the unnamed first column"
        remarks.notes.append(f"Left out {which}, as row labels.")
    table = table._replace(names=[name or f"column {j + 1}" for j, name in enumerate(names)])
    targets, ignored, forced, cluster = _named_columns(table, used, options, remarks)
    used[ignored + [j for j in cluster if j not in forced]] = False

    numeric = used.copy()
    numeric[forced] = False
    table, values, found = read_observations(table, numeric, targets, options.decimal, remarks)
    found |= {j: kinds.CATEGORIES for j in forced if used[j]}
    _judge_kinds(table, targets, found, remarks)
    used[[j for j, kind in found.items() if kind in (*kinds.LEFT_OUT, kinds.MIXED)]] = False
    categories = {
        j: _category(table, j, remarks) for j in sorted(found) if found[j] == kinds.CATEGORIES
    }
    numeric = used.copy()
    numeric[list(categories)] = False
    is_bad = ~np.isfinite(values) & numeric
    groups = _category(table, cluster[0], remarks) if cluster else None
    if groups is not None:
        is_bad[:, cluster[0]] = list(map(kinds.is_missing, groups))
    kept = _complete_rows(table, is_bad, cluster, options, remarks)
    remarks.raise_problems()

    used[targets] = False
    categories = {j: cells[kept] for j, cells in categories.items()}
    values = values if kept.all() else values[kept]
    X, names, sources = _variables(table, values, used, categories, options, remarks)
    responses = [table.names[j] for j in targets]
    if not names:
        why = " ".join(remarks.notes)
        raise ValueError(f"it has no variable beside the target {some(responses)}. {why}")
    if groups is not None:
        groups = groups[kept]
        unused = "" if used[cluster[0]] else ", which is no variable unless --categorical names it"
        remarks.notes.append(
            f"The rows fall into {counted(len(set(groups)), 'cluster')} by "
            f"{table.names[cluster[0]]!r}{unused}."
        )
    y, names = values[:, targets], _distinct(names, remarks)
    rows = np.asarray(table.row_numbers)[kept]
    data = UserData(X, y, names, responses[0], remarks.notes, sources, rows, groups, responses)
    return data if len(targets) > 1 else replace(data, y=y[:, 0], responses=None)


def _named_columns(
    table: Table, used: np.ndarray, options: ReadOptions, remarks: Remarks
) -> tuple[list[int], list[int], list[int], list[int]]:
    """Return the places of the targets, of the columns to ignore, of categories and of clusters."""
    known = [name for name, is_used in zip(table.names, used, strict=True) if is_used]

    def places(wanted: Sequence[str], among: list[str]) -> list[int]:
        found: list[int] = []
        for name in wanted:
            try:
                name = find_name(name, among)
            except ValueError as error:
                remarks.problems.append(str(error))
            else:
                found += [j for j, other in enumerate(table.names) if other == name]
        return list(dict.fromkeys(found))

    if not options.targets:
        remarks.problems.append(f"say with --target which column is the response: {some(known)}.")
    targets = [j for j in places(options.targets, known) if used[j]]
    ignored, forced = (
        [
            j
            for j in places(wanted, list(dict.fromkeys(table.names)))
            if used[j] and j not in targets
        ]
        for wanted in (options.ignore, options.categorical)
    )
    cluster = places([] if options.cluster is None else [options.cluster], table.names)
    if cluster and cluster[0] in targets:
        remarks.problems.append(f"{options.cluster!r} cannot be both the --cluster and a --target.")
    if ignored:
        remarks.notes.append(f"Left out {some([table.names[j] for j in ignored])}, as asked.")
    return targets, ignored, forced, cluster


def _judge_kinds(table: Table, targets: list[int], found: dict[int, str], remarks: Remarks) -> None:
    """Say what becomes of the columns that do not hold numbers."""
    for j, kind in sorted(found.items()):
        if kind == kinds.MIXED or (j in targets and kind != kinds.TRUTH):
            cells = table.texts(j)
            words = (i for i, c in enumerate(cells) if not (kinds.is_missing(c) or is_number(c)))
            i, remedy = next(words, 0), "Mend it, or name it with --ignore or --categorical"
            remarks.problems.append(
                f"the column {table.names[j]!r} is not numeric: row {table.row_numbers[i]} holds "
                f"{cells[i][:60]!r}. {'The target must be a number' if j in targets else remedy}."
            )
    for kind in (*kinds.LEFT_OUT, kinds.TRUTH):
        names = some([table.names[j] for j in sorted(found) if found[j] == kind])
        if names and kind == kinds.TRUTH:
            remarks.notes.append(f"Read true as 1 and false as 0: {names}.")
        elif names:
            remarks.notes.append(f"Left out {names}, as {kind}{_REMEDIES.get(kind, '')}.")


def _category(table: Table, column: int, remarks: Remarks) -> np.ndarray:
    """Return each row's level, and question levels that may be one."""
    typed, name = table.texts(column), table.names[column]
    cells = kinds.respelled(typed)
    if len(set(cells)) < len(set(typed)):
        remarks.notes.append(
            f"Joined levels of {name!r} that differ only in blanks or in the form of a character."
        )
    if alike := kinds.alike_levels(cells):
        remarks.notes.append(
            f"Kept the levels {some(alike)} of {name!r} apart, though they differ only in letter "
            "case or punctuation. If they mean the same, spell them alike."
        )
    return cells


def _complete_rows(
    table: Table, is_bad: np.ndarray, cluster: list[int], options: ReadOptions, remarks: Remarks
) -> np.ndarray:
    """Return the rows to keep, and name the cells that spoil the others."""
    is_whole, columns = is_bad.sum(axis=1) == 0, np.flatnonzero(is_bad.any(axis=0)).tolist()
    count = int((~is_whole).sum())
    if count and options.drop_missing and is_whole.any():
        is_first = np.arange(len(is_whole)) == is_bad[:, columns[0]].argmax()
        remarks.note_dropped_rows(count, quote_cells(table, columns[0], is_first))
    elif count:
        for j in columns:
            needed = "a cluster" if j in cluster else "a finite number"
            cells = quote_cells(table, j, is_bad[:, j])
            remarks.problems.append(f"{cells}, where {needed} is needed.")
        remarks.advise_on_rows(count, len(is_whole))
        bad = {cell for j in columns for cell in table.texts(j)[is_bad[:, j]]}
        if any(map(_NEGATIVE.fullmatch, bad)):
            remarks.advice = "If those are negative numbers, write them with a minus sign in front."
        elif not all(map(kinds.is_missing, bad)):
            remarks.advice += " If a column holds codes, name it with --categorical."
    return is_whole


def _variables(
    table: Table,
    values: Array,
    used: np.ndarray,
    categories: dict[int, np.ndarray],
    options: ReadOptions,
    remarks: Remarks,
) -> tuple[Array, list[str], list[str]]:
    """Return X, the name of each of its columns, and that of the table's column behind each."""
    levels = {j: kinds.levels_of(cells)[1:] for j, cells in categories.items()}
    wanted = [(j, level) for j in used.nonzero()[0].tolist() for level in levels.get(j, [None])]
    options.require_memory(BYTES_PER_NUMBER * len(values) * len(wanted), "its indicator columns")
    X, names = np.empty((len(values), len(wanted)), order="F"), []
    for k, (j, level) in enumerate(wanted):
        X[:, k] = values[:, j] if level is None else categories[j] == level
        names.append(table.names[j] + ("" if level is None else f"={level or '(empty)'}"))
    if levels:
        count = sum(map(len, levels.values()))
        remarks.notes.append(
            f"Turned {some([table.names[j] for j in levels])} into {count} "
            "indicator columns, one for each level but the commonest."
        )
    numbers = [(table.names[j], values[:, j]) for j, level in wanted if level is None]
    doubts = {"an identifier": kinds.may_be_identifier, "dates as numbers": kinds.may_be_dates}
    for doubt, applies in doubts.items():
        if doubtful := [name for name, column in numbers if applies(name, column)]:
            remarks.notes.append(
                f"Kept {some(doubtful)}, which may be {doubt}; --ignore leaves it out."
            )
    return X, names, [table.names[j] for j, _ in wanted]


def _distinct(names: list[str], remarks: Remarks) -> list[str]:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return names
    remarks.notes.append(f"Repeated names got their place added: {some(repeated)}.")
    again = set(repeated)
    return [f"{name} (variable {j + 1})" if name in again else name for j, name in enumerate(names)]
