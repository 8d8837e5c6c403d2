import json
import os
import shutil

import pandas as pd
import pytest
from commands import invoke
from report_size import results

from sqrtbench.evidence.caveats import caveats
from sqrtbench.evidence.table import write_results

SCRIPT, FORMULA = "</script><script>alert(1)</script>", r"=1+\input{x}|$a_$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    table = results(["fast", SCRIPT, FORMULA], ["one", "two", SCRIPT, FORMULA])
    write_results(table, folder / "results.parquet")
    invoke("report", folder)
    return folder


@pytest.fixture(scope="module")
def browser():
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    binary, driver = binary or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (binary and driver):
        stop = pytest.fail if os.environ.get("SQRTBENCH_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium and chromedriver are not on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-dev-shm-usage disable-sync"
    flags += " disable-background-networking disable-component-update"
    for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def test_the_page_works_offline_and_its_controls_change_it(folder, browser):
    from selenium.webdriver.support.select import Select

    page = (folder / "report.html").as_uri()
    browser.get(page)

    def find(selector):
        return browser.find_element("css selector", selector)

    assert find("section:not([hidden]) .verdict").text.startswith("Default to fast")
    assert SCRIPT in find("#case-legend").text
    assert FORMULA in find("#heat-map").text
    for control, changed in [
        *(("#metric", "#case-plot"), ("#case", "#case-plot"), ("#axis", "#case-plot")),
        *(("#penalty", "#heat-map"), ("#tolerance", "#case-legend")),
    ]:
        before, select = find(changed).get_attribute("innerHTML"), Select(find(control))
        select.select_by_index(len(select.options) - 1)
        assert find(changed).get_attribute("innerHTML") != before, control
    assert "1e-9" in find("section:not([hidden]) .verdict").text
    find("#profile-legend button").click()
    assert len(browser.find_elements("css selector", "#profile-plot polyline")) == 2

    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    assert {p["request"]["url"] for p in sent if p["documentURL"] == page} - {"data:,"} == {page}


def test_names_stay_text_in_every_table(folder):
    assert "<script>alert" not in (folder / "report.html").read_text()
    assert "<script>" not in (folder / "ranking.md").read_text()
    latex = (folder / "ranking.tex").read_text()
    assert r"=1+\textbackslash{}input\{x\}\textbar{}\$a\_\$" in latex
    assert set(pd.read_csv(folder / "summary.csv")["solver"]) == {"fast", SCRIPT, "'" + FORMULA}


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_figures_are_exported(tmp_path, suffix, start):
    write_results(
        results([FORMULA, "_b"], ["../" + FORMULA]).query("penalty == 'lasso'"),
        tmp_path / "results.parquet",
    )
    invoke("report", tmp_path, "--figures", suffix)
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == 7
    assert all(figure.read_bytes().startswith(start) for figure in figures)


def test_recommend_prints_one_object_and_heeds_the_candidates(folder):
    advice = json.loads(invoke("recommend", folder, "--json"))
    assert (advice["solver"], advice["tied_with"], advice["runner_up"]) == ("fast", [], SCRIPT)
    assert advice["margin_interval"][0] < 2 < advice["margin_interval"][1] * 1.01
    among = json.loads(
        invoke("recommend", folder, "--json", "-s", FORMULA, "-s", SCRIPT, "--tol", 1e-4)
    )
    assert among["solver"] == SCRIPT
    assert "no solver 'nope'" in invoke("recommend", folder, "-s", "nope", code=2)


@pytest.mark.parametrize("command", ["report", "recommend"])
def test_bad_results_get_a_clear_error(folder, tmp_path, command):
    path, good = tmp_path / "results.parquet", pd.read_parquet(folder / "results.parquet")
    assert "holds no results" in invoke(command, tmp_path, code=2)
    for content in (b"", good.to_parquet()[:-50]):
        path.write_bytes(content)
        assert "cut short" in invoke(command, tmp_path, code=2)
    for table, message in [
        (good[:0], "no rows"),
        (good.drop(columns="objective_suboptimality"), "not from this benchmark"),
        (good.assign(format_version=99), "newer sqrtbench"),
    ]:
        table.to_parquet(path)
        assert message in invoke(command, tmp_path, code=2)


def test_mixed_hardware_and_shared_cores_are_flagged():
    table = results(["a", "b"], ["x"]).query("penalty == 'lasso'")
    is_b = table["solver_name"] == "b"
    alone = table.assign(
        phase="trace",
        host="h",
        started=2.0 * is_b,
        ended=2.0 * is_b + 1,
        **{"system-processor": "P"},
    )
    assert caveats(alone) == []
    assert "shared its cores" in caveats(alone.assign(ended=5.0))[0]
    assert "mix hardware" in caveats(alone.assign(**{"system-processor": is_b.map(str)}))[0]
