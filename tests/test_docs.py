import os
import re
import shlex
import subprocess
import sys
from itertools import product
from pathlib import Path

import click
import pytest
import yaml
from packaging.utils import parse_wheel_filename

import sqrtbench
from sqrtbench.cli.main import main
from sqrtbench.harness.runs.suite import bundled_suites, load_suite

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


# A `python` block stands alone. A `py` block needs a run, which its page's own test makes.
@every_page
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@every_page
def test_commands_and_their_options_exist(page):
    script = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
    for line in re.findall(r"^(?:time )?sqrtbench ([a-z][^|&>\n]*)", script, re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        main.commands[name].make_context(name, arguments)


def test_the_table_of_suites_gives_their_limits_and_budgets():
    rows = re.findall(r"^\| `(.+)` \|.*\| (\d+) s \| (\d+) s \|", prose(DOCS / "running.md"), re.M)
    suites = {name: load_suite(name) for name in bundled_suites()}
    assert {name: (float(limit), float(budget)) for name, limit, budget in rows} == {
        name: (suite.time_limit, suite.budget) for name, suite in suites.items()
    }


def test_the_example_suite_has_a_budget_and_two_blocks(tmp_path):
    (file := tmp_path / "suite.yml").write_text(blocks(DOCS / "running.md", "yaml")[0])
    suite = load_suite(str(file))
    assert (suite.budget, len(suite.blocks)) == (60, 2)


@pytest.mark.parametrize("command", main.commands.values(), ids=main.commands)
def test_every_option_has_help(command):
    assert [p.name for p in command.params if isinstance(p, click.Option) and not p.help] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("walk-through.md", "my-project"),
        ("regressions.md", "my-library"),
        ("choosing.md", "."),
        ("effects.md", "."),
    ],
)
def test_a_tutorial_works_as_written(tmp_path, name, folder):
    page = DOCS / name
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for who, part in product(("AUTHOR", "COMMITTER"), ("NAME", "EMAIL")):
        environment[f"GIT_{who}_{part}"] = "test"
    script = ["bash", "-ec", "\n".join(blocks(page, "sh"))]
    printed = subprocess.check_output(script, cwd=tmp_path, env=environment, encoding="utf-8")
    code = "\n".join(blocks(page, "py"))
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path / folder, check=True)

    # The output that a page shows is what is printed, with "…" for whatever varies.
    for line in "".join(blocks(page, "text")).splitlines():
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
        assert re.search(pattern, re.sub(" +", " ", printed)), printed
    for path in re.findall(r"`((?:outputs|gate)/[^`]+)`", prose(page)):
        assert any((tmp_path / folder).glob(path)), path


def test_the_workflow_for_libraries_names_a_wheel_that_pip_takes():
    wheel = yaml.safe_load((ROOT / "ci" / "library-workflow.yml").read_bytes())["env"]["SQRTBENCH"]
    name, version, *_ = parse_wheel_filename(Path(wheel).name)
    assert (name, str(version)) == ("sqrtbench", sqrtbench.__version__)
