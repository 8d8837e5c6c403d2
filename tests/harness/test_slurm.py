"""submitit against a mock of SLURM's commands, whose jobs wait in the queue for ever."""

import os
import signal
import subprocess
import time

import pytest
from commands import COMMAND, ONE_CASE, write_plugin

MOCKS = {
    "srun": "",
    "sbatch": 'cp "$1" "$(dirname "$0")/script"; echo Submitted batch job 77',
    "sacct": 'touch "$(dirname "$0")/asked"; echo "JobID|State|NodeList"',
    "scancel": 'echo "$@" >> "$(dirname "$0")/cancelled"',
}


@pytest.mark.parametrize(
    ("setting", "limit", "how"),
    [
        ("timeout_min: 600", "600", signal.SIGINT),
        pytest.param('slurm_time: "10:00:00"', "10:00:00", signal.SIGTERM, marks=pytest.mark.slow),
        pytest.param("", "11", signal.SIGHUP, marks=pytest.mark.slow),
    ],
)
def test_the_users_settings_reach_sbatch_and_an_interrupted_run_cancels(
    tmp_path, setting, limit, how
):
    for name, body in MOCKS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "slurm.yml").write_text(f"backend: submitit\n{setting}\n")
    options = [
        "-d",
        "wine",
        "-d",
        "breast-cancer",
        "-s",
        write_plugin(tmp_path / "mine.py"),
        "-j",
        "2",
    ]
    command = [*COMMAND, "run", *ONE_CASE, *options, "--parallel-config", "slurm.yml"]
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}

    def heed_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, preexec_fn=heed_signals
    ) as process:
        while process.poll() is None and not (tmp_path / "asked").exists():
            time.sleep(0.05)
        process.send_signal(how)
    assert process.returncode == 130
    script = (tmp_path / "script").read_text()
    assert f"#SBATCH --time={limit}\n" in script
    assert "#SBATCH --array=0-2%2\n" in script
    assert (tmp_path / "cancelled").read_text().split() == ["77_0", "77_1", "77_2"]
