"""Which solver to default to, how sure that is, and where it stops holding."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sqrtbench.core.names import counted, did_you_mean
from sqrtbench.evidence.intervals import FEWEST_DATASETS
from sqrtbench.evidence.leaders import OtherLeader, other_leaders
from sqrtbench.evidence.pairs import compare, lead, ratios
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.ranking import (
    format_factor,
    format_span,
    format_tolerance,
    in_words,
    row_order,
)
from sqrtbench.evidence.rivals import (
    WIDEST_TIE,
    PartialTie,
    PeerLead,
    is_partial,
    leads_in_words,
    listed,
    partial_ties,
    peer_leads,
    ties_in_words,
)
from sqrtbench.evidence.rule import Rule, find_rule
from sqrtbench.evidence.standings import Standings, standings
from sqrtbench.evidence.summary import WORKLOADS, format_lag, is_unfinished
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.race.schedule import TIE_FACTOR

CLEAR, TIED, UNSURE = "clear", "tied", "not enough evidence"
_OUT_OF_BUDGET = "The budget ran out first. To go on from there:"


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
        if self.behind:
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
    partial_ties: list[PartialTie] = field(default_factory=list)

    def __str__(self) -> str:
        but = _but(ties_in_words(self.partial_ties))
        return f"{self.solver} ({self.verdict}), in {format_span(*self.seconds)} a case{but}"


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
    possible_losses: list[str] = field(default_factory=list)
    rule: Rule | None = None
    seconds: tuple[float, float] | None = None
    other_leaders: list[OtherLeader] = field(default_factory=list)
    workloads: dict[str, Default] = field(default_factory=dict)
    partial_ties: list[PartialTie] = field(default_factory=list)
    peer_leads: list[PeerLead] = field(default_factory=list)
    resume: str | None = None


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
        resume = summary["resume"].max() if "resume" in summary else ""
        raise InputError(
            "The run is unfinished, and no such case has been run by every solver yet."
            + (f" {_OUT_OF_BUDGET} {resume}" if resume else "")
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
        name: Default(advice.solver, advice.verdict, advice.seconds, advice.partial_ties)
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
        advice = _with_exceptions(
            _verdict(_with_margins(advice, race), race, scope, uncharged), race
        )
    else:
        advice = replace(advice, sentence=f"Not enough evidence: no solver got {scope}")
    resume = _resume(advice, race, unfinished)
    sentences = [
        f"{'Unfinished run — ' * unfinished}{advice.sentence}.",
        leads_in_words(str(advice.solver), advice.peer_leads),
        f"{_OUT_OF_BUDGET} {resume}" if resume else "",
    ]
    return replace(advice, sentence=" ".join(filter(None, sentences)), resume=resume)


def _resume(advice: Recommendation, race: Standings, unfinished: bool) -> str | None:
    """Return the command that goes on, if the budget cut short those that are still in doubt."""
    if advice.verdict == CLEAR or race.resume is None:
        return None
    if advice.datasets < FEWEST_DATASETS and advice.margin is not None and not unfinished:
        return None  # It is datasets that are lacking.
    in_doubt = [advice.solver, *advice.tied_with] if advice.solver else race.resume.columns
    return race.resume[in_doubt].to_numpy().max() or None


def _with_exceptions(advice: Recommendation, race: Standings) -> Recommendation:
    """Add where the leader does not lead, or leads by less than its margin."""
    others = other_leaders(race)
    ties = [tie for tie in partial_ties(race) if tie.solver not in advice.tied_with]
    return replace(
        advice,
        sentence=advice.sentence + _but([*map(str, others), *ties_in_words(ties)]),
        other_leaders=others,
        partial_ties=ties,
        peer_leads=peer_leads(race),
    )


def _but(clauses: list[str]) -> str:
    return f"; but {', and '.join(clauses)}" if clauses else ""


def _separation(race: Standings) -> tuple[str, list[str], list[str]]:
    """Return the verdict on the leader, those tied with it, and the others not surely slower."""
    leader, names = race.leader, race.seconds.columns
    least, low, high = (figures[:, leader] for figures in ratios(race))
    is_close = ~(low > 1) | (least < TIE_FACTOR)
    if race.datasets.max() + 1 >= FEWEST_DATASETS and race.solved.iloc[:, leader].all():
        is_close &= race.has_figure
    close = [k for k in race.preference if is_close[k] and k != leader]
    # A stopped solver may be far slower or far faster, which is no tie.
    is_tied = (high <= WIDEST_TIE) & race.has_figure & (least >= 1 / WIDEST_TIE)
    tied, rest = ([names[k] for k in close if is_tied[k] == wanted] for wanted in (True, False))
    return TIED if tied else UNSURE if rest else CLEAR, tied, rest


def _with_margins(advice: Recommendation, race: Standings) -> Recommendation:
    """Add the leader, and how it stands against the runner-up and each case's best."""
    first, names = race.leader, race.seconds.columns
    times = race.seconds.to_numpy()[race.solved.to_numpy()[:, first], first].tolist()
    advice = replace(
        advice, solver=names[first], seconds=(min(times), max(times)) if times else None
    )
    others = [k for k in row_order(race, first) if k != first and race.has_figure[k]]
    if not others:
        return advice
    # One that could stand in for the leader on every case, if there is any.
    second = min(others, key=is_partial(race).__getitem__)
    sign, margin = lead(race, first, second)
    # A bound's upper end counts each stopped case as a miss.
    low, high = float(compare(race).low[second, first]), float(compare(race).most[second, first])
    over_best = np.maximum(race.logs[:, first] - race.worst_logs.min(axis=1), 0)
    # The best on a case may have been one that was stopped early.
    is_open = race.behind[:, first] | (race.logs.min(axis=1) < race.worst_logs.min(axis=1))
    losses, possible_losses = _losses(race, first)
    return replace(
        advice,
        runner_up=names[second],
        margin=None if math.isnan(margin) else margin,
        margin_interval=None if math.isnan(low) else (low, high),
        margin_sign=sign,
        regret=math.exp(over_best.mean()),
        regret_sign=">" if is_open.any() else "",
        losses=losses,
        possible_losses=possible_losses,
    )


