import numpy as np
import pandas as pd
import pytest
from tables import table_of

from sqrtbench.evidence.results import Results
from sqrtbench.evidence.scaling import find_sweeps, scalings
from sqrtbench.evidence.summary import summarize
from sqrtbench.harness.benchopt_api import parameters
from sqrtbench.harness.runs.plan import pair_up
from sqrtbench.harness.runs.suite import load_suite

P = np.array([100, 200, 400, 800, 1600])
NAMES = [f"simulated[n_features={p}]" for p in P]


def records(seconds, names=NAMES, **options):
    found = Results(table_of(seconds, names, **options)).recommend()["scaling"]
    return {record["solver"]: record for record in found}


def test_planted_powers_and_their_crossing_are_found():
    found = records({"linear": 1e-4 * P, "square": 2e-7 * P**2}, noise=0.03)
    assert [found[name]["exponent"] for name in ("linear", "square")] == pytest.approx(
        [1, 2], abs=0.05
    )
    assert found["linear"]["parameter"] == "n_features"
    (crossing,) = found["square"]["crossings"]
    assert (crossing["rival"], crossing["faster"]) == ("linear", "linear")
    assert crossing["at"] == pytest.approx(500, rel=0.1)


def test_an_exponents_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    table = table_of({"a": 1.0}, NAMES)
    summary, sweeps, covered = summarize(table, [1e-6]), find_sweeps(table), []
    for _ in range(100):
        seconds = 1e-4 * summary["dataset"].map(dict(zip(NAMES, P, strict=True)))
        noisy = summary.assign(seconds=seconds * rng.lognormal(0, 0.2, 5))
        (((low, high)),) = (sweep[0].interval for sweep in scalings(noisy, 1e-6, sweeps))
        covered.append(low < 1 < high)
    assert 0.9 <= np.mean(covered) <= 0.99


def test_copies_do_not_cross():
    found = records(dict.fromkeys("abcd", 1e-4 * P), noise=0.1)
    assert [record["crossings"] for record in found.values()] == [[]] * 4


def test_a_miss_or_a_stop_is_no_point_of_the_fit():
    seconds = {"a": 1e-5 * P, "cut": 3e-7 * P**2, "once": [0.01] + [np.inf] * 4, "never": np.inf}
    found = records(seconds, cutoff=20, noise=0)
    assert (found["cut"]["values"], found["cut"]["exponent"]) == ([100, 200, 400], pytest.approx(2))
    assert [found[name]["exponent"] for name in ("once", "never")] == [None, None]


def test_seeds_are_repeats_and_two_parameters_that_move_together_are_no_sweep():
    names = [f"simulated[n_features={p},seed={seed}]" for seed in (1, 2, 3) for p in P]
    table = table_of({"a": 1e-5 * np.outer([1, 2, 4], P).ravel()}, names, noise=0)
    (record,) = Results(table).recommend()["scaling"]
    assert record["seconds"] == pytest.approx(2e-5 * P)
    assert not records({"a": 1.0}, [f"simulated[n_features={p},n_samples={p}]" for p in P])


def test_a_parameter_of_the_objective_is_swept_too():
    reg = np.array([0.4, 0.2, 0.1])
    names = [f"sqrt[penalty=lasso,reg={value}]" for value in reg]
    found = records({"a": 0.01 / reg}, "xxx", noise=0, objective_name=names, p_obj_reg=reg)["a"]
    assert (found["parameter"], found["exponent"]) == ("reg", pytest.approx(-1))


def test_the_suite_sweeps_rows_columns_support_and_strength():
    cases = pd.DataFrame(
        {"dataset_name": str(dataset), "objective_name": str(objective)}
        | {f"p_dataset_{key}": value for key, value in parameters(dataset).items()}
        for dataset, objectives in pair_up(load_suite("scaling"))
        for objective in objectives
    )
    sweeps = find_sweeps(table_of({"a": 1.0}, cases.pop("dataset_name"), **cases))
    assert [sweep.parameter for sweep in sweeps] == ["n_features", "n_nonzero", "n_samples", "reg"]
