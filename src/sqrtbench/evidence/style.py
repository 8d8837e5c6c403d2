"""Whose each solver is, its look in every picture, and which solvers a picture shows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from sqrtbench.evidence.parameters import family

OURS, PEER, YOURS = "ours", "peer", "yours"
# The five kinds of method that the benchmark exists to compare, and what each is.
FAMILIES = {
    "cd": "coordinate descent",
    "fista": "accelerated proximal gradient",
    "admm": "alternating directions",
    "interior-point": "Newton steps on a barrier",
    "scaled": "noise level and fit in turn",
}
AUTO_NOTE = (
    "the default of sqrtbench.solve, which picks among our methods. It is timed as users call it, "
    "solve(tol=...), proof included, so it has no count of steps and few points on its curve."
)
# Okabe and Ito's palette for colour-blind readers, less its yellow, which fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Each solver's colour on white, and what takes its place on a dark page, in the order in which
# they are given out. They stay apart in all three kinds of colour blindness, those with an owner
# the furthest.
PALETTE = {
    "#8556FF": "#C18BFF",  # Violet.
    "#91553B": "#A37245",  # Brown.
    "#FF7AB5": "#DA97BD",  # Pink.
    "#02996A": "#03BF7F",  # Green.
    "#E7A801": "#FFD10E",  # Amber.
    "#00C0FF": "#9CC9FF",  # Sky.
    "#C5450F": "#DB4C09",  # Red.
    "#175EB7": "#4376F3",  # Blue.
    "#1E4400": "#ADCA60",  # Moss.
    "#000080": "#0C8C81",  # Navy.
    "#84006D": "#C54DAD",  # Purple.
    "#1A1A1A": "#F2F2F2",  # Black.
}
_OWN_COLOURS = {
    "auto": "#1A1A1A",
    "cd": "#175EB7",
    "fista": "#C5450F",
    "admm": "#02996A",
    "interior-point": "#E7A801",
    "scaled": "#00C0FF",
}
_YOUR_COLOUR = "#84006D"
# Once the colours run out, a line's dashes tell the rest apart: on, off, on, off...
DASHES: tuple[tuple[int, ...], ...] = ((), (7, 3), (2, 2), (8, 3, 2, 3), (12, 6))
# A picture shows every setting of a solver that has no more than this many.
_MOST_SETTINGS = 3
# More lines than this are a tangle, so only some are highlighted, unless the reader chose them.
_MOST_HIGHLIGHTED = 10
# Of the user's solvers, so many are highlighted in a crowd.
_MOST_YOURS = 3
_KNOWN = {
    OURS: (
        *("auto", "homotopy", "cd", "fista", "newton", "admm"),
        *("primal-dual", "scaled", "interior-point"),
    ),
    PEER: (
        *("sklearn-lasso", "skglm", "sortedl1", "celer", "sklearn-lars", "adelie"),
        *("pycasso", "glmnet", "cvxpy", "skglm-pdcd", "statsmodels", "blitz", "tiger", "snapml"),
    ),
}


class Style(NamedTuple):
    """A line's colour, its dashes (none for a solid line), and the role, which sets its marker."""

    colour: str
    dashes: tuple[int, ...]
    role: str


@dataclass(frozen=True)
class Lineup:
    """The solvers of a report, by role. If a reader chose them, none is left out or greyed.

    Its methods take solvers in the order of a ranking, and return some of them.
    """

    roles: dict[str, str]
    is_chosen: bool = False

    @cached_property
    def styles(self) -> dict[str, Style]:
        """The style of each solver."""
        return solver_styles(self.roles)

    def is_family(self, solver: str) -> bool:
        """Return whether a solver is one of the five families, at any setting."""
        return self.roles[solver] == OURS and family(solver) in FAMILIES

    def has_families(self, solvers: Iterable[str]) -> bool:
        """Return whether there are families among some solvers to set against each other."""
        return len({family(solver) for solver in solvers if self.is_family(solver)}) > 1

    def shown(self, ranked: list[str]) -> list[str]:
        """Return those that a picture has a row or a line for."""
        return ranked if self.is_chosen else uncrowded(ranked)

    def compared(self, ranked: list[str]) -> list[str]:
        """Return those of the first screen: the families and the user's, or else all shown."""
        shown = self.shown(ranked)
        if self.is_chosen or not self.has_families(shown):
            return shown
        return [name for name in shown if self.is_family(name) or self.roles[name] == YOURS]

    def highlighted(self, ranked: list[str]) -> list[str]:
        """Return those whose lines have a colour and a name."""
        shown = self.shown(ranked)
        if self.is_chosen or len(shown) <= _MOST_HIGHLIGHTED:
            return shown
        front = in_front(ranked, self.roles)
        return [name for name in shown if name in front or self.is_family(name)]


def roles_by_name(solvers: Iterable[str]) -> dict[str, str]:
    """Return each solver's role, as far as its name tells."""
    known = {name: role for role, names in _KNOWN.items() for name in names}
    return {name: known.get(name.partition("[")[0], YOURS) for name in sorted(set(solvers))}


def solver_roles(table: pd.DataFrame) -> dict[str, str]:
    """Return the role of each solver of a results table. One given as a file is the user's."""
    given = table["solver_name"][table["from_file"].eq(True)] if "from_file" in table else []
    return roles_by_name(table["solver_name"].unique()) | dict.fromkeys(set(given), YOURS)


def own_colours(roles: dict[str, str]) -> dict[str, str]:
    """Return the colours that never change: of auto, each family and the user's first solver."""
    owners: dict[str, str] = {}
    for name in sorted(roles):
        if roles[name] == YOURS:
            owners.setdefault(_YOUR_COLOUR, name)
        elif family(name) in _OWN_COLOURS:
            owners.setdefault(_OWN_COLOURS[family(name)], name)
    return {name: colour for colour, name in owners.items()}


def solver_styles(roles: dict[str, str]) -> dict[str, Style]:
    """Return the style of each solver, given its role. Up to twelve have a colour each.

    Those with no colour of their own share out the rest, in the order of the result. The page
    does the same among the solvers that its reader chooses.
    """
    owned = own_colours(roles)
    styles = {name: Style(colour, (), roles[name]) for name, colour in owned.items()}
    free = [colour for colour in PALETTE if colour not in owned.values()]
    turns = (YOURS, PEER, OURS)
    others = sorted(roles.keys() - owned.keys(), key=lambda name: (turns.index(roles[name]), name))
    for place, name in enumerate(others):
        lap, colour = divmod(place, len(free))
        styles[name] = Style(free[colour], DASHES[lap % len(DASHES)], roles[name])
    return styles


def uncrowded(ranked: list[str]) -> list[str]:
    """Return the solvers that a picture shows: of one's many settings, only the fastest."""
    counts = Counter(map(family, ranked))
    firsts = {family(name): name for name in reversed(ranked)}.values()
    is_alone = len(counts) == 1
    return [s for s in ranked if is_alone or s in firsts or counts[family(s)] <= _MOST_SETTINGS]


def in_front(ranked: list[str], roles: dict[str, str]) -> list[str]:
    """Return the solvers that matter most: the leader, the best peer and the user's."""
    ranked = uncrowded(ranked)
    peers = [name for name in ranked if roles[name] == PEER]
    yours = [name for name in ranked if roles[name] == YOURS]
    front = list(dict.fromkeys([*ranked[:1], *peers[:1], *yours[:_MOST_YOURS]]))
    return front if len(front) > 1 else ranked[:2]
