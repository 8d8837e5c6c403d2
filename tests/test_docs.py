import os
import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
import yaml
from packaging.utils import parse_wheel_filename

import sqrtbench

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    links = re.findall(r"\]\((?!https:)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.slow
def test_the_walk_through_works_as_written(tmp_path):
    text = (ROOT / "docs" / "walk-through.md").read_text(encoding="utf-8")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for who, part in product(("AUTHOR", "COMMITTER"), ("NAME", "EMAIL")):
        environment[f"GIT_{who}_{part}"] = "test"
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, check=True)
    code = "\n".join(re.findall(r"```py\n(.*?)```", text, re.DOTALL))
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path / "my-project", check=True)
    for path in re.findall(r"`((?:outputs|gate)/[^`]+)`", text):
        assert (tmp_path / "my-project" / path).exists(), path


def test_the_workflow_for_libraries_names_a_wheel_that_pip_takes():
    wheel = yaml.safe_load((ROOT / "ci" / "library-workflow.yml").read_bytes())["env"]["SQRTBENCH"]
    name, version, *_ = parse_wheel_filename(Path(wheel).name)
    assert (name, str(version)) == ("sqrtbench", sqrtbench.__version__)
