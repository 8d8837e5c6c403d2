"""What a mean over all cases would hide: rivals on some of them, and the best peer on each."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sqrtbench.core.names import counted
from sqrtbench.evidence.pairs import compare
from sqrtbench.evidence.ranking import in_words
from sqrtbench.evidence.standings import Standings, unshift
from sqrtbench.evidence.style import PEER, roles_by_name
from sqrtbench.evidence.summary import WORKLOADS
from sqrtbench.harness.race.schedule import TIE_FACTOR

# Solvers are tied only if the evidence rules out that one is this many times slower.
WIDEST_TIE = 2.0
# A sentence names at most this many solvers in a row.
_MOST_NAMED = 4


@dataclass(frozen=True)
class PartialTie:
    """A solver that applies to only some cases, and is not clearly slower than the leader there."""

    solver: str
    where: str
    cases: int
    is_faster: bool


@dataclass(frozen=True)
class PeerLead:
    """How many times as fast the leader is as the best peer of each case, in geometric mean."""

    penalty: str
    factor: float
    sign: str
    cases: int


def is_partial(race: Standings) -> np.ndarray:
    """Return whether each solver lacks some case that the leader applies to."""
    return race.skipped[~race.skipped[:, race.leader]].any(axis=0)


def partial_ties(race: Standings) -> list[PartialTie]:
    """Return the solvers that only the cases which they lack put behind the leader.

    One that is clearly slower on all its cases together may still be tied on one workload.
    """
    found, workloads = _ties_on_all(race), race.cases["workload"].to_numpy()
    named = {tie.solver for tie in found}
    for workload, words in WORKLOADS.items():
        is_own = workloads == workload
        if is_own.all() or not is_own.any() or not is_partial(race).any():
            continue
        part = race.part(is_own)
        for tie in _ties_on_all(part) if part.leader == race.leader else []:
            if tie.solver not in named:
                found.append(replace(tie, where=f"{tie.where} ({words})"))
    return found


def _ties_on_all(race: Standings) -> list[PartialTie]:
    pairs, leader, found = compare(race), race.leader, []
    for rival in race.preference[(is_partial(race) & race.has_figure)[race.preference]]:
        least, low = pairs.least[rival, leader], pairs.low[rival, leader]
        is_in_doubt = least < WIDEST_TIE if math.isnan(low) else low <= 1 or least < TIE_FACTOR
        if is_in_doubt:
            common = ~(race.skipped[:, rival] | race.skipped[:, leader])
            is_faster = bool(pairs.low[leader, rival] > 1)
            name = race.seconds.columns[rival]
            found.append(PartialTie(name, _where(race, common), int(common.sum()), is_faster))
    return found


def _where(race: Standings, is_chosen: np.ndarray) -> str:
    penalties = race.cases["penalty"].to_numpy()
    cases = f"{is_chosen.sum()} of the {len(is_chosen)} cases"
    for penalty in set(penalties):
        is_own = penalties == penalty
        if (is_own == is_chosen).all():
            return penalty_words(penalty)
        if not is_own.all() and is_own[is_chosen].all():
            cases = f"{counted(int(is_chosen.sum()), 'case')} of {penalty_words(penalty)}"
    return cases


def ties_in_words(ties: list[PartialTie]) -> list[str]:
    """Return a clause for each group of solvers of which the same is to be said."""
    groups = defaultdict(list)
    for tie in ties:
        groups[tie.where, tie.is_faster].append(tie.solver)
    clauses = []
    for (where, is_faster), names in groups.items():
        faster = "is faster" if len(names) == 1 else "are faster"
        clauses.append(f"{listed(names)} {faster if is_faster else 'may be as fast'} on {where}")
    return clauses


def peer_leads(race: Standings) -> list[PeerLead]:
    """Return for each penalty the lead over whichever peer is fastest on each case."""
    roles = roles_by_name(race.seconds.columns)
    is_peer = np.array([roles[name] == PEER for name in race.seconds.columns])
    if is_peer[race.leader] or not is_peer.any():
        return []
    logs = np.where(race.skipped | ~is_peer, np.inf, race.logs)
    best, solved = logs.argmin(axis=1), race.solved.to_numpy()
    has_peer = np.isfinite(logs.min(axis=1)) & ~race.skipped[:, race.leader]
    found = []
    for penalty in sorted(set(race.cases["penalty"][has_peer])):
        cases = np.flatnonzero(has_peer & (race.cases["penalty"] == penalty).to_numpy())
        theirs = unshift(logs[cases, best[cases]].mean())
        factor = float(theirs / unshift(race.worst_logs[cases, race.leader].mean()))
        is_measured = solved[cases, best[cases]].all() and not race.behind[cases, race.leader].any()
        if is_measured or factor >= TIE_FACTOR:
            found.append(PeerLead(penalty, factor, "" if is_measured else ">", len(cases)))
    return found


def leads_in_words(leader: str, leads: list[PeerLead]) -> str:
    """Return a sentence on `peer_leads`; nothing if there are none."""
    parts = [
        f"{in_words(lead.sign, lead.factor)} as fast on {penalty_words(lead.penalty)}"
        for lead in leads
    ]
    return f"Against the best peer on each case, {leader} is {' and '.join(parts)}." * bool(parts)


def penalty_words(penalty: str) -> str:
    """Return what a sentence calls a penalty."""
    return "the Lasso" if penalty == "lasso" else penalty.capitalize()


def listed(names: list[str]) -> str:
    """Return some names, with a count in place of the last if they are many."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
