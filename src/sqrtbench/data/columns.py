"""From a table to X and y: which columns are used, and as what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqrtbench.core.names import counted
from sqrtbench.data import kinds
from sqrtbench.data.numerals import is_number
from sqrtbench.data.observations import read_observations
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, Remarks, UserData, some
from sqrtbench.data.table import Column, Table, find_name

# Accountants write a negative number in brackets, or with its sign last.
_NEGATIVE = re.compile(r"\([\d.,]+\)|[\d.,]+-")


def choose_columns(table: Table, options: ReadOptions) -> UserData:
    """Return the target as y, and as X the other numbers and an indicator for each category.

    Raises
    ------
    ValueError
        With every problem that was found, here or before.
    """
    targets, clusters = _give_roles(table, options)
    table = read_observations(table, targets, options)
    responses, groups = ([table.columns[j] for j in places] for places in (targets, clusters))
    _judge_kinds(table, responses)
    table = table.take(_complete_rows(table, groups, options))
    table.remarks.raise_problems()
    data = _as_data(table, targets, options)
    if not data.names:
        why = " ".join(data.notes)
        raise ValueError(f"it has no variable beside the target {data.target!r}. {why}")
    if not clusters:
        return data
    cluster = table.columns[clusters[0]]
    unused = ", which is no variable unless --categorical names it" * (cluster.kind == kinds.GROUPS)
    count = counted(len(set(cluster.cells)), "cluster")
    data.notes.append(f"The rows fall into {count} by {cluster.name!r}{unused}.")
    return replace(data, groups=cluster.cells)


def _give_roles(table: Table, options: ReadOptions) -> tuple[list[int], list[int]]:
    """Set the kinds that the options ask for. Return the places of the targets and the cluster."""
    problems = table.remarks.problems
    if not options.targets:
        names = some([column.name for column in table.columns])
        problems.append(f"say with --target which column is the response: {names}.")
    targets = _places(table, options.targets, is_single=True)
    clusters = _places(table, [] if options.cluster is None else [options.cluster], is_single=True)
    if set(clusters) & set(targets):
        problems.append(f"{options.cluster!r} cannot be both the --cluster and a --target.")
    forced, ignored = _places(table, options.categorical), _places(table, options.ignore)
    roles = dict.fromkeys(clusters, kinds.GROUPS) | dict.fromkeys(forced, kinds.CATEGORIES)
    for j, kind in (roles | dict.fromkeys(ignored, kinds.IGNORED)).items():
        if table.columns[j].kind == kinds.UNKNOWN and kind != kinds.IGNORED:
            problems.append(f"the column {table.columns[j].name!r} is {kinds.UNKNOWN}.")
        elif j not in targets:
            table.columns[j].kind = kind
    # A response is a number, so its codes or its labels are taken for that if they can be.
    for column in (table.columns[j] for j in targets):
        if column.kind in (kinds.FACTOR, kinds.ROW_LABELS):
            table.remarks.notes.append(f"Read the target {column.name!r} as numbers.")
            column.kind = kinds.NUMBERS if np.isfinite(column.numbers).any() else kinds.TEXT
    return targets, clusters


def _places(table: Table, wanted: Sequence[str], is_single: bool = False) -> list[int]:
    """Return the places of some columns. The name of a matrix stands for all of its own."""
    names, matrices, found = [column.name for column in table.columns], table.matrices, []
    for name in wanted:
        try:
            name = find_name(name, [*(names if is_single else dict.fromkeys(names)), *matrices])
        except ValueError as error:
            table.remarks.problems.append(str(error))
            continue
        if is_single and name in matrices:
            parts = some(matrices[name])
            table.remarks.problems.append(f"{name!r} is a matrix. Name one of {parts}.")
        found += [j for j, c in enumerate(table.columns) if name in (c.name, c.matrix)]
    return list(dict.fromkeys(found))


def _judge_kinds(table: Table, responses: list[Column]) -> None:
    """Say what becomes of the columns that do not hold numbers."""
    remarks = table.remarks
    for column in table.of_kind(kinds.FACTOR):
        column.kind = kinds.kind_of_factor(column.cells)
    for column in table.columns:
        if column.kind == kinds.MIXED or (column in responses and column.kind not in kinds.NUMERIC):
            cells, remedy = column.cells, "Mend it, or name it with --ignore or --categorical"
            words = (i for i, c in enumerate(cells) if not (kinds.is_missing(c) or is_number(c)))
            i = next(words, 0)
            why = f"row {table.rows[i]} holds {cells[i][:60]!r}"
            remarks.problems.append(
                f"the column {column.name!r} is not numeric: "
                f"{why if cells[i] else f'it is {column.kind}'}. "
                f"{'The target must be a number' if column in responses else remedy}."
            )
    for kind, remedy in kinds.LEFT_OUT.items():
        if names := [column.name for column in table.of_kind(kind)]:
            remarks.notes.append(f"Left out {some(names)}, as {kind}{remedy}.")
    if names := [column.name for column in table.of_kind(kinds.TRUTH)]:
        remarks.notes.append(f"Read true as 1 and false as 0: {some(names)}.")
    coded = [column for column in table.of_kind(kinds.NUMBERS) if column.has_labels]
    if names := [column.name for column in coded if column not in responses]:
        remarks.notes.append(
            f"Kept {some(names)} as numbers, since only some values have labels. "
            "Check that none of those stands for a missing value."
        )
    for column in table.of_kind(kinds.CATEGORIES, kinds.GROUPS):
        _respell(column, remarks)


def _respell(column: Column, remarks: Remarks) -> None:
    """Join the levels that are surely one, and question those that may be."""
    typed, name = column.cells, column.name
    column.text = kinds.respelled(typed)
    if len(set(column.text)) < len(set(typed)):
        remarks.notes.append(
            f"Joined levels of {name!r} that differ only in blanks or in the form of a character."
        )
    if alike := kinds.alike_levels(column.text):
        remarks.notes.append(
            f"Kept the levels {some(alike)} of {name!r} apart, though they differ only in letter "
            "case or punctuation. If they mean the same, spell them alike."
        )


def _complete_rows(table: Table, groups: list[Column], options: ReadOptions) -> np.ndarray | slice:
    """Return the rows to keep, and name the cells that spoil the others."""
    remarks = table.remarks
    gaps = {column: ~np.isfinite(column.numbers) for column in table.of_kind(*kinds.NUMERIC)}
    gaps |= {column: np.array(list(map(kinds.is_missing, column.cells))) for column in groups}
    gaps = {column: is_bad for column, is_bad in gaps.items() if is_bad.any()}
    if not gaps:
        return slice(None)
    is_whole = ~np.any(list(gaps.values()), axis=0)
    count = int((~is_whole).sum())
    if options.drop_missing and is_whole.any():
        column, is_bad = next(iter(gaps.items()))
        remarks.note_dropped_rows(count, table.quote(column, is_bad.nonzero()[0][:1]))
        return is_whole
    for column, is_bad in gaps.items():
        needed = "a cluster" if column in groups else "a finite number"
        cells = table.quote(column, is_bad.nonzero()[0])
        remarks.problems.append(f"{cells}, where {needed} is needed.")
    remarks.advise_on_rows(count, len(is_whole))
    bad = {cell for column, is_bad in gaps.items() for cell in column.cells[is_bad]}
    if any(map(_NEGATIVE.fullmatch, bad)):
        remarks.advice = "If those are negative numbers, write them with a minus sign in front."
    elif not all(map(kinds.is_missing, bad)):
        remarks.advice += " If a column holds codes, name it with --categorical."
    return is_whole


def _as_data(table: Table, targets: list[int], options: ReadOptions) -> UserData:
    """Return X and y, with all that is needed to read new rows alike."""
    notes, responses = table.remarks.notes, [table.columns[j] for j in targets]
    used = [c for c in table.of_kind(*kinds.NUMERIC, kinds.CATEGORIES) if c not in responses]
    levels = {c: kinds.levels_of(c.cells) for c in table.of_kind(kinds.CATEGORIES)}
    wanted = [(c, level) for c in used for level in (levels[c][1:] if c in levels else [None])]
    size = BYTES_PER_NUMBER * len(table.rows) * len(wanted)
    options.require_memory(size, "its indicator columns")
    X, names = np.empty((len(table.rows), len(wanted)), order="F"), []
    for k, (column, level) in enumerate(wanted):
        X[:, k] = column.numbers if level is None else column.cells == level
        names.append(column.name + ("" if level is None else f"={level or '(empty)'}"))
    if levels:
        count = sum(len(own) - 1 for own in levels.values())
        notes.append(
            f"Turned {some([column.name for column in levels])} into {count} "
            "indicator columns, one for each level but the commonest."
        )
    doubts = {"an identifier": kinds.may_be_identifier, "dates as numbers": kinds.may_be_dates}
    for doubt, applies in doubts.items():
        if doubtful := [c.name for c in used if c not in levels and applies(c.name, c.numbers)]:
            notes.append(f"Kept {some(doubtful)}, which may be {doubt}; --ignore leaves it out.")
    Y, is_one = np.column_stack([column.numbers for column in responses]), len(responses) == 1
    return UserData(
        X,
        Y[:, 0] if is_one else Y,
        _distinct(names, notes),
        responses[0].name,
        notes,
        sources=[column.name for column, _ in wanted],
        rows=table.rows,
        responses=None if is_one else [column.name for column in responses],
        kinds={column.name: column.kind for column in table.columns},
        levels={column.name: own for column, own in levels.items()},
        matrices=table.matrices,
        decimal=table.mark,
    )


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    repeated = {name: None for name, count in Counter(names).items() if count > 1}
    if repeated:
        notes.append(f"Repeated names got their place added: {some(list(repeated))}.")
    return [f"{n} (variable {j + 1})" if n in repeated else n for j, n in enumerate(names)]
