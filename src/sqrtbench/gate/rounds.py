"""Timing two sides in rounds, until each comparison is decided or the budget is spent."""

import time
from statistics import fmean

from sqrtbench.gate import decision
from sqrtbench.gate.decision import Change
from sqrtbench.gate.findings import BASE, NEW, OVERALL, Finding
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.processes.worker import PluginError
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase, equal_turns

# A process that takes this many seconds to import, compile and warm up is worth keeping.
_DEAR_START = 5.0
# Checking the answers, and then each round, leaves about this share of a comparison to do.
_LEFT_BY_A_ROUND = 0.7


class Rounds:
    """Runs rounds for as long as a comparison is unsure, and only on the cases it needs.

    Each round has new processes. Where starting them is dear, the first ones serve several rounds.

    Attributes
    ----------
    cases, changes
        By name, the cases that are still compared, and what is known of each and of all together.
    keeps_processes
        Whether the processes are too dear to start again without need.
    """

    def __init__(self, name: str, race: Race, cases: list[RacedCase], trial: Trial) -> None:
        self.name, self.race, self.trial = name, race, trial
        self.cases = {case.name: case for case in cases}
        self.changes: dict[str, Change] = {}
        self.keeps_processes = False
        self._unsure = [OVERALL, *self.cases]
        self._unsteady: list[Finding] = []
        self._n_shared = 1

    def run(self) -> list[Finding]:
        """Return a finding for each case, and one for all. The last processes are left alive."""
        race, progress, began = self.race, self.trial.progress, time.monotonic()
        while self._unsure:
            self._choose_processes()
            names = list(self.cases) if OVERALL in self._unsure else self._unsure
            share = f"{len(names)} of {len(self.cases)} cases"
            progress.doing = f"timing {self.name}, round {race.number + 1}, on {share}"
            progress.reach(1 - _LEFT_BY_A_ROUND ** (race.number + 1))
            list(race.time({self.cases[n]: self.cases[n].solves() for n in names}, equal_turns))
            race.end_round(renewed=())
            self._note_failures()
            if self._unsure and race.number >= decision.FEWEST_ROUNDS:
                self._decide(time.monotonic() - began)
        return self._unsteady + [
            Finding(self.name, case, change.verdict, _in_words(change), change)
            for case, change in self.changes.items()
        ]

    def _choose_processes(self) -> None:
        number = self.race.number
        if number <= 1 and not self.keeps_processes:
            self.keeps_processes = self._is_start_dear(has_filled_caches=number == 1)
        if self.keeps_processes and number < decision.USUAL_ROUNDS:
            self._n_shared = number + 1
        else:
            self.race.renew()

    def _is_start_dear(self, has_filled_caches: bool) -> bool:
        """Return whether new processes would take long to get to where the present ones are."""
        workers = self.race.workers.values()
        if max(worker.start_seconds for worker in workers) < _DEAR_START:
            return False
        try:
            # One that has written files may have kept what it compiled. The next one will tell.
            return has_filled_caches or all(w.pid and not w.ask("has_written") for w in workers)
        except PluginError:
            return False

    def _note_failures(self) -> None:
        for name, case in list(self.cases.items()):
            then, now = (case.readings(side)[-1].failure for side in (BASE, NEW))
            if then:
                why = f"the base failed when it was run again: {then[1]}"
                self._unsteady.append(Finding(self.name, name, "skipped", why))
                del self.cases[name]
                self._unsure, self.changes = [OVERALL, *self.cases] if self.cases else [], {}
            elif now:
                verdict = "wrong" if now[0] == "error" else "unsolved"
                self._unsteady.append(Finding(self.name, name, verdict, now[1]))
                self._unsure, self.changes = [], {}
                return

    def _decide(self, seconds: float) -> None:
        trial, changes, number = self.trial, self.changes, self.race.number
        ratios = {name: case.log_ratios(BASE, NEW) for name, case in self.cases.items()}
        ratios[OVERALL] = [fmean(round_) for round_ in zip(*ratios.values(), strict=False)]
        thresholds = {c: max(trial.threshold, decision.LEAST_CASE_THRESHOLD) for c in self.cases}
        thresholds[OVERALL] = trial.threshold
        for case in self._unsure:
            # Half of the risk goes to the overall comparisons, and half to the cases.
            comparisons = 2 * trial.n_solvers * (1 if case == OVERALL else len(self.cases))
            changes[case] = decision.decide(
                ratios[case], thresholds[case], comparisons, self._n_shared
            )
        unsure = [c for c in self._unsure if decision.is_worth_a_round(changes[c], thresholds[c])]
        if has_failed := any(change.verdict == "slower" for change in changes.values()):
            # All that is left is to name the cases that look slow.
            unsure = [c for c in unsure if c != OVERALL and changes[c].ratio > 1 + thresholds[c]]
        is_spent = decision.is_spent(number, seconds, trial.budget)
        is_over = is_spent or (has_failed and number >= decision.USUAL_ROUNDS)
        self._unsure = [] if is_over else unsure


def _in_words(change: Change) -> str:
    return f"{change.ratio - 1:+.1%} time [{change.low - 1:+.1%}, {change.high - 1:+.1%}]"
