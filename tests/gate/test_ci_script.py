"""Which commit ci/gate.sh takes for the base."""

import os
import subprocess
from pathlib import Path

import pytest
from repositories import commit, git, write

SCRIPT = Path(__file__).parents[2] / "ci" / "gate.sh"


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"GITHUB_EVENT_NAME": "pull_request", "GITHUB_SHA": "HEAD"}, "HEAD^1"),
        ({"CI_MERGE_REQUEST_EVENT_TYPE": "merged_result"}, "HEAD^1"),
        # A merge that the author made is part of the change.
        ({"GITHUB_EVENT_NAME": "pull_request", "GITHUB_SHA": "0" * 40}, "HEAD~2"),
        ({}, "HEAD~2"),
    ],
)
def test_a_pull_requests_merge_is_compared_with_its_first_parent(
    tmp_path, monkeypatch, variables, expected
):
    monkeypatch.chdir(tmp_path)
    stale = commit()
    git("checkout", "-qb", "topic")
    commit({"topic.txt": ""})
    git("checkout", "-q", "main")
    commit({"others.txt": ""})
    git("merge", "-q", "--no-edit", "topic")
    write({"bin/sqrtbench": '#!/bin/sh\necho "$2"'})
    Path("bin/sqrtbench").chmod(0o755)
    path = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    base = subprocess.check_output([SCRIPT, stale], env=variables | path, text=True)
    assert base.strip() == git("rev-parse", expected)
