"""One penalty's ranking for the page's script: against every leader that a reader may pick."""

import math
from typing import Any

import numpy as np

from sqrtbench.evidence.chart_data import rounded
from sqrtbench.evidence.curves import sample_cases
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.ranking import WIDEST_INTERVAL, penalty_name, rank, ranking_cells, row_order
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.style import Lineup, in_front


def panel(penalty: str, field: Standings, lineup: Lineup, places: dict[str, int]) -> dict[str, Any]:
    """Return a ranking's data; ``places`` numbers the run's cases.

    ``solvers`` are in the order of preference, so the leader of any choice is the first in it.
    ``rows``, ``pairs`` and ``orders`` (of the rows, for each leader) go by their places.
    """
    preference, names = field.preference, field.seconds.columns
    ranking = rank(field, field.leader)
    ranked, new_places = ranking["solver"].tolist(), np.argsort(preference)
    (solver, _, *header), *cells = ranking_cells(field, lineup.roles, field.leader)
    # The ratio, its ends and the worst case depend on who else is shown, so the script words them.
    rows = {
        name: {
            "solved": solved,
            "cells": figures[:-4],
            "hasFailed": failed > 0,
            "hasSolved": count > 0,
        }
        for (name, _, solved, *figures), failed, count in zip(
            cells, ranking["failed"].tolist(), ranking["solved"].tolist(), strict=True
        )
    }
    has_families = lineup.has_families(ranked) and not lineup.is_chosen
    return {
        "penalty": penalty,
        "title": penalty_name(penalty),
        "cases": [places[case] for case in field.cases.index],
        "samples": [places[case] for case in sample_cases(field.cases)],
        "solvers": names[preference].tolist(),
        "shown": lineup.shown(ranked),
        "families": lineup.compared(ranked) if has_families else None,
        "front": lineup.highlighted(ranked),
        "rivals": in_front(ranked, lineup.roles),
        "header": [solver, *header],
        "rows": [rows[name] for name in names[preference]],
        "pairs": _pairs(field),
        "orders": [new_places[row_order(field, leader)].tolist() for leader in preference],
    }


def _pairs(field: Standings) -> list[list[list]]:
    """Return each pair's count of cases, then its ratio, whether that is a bound, and its ends."""
    found, order = compare(field), np.ix_(field.preference, field.preference)
    high = np.where(found.high < WIDEST_INTERVAL * found.low, found.high, np.nan)
    figures = np.stack([found.n_cases, found.ratio, found.is_bound, found.low, high], axis=-1)
    return [[_pair(*pair) for pair in row] for row in figures[order].tolist()]


def _pair(count: float, ratio: float, is_bound: float, low: float, high: float) -> list:
    if math.isnan(ratio):
        return [int(count)]
    # A bound is shown rounded down, so it must not be rounded up here.
    return [
        int(count),
        *rounded([ratio], 6 if is_bound else 3),
        int(is_bound),
        *rounded([low, high]),
    ]
