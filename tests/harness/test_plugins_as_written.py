"""Plugins as people write them: with programs, pools, breakpoints and mistakes."""

import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes, sqrtbench, with_more, write_plugin

from sqrtbench.core import memory
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.runs import dispatch, pool
from sqrtbench.harness.runs.batch import Batch

USES = {
    "a script": "subprocess.run(['sh', beside('outer.sh')], check=True)",
    "a shell's command": "os.system(f'sh {beside(\"inner.sh\")} >/dev/null')",
    "a file that it reads": "open(beside('inner.sh')).read()",
}


@pytest.mark.parametrize("use", USES)
def test_an_edit_to_what_a_plugin_runs_or_reads_has_it_timed_again(tmp_path, use):
    (tmp_path / "outer.sh").write_text('sh "$(dirname "$0")/inner.sh"')
    (tmp_path / "inner.sh").write_text("true")
    # What it makes itself is no reason to time it again.
    scratch = "os.system(f'date +%N >{beside(\"made\")}'); open(beside('made')).read()"
    plugin = write_plugin(tmp_path / "mine.py", before=f"if n_iter == 2: {USES[use]}; {scratch}")
    with_more(plugin, "import subprocess\nbeside = lambda name: __file__[:-7] + name")
    command = "run", *ONE_CASE, "--timeout", 30, "-s", plugin, "--out", tmp_path / "out"
    invoke(*command)
    (tmp_path / "made").unlink()
    assert "Keeping 1 results" in invoke(*command)
    (tmp_path / "inner.sh").write_text("true; true")
    assert "Keeping 0 results" in invoke(*command)


def test_a_library_that_a_plugin_builds_and_a_log_that_it_adds_to_are_no_inputs(tmp_path):
    (tmp_path / "log").write_text("")
    more = """
import ctypes, shutil, tempfile
log = __file__[:-7] + "log"
open(log).read()
ctypes.CDLL(shutil.copy(np.fft._pocketfft_umath.__file__, tempfile.mkdtemp(dir=log[:-3])))
"""
    plugin = write_plugin(tmp_path / "mine.py", set_up="print(1, file=open(log, 'a'))")
    command = "run", *ONE_CASE, "-s", with_more(plugin, more), "--out", tmp_path / "out"
    invoke(*command)
    assert "Keeping 1 results" in invoke(*command)


def test_a_variable_that_bears_on_speed_is_recorded_and_compared(tmp_path, monkeypatch):
    command = "run", *ONE_CASE, "-s", write_plugin(tmp_path / "mine.py"), "--out", tmp_path
    monkeypatch.setenv("MALLOC_ARENA_MAX", "1")
    invoke(*command)
    assert "MALLOC_ARENA_MAX=1" in pd.read_parquet(tmp_path / "results.parquet")["variables"][0]
    monkeypatch.setenv("EDITOR", "ed")
    assert "Keeping 1 results" in invoke(*command)
    monkeypatch.delenv("MALLOC_ARENA_MAX")
    assert "Keeping 0 results" in invoke(*command)


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_can_pickle_the_plugins_own_function(tmp_path, method):
    folder = tmp_path / "a.dotted name"
    folder.mkdir()
    more = (
        "import multiprocessing\ndef same(coef): return coef\npools = []\n"
        f"def pool(): return pools or pools.append(multiprocessing.get_context({method!r}).Pool(1))"
    )
    plugin = write_plugin(folder / "mine.py", after="pool(); coef = pools[0].apply(same, [coef])")
    invoke("run", *ONE_CASE, "--timeout", 60, "-s", with_more(plugin, more), "--out", tmp_path)
    assert outcomes(tmp_path)["status"].tolist() == ["solved"]


@pytest.mark.parametrize("pause", ["breakpoint()", "import pdb; pdb.set_trace()"])
def test_a_breakpoint_says_what_to_do(tmp_path, pause):
    plugin = write_plugin(tmp_path / "mine.py", before=pause)
    assert "add --debug" in invoke("run", *ONE_CASE, "-s", plugin, "--out", tmp_path, code=1)


def test_with_debug_a_breakpoint_works_and_nothing_is_stored(tmp_path):
    plugin = write_plugin(tmp_path / "mine.py", before="if n_iter == 2: breakpoint()")
    options = "-s", plugin, "--debug", "--out", tmp_path / "out"
    printed = sqrtbench("run", *ONE_CASE, *options, input="p 1000 * n + p\nc\n")
    assert "442010" in printed
    assert "mine on diabetes sqrt[penalty=lasso,reg=0.5]: solved" in printed
    assert not (tmp_path / "out").exists()


def test_with_debug_a_failure_shows_its_whole_traceback(tmp_path, capfd):
    plugin = with_more(write_plugin(tmp_path / "a.py", before="deep()"), "def deep(): {}['key']")
    assert "KeyError" in invoke("run", *ONE_CASE, "-s", plugin, "--debug", code=1)
    assert {", in run", ", in deep"} <= {
        line[line.rfind(",") :] for line in capfd.readouterr().err.splitlines()
    }


@pytest.mark.parametrize(("kind", "code"), [("Solver", 1), ("Dataset", 2)])
def test_a_file_that_fails_to_import_shows_its_own_error(tmp_path, kind, code):
    (file := tmp_path / "broken.py").write_text(
        f"from benchopt import Base{kind}\nraise OSError('the true cause')\n"
        f"class {kind}(Base{kind}):\n    name = 'broken'\n    low, high = 0, 1"
    )
    options = [*ONE_CASE, "-s", file] if kind == "Solver" else ["-s", "cd", "-d", file]
    assert "OSError: the true cause" in invoke("run", *options, "--out", tmp_path, code=code)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": 900,
                "job/memory.current": 500,
                "job/memory.stat": "inactive_file 100",
            },
        ),
        (
            "4:memory:/docker/1",
            {
                "memory/memory.limit_in_bytes": 900,
                "memory/memory.usage_in_bytes": 500,
                "memory/memory.stat": "total_inactive_file 100",
            },
        ),
    ],
    ids=["v2", "v1"],
)
def test_memory_is_that_of_the_container(tmp_path, monkeypatch, membership, files):
    for name, content in (files | {"job/step/memory.max": "max", "self": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "self")
    assert memory.memory() == (900, 500)


def test_memory_is_that_of_the_slurm_job(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    total, available = memory.memory()
    assert available < total == 300 * 2**20


def test_jobs_at_once_are_not_taken_for_the_size_of_a_running_dask_cluster(tmp_path, monkeypatch):
    waves = []

    def run_in_parallel(function, calls, config):
        waves.append((len(calls), sorted(config)))
        return []

    monkeypatch.setattr(pool.benchopt_api, "run_in_parallel", run_in_parallel)
    config = {"backend": "dask", "dask_address": "unused", "n_jobs": 2}
    batch = Batch([], {}, [], [], 1, 2, 1, None, tmp_path, frozenset())
    assert list(dispatch.dispatch([batch] * 3, config, tmp_path, Budget(), None)) == []
    assert waves == [(2, ["backend", "dask_address"]), (1, ["backend", "dask_address"])]
