"""Whose each solver is, and its one look in every picture."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from sqrtbench.evidence.parameters import family

OURS, PEER, YOURS = "ours", "peer", "yours"
# Okabe and Ito's palette for colour-blind readers, less its yellow, which fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Ours are cool, the peers warm and the user's purple, so that those in front never look alike.
# Within a role the colours differ in lightness, which every kind of sight can tell.
_COLOURS = {
    OURS: ("#0072B2", "#1A1A1A", "#56B4E9"),
    PEER: ("#D55E00", "#E69F00", "#6B3A0F"),
    YOURS: ("#AA2277", "#CC79A7", "#4B1D6B"),
}
# Three colours are too few, so the line's dashes tell the rest apart: on, off, on, off...
_DASHES: tuple[tuple[int, ...], ...] = ((), (7, 3), (2, 2), (8, 3, 2, 3), (12, 6))
# A picture shows every setting of a solver that has no more than this many.
_MOST_SETTINGS = 3
# These keep their look whichever of them a run holds.
_KNOWN = {
    OURS: (
        *("auto", "homotopy", "cd", "fista", "newton", "admm"),
        *("primal-dual", "scaled", "interior-point"),
    ),
    PEER: (
        *("sklearn-lasso", "skglm", "sortedl1", "celer", "sklearn-lars", "adelie"),
        *("pycasso", "glmnet", "cvxpy", "skglm-pdcd", "statsmodels", "blitz"),
    ),
    YOURS: (),
}


class Style(NamedTuple):
    """A line's colour, its dashes (none for a solid line), and the role, which sets its marker."""

    colour: str
    dashes: tuple[int, ...]
    role: str


def roles_by_name(solvers: Iterable[str]) -> dict[str, str]:
    """Return each solver's role, as far as its name tells."""
    known = {name: role for role, names in _KNOWN.items() for name in names}
    return {name: known.get(name.partition("[")[0], YOURS) for name in sorted(set(solvers))}


def solver_roles(table: pd.DataFrame) -> dict[str, str]:
    """Return the role of each solver of a results table. One given as a file is the user's."""
    given = table["solver_name"][table["from_file"].eq(True)] if "from_file" in table else []
    return roles_by_name(table["solver_name"].unique()) | dict.fromkeys(set(given), YOURS)


def solver_styles(roles: dict[str, str]) -> dict[str, Style]:
    """Return the style of each solver, given its role."""
    styles = {}
    for role, known in _KNOWN.items():
        others = [name for name in roles if roles[name] == role and name not in known]
        for place, name in enumerate([*known, *others]):
            lap, colour = divmod(place, len(_COLOURS[role]))
            if roles.get(name) == role:
                styles[name] = Style(_COLOURS[role][colour], _DASHES[lap % len(_DASHES)], role)
    return {name: styles[name] for name in roles}


def uncrowded(ranked: list[str]) -> list[str]:
    """Return the solvers that a picture shows: of one's many settings, only the fastest."""
    counts = Counter(map(family, ranked))
    firsts = {family(name): name for name in reversed(ranked)}.values()
    is_alone = len(counts) == 1
    return [s for s in ranked if is_alone or s in firsts or counts[family(s)] <= _MOST_SETTINGS]


def in_front(ranked: list[str], roles: dict[str, str]) -> list[str]:
    """Return the solvers that a picture opens with: the leader, the best peer and the user's."""
    ranked = uncrowded(ranked)
    peers = [name for name in ranked if roles[name] == PEER]
    yours = [name for name in ranked if roles[name] == YOURS]
    front = list(dict.fromkeys([*ranked[:1], *peers[:1], *yours[: len(_COLOURS[YOURS])]]))
    return front if len(front) > 1 else ranked[:2]
