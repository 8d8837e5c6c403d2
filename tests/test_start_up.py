"""The first minute: interpreting, compiling ahead, and caches that cannot be written."""

import ast
import os
import pty
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from commands import ONE_CASE, sqrtbench, write_plugin

import sqrtbench as package
from sqrtbench.algorithms.registry import SOLVERS
from sqrtbench.core.jit import Kernel
from sqrtbench.core.penalties import Slope
from sqrtbench.core.sorting import sort_descending

SOURCE = Path(package.__file__).parent
START = """
import sys, warnings
import numpy as np
from numba.core import event
from scipy import sparse
import sqrtbench
from sqrtbench import Problem, solve, solve_many, solve_path
from sqrtbench.core import interpreter
from sqrtbench.core.penalties import Lasso, Slope

compiling = event.RecordingListener()
event.register("numba:compile", compiling)
rng = np.random.default_rng(0)
X = rng.standard_normal((20, 30))
X[np.abs(X) < 0.5] = 0
y = 2 * X[:, 0] - X[:, 1] + rng.standard_normal(20)

def value_of_ones(size):
    return Lasso(np.ones(size)).value(np.ones(size))

def compiled():
    return {(e.data["dispatcher"].__name__, e.data["args"]) for _, e in compiling.buffer}
"""


def as_a_user(cache=None, **variables):
    """Return an environment that does not insist on compiling, with another cache if given."""
    environment = {k: v for k, v in os.environ.items() if k != "SQRTBENCH_COMPILE"}
    if cache is not None:
        environment.pop("NUMBA_CACHE_DIR", None)
        environment["SQRTBENCH_CACHE"] = str(cache)
    return environment | {name: str(value) for name, value in variables.items()}


