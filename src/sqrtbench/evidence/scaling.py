"""How time grows with a parameter of the data or of the objective, and where solvers cross."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array
from sqrtbench.evidence.intervals import quantile
from sqrtbench.evidence.parameters import family, parameters
from sqrtbench.evidence.plot import Line, Plot
from sqrtbench.evidence.ranking import NO_FIGURE, format_value, penalty_name
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.style import in_front, uncrowded
from sqrtbench.evidence.summary import WORKLOADS
from sqrtbench.harness.race.noise import noise_between
from sqrtbench.harness.race.schedule import TIE_FACTOR

# A line through two values has no interval, and many suites have two strengths.
_FEWEST_VALUES = 3
# These only choose a draw.
_SEEDS = ("seed", "random_state")
SCALING_NOTE = (
    "After each name is the slope of its line, with a 95% interval: 1 means that time grows in "
    "proportion. A ring marks where two solvers cross. A solver has no point where it failed, "
    "was stopped or does not apply."
)


@dataclass(frozen=True)
class Sweep:
    """Cases that differ in one parameter alone: a column for each value, a row for each repeat."""

    parameter: str
    penalty: str
    workload: str
    values: tuple[float, ...]
    cases: np.ndarray


@dataclass(frozen=True)
class Crossing:
    """At about this value, ``faster`` becomes the faster of a solver and its rival."""

    rival: str
    at: float
    seconds: float
    faster: str


@dataclass(frozen=True)
class Scaling:
    """One solver's time against one parameter; docs/results.md explains each field."""

    solver: str
    parameter: str
    exponent: float | None
    interval: tuple[float, float] | None
    penalty: str
    workload: str
    values: list[float]
    seconds: list[float]
    crossings: list[Crossing]


def find_sweeps(table: pd.DataFrame) -> list[Sweep]:
    """Return the sweeps among a table's cases. Those over the same values are joined."""
    cases = table[table["status"] != "skipped"].drop_duplicates("case")
    known = {kind: parameters(cases, kind) for kind in ("dataset", "objective")}
    rows: dict[tuple, dict[float, str]] = defaultdict(dict)
    for case in cases.to_dict("records"):
        own = {(k, key): v for k in known for key, v in known[k][case[f"{k}_name"]].items()}
        # Times from two machines make no line, nor do those of one case in two runs.
        run = case["case"].removeprefix(f"{case['dataset_name']} {case['objective_name']}")
        rest = family(case["dataset_name"]), run, str(case.get("system-processor"))
        for key, value in own.items():
            if isinstance(value, float) and value > 0 and key[1] not in _SEEDS:
                others = frozenset(own.items() - {(key, value)})
                rows[key[1], case["penalty"], case["workload"], others, rest][value] = case["case"]
    sweeps = defaultdict(list)
    for (name, penalty, workload, *_), row in rows.items():
        if len(values := tuple(sorted(row))) >= _FEWEST_VALUES:
            sweeps[name, penalty, workload, values].append([row[value] for value in values])
    return [Sweep(*key, np.array(found)) for key, found in sorted(sweeps.items())]


def scalings(
    summary: pd.DataFrame, tolerance: float, sweeps: list[Sweep]
) -> Iterator[list[Scaling]]:
    """Yield for each sweep in a summary its solvers, the fastest first.

    A solver has a time at a value only if it solved each of the value's cases.
    """
    for sweep in sweeps:
        field = standings(summary[summary["case"].isin(sweep.cases.ravel())], tolerance)
        places = field.seconds.index.get_indexer(pd.Index(sweep.cases.ravel()))
        places = places.reshape(sweep.cases.shape)
        # A filter, or a run that is unfinished, leaves only some of the cases.
        has_value = (places >= 0).any(axis=0)
        places = places[(places[:, has_value] >= 0).all(axis=1)][:, has_value]
        if places.size and has_value.sum() >= _FEWEST_VALUES:
            yield _scalings(sweep, np.array(sweep.values)[has_value], field, places)


def _scalings(sweep: Sweep, values: Array, field: Standings, places: np.ndarray) -> list[Scaling]:
    logs = np.log(field.seconds.where(field.solved).to_numpy())[places].mean(axis=0)
    crossings, found = _crossings(field, places, np.log(values), logs), []
    for k in field.preference:
        has_time = np.isfinite(logs[:, k])
        power = _power(np.log(values[has_time]), logs[has_time, k])
        points = values[has_time].tolist(), np.exp(logs[has_time, k]).tolist()
        what = field.seconds.columns[k], sweep.parameter
        found.append(Scaling(*what, *power, sweep.penalty, sweep.workload, *points, crossings[k]))
    return found


