"""A solver that has no base: it is checked, then ranked against the incumbents."""

import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.ranking import in_words, rank
from sqrtbench.evidence.standings import Standings
from sqrtbench.gate.findings import OVERALL, Finding
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.race import schedule
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.race import Race
from sqrtbench.kit.solver_check import check_solver

# A place in the ranking is only for information.
_ROUNDS = 1


def judge_newcomers(
    new: dict[str, Source], incumbents: dict[str, Source], trial: Trial
) -> list[Finding]:
    """Return each new solver's faults, or its place in the ranking of each penalty."""
    findings: list[Finding] = []
    sound: dict[str, Source] = {}
    for name, source in new.items():
        trial.progress.note(f"{name}: new, so checking it")
        faults = check_solver(source, trial.progress).faults
        findings += [Finding(name, OVERALL, "wrong", fault) for fault in faults]
        sound |= {} if faults else {name: source}
    if not sound:
        return findings

    sources, aim = incumbents | sound, Aim(trial.time_limit, MAIN_TOLERANCE, [MAIN_TOLERANCE])
    trial.progress.doing = f"racing {len(sources)} solvers for the ranking"
    # An incumbent that cannot be imported here is not the newcomer's fault.
    with Race.between(sources, trial.cases, aim, trial.progress) as race:
        race.trace_all()
        race.run(lambda: schedule.due(race.cases.values(), _ROUNDS, aim))
    for case, raced in race.cases.items():
        crashed = (name for name in sound if raced.traces[name].has_failed)
        findings += [Finding(name, case, "wrong", raced.traces[name].reason) for name in crashed]
    table = pd.DataFrame(
        {
            name: {case: raced.seconds(name) for case, raced in race.cases.items()}
            for name in sources
        },
        dtype=float,
    )
    penalties = pd.Series({c: raced.penalty.lower() for c, raced in race.cases.items()})
    for penalty, part in table.groupby(penalties):
        part = part.loc[:, part.notna().any() | part.columns.isin(sound)]
        cases = pd.DataFrame({"dataset": part.index}, part.index)
        ranking = rank(Standings(part.fillna(trial.time_limit), part.notna(), cases))
        for row in ranking[ranking["solver"].isin(sound)].itertuples():
            detail = f"passes the check, solves {row.solved} of {row.cases}"
            if row.solved:
                detail += (
                    f", and ranks {row.Index + 1} of {len(ranking)}, at "
                    f"{in_words(row.sign, row.ratio)} the time of {ranking['solver'][0]}"
                )
            findings.append(Finding(row.solver, f"all {penalty} cases", "new", detail))
    return findings
