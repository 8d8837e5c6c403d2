"""Which solver to default to, how sure that is, and where it stops holding."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sqrtbench.core.names import counted, did_you_mean
from sqrtbench.evidence.intervals import FEWEST_DATASETS
from sqrtbench.evidence.ranking import format_factor, format_tolerance, rank
from sqrtbench.evidence.rule import Rule, find_rule
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.race.schedule import TIE_FACTOR

CLEAR, TIED, UNSURE = "clear", "tied", "not enough evidence"
# Solvers are tied only if the evidence rules out that one is this many times slower.
_WIDEST_TIE = 2.0


@dataclass(frozen=True)
class Loss:
    """A case on which another solver beats the default by more than noise.

    ``interval`` is the factor's; it is None where the default does not solve the case.
    """

    case: str
    winner: str
    factor: float
    solved: bool
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Recommendation:
    """A default with its evidence; docs/choosing.md explains each field."""

    solver: str | None
    verdict: str
    sentence: str
    tolerance: float
    cases: int
    datasets: int
    tied_with: list[str] = field(default_factory=list)
    runner_up: str | None = None
    margin: float | None = None
    margin_interval: tuple[float, float] | None = None
    regret: float | None = None
    losses: list[Loss] = field(default_factory=list)
    rule: Rule | None = None


def recommend(
    summary: pd.DataFrame,
    tolerance: float,
    solvers: list[str] | None = None,
    penalty: str | None = None,
) -> Recommendation:
    """Name the solver to default to.

    Parameters
    ----------
    summary : DataFrame
        From `summarize`, with this tolerance.
    tolerance : float
        The suboptimality that a solver must reach.
    solvers : list of str, optional
        The candidates; by default all.
    penalty : {"lasso", "slope"}, optional
        The cases to judge on; by default all.

    Returns
    -------
    Recommendation

    Raises
    ------
    InputError
        If a candidate is unknown, or none of them ran.
    """
    known = sorted(summary["solver"].unique())
    for name in set(solvers or []) - set(known):
        raise InputError(
            f"These results have no solver {name!r}.{did_you_mean(name, known)} "
            f"They hold: {', '.join(known)}."
        )
    race = standings(summary, tolerance, penalty, solvers)
    if race.seconds.empty:
        raise InputError("None of these solvers ran on such a case, so there is nothing to judge.")
    advice = judge(race, tolerance, off_the_clock(summary))
    return replace(advice, rule=find_rule(race)) if advice.losses else advice


def off_the_clock(summary: pd.DataFrame) -> set[str]:
    """Return the solvers some of whose work could not be charged."""
    return set(summary["solver"][summary["uncharged"]]) if "uncharged" in summary else set()


def judge(race: Standings, tolerance: float, uncharged: set[str]) -> Recommendation:
    """Return the recommendation that some standings bear out, without a rule."""
    n_cases, n_datasets = len(race.cases), int(race.datasets.max()) + 1
    scope = f"to {format_tolerance(tolerance)} on {counted(n_cases, 'case')}"
    scope += f" from {counted(n_datasets, 'dataset')}"
    apart = f"; it never raced beside {', '.join(race.apart)}" if race.apart else ""
    if not race.solved.to_numpy().any():
        sentence = f"Not enough evidence: no solver got {scope}."
        return Recommendation(None, UNSURE, sentence, tolerance, n_cases, n_datasets)

    ranking = rank(race)
    first, *others = ranking.itertuples()
    leader, rivals = first.solver, [row for row in others if row.solved]
    if not rivals:
        alone = "alone was timed," if len(ranking) == 1 else "alone solved a case,"
        is_sure = len(ranking) > 1 and n_datasets >= FEWEST_DATASETS and race.solved[leader].all()
        is_sure = is_sure and not (race.apart or leader in uncharged)
        sentence = f"Not enough evidence: {leader} {alone} {scope}{apart}."
        if is_sure:
            sentence = f"Default to {leader}: it solved every case, and the others none, {scope}."
        verdict = CLEAR if is_sure else UNSURE
        return Recommendation(leader, verdict, sentence, tolerance, n_cases, n_datasets)
    close = [row for row in rivals if not row.ratio_low > 1 or row.ratio < TIE_FACTOR]
    second, enough = rivals[0], n_datasets >= FEWEST_DATASETS
    interval = (second.ratio_low, second.ratio_high) if enough else None
    margin = f"{format_factor(second.ratio)} as fast as {second.solver}"
    margin += f" (95% interval {interval[0]:.3g} to {interval[1]:.3g})" if interval else ""
    verdict, place = UNSURE, race.seconds.columns.get_loc(leader)
    if leader in uncharged:
        sentence = f"Not enough evidence: {leader} leads, but some of its work is off the clock."
    elif not enough:
        sentence = (
            f"Not enough evidence for other data, but here {leader} is {margin}, {scope}{apart}."
        )
    elif race.apart:
        sentence = f"Not enough evidence: {leader} is {margin}, {scope}{apart}."
    else:
        verdict, opening = _separation(leader, close)
        sentence = f"{opening}: it is {margin}, {scope}."
    return Recommendation(
        *(leader, verdict, sentence, tolerance, n_cases, n_datasets),
        tied_with=[row.solver for row in close],
        runner_up=second.solver,
        margin=second.ratio,
        margin_interval=interval,
        regret=math.exp((race.logs[:, place] - race.logs.min(axis=1)).mean()),
        losses=_losses(race, place),
    )


def _separation(leader: str, close: list[Any]) -> tuple[str, str]:
    """Return the verdict and a sentence's opening, given the rivals that are not surely slower."""
    if not close:
        return CLEAR, f"Default to {leader}"
    tied = ", ".join(row.solver for row in close if row.ratio_high <= _WIDEST_TIE)
    rest = ", ".join(row.solver for row in close if not row.ratio_high <= _WIDEST_TIE)
    unsure = f", with not enough evidence to separate it from {rest}" if rest else ""
    return (
        (TIED, f"{leader} is tied with {tied}{unsure}")
        if tied
        else (UNSURE, f"{leader} leads{unsure}")
    )


