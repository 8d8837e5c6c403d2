"""Which solver to default to, how sure that is, and where it stops holding."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sqrtbench.core.names import counted, did_you_mean
from sqrtbench.evidence.intervals import FEWEST_DATASETS
from sqrtbench.evidence.leaders import OtherLeader, other_leaders
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.ranking import (
    format_factor,
    format_span,
    format_tolerance,
    in_words,
    lead,
    ratios,
)
from sqrtbench.evidence.rule import Rule, find_rule
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.summary import WORKLOADS, format_lag, is_unfinished
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.race.schedule import TIE_FACTOR

CLEAR, TIED, UNSURE = "clear", "tied", "not enough evidence"
# Solvers are tied only if the evidence rules out that one is this many times slower.
_WIDEST_TIE = 2.0
# A sentence names at most this many solvers in a row.
_MOST_NAMED = 4


@dataclass(frozen=True)
class Loss:
    """A case on which another solver beats the default by more than noise.

    ``interval`` is the factor's; it is None where the default does not solve the case. If
    it was stopped there, ``behind`` says by how much.
    """

    case: str
    winner: str
    factor: float
    solved: bool
    interval: tuple[float, float] | None = None
    behind: str = ""

    @property
    def how(self) -> str:
        """What the winner does, in words."""
        if self.behind.startswith("over"):
            return f"is {self.behind} as fast"
        return (
            f"is {format_factor(self.factor)} as fast" if self.solved else "solves what it does not"
        )


@dataclass(frozen=True)
class Default:
    """The leader on one workload, the verdict on it, and its least and most time on a case."""

    solver: str
    verdict: str
    seconds: tuple[float, float]

    def __str__(self) -> str:
        return f"{self.solver} ({self.verdict}), in {format_span(*self.seconds)} a case"


@dataclass(frozen=True)
class Recommendation:
    """A default with its evidence; docs/report.md explains each field."""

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
    margin_sign: str = ""
    regret: float | None = None
    regret_sign: str = ""
    losses: list[Loss] = field(default_factory=list)
    rule: Rule | None = None
    seconds: tuple[float, float] | None = None
    other_leaders: list[OtherLeader] = field(default_factory=list)
    workloads: dict[str, Default] = field(default_factory=dict)


def recommend(
    summary: pd.DataFrame,
    tolerance: float,
    solvers: list[str] | None = None,
    penalty: str | None = None,
    workload: str | None = None,
) -> Recommendation:
    """Name the solver to default to, from a summary that has this tolerance.

    The other arguments, and the errors, are those of `Results.recommend`.
    """
    for column, value in {"penalty": penalty, "workload": workload}.items():
        _require_known(summary, column, [] if value is None else [value])
    solvers = candidates(summary, solvers or [])
    race = standings(summary, tolerance, penalty, solvers, workload)
    if race.seconds.empty and is_unfinished(summary):
        raise InputError(
            "The run is unfinished, and no such case has been run by every solver yet."
        )
    if race.seconds.empty:
        raise InputError("None of these solvers ran on such a case, so there is nothing to judge.")
    uncharged, parts = off_the_clock(summary), {}
    advice = judge(race, tolerance, uncharged, is_unfinished(summary))
    for name in (present := set(race.cases["workload"].dropna())):
        own = standings(summary, tolerance, penalty, solvers, name) if len(present) > 1 else race
        parts[name] = advice if own is race else judge(own, tolerance, uncharged)
    return replace(
        advice, rule=find_rule(race) if advice.losses else None, workloads=defaults(parts)
    )


def defaults(judged: dict[str, Recommendation]) -> dict[str, Default]:
    """Return the default of each workload that has one."""
    return {
        name: Default(advice.solver, advice.verdict, advice.seconds)
        for name in WORKLOADS
        if (advice := judged.get(name)) and advice.solver and advice.seconds
    }


def by_workload(found: dict[str, Default]) -> list[tuple[str, str]]:
    """Return a heading and a sentence on each workload's default, if there are several."""
    return [(WORKLOADS[w].capitalize(), f"{d}.") for w, d in found.items() if len(found) > 1]


