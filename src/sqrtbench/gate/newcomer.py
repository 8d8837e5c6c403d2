"""A solver that has no base: it is checked, then ranked against the incumbents."""

from functools import partial

import numpy as np
import pandas as pd

from sqrtbench.evidence.ranking import format_factor, rank
from sqrtbench.evidence.standings import Standings
from sqrtbench.gate.comparison import OVERALL, Finding, Trial, probes
from sqrtbench.gate.timing import take_turns
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.probe import Attempt
from sqrtbench.kit.solver_check import check_solver


def judge_newcomers(
    new: dict[str, Source], incumbents: dict[str, Source], trial: Trial
) -> list[Finding]:
    """Return each new solver's faults, or its place in the ranking of each penalty."""
    findings: list[Finding] = []
    sound: dict[str, Source] = {}
    for name, source in new.items():
        trial.note(f"{name}: new, so checking it")
        faults = check_solver(source).faults
        findings += [Finding(name, OVERALL, "wrong", fault) for fault in faults]
        sound |= {} if faults else {name: source}
    if not sound:
        return findings

    seconds = {}
    for name, source in (incumbents | sound).items():
        trial.note(f"{name}: timing it for the ranking")
        try:
            timed = _time_alone(source, trial)
        except InputError:
            continue  # An incumbent that cannot be imported here is not the newcomer's fault.
        seconds[name] = {case: time for case, (_, time) in timed.items()}
        if name in sound:
            crashes = {case: a.reason for case, (a, _) in timed.items() if a.status == "error"}
            findings += [Finding(name, case, "wrong", why) for case, why in crashes.items()]
    table = pd.DataFrame(seconds)
    is_slope = pd.Series({case: s.problem.penalty.is_sorted for case, s in trial.cases.items()})
    for penalty, part in table.groupby(is_slope.map({False: "lasso", True: "slope"})):
        part = part.loc[:, part.notna().any() | part.columns.isin(sound)]
        cases = pd.DataFrame({"dataset": part.index}, part.index)
        ranking = rank(Standings(part.fillna(trial.time_limit), part.notna(), cases))
        for row in ranking[ranking["solver"].isin(sound)].itertuples():
            detail = (
                f"passes the check, solves {row.solved} of {row.cases}, and ranks "
                f"{row.Index + 1} of {len(ranking)}, at {format_factor(row.ratio)} the time of "
                f"{ranking['solver'][0]}"
            )
            findings.append(Finding(row.solver, f"all {penalty} cases", "new", detail))
    return findings


def _time_alone(source: Source, trial: Trial) -> dict[str, tuple[Attempt, float]]:
    timed = {}
    with probes(source) as (probe,):
        for case, scorer in trial.cases.items():
            attempt, seconds = probe.attempt(case, scorer, trial.time_limit), np.nan
            if attempt.status == "solved":
                probe.set_problem(case, scorer)
                seconds = float(
                    np.median(take_turns(partial(probe.ask, "time", case, attempt.setting)))
                )
            timed[case] = attempt, seconds
    return timed
