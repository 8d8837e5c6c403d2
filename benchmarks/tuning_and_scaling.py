"""Check tuning and scaling on real timings of solvers whose work is planted."""

import subprocess
import sys
import tempfile
from pathlib import Path

from figures import judge, missed

import sqrtbench
from sqrtbench.evidence.results import Results

PLANTED = Path(__file__).with_name("plugins") / "planted_work.py"
RUN = [sys.executable, "-m", "sqrtbench", "run", "--cold-start", "no", "--cutoff", "none"]
DATASETS = "simulated[n_samples=40,n_features=20,seed=[0,1,2,3]]"
COPIES = 20


def race(settings: str, datasets: str) -> Results:
    """Race some settings of the planted solver as a user does."""
    cases = "-d", datasets, "-o", "sqrt[penalty=lasso,reg=1.5]"
    with tempfile.TemporaryDirectory() as out:
        command = [*RUN, *cases, "-s", f"{PLANTED}[{settings}]", "--out", out]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return sqrtbench.load(out)


def main() -> None:
    """Print each figure beside its target."""
    sizes = "simulated[n_samples=40,n_features=[70,100,140,200,280]]"
    for record in race("power=[1,2]", sizes).recommend()["scaling"]:
        power = 1 if "power=1" in record["solver"] else 2
        judge(f"exponent of work like p^{power}", record["exponent"], power - 0.15, power + 0.15)

    # Starting the processes is most of the wait, so one race serves both questions.
    run = race(f"copy={list(range(COPIES + 1))},quick={COPIES}".replace(" ", ""), DATASETS)
    *copies, quick = (f"planted[copy={k},power=0,quick={COPIES}]" for k in range(COPIES + 1))
    (alike,) = run.recommend(solvers=copies)["tuning"]
    print(f"       {alike['sentence']}")
    judge("winners claimed among identical settings", alike["verdict"] == "clear", at_most=0)
    (planted,) = run.recommend(solvers=[*copies[1:], quick])["tuning"]
    print(f"       {planted['sentence']}")
    is_found = (planted["verdict"], planted["best"]) == ("clear", quick)
    judge("settings 30% faster that are found, of one", is_found, at_least=1)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