def _margin_in_words(advice: Recommendation, race: Standings) -> str:
    n_common = compare(race).n_cases[race.leader, race.seconds.columns.get_loc(advice.runner_up)]
    if advice.margin is None:
        why = "a solver was stopped" if n_common else "no case applies to both"
        return f"not known to be faster than {advice.runner_up}, since {why}"
    words = f"{in_words(advice.margin_sign, advice.margin)} as fast as {advice.runner_up}"
    if n_common < advice.cases:
        words += f" on the {counted(n_common, 'case')} that both take"
    if advice.margin_interval:
        low, high = advice.margin_interval
        ends = f"from {low:.3g} up" if advice.margin_sign else f"{low:.3g} to {high:.3g}"
        words += f" (95% interval {ends})"
    return words


def _verdict(
    advice: Recommendation, race: Standings, scope: str, uncharged: set[str]
) -> Recommendation:
    """Add the verdict, and its sentence."""
    leader, (verdict, tied, rest) = advice.solver, _separation(race)
    is_fair, is_alone = not (race.apart or leader in uncharged), len(race.preference) == 1
    if advice.runner_up is None:
        if not is_alone and verdict == CLEAR and is_fair:
            solved = int(race.solved[leader].sum())
            which = "every case" if solved == advice.cases else counted(solved, "case")
            sentence = f"Default to {leader}: it solved {which}, and the others none, {scope}"
            return replace(advice, verdict=CLEAR, sentence=sentence)
        alone = "alone was timed," if is_alone else "alone solved a case,"
        return replace(advice, sentence=f"Not enough evidence: {leader} {alone} {scope}")

    margin = _margin_in_words(advice, race)
    if leader in uncharged:
        sentence = f"Not enough evidence: {leader} leads, but some of its work could not be timed"
    elif advice.datasets < FEWEST_DATASETS:
        sentence = f"Not enough evidence for other data, but here {leader} is {margin}, {scope}"
    elif race.apart:
        sentence = f"Not enough evidence: {leader} is {margin}, {scope}"
    else:
        opening = {
            CLEAR: f"Default to {leader}",
            TIED: f"{leader} is tied with {listed(tied)}",
            UNSURE: f"{leader} leads",
        }[verdict]
        opening += f", with not enough evidence to separate it from {listed(rest)}" * bool(rest)
        sentence = f"{opening}: it is {margin}, {scope}"
    close = [name for name in race.seconds.columns[race.preference] if name in (*tied, *rest)]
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
    if advice.possible_losses:
        lines.append(doubt_about_losses(advice))
    if rule := advice.rule:
        worth = "" if rule.regret < rule.default_regret else ", so the rule is not worth using"
        lines.append(
            f"A rule for choosing: {rule}. On datasets that it was not fitted to, it takes "
            f"{format_factor(rule.regret)} the best time, while one solver for all cases takes "
            f"{format_factor(rule.default_regret)}{worth}."
        )
    return lines


def doubt_about_losses(advice: Recommendation) -> str:
    """Return the sentence for the cases that the leader may lose."""
    return (
        f"On {counted(len(advice.possible_losses), 'case')} another solver was faster, in too "
        "few rounds to tell that from noise."
    )


def _losses(race: Standings, leader: int) -> tuple[list[Loss], list[str]]:
    """Return the leader's losses, and the cases on which it is slower but the noise is unknown."""
    losses, possible, solvers = [], [], race.seconds.columns.tolist()
    seconds, solved = race.seconds.to_numpy(), race.solved.to_numpy()
    for place, case in enumerate(race.seconds.index):
        factors = np.where(solved[place], seconds[place, leader] / seconds[place], 0.0)
        best = int(factors.argmax())
        if race.behind[place, leader] and factors[best] < TIE_FACTOR:
            continue  # It was stopped too early to tell.
        if solved[place, best] and not solved[place, leader]:
            behind = format_lag(factors[best]) if race.behind[place, leader] else ""
            losses.append(Loss(case, solvers[best], float(factors[best]), False, None, behind))
        elif factors[best] > TIE_FACTOR:
            reach = race.reach_on(place)[leader]
            sure = np.where(factors > np.maximum(reach, TIE_FACTOR), factors, 0.0)
            if factor := float(sure[best := int(sure.argmax())]):
                interval = factor / reach[best], factor * reach[best]
                losses.append(Loss(case, solvers[best], factor, True, interval))
            elif np.isnan(reach[factors > TIE_FACTOR]).any():
                possible.append(case)
    return sorted(losses, key=lambda loss: -loss.factor), possible