def candidates(summary: pd.DataFrame, asked: list[str]) -> list[str]:
    """Return the solvers that some names stand for: all if none, and a bare name's settings."""
    known = sorted(summary["solver"].unique())
    bare = set(asked) - set(known)
    _require_known(summary, "solver", sorted(bare - set(map(family, known)), key=str))
    return [name for name in known if not asked or name in asked or family(name) in bare]


def _require_known(summary: pd.DataFrame, column: str, names: list[str]) -> None:
    """Raise `InputError` unless each name is among a column's."""
    for name in names:
        if name not in (known := sorted(summary[column].unique())):
            raise InputError(
                f"These results have no {column} {name!r}.{did_you_mean(name, known)} "
                f"They hold: {', '.join(known)}."
            )


def off_the_clock(summary: pd.DataFrame) -> set[str]:
    """Return the solvers some of whose work could not be charged."""
    return set(summary["solver"][summary["uncharged"]]) if "uncharged" in summary else set()


def judge(
    race: Standings, tolerance: float, uncharged: set[str], unfinished: bool = False
) -> Recommendation:
    """Return the recommendation that some standings bear out, without a rule."""
    n_cases, n_datasets = len(race.cases), int(race.datasets.max()) + 1
    scope = f"to {format_tolerance(tolerance)} on {counted(n_cases, 'case')}"
    scope += f" from {counted(n_datasets, 'dataset')}"
    scope += f"; it never raced beside {', '.join(race.apart)}" if race.apart else ""
    advice = Recommendation(None, UNSURE, "", tolerance, n_cases, n_datasets)
    if race.solved.to_numpy().any():
        advice = _verdict(_with_margins(advice, race), race, scope, uncharged)
        others = other_leaders(race)
        but = f"; but {', and '.join(map(str, others))}" if others else ""
        advice = replace(advice, sentence=advice.sentence + but, other_leaders=others)
    else:
        advice = replace(advice, sentence=f"Not enough evidence: no solver got {scope}")
    return replace(advice, sentence=f"{'Unfinished run — ' * unfinished}{advice.sentence}.")


def _separation(race: Standings, leader: int) -> tuple[str, list[str], list[str]]:
    """Return the verdict on a solver, those tied with it, and the others not surely slower."""
    _, least, low, high = (figures[:, leader] for figures in ratios(race))
    is_close = ~(low > 1) | (least < TIE_FACTOR)
    if race.datasets.max() + 1 >= FEWEST_DATASETS and race.solved.iloc[:, leader].all():
        is_close &= race.has_figure
    close, names = [k for k in race.order if is_close[k] and k != leader], race.seconds.columns
    is_tied = (high <= _WIDEST_TIE) & race.has_figure
    tied, rest = ([names[k] for k in close if is_tied[k] == wanted] for wanted in (True, False))
    return TIED if tied else UNSURE if rest else CLEAR, tied, rest


def _listed(names: list[str]) -> str:
    """Return some names, with a count in place of the last if they are many."""
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[: _MOST_NAMED - 1])} and {len(names) - _MOST_NAMED + 1} more"


def _with_margins(advice: Recommendation, race: Standings) -> Recommendation:
    """Add the leader, and how it stands against the runner-up and each case's best."""
    (first, *others), names = race.order, race.seconds.columns
    second = next((place for place in others if race.has_figure[place]), None)
    times = race.seconds.to_numpy()[race.solved.to_numpy()[:, first], first].tolist()
    advice = replace(
        advice, solver=names[first], seconds=(min(times), max(times)) if times else None
    )
    if second is None:
        return advice
    low, high = (float(ends[second, first]) for ends in ratios(race)[2:])
    sign, margin = lead(race, first, second)
    over_best = np.maximum(race.logs[:, first] - race.ordering_logs.min(axis=1), 0)
    return replace(
        advice,
        runner_up=names[second],
        margin=margin,
        margin_interval=None if math.isnan(low) else (low, high),
        margin_sign=sign,
        regret=math.exp(over_best.mean()),
        regret_sign=">" * bool(race.behind[:, first].any()),
        losses=_losses(race, first),
    )