def _power(x: Array, y: Array) -> tuple[float | None, tuple[float, float] | None]:
    """Return the slope by least squares, and its interval, which a bend widens as noise does."""
    if len(x) < 2:
        return None, None
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    if len(x) == 2:
        return slope, None
    reach = quantile(len(x) - 1) * math.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    return slope, (slope - reach, slope + reach)


def _crossings(
    field: Standings, places: np.ndarray, x: Array, logs: Array
) -> dict[int, list[Crossing]]:
    """Return by solver where it changes places with another, by more than a tie and than noise."""
    every, names, found = np.arange(len(field.cases)), field.seconds.columns, defaultdict(list)
    noise = np.array([noise_between(field.part(np.isin(every, own)).luck) for own in places.T])
    for a, b in combinations(field.preference, 2):
        lead = logs[:, a] - logs[:, b]
        sure = np.flatnonzero(np.abs(lead) > np.maximum(noise[:, a, b], math.log(TIE_FACTOR)))
        for before, after in pairwise(sure):
            if lead[before] * lead[after] < 0:
                both = np.flatnonzero(np.isfinite(lead))
                i, j = next(
                    (i, j) for i, j in pairwise(both) if i >= before and lead[i] * lead[j] <= 0
                )
                share = lead[i] / (lead[i] - lead[j])
                at, seconds = (math.exp(v[i] + share * (v[j] - v[i])) for v in (x, logs[:, a]))
                faster = names[a if lead[after] < 0 else b]
                found[a].append(Crossing(names[b], at, seconds, faster))
                found[b].append(Crossing(names[a], at, seconds, faster))
    return found


def scaling_plot(sweep: list[Scaling], roles: dict[str, str], every_setting: bool = False) -> Plot:
    """Return a line for each solver. The fastest at either end are in front, beside the usual."""
    ranked, first = [record.solver for record in sweep], sweep[0]
    names = ranked if every_setting else uncrowded(ranked)
    shown = [record for record in sweep if record.values and record.solver in names]
    times = sorted(
        (v, t, r.solver) for r in shown for v, t in zip(r.values, r.seconds, strict=True)
    )
    fastest = list({value: solver for value, _, solver in reversed(times)}.values())
    work = f", {WORKLOADS[first.workload]}" * (first.workload != "single")
    return Plot(
        f"scaling-{first.parameter}-{first.penalty}-{first.workload}",
        f"{penalty_name(first.penalty)}{work}: time against {first.parameter}",
        first.parameter,
        lines=[Line(r.solver, f"{r.solver} {_exponent(r)}", r.values, r.seconds) for r in shown],
        front=list(dict.fromkeys([*in_front(ranked, roles), *fastest[:1], *fastest[-1:]])),
        crossings=[
            (r.solver, c.rival, c.at, c.seconds, _crossing_words(r, c))
            for r in shown
            for c in r.crossings
            if c.faster == r.solver
        ],
    )


def scaling_cells(sweep: list[Scaling], every_setting: bool = False) -> list[list[str]]:
    """Return a header, then each solver's exponent and the values that it rests on."""
    rows = [["Solver", "Exponent", "from", "to", "Solved at"]]
    shown = uncrowded([record.solver for record in sweep])
    for record in (record for record in sweep if every_setting or record.solver in shown):
        figures = (record.exponent, *(record.interval or (None, None)))
        cells = [NO_FIGURE if figure is None else f"{figure:.2f}" for figure in figures]
        if cells[1] == cells[2]:  # An interval of no width is not printed.
            cells[1:] = NO_FIGURE, NO_FIGURE
        ends = dict.fromkeys(record.values[:1] + record.values[-1:])
        rows.append([record.solver, *cells, " to ".join(map(format_value, ends)) or "none"])
    return rows


def _crossing_words(record: Scaling, crossing: Crossing) -> str:
    beyond = f"{record.parameter} ≈ {format_value(float(f'{crossing.at:.2g}'))}"
    return f"{record.solver} passes {crossing.rival} at {beyond}."


def _exponent(record: Scaling) -> str:
    if record.exponent is None:
        return ""
    reach = f" ± {record.interval[1] - record.exponent:.2f}" if record.interval else ""
    return f"({record.exponent:.2f}{reach.removesuffix(' ± 0.00')})"
