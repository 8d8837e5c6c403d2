"""A history of times, one file per commit.

A time is stored as its ratio to a fixed workload that took turns with it, which cancels most
of a machine's speed. A file is replaced whole and under a lock, so no write is lost.
"""

import json
import math
import os
import tempfile
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.gate.decision import FEWEST_ROUNDS
from sqrtbench.gate.git import git, repository, resolve
from sqrtbench.gate.sides.side import open_side
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import equal_turns
from sqrtbench.harness.storage import write_text

HISTORY_FORMAT = 2
_WORKLOAD, _WORKLOAD_SECONDS = Source(Path(__file__).with_name("workload.py")), 0.002


def track_commit(
    folder: Path, ref: str, wanted: list[str], install: str | None, trial: Trial
) -> None:
    """Time some solvers at a commit, or all, and add that to the history in a folder."""
    repository()
    commit = resolve(ref)
    date, subject = git("show", "--no-patch", "--format=%cI%n%s ", commit).split("\n", 1)
    record = {"commit": commit, "depth": int(git("rev-list", "--count", commit)), "date": date}
    record |= {"subject": os.fsencode(subject).decode(errors="replace").strip()}
    record |= {"cpu": machine_columns()["system-processor"]}
    with tempfile.TemporaryDirectory() as copy:
        sources = open_side(commit, Path(copy), install).solvers(wanted)
        if not sources:
            raise InputError(f"{ref} has no such solver. Name your plugin's file with -s.")
        for name, source in trial.progress.steps(sources.items()):
            trial.progress.doing = f"timing {name} at {commit[:10]}"
            add_record(folder, record | {"ratios": {name: measure(source, trial)}})


def measure(source: Source, trial: Trial) -> dict[str, float | None]:
    """Return a solver's time on each case over the workload's; None where it is not solved."""
    sides = {"workload": _WORKLOAD, "solver": source}
    with Race.between(sides, trial.cases, trial.aim(MAIN_TOLERANCE), trial.progress) as race:
        race.require_imports()
        race.add_unscored("workload", _WORKLOAD_SECONDS)
        race.trace_all()
        solved = [case for case in race.cases.values() if len(case.solves()) == len(sides)]
        race.run(
            lambda: {case: case.solves() for case in solved if race.number < FEWEST_ROUNDS},
            equal_turns,
        )
    return {
        name: math.exp(np.median(case.log_ratios(*sides))) if case.seconds("solver") else None
        for name, case in race.cases.items()
    }


def add_record(folder: Path, record: dict[str, Any]) -> None:
    """Store a commit's record; what an earlier one has on other solvers and cases stays."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{record['commit']}.json"
    with filelock.FileLock(folder / ".lock"):
        before = _read(path) if path.exists() else {"ratios": {}, "cold_ratios": {}}
        ratios = before["ratios"]
        for solver, cases in record["ratios"].items():
            ratios[solver] = ratios.get(solver, {}) | cases
        whole = (
            {"format": HISTORY_FORMAT}
            | record
            | {"ratios": ratios, "cold_ratios": before["cold_ratios"]}
        )
        write_text(path, json.dumps(whole, indent=1))


def read_records(folder: Path) -> list[dict[str, Any]]:
    """Return a history's records, oldest first."""
    records = sorted(map(_read, folder.glob("[!.]*.json")), key=lambda r: (r["depth"], r["date"]))
    if not records:
        raise InputError(f"{folder} holds no record.")
    return records


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        is_newer = record["format"] > HISTORY_FORMAT
        if not is_newer:
            # Format 1 timed each solve on cold caches, so its ratios compare only with their like.
            if record["format"] == 1:
                record |= {"ratios": {}, "cold_ratios": record["ratios"]}
            keys = "commit", "depth", "date", "ratios", "cold_ratios"
            return {key: record[key] for key in keys} | {"subject": record.get("subject", "")}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a history record ({error!r}). Mend or move it.") from None
    raise InputError(f"{path} is in a history format that needs a newer sqrtbench.")
