"""Joining runs into one table, in which each case's race stays its own."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sqrtbench.evidence.style import YOURS, roles_by_name
from sqrtbench.evidence.table import complete, read_results
from sqrtbench.harness.runs.store import JobStore

_CASE = ["dataset_name", "objective_name"]


class _Race(NamedTuple):
    """One run's rows on one case, and marks that only a copy of them would share."""

    run: str
    rows: pd.DataFrame
    marks: frozenset

    def holds(self, other: "_Race") -> bool:
        """Return whether this is the other race, as it was or after it was resumed."""
        mine, theirs = (set(race.rows["solver_name"]) for race in (self, other))
        return bool(self.marks & other.marks) and theirs <= mine


class _Plugin(NamedTuple):
    """What a table tells of the code behind a solver's name."""

    is_bundled: bool
    content: str
    file: str
    description: str

    def is_same(self, other: "_Plugin") -> bool:
        if self.is_bundled and other.is_bundled:
            return True
        if self.content and other.content:
            return self.content == other.content
        return self._replace(content="") == other._replace(content="")


def merge_runs(paths: list[Path], note: Callable[[str], None]) -> pd.DataFrame:
    """Return the results table of several runs, with a column ``run`` that names each row's.

    Parameters
    ----------
    paths : list of Path
        Each as for `read_results`; it may be a merged one.
    note : callable
        Is told what was given twice, and which names were changed.

    Returns
    -------
    DataFrame
    """
    races: list[_Race] = []
    taken: set[str] = set()
    for path in paths:
        for name, rows in _read(path).groupby("run", sort=False):
            label = next(n for k in count(1) if (n := name + f"-{k}" * (k > 1)) not in taken)
            taken.add(label)
            races += _races(rows.assign(run=label), label)
    # The fuller of two copies stays, or else the first.
    kept: list[_Race] = []
    for race in sorted(races, key=lambda race: -len(race.rows)):
        kept += [] if any(other.holds(race) for other in kept) else [race]
    if twice := len(races) - len(kept):
        note(f"{twice} of {len(races)} races were given more than once, and count once.")
    wanted = set(map(id, kept))
    table = pd.concat([race.rows for race in races if id(race) in wanted], ignore_index=True)
    return complete(_with_distinct_names(table, note))


def _read(path: Path) -> pd.DataFrame:
    table = read_results(path)
    if "run" in table:
        return table.assign(solver_name=table["plugin_name"])
    names, label = table["solver_name"], path.resolve().name.removesuffix(".parquet")
    # Older formats have these two only in their jobs and in their command line.
    if table["plugin_hash"].isna().all():
        table["plugin_hash"] = names.map(JobStore(path / "jobs").plugin_hashes())
    if table["from_file"].isna().all() and "command" in table:
        files = table["file_solver"].str.removeprefix("solvers/")
        table["from_file"] = files.isin(
            [f for f in set(files) if f and f in table["command"].iloc[0]]
        )
    return table.assign(run=label or "run", plugin_name=names)


def _races(table: pd.DataFrame, run: str) -> Iterator[_Race]:
    for case, rows in table.groupby(_CASE, sort=False):
        firsts = rows.drop_duplicates("solver_name")
        timed = firsts[firsts["time"].notna()]
        # With no round, a solver's first time and its date tell one measurement from another.
        alone = (firsts if timed.empty else timed).reindex(
            columns=["solver_name", "run_date", "time"]
        )
        marks = [*rows["round"].dropna(), *map(repr, alone.fillna(0).to_numpy().tolist())]
        yield _Race(run, rows, frozenset((case, mark) for mark in marks))


def _with_distinct_names(table: pd.DataFrame, note: Callable[[str], None]) -> pd.DataFrame:
    """Add its run to the name of each plugin that shares a name with a different one."""
    names, roles = table["solver_name"].copy(), roles_by_name(table["solver_name"].unique())
    # A skipped solver may not even have been imported, so its rows say the least.
    firsts = table.sort_values("time").drop_duplicates(["solver_name", "run"]).sort_index()
    for name, entries in firsts.groupby("solver_name"):
        first_runs: dict[_Plugin, str] = {}
        labels = {}
        for row in entries.assign(from_file=entries["from_file"].eq(True)).itertuples():
            is_bundled = roles[name] != YOURS and not row.from_file
            content = row.plugin_hash if isinstance(row.plugin_hash, str) else ""
            plugin = _Plugin(is_bundled, content, row.file_solver, row.solver_description)
            same = next(filter(plugin.is_same, first_runs), plugin)
            labels[row.run] = f"{name} ({first_runs.setdefault(same, row.run)})"
            if same.is_bundled:
                labels[row.run] = name
        if len(first_runs) > 1:
            names = names.mask(table["solver_name"] == name, table["run"].map(labels))
            apart = " and ".join(dict.fromkeys(labels.values()))
            note(f"Different plugins are named {name}, so they are kept apart, as {apart}.")
    return table.assign(solver_name=names)