def _verdict(
    advice: Recommendation, race: Standings, scope: str, uncharged: set[str]
) -> Recommendation:
    """Add the verdict, and its sentence."""
    leader, (verdict, tied, rest) = advice.solver, _separation(race, race.order[0])
    is_fair = not (race.apart or leader in uncharged)
    if advice.margin is None:
        if len(race.order) > 1 and verdict == CLEAR and is_fair:
            solved = int(race.solved[leader].sum())
            which = "every case" if solved == advice.cases else counted(solved, "case")
            sentence = f"Default to {leader}: it solved {which}, and the others none, {scope}"
            return replace(advice, verdict=CLEAR, sentence=sentence)
        alone = "alone was timed," if len(race.order) == 1 else "alone solved a case,"
        return replace(advice, sentence=f"Not enough evidence: {leader} {alone} {scope}")

    margin = f"{in_words(advice.margin_sign, advice.margin)} as fast as {advice.runner_up}"
    if advice.margin < 1 and advice.margin_sign:
        margin = f"not known to be faster than {advice.runner_up}, since a solver was stopped"
    elif advice.margin_interval:
        low, high = advice.margin_interval
        is_open = race.behind[:, race.seconds.columns.get_loc(advice.runner_up)].any()
        ends = f"from {low:.3g} up" if is_open else f"{low:.3g} to {high:.3g}"
        margin += f" (95% interval {ends})"
    if leader in uncharged:
        sentence = f"Not enough evidence: {leader} leads, but some of its work could not be timed"
    elif not advice.margin_interval:
        sentence = f"Not enough evidence for other data, but here {leader} is {margin}, {scope}"
    elif race.apart:
        sentence = f"Not enough evidence: {leader} is {margin}, {scope}"
    else:
        opening = {
            CLEAR: f"Default to {leader}",
            TIED: f"{leader} is tied with {_listed(tied)}",
            UNSURE: f"{leader} leads",
        }[verdict]
        opening += f", with not enough evidence to separate it from {_listed(rest)}" * bool(rest)
        sentence = f"{opening}: it is {margin}, {scope}"
    close = [name for name in race.ranked if name in (*tied, *rest)]
    return replace(
        advice, verdict=verdict if is_fair else UNSURE, sentence=sentence, tied_with=close
    )


def details(advice: Recommendation) -> list[str]:
    """Return, in sentences, how far the default is from each case's best, and the rule."""
    if advice.regret is None:
        return []
    lines = [
        f"{advice.solver} takes {in_words(advice.regret_sign, advice.regret)} the time of each "
        f"case's best solver on average, and loses {len(advice.losses)} of "
        f"{counted(advice.cases, 'case')}."
    ]
    if rule := advice.rule:
        worth = "" if rule.regret < rule.default_regret else ", so the rule is not worth using"
        lines.append(
            f"A rule for choosing: {rule}. On datasets that it was not fitted to, it takes "
            f"{format_factor(rule.regret)} the best time, while one solver for all cases takes "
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
            behind = format_lag(factors[best]) if race.behind[place, leader] else ""
            losses.append(Loss(case, solvers[best], float(factors[best]), False, None, behind))
        elif factors[best] > TIE_FACTOR:
            reach = race.reach_on(place)[leader]
            sure = np.where(factors > np.maximum(reach, TIE_FACTOR), factors, 0.0)
            if factor := float(sure[best := int(sure.argmax())]):
                interval = factor / reach[best], factor * reach[best]
                losses.append(Loss(case, solvers[best], factor, True, interval))
    return sorted(losses, key=lambda loss: -loss.factor)
