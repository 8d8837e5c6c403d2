"""Which solver to default to, how sure that is, and where it stops holding."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sqrtbench.evidence.intervals import FEWEST_DATASETS
from sqrtbench.evidence.ranking import format_factor, format_tolerance, rank
from sqrtbench.evidence.rule import Rule, find_rule
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.timing.schedule import TIE_FACTOR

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
    race = standings(summary, tolerance, penalty)
    known = sorted(summary["solver"].unique())
    for name in set(solvers or []) - set(known):
        raise InputError(f"These results have no solver {name!r}. They hold: {', '.join(known)}.")
    race = race.among([name for name in race.seconds if not solvers or name in solvers])
    if race.seconds.empty:
        raise InputError("None of these solvers ran on such a case, so there is nothing to judge.")
    n_cases, n_datasets = len(race.cases), race.cases["dataset"].nunique()
    scope = f"to {format_tolerance(tolerance)} on {_count(n_cases, 'case')}"
    scope += f" from {_count(n_datasets, 'dataset')}"
    if not race.solved.any(axis=None):
        sentence = f"Not enough evidence: no solver got {scope}."
        return Recommendation(None, UNSURE, sentence, tolerance, n_cases, n_datasets)

    ranking = rank(race)
    leader, rivals = ranking["solver"][0], ranking[1:]
    if rivals.empty:
        sentence = f"Not enough evidence: {leader} alone was timed, {scope}."
        return Recommendation(leader, UNSURE, sentence, tolerance, n_cases, n_datasets)
    close = rivals[~(rivals["ratio_low"] > 1) | (rivals["ratio"] < TIE_FACTOR)]
    second, losses = rivals.iloc[0], _losses(race, leader)
    enough = n_datasets >= FEWEST_DATASETS
    interval = (second["ratio_low"], second["ratio_high"]) if enough else None
    margin = f"{format_factor(second['ratio'])} as fast as {second['solver']}"
    margin += f" (95% interval {interval[0]:.3g} to {interval[1]:.3g})" if interval else ""
    if "uncharged" in summary and summary["uncharged"][summary["solver"] == leader].any():
        verdict = UNSURE
        sentence = f"Not enough evidence: {leader} leads, but some of its work is off the clock."
    elif not enough:
        verdict = UNSURE
        sentence = f"Not enough evidence for other data, but here {leader} is {margin}, {scope}."
    elif close.empty:
        verdict, sentence = CLEAR, f"Default to {leader}: it is {margin}, {scope}."
    else:
        tied = close[close["ratio_high"] <= _WIDEST_TIE]
        verdict = UNSURE if tied.empty else TIED
        opening = f"{leader} is tied with {', '.join(tied['solver'])}"
        if rest := [name for name in close["solver"] if name not in set(tied["solver"])]:
            unsure = f"enough evidence to separate it from {', '.join(rest)}"
            opening = (
                f"{leader} leads, with not {unsure}"
                if tied.empty
                else f"{opening}, with not {unsure}"
            )
        sentence = f"{opening}: it is {margin}, {scope}."
    regret = math.exp((race.logs[leader] - race.logs.min(axis=1)).mean())
    return Recommendation(
        *(leader, verdict, sentence, tolerance, n_cases, n_datasets),
        tied_with=close["solver"].tolist(),
        runner_up=second["solver"],
        margin=second["ratio"],
        margin_interval=interval,
        regret=regret,
        losses=losses,
        rule=find_rule(race) if losses else None,
    )


def details(advice: Recommendation) -> list[str]:
    """Return, in sentences, how far the default is from each case's best, and the rule."""
    if advice.regret is None:
        return []
    lines = [
        f"{advice.solver} takes {format_factor(advice.regret)} the time of each case's best "
        f"solver on average, and loses {len(advice.losses)} of {_count(advice.cases, 'case')}."
    ]
    if rule := advice.rule:
        worth = "" if rule.regret < rule.default_regret else ", so the rule is not worth using"
        lines.append(
            f"A rule: {rule}. On datasets left out of its fitting it takes "
            f"{format_factor(rule.regret)} the best time, and a single default "
            f"{format_factor(rule.default_regret)}{worth}."
        )
    return lines


def _losses(race: Standings, leader: str) -> list[Loss]:
    losses = []
    for case, seconds in race.seconds.iterrows():
        factors = (seconds[leader] / seconds)[race.solved.loc[case]].sort_values(ascending=False)
        if not race.solved.loc[case, leader]:
            losses += [Loss(case, rival, factor, False) for rival, factor in factors[:1].items()]
        elif not (factors := factors[factors > TIE_FACTOR]).empty:
            reach = np.exp(race.noise(leader, case))
            for rival, factor in factors.items():
                if factor > reach[rival] and race.has_intervals(case, [leader, rival]):
                    interval = factor / reach[rival], factor * reach[rival]
                    losses.append(Loss(case, rival, factor, True, interval))
                    break
    return sorted(losses, key=lambda loss: -loss.factor)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
