"""Printing the outcome of a run."""

import math
from pathlib import Path

import pandas as pd

from sqrtbench.cli.printing import print_table, say, say_wrapped
from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.caveats import caveats, looping
from sqrtbench.evidence.hot_spots import mean_shares, profile_rows
from sqrtbench.evidence.ranking import (
    format_factor,
    rank,
    ranking_cells,
    rankings,
    without_intervals,
)
from sqrtbench.evidence.results import Results
from sqrtbench.evidence.scaling import Scaling, scaling_cells, scaling_plot
from sqrtbench.evidence.style import solver_roles

# The characters that an interval is drawn across.
_TRACK = 22
_FUNCTIONS_PRINTED = 3


def print_outcome(
    table: pd.DataFrame, summary: pd.DataFrame, folder: Path, intervals: bool = False
) -> None:
    """Print the rankings at the main tolerance, the verdict, and where the rest is."""
    fields, roles = rankings(summary, [MAIN_TOLERANCE]), solver_roles(table)
    for heading, field in fields.items():
        rows = ranking_cells(field, roles)
        rows = rows if intervals else without_intervals(rows)
        if not intervals and (drawn := _drawn_intervals(rank(field))):
            rows = [[*row[:-1], cell, row[-1]] for row, cell in zip(rows, drawn, strict=True)]
        say(f"\n{heading}")
        print_table(rows)
    if fields:
        say("\nEach ratio is of geometric means, on the cases that apply to the solver.")
        if any((rank(field)["sign"] != "").any() for field in fields.values()):
            say('"over" is a lower bound: the solver was stopped or failed on some case.')
        advice = Results(table, summary).advice()
        print_scaling(advice.scaling, roles)
        say()
        for line in advice.lines:
            say_wrapped(line)
        if not advice.default.resume and (resume := summary["resume"].max()):
            say(f"A larger budget would measure more: {resume}")
    _print_hot_spots(table)
    if note := looping(summary):
        say_wrapped(note)
    for caveat in caveats(table):
        say_wrapped(f"Warning: {caveat}")
    say(f"\nReport:  {folder / 'report.html'}")
    say(f"Tables:  summary.csv, ranking.md and ranking.tex in {folder}")


def print_scaling(sweeps: list[list[Scaling]], roles: dict[str, str]) -> None:
    """Print each solver's exponent on each sweep, and where those in front cross."""
    for sweep in sweeps:
        plot = scaling_plot(sweep, roles)
        say(f"\n{plot.title}")
        print_table(scaling_cells(sweep))
        for one, other, *_, words in plot.crossings:
            if {one, other} <= set(plot.front):
                say(f"  {words}")


def _print_hot_spots(table: pd.DataFrame) -> None:
    if not (shares := mean_shares(profile_rows(table))):
        return
    rows = [
        ["" if place else solver, f"{share:.0%}", str(function)]
        for solver, own in shares.items()
        for place, (function, share) in enumerate(own.head(_FUNCTIONS_PRINTED).items())
    ]
    say("\nWhere the time goes")
    print_table([["Solver", "Share", "Function"], *rows])


def _drawn_intervals(ranking: pd.DataFrame) -> list[str]:
    """Return a heading and each ratio's interval on a log scale; nothing if there are none."""
    if ranking["ratio_low"].isna().all():
        return []
    # A bound has no upper end.
    is_open = ranking["ratio_low"].notna() & ranking["ratio_high"].isna()
    ends = {end: ranking[end].fillna(ranking["ratio"]) for end in ("ratio_low", "ratio_high")}
    ranking = ranking.assign(**ends)
    end = 10 ** math.ceil(math.log10(max(ranking["ratio_high"].max(), 2)))
    cells = [f"95%, 1× to {format_factor(end)}"]
    figures = ranking[["ratio_low", "ratio", "ratio_high"]].clip(lower=1).to_numpy()
    for ratios, goes_on in zip(figures, is_open, strict=True):
        if math.isnan(ratios[1]):
            cells.append("")
            continue
        low, middle, high = (round((_TRACK - 1) * math.log(ratio, end)) for ratio in ratios)
        cells.append(" " * low + "─" * (middle - low) + "●" + "─" * (high - middle) + "→" * goes_on)
    return cells
