"""Why two sides differ: their times and steps, their functions, and their libraries."""

import contextlib
import math
from collections import defaultdict
from dataclasses import replace
from statistics import fmean, geometric_mean

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.gate.findings import BASE, NEW, OVERALL, Finding, Pair, Rise
from sqrtbench.harness.processes.cores import each, sharing_a_core, usable_cores
from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.race.profiling import profile_solve, typical
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase
from sqrtbench.harness.race.tracer import FIRST_GRACE
from sqrtbench.harness.race.turns import turns_within
from sqrtbench.harness.worker.profiling import Profile

# The seconds, and the fewest and most turns, of each side's profiles on a case.
_PROFILE_TURNS = 1.0, 3, 7
_MOST_FUNCTIONS = 10


def differing_versions(race: Race) -> dict[str, Pair]:
    """Return the libraries that both sides have loaded, but in different versions."""

    def versions(worker: Worker) -> dict[str, str]:
        with contextlib.suppress(PluginError):
            worker.load()
            return worker.ask("versions")
        return {}

    base, new = each(versions, [race.workers[BASE], race.workers[NEW]], usable_cores())
    both = {name: Pair(base[name], new[name]) for name in sorted(base.keys() & new.keys())}
    return {name: pair for name, pair in both.items() if pair.base != pair.new}


def with_work(findings: list[Finding], race: Race) -> list[Finding]:
    """Return findings with each side's time and steps. Those of all cases are geometric means."""
    steps = {
        name: Pair(*(case.traces[side].steps_to(MAIN_TOLERANCE) for side in (BASE, NEW)))
        for name, case in race.cases.items()
    }
    changes = {finding.case: finding.change for finding in findings if finding.change}
    bases = {name: _base_seconds(race.cases[name]) for name in changes if name != OVERALL}
    if bases:
        steps[OVERALL] = _mean_steps([steps[name] for name in bases])
        bases[OVERALL] = geometric_mean(bases.values())
    seconds = {name: Pair(base, base * changes[name].ratio) for name, base in bases.items()}
    return [
        replace(f, seconds=seconds.get(f.case, Pair()), steps=steps.get(f.case, Pair()))
        for f in findings
    ]


def with_profiles(findings: list[Finding], race: Race) -> list[Finding]:
    """Return findings in which each that is slower has the functions whose time rose most."""
    slower = {finding.case for finding in findings if finding.verdict == "slower"}
    bases = {f.case: f.seconds.base for f in findings if f.change and f.case != OVERALL}
    profiles: dict[str, Pair] = {}
    for name in (name for name in bases if slower & {name, OVERALL}):
        with contextlib.suppress(PluginError):  # The verdict stands without its cause.
            profiles[name] = _profile_in_turns(race, race.cases[name], bases[name])
    if OVERALL in slower and profiles:
        # Each case counts alike, as it does in the verdict.
        mean_base = geometric_mean(bases.values())
        factors = [mean_base / bases[name] for name in profiles]
        sides = zip(*profiles.values(), strict=True)
        profiles[OVERALL] = Pair(*(_mean_profile(side, factors) for side in sides))
    return [
        replace(f, profile=_rises(*profiles[f.case]))
        if f.verdict == "slower" and f.case in profiles
        else f
        for f in findings
    ]


def _base_seconds(case: RacedCase) -> float:
    return geometric_mean(reading.seconds for reading in case.readings(BASE) if reading.seconds)


def _mean_steps(pairs: list[Pair]) -> Pair:
    counted = [pair for pair in pairs if None not in pair]
    # A solver may need no step at all.
    means = (math.expm1(fmean(map(math.log1p, side))) for side in zip(*counted, strict=True))
    return Pair(*(round(mean, 1) for mean in means))


def _profile_in_turns(race: Race, case: RacedCase, seconds: float) -> Pair:
    found: dict[str, list[Profile]] = {BASE: [], NEW: []}
    workers, limit = race.workers, race.aim.limit + FIRST_GRACE
    each(lambda worker: worker.set_problem(case.shared), list(workers.values()), usable_cores())
    with sharing_a_core(workers.values()):
        for _ in range(turns_within(_PROFILE_TURNS[0], seconds, *_PROFILE_TURNS[1:])):
            for side, profiles in found.items():
                profiles += profile_solve(workers[side], case.shared, case.traces[side], limit)[0]
    for worker in workers.values():
        worker.forget(case.shared)
    return Pair(typical(found[BASE]), typical(found[NEW]))


def _mean_profile(profiles: tuple[Profile, ...], factors: list[float]) -> Profile:
    mean: Profile = defaultdict(lambda: (0.0, 0.0))
    for profile, factor in zip(profiles, factors, strict=True):
        for name, (seconds, calls) in profile.items():
            mean[name] = (
                mean[name][0] + factor * seconds / len(profiles),
                mean[name][1] + calls / len(profiles),
            )
    return mean


def _rises(base: Profile, new: Profile) -> list[Rise]:
    rises = []
    for name, (seconds, calls) in new.items():
        seconds_before, calls_before = base.get(name, (0.0, 0.0))
        if seconds > seconds_before:
            rises.append(Rise(name, seconds_before, seconds, Pair(calls_before, calls)))
    return sorted(rises, key=lambda rise: rise.base - rise.new)[:_MOST_FUNCTIONS]
