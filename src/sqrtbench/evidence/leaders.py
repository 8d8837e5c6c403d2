"""The workloads and sizes on which the leader does not lead."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sqrtbench.evidence.pairs import lead
from sqrtbench.evidence.ranking import in_words
from sqrtbench.evidence.rivals import penalty_words
from sqrtbench.evidence.standings import Standings
from sqrtbench.evidence.summary import WORKLOADS
from sqrtbench.harness.race.noise import noise_between
from sqrtbench.harness.race.schedule import TIE_FACTOR

# Cases are parted by size only if the largest X has this many times the entries of the smallest.
_SIZES_APART = 10


@dataclass(frozen=True)
class OtherLeader:
    """A solver that is ``factor`` times as fast as the leader on some cases; see `lead`."""

    where: str
    solver: str
    factor: float
    sign: str

    def __str__(self) -> str:
        return f"{self.solver} leads on {self.where}, by {in_words(self.sign, self.factor)}"


def other_leaders(race: Standings) -> list[OtherLeader]:
    """Return who leads elsewhere, by more than a tie and than the noise of timing."""
    found: list[OtherLeader | None] = []
    penalties, workloads = (race.cases[name].to_numpy() for name in ("penalty", "workload"))
    for workload, words in WORKLOADS.items() if len(set(workloads)) > 1 else ():
        is_own = workloads == workload
        if whole := _other_leader(race, is_own, words):
            found.append(whole)
            continue
        # A solver of the Lasso alone leads no workload, however fast it is there.
        for penalty in sorted(set(penalties[is_own])):
            where = f"{words} with {penalty_words(penalty)}"
            found.append(_other_leader(race, is_own & (penalties == penalty), where))
    found += [_other_leader(race, cases, where) for where, cases in _sizes(race.cases).items()]
    return [other for other in found if other]


def _other_leader(race: Standings, is_chosen: np.ndarray, where: str) -> OtherLeader | None:
    means = race.worst_logs[is_chosen].sum(axis=0)
    if means[leader := race.leader] <= means.min():
        return None
    part = race.part(is_chosen)
    sign, factor = lead(part, first := part.leader, leader)
    if not factor > max(TIE_FACTOR, math.exp(noise_between(part.luck)[leader, first])):
        return None
    return OtherLeader(where, part.seconds.columns[first], factor, sign)


def _sizes(cases: pd.DataFrame) -> dict[str, np.ndarray]:
    """Part the cases at the power of ten that lies midway between their sizes."""
    sizes = cases["n_samples"].to_numpy(float) * cases["n_features"].to_numpy(float)
    if not sizes.max() > _SIZES_APART * sizes.min():
        return {}
    middle = 10 ** round(math.log10(sizes.min() * sizes.max()) / 2)
    return {
        f"small data (n × p up to {middle:,})": sizes <= middle,
        f"large data (n × p over {middle:,})": sizes > middle,
    }