def run(code, environment, *arguments, **options):
    """Run code after START in a new process, and return what it wrote to standard error."""
    command = [sys.executable, "-c", START + code, *map(str, arguments)]
    options = {"stderr": subprocess.PIPE} | options
    done = subprocess.run(command, env=environment, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stderr


EVERY_WAY = f"""
warnings.simplefilter("error")
interpreter._ALLOWANCE, results = np.inf, []
for data in X, sparse.csc_array(X):
    for weights in np.full(30, 0.3), np.linspace(0.4, 0.2, 30):
        problem = Problem(data, y, weights, True)
        results += [solve(problem, solver, 1e-9, finish=True) for solver in {list(SOLVERS)}]
        results += solve_path(problem, [2, 1, 0.5, 0.05], tol=1e-9)
        results += solve_many(data, X[:, :3], weights, exclude=range(3), tol=1e-9)
np.save(sys.argv[1], [[result.gap, *result.coef] for result in results])
"""


def test_interpreted_and_compiled_code_agree(tmp_path):
    run(EVERY_WAY + "assert not compiled()", as_a_user(tmp_path), tmp_path / "interpreted")
    run(
        EVERY_WAY + "assert sqrtbench.core.certificate.bracket.signatures",
        os.environ,
        tmp_path / "compiled",
    )
    interpreted, compiled = (np.load(tmp_path / f"{w}.npy") for w in ("interpreted", "compiled"))
    assert interpreted[:, 0].max() <= 1e-9
    assert np.count_nonzero(interpreted[:, 1:]) > 2 * len(interpreted)
    np.testing.assert_allclose(interpreted, compiled, atol=1e-6)


def test_first_fits_compile_nothing_even_on_threads_and_are_interrupted_cleanly(tmp_path):
    code = """
import signal
from concurrent.futures import ThreadPoolExecutor
interpreter._ALLOWANCE = np.inf
fit = lambda model: model().fit(X, y).coef_
models = [sqrtbench.SqrtLasso, sqrtbench.SqrtSlope] * 4
with ThreadPoolExecutor(4) as pool:
    np.testing.assert_array_equal(list(pool.map(fit, models)), list(map(fit, models)))
before = fit(models[1])
signal.signal(signal.SIGALRM, signal.default_int_handler)
for delay in np.linspace(0.001, 0.05, 10):
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while True:
            fit(models[1])
    except KeyboardInterrupt:
        np.testing.assert_array_equal(fit(models[1]), before)
assert before.any() and not compiled()
"""
    assert run(code, as_a_user(tmp_path)) == ""


def test_the_interpreter_divides_and_takes_roots_as_machine_code_does(tmp_path):
    code = """
import math
warnings.simplefilter("error")
def odd(x):
    return 1 / x, x / 0.0, math.sqrt(x - 1), np.float32(0.1) * 3.0, x > 0
result = interpreter.Interpreted(odd, None)(0.0)
import numba
assert repr(result) == repr(numba.njit(error_model="numpy")(odd)(0.0)), result
"""
    run(code, as_a_user(tmp_path))


@pytest.mark.parametrize(
    "work",
    [
        "value_of_ones(1_000_000)",
        "while not compiled(): value_of_ones(100_000)",
        "for _ in range(1000): interpreter.count_solve()\nvalue_of_ones(3)",
    ],
    ids=["large", "long", "many solves"],
)
def test_work_is_compiled_once_that_pays_and_later_processes_load_it(tmp_path, work):
    small = "assert value_of_ones(3) == 3 and not compiled()\n"
    run(f"{small}{work}\nassert Lasso.value.signatures", as_a_user(tmp_path))
    run(f"{small}assert Lasso.value.signatures", as_a_user(tmp_path))


def test_a_kernel_that_drags_on_compiles_those_that_it_calls(tmp_path):
    code = """
from sqrtbench.core.sorting import sort_descending
interpreter._ALLOWANCE = 1e-3
coef, weights = rng.standard_normal(200_000), np.linspace(2, 1, 200_000)
value = Slope(weights).value(coef)
assert sort_descending.signatures and not Slope.value.signatures
np.testing.assert_allclose(value, np.sort(np.abs(coef))[::-1] @ weights)
"""
    run(code, as_a_user(tmp_path))


def test_a_terminal_is_told_of_the_wait_once_and_a_pipe_is_not(tmp_path):
    code = "value_of_ones(10**6); Slope(np.ones(10**6)).value(np.ones(10**6))"
    reader, terminal = pty.openpty()
    run(code, as_a_user(tmp_path / "one"), stderr=terminal)
    assert os.read(reader, 10_000).decode().count("sqrtbench compile") == 1
    os.close(reader), os.close(terminal)
    assert run("value_of_ones(10**6)", as_a_user(tmp_path / "two")) == ""


SLOW_FIT = """
import time
from sqrtbench.cli.main import main
from sqrtbench.core.designs import dense
dense._SLAB_BYTES = X.nbytes // 2
dense.Dense._before_reading = lambda _: time.sleep(0.3)
np.savez(sys.argv[1], X=X, y=y)
main(["fit", sys.argv[1], "--model", "lasso"], standalone_mode=False)
"""


def test_a_long_fit_shows_its_passes_and_gap_on_a_terminal_only(tmp_path):
    reader, terminal = pty.openpty()
    run(SLOW_FIT, as_a_user(tmp_path), tmp_path / "data.npz", stderr=terminal)
    os.close(terminal)
    assert re.search(r"pass \d+ over X at \d+%, gap \d", os.read(reader, 100_000).decode())
    os.close(reader)
    assert "over X" not in run(SLOW_FIT, as_a_user(tmp_path), tmp_path / "data.npz")


def test_a_kernel_can_be_sent_to_another_process():
    for kernel in (sort_descending, Slope.prox):
        assert cloudpickle.loads(cloudpickle.dumps(kernel)) is kernel


def test_the_fit_command_imports_neither_benchopt_nor_matplotlib(tmp_path):
    code = """
from sqrtbench.cli.main import main
np.savez(sys.argv[1], X=X, y=y)
main(["fit", sys.argv[1]], standalone_mode=False)
assert not {"benchopt", "matplotlib"} & sys.modules.keys()
"""
    run(code, as_a_user(tmp_path), tmp_path / "data.npz")


def test_a_mistyped_setting_is_named(tmp_path):
    code = "import pytest\nwith pytest.raises(ValueError, match='auto or always'): value_of_ones(3)"
    run(code, as_a_user(tmp_path, SQRTBENCH_COMPILE="yes"))


@pytest.mark.parametrize("way", ["sqrtbench", pytest.param("benchopt", marks=pytest.mark.slow)])
def test_a_plugin_that_calls_our_kernels_is_timed_compiled(tmp_path, way):
    before = (
        "from sqrtbench.core.jit import Kernel\n"
        "from sqrtbench.core.sorting import sort_descending\n"
        "sort = Kernel(sort_descending.py_func)\n"
        "sort._cache.holds = lambda *_: False\n"
        "sort = self.memory.setdefault('sort', sort)\n"
        "sort(np.ones(3), np.arange(3), 3)\n"
        f"open({str(tmp_path / 'seen')!r}, 'a').write(str(len(sort.signatures)))"
    )
    plugin = write_plugin(tmp_path / "mine.py", before=before)
    if way == "sqrtbench":
        sqrtbench("run", *ONE_CASE, "-s", plugin, "--out", tmp_path / "out", env=as_a_user())
    else:
        root = Path(__file__).parents[1]
        shutil.copy(root / "objective.py", tmp_path)
        shutil.copytree(root / "datasets", tmp_path / "datasets")
        (tmp_path / "solvers").mkdir()
        plugin.rename(tmp_path / "solvers" / "mine.py")
        command = [Path(sys.executable).with_name("benchopt"), "run", tmp_path, *ONE_CASE[:4]]
        subprocess.run([*command, "-n", "2", "--no-plot"], env=as_a_user(), check=True)
    assert set((tmp_path / "seen").read_text()) == {"1"}


@pytest.fixture
def homeless(tmp_path):
    """Return the environment of a user who can write neither a home folder nor the install."""
    copy = shutil.copytree(
        SOURCE, tmp_path / "site" / "sqrtbench", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [copy, *filter(Path.is_dir, copy.rglob("*"))]:
        (folder / "__pycache__").touch()  # A file in its place stops root too.
    (tmp_path / "temporary").mkdir()
    environment = as_a_user(HOME=os.devnull, PYTHONPATH=copy.parent, TMPDIR=tmp_path / "temporary")
    return {k: v for k, v in environment.items() if "CACHE" not in k and "XDG" not in k}


def test_with_nowhere_to_write_fits_work_with_one_warning(tmp_path, homeless):
    assert run("", homeless) == ""
    code = "assert sqrtbench.SqrtLasso().fit(X, y).coef_[0] > 0 and value_of_ones(10**6) == 10**6"
    printed = run("warnings.simplefilter('always')\n" + code, homeless)
    assert printed.count("Warning") == printed.count("Set SQRTBENCH_CACHE") == 1
    assert not any((tmp_path / "temporary").iterdir())


def test_with_nowhere_to_write_the_commands_work_with_one_warning(tmp_path, homeless):
    table = np.random.default_rng(0).standard_normal((40, 3))
    table[:, 2] += 5 * table[:, 0]
    np.savetxt(tmp_path / "t.csv", table, delimiter=",", header="a,b,y", comments="")
    printed = sqrtbench(
        "fit", "t.csv", "--target", "y", "--plot", "t.svg", cwd=tmp_path, env=homeless
    )
    assert "chose 1 of 2" in printed
    assert printed.count("SQRTBENCH_CACHE") == 1
    assert "MPLCONFIGDIR" not in printed
    assert "Set SQRTBENCH_CACHE" in sqrtbench("compile", code=2, env=homeless)


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    run("value_of_ones(10**6)", as_a_user(tmp_path))
    # Root can write anywhere, so the refusal is staged.
    code = f"""
import os
access = os.access
os.access = lambda path, mode: not str(path).startswith({str(tmp_path)!r}) and access(path, mode)
warnings.simplefilter("error")
value_of_ones(3)
assert Lasso.value.signatures and not compiled()
with warnings.catch_warnings(record=True, action="always") as caught:
    folders = {{sqrtbench.core.cache.cache_folder() for _ in range(3)}}
assert len(caught) == len(folders) == 1
assert [file.read_bytes() for file in folders.pop().rglob("Lasso.value*")]
"""
    run(code, as_a_user(tmp_path))


def called_from_python():
    """Return the names of the kernels that some ordinary function mentions."""
    names = set()
    for path in (
        p for part in ("core", "algorithms", "models") for p in (SOURCE / part).rglob("*.py")
    ):
        module = import_module(".".join(path.relative_to(SOURCE.parent).with_suffix("").parts))
        for node in ast.parse(path.read_bytes()).body:
            decorators = " ".join(map(ast.unparse, getattr(node, "decorator_list", [])))
            is_penalty = path.parent.name == "penalties"
            if not is_penalty and not re.search("kernel|allocating|lower_builtin", decorators):
                found = (vars(module).get(n.id) for n in ast.walk(node) if isinstance(n, ast.Name))
                names |= {value.__name__ for value in found if isinstance(value, Kernel)}
    return names


AFTER_COMPILING = f"""
from sqrtbench.data.simulation import simulate
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

def read_only(X):
    X.flags.writeable = False
    return X

def long(X):
    X = sparse.csc_array(X)
    X.indices, X.indptr = X.indices.astype(np.int64), read_only(X.indptr.astype(np.int64))
    return X

warnings.simplefilter("ignore")
for layout in np.asfortranarray, read_only, sparse.csr_matrix, long:
    for shape, reg in ((900, 300, 250), 0.02), ((500, 2200, 150), 0.2), ((260, 900, 40), 0.05):
        data = simulate(*shape, "toeplitz")
        X, y = layout(np.where(np.abs(data.X) > 1, data.X, 0)), data.y
        for penalty in "lasso", "slope":
            weights = fraction_of_zeroing(X, y, weight_shape(penalty, shape[1]), reg)
            problem = Problem(X, y, weights, shape[0] < 600)
            solve(problem, tol=1e-13, max_time=1)
            solve_path(problem, np.geomspace(1 / reg, 1, 20), max_time=1)
            solve_many(X, data.X[:, :12], 3 * weights, exclude=range(12), max_time=1)
            for solver in set({list(SOLVERS)}) - {{"interior-point"}}:
                solve(problem, solver, max_time=0.03, finish=True)
        for model in sqrtbench.SqrtLasso, sqrtbench.SqrtSlope, sqrtbench.LepskiSqrtLasso:
            model().fit(X, y)
            model(penalty_factor=np.arange(shape[1]) > 1).fit(X, y, 1 + (y > 0))
        for model in sqrtbench.SqrtLassoCV(3, 0.5, 2), sqrtbench.SqrtSlopeCV(3, 0.5, 2):
            model.fit(X, y)
        sqrtbench.SqrtLasso(loadings="robust").fit(X, y)
        sqrtbench.SqrtLasso().fit(X, np.column_stack([y, -y]))
assert not compiled(), compiled()
"""


@pytest.mark.slow
def test_after_compiling_ahead_nothing_is_compiled(tmp_path):
    assert str(tmp_path) in sqrtbench("compile", env=as_a_user(tmp_path))
    kept = {path.name.partition("-")[0] for path in tmp_path.rglob("*.nbc")}
    assert "_add_columns" in called_from_python()
    assert called_from_python() <= kept
    run(AFTER_COMPILING, as_a_user(tmp_path, SQRTBENCH_COMPILE="always"))


def test_a_signal_during_compiling_gives_its_handlers_exception_and_spoils_nothing(tmp_path):
    code = """
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
for penalty in Lasso(np.ones(30)), Slope(np.ones(30)):
    for method, expected in (penalty.value, 30), (penalty.dual_norm, 1):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            method(np.ones(30))
            raise SystemExit("An interrupt was lost.")
        except KeyboardInterrupt:
            assert method(np.ones(30)) == expected
assert signal.getsignal(signal.SIGALRM) is signal.default_int_handler
"""
    assert run(code, as_a_user(tmp_path, SQRTBENCH_COMPILE="always")) == ""