def details(advice: Recommendation) -> list[str]:
    """Return, in sentences, how far the default is from each case's best, and the rule."""
    if advice.regret is None:
        return []
    lines = [
        f"{advice.solver} takes {format_factor(advice.regret)} the time of each case's best "
        f"solver on average, and loses {len(advice.losses)} of {counted(advice.cases, 'case')}."
    ]
    if rule := advice.rule:
        worth = "" if rule.regret < rule.default_regret else ", so the rule is not worth using"
        lines.append(
            f"A rule: {rule}. On datasets left out of its fitting it takes "
            f"{format_factor(rule.regret)} the best time, and a single default "
            f"{format_factor(rule.default_regret)}{worth}."
        )
    return lines


def _losses(race: Standings, leader: int) -> list[Loss]:
    losses, solvers = [], race.seconds.columns.tolist()
    seconds, solved = race.seconds.to_numpy(), race.solved.to_numpy()
    for place, case in enumerate(race.seconds.index):
        factors = np.where(solved[place], seconds[place, leader] / seconds[place], 0.0)
        best = int(factors.argmax())
        if solved[place, best] and not solved[place, leader]:
            losses.append(Loss(case, solvers[best], float(factors[best]), False))
        elif factors[best] > TIE_FACTOR:
            reach = race.reach_on(place)[leader]
            sure = np.where(factors > np.maximum(reach, TIE_FACTOR), factors, 0.0)
            if factor := float(sure[best := int(sure.argmax())]):
                interval = factor / reach[best], factor * reach[best]
                losses.append(Loss(case, solvers[best], factor, True, interval))
    return sorted(losses, key=lambda loss: -loss.factor)
