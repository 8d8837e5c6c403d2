"""The report and a history's page, in a real browser."""

import json
import os

import numpy as np
import pytest
from chromium import open_browser
from commands import invoke
from report_size import results
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from tables import table_of

from sqrtbench.evidence.publish import publish
from sqrtbench.evidence.table import write_results
from sqrtbench.gate.history import add_record

MINE, ODD = "</script><script>alert(1)</script>", "a&b=#__proto__"
# Each takes as many times as long as its place says.
SOLVERS = ["auto", "cd", "skglm", "celer", MINE]
VIEWS = ("ranking", "duel", "curves", "panels", "cases", "failures", "setting")
SETTLE = "requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(arguments[0])))"


class Page:
    def __init__(self, browser, path):
        self.browser, self.url = browser, path.as_uri()

    def open(self, view="", size=(1280, 720)):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get("about:blank")
        self.browser.get(f"{self.url}#{view}")

    def all(self, selector):
        self.browser.execute_async_script(SETTLE)
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        return [node.text for node in self.all(selector) if node.is_displayed()]

    def choose(self, menu, value):
        Select(self.all(f"#{menu}")[0]).select_by_value(value)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()


@pytest.fixture(scope="module")
def browser():
    try:
        driver = open_browser()
    except FileNotFoundError as error:
        (pytest.fail if os.environ.get("SQRTBENCH_REQUIRE_BROWSER") else pytest.skip)(str(error))
    with driver:
        yield driver


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    table = results(SOLVERS, ["one", "two", MINE, ODD, "five", "six"], repetitions=4)
    table.loc[(table["dataset_name"] == "two") & (table["solver_name"] == "cd"), "time"] /= 3
    is_missed = (table["case"] == "one sqrt[penalty=slope]") & (table["solver_name"] == "celer")
    table.loc[is_missed, ["objective_suboptimality", "status"]] = 0.1, "stalled"
    write_results(table, (folder := tmp_path_factory.mktemp("run")) / "results.parquet")
    invoke("report", folder)
    return folder / "report.html"


@pytest.fixture
def page(browser, report):
    yield Page(browser, report)
    assert browser.get_log("browser") == []


def test_the_first_screen_holds_the_answer_and_the_whole_ranking(page):
    page.open()
    assert page.texts("#verdict")[0].startswith("auto ")
    assert page.texts("#points dt") == [MINE, "Best peer", "Where it loses"]
    assert "On 2 of 12 cases. At worst cd" in page.texts("#points dd")[2]
    rows = page.all("#ranking tr:has(td)")
    assert max(row.rect["y"] + row.rect["height"] for row in rows) < 720
    assert [row.get_attribute("class").split()[0] for row in rows[:5]] == ["ours"] * 2 + [
        "peer"
    ] * 2 + ["yours"]
    cells = page.texts("#ranking td.figure-cell")
    assert [float(cell[:-1]) for cell in cells[4:10:2]] == pytest.approx([3, 4, 5], rel=0.03)
    assert cells[1::2] == ["6/6"] * 9 + ["5/6"]
    places = [mark.rect["x"] for mark in page.all("#ranking .mark")[:5]]
    assert places == sorted(set(places))


def test_filters_redraw_and_the_address_brings_the_view_back(page):
    page.open("view=curves")
    for menu, value, changed in [
        *(
            ("kind", "tall", "#answer"),
            ("penalty", "slope", "#answer"),
            ("tolerance", "1e-9", "#answer"),
        ),
        *(
            ("case", "two sqrt[penalty=slope]", "#about"),
            ("case", f"{ODD} sqrt[penalty=slope]", "#about"),
            ("metric", "duality_gap", "#case-plot"),
        ),
        ("axis", "step", "#case-plot"),
    ]:
        before = page.all(changed)[0].get_attribute("innerHTML")
        page.choose(menu, value)
        assert page.all(changed)[0].get_attribute("innerHTML") != before, menu
    assert "to 1e-9 on 3 cases" in page.texts("#verdict")[0]
    seen, address = page.texts("main"), page.browser.current_url
    page.open(address.partition("#")[2])
    assert page.texts("main") == seen
    page.open("view=toString&kind=x&a=y&front=z&tolerance=1")
    assert "to 1e-6 on 12 cases" in page.texts("#verdict")[0]


def test_a_few_curves_are_named_and_the_keyboard_brings_more(page):
    page.open("view=curves")
    assert set(page.texts("#case-plot .label")) == {"auto", "skglm", MINE}
    first, second, third = (label.rect for label in page.all("#case-plot .front .label"))
    for a, b in ((first, second), (first, third), (second, third)):
        assert (
            abs(a["y"] - b["y"]) > 12
            or a["x"] + a["width"] < b["x"]
            or b["x"] + b["width"] < a["x"]
        )
    page.all("#axis")[0].send_keys(Keys.TAB)
    page.press(Keys.TAB)
    assert "cd" in page.texts("#case-plot .label")
    page.press(Keys.ENTER)
    assert len(page.all("#case-plot .front")) == 4
    assert page.browser.switch_to.active_element.text.startswith("cd")
    page.all("nav a")[3].send_keys(Keys.ENTER)
    assert len(page.all("#panels a")) == 12
    assert len(page.all("#panels a:first-child .front")) == 4


def test_any_two_solvers_meet_case_by_case(page):
    page.open("view=duel&penalty=slope&a=celer&b=cd")
    assert page.texts(".score") == ["celer wins 0, cd wins 6; undecided: 0."]
    *factors, missed = page.texts(".duel td.figure-cell")[1:]
    assert [float(f[:-1]) for f in factors] == pytest.approx([2, 2, 2, 2, 6], rel=0.05)
    assert (missed, page.texts(".duel .remark")) == ("–", ["celer: stalled ▶"])
    assert len(page.all(".duel .interval")) == 6


def test_workloads_filter_the_verdict_and_a_stopped_solver_stays_in_sight(page, tmp_path):
    work = ["single", "path"] * 6
    seconds = {
        "a": [0.001, 2.0] * 6,
        "b": [0.01, 1.0] * 6,
        "late": [-0.1, 5] * 6,
        "cut": [9, 6] * 6,
    }
    table = table_of(seconds, sorted("uvwxyz" * 2), 20, noise=0, workload=work)
    publish(table, tmp_path)
    page = Page(page.browser, tmp_path / "report.html")
    page.open()
    assert "but b leads on paths" in page.texts("#verdict")[0]
    assert page.texts("#leader-times caption") == ["How long a takes on each case: 1 ms to 2 s"]
    assert len({mark.rect["x"] for mark in page.all("#leader-times .mark")}) == 2
    page.choose("workload", "path")
    assert page.texts("#verdict")[0].startswith("Default to b")
    page.choose("workload", "single")
    assert page.texts("#ranking td.figure-cell")[4::2] == ["100×", "over 20×"]
    page.open("view=cases&workload=single")
    assert page.texts(".behind") == ["over 20×"] * 6
    page.open("view=duel&workload=single&a=cut&b=b")
    assert page.texts(".duel td.figure-cell") == ["over 2×"] * 7
    page.choose("b", "late")
    assert page.texts(".score") == ["cut wins 0, late wins 0; undecided: 6."]


def test_tuning_scaling_and_passes_are_drawn_wide_and_narrow(page, tmp_path):
    sizes = np.array([100, 200, 400, 800])
    seconds = {f"m[step={k}]": 1e-4 * k * sizes for k in range(1, 21)} | {"cd": 3e-7 * sizes**2}
    names = [f"simulated[n_features={size}]" for size in sizes]
    publish(table_of(seconds, names, noise=0, pass_seconds=1e-5), tmp_path)
    page = Page(page.browser, tmp_path / "report.html")
    page.open()
    assert len(page.all("#ranking tr:has(td)")) == 2
    page.all("#settings")[0].click()
    assert len(page.all("#ranking tr:has(td)")) == 21
    for size in ((1280, 720), (360, 740)):
        page.open("view=tuning", size)
        assert len(page.all("#tuning .setting")) == 20
        page.open("view=scaling", size)
        assert set(page.texts("#scaling .label")) == {"cd (2.00 ± 0.00)", "m[step=1] (1.00 ± 0.00)"}
        assert len(page.all("#scaling .crossing")) == 1
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= size[0]
    page.open("view=curves&axis=passes")
    assert {"Passes over X", "1000"} <= set(page.texts("#case-plot text"))
    assert len(page.all("#case-plot .series")) == 2


def test_every_view_fits_a_phone_and_asks_for_nothing(page):
    page.browser.get_log("performance")
    for view in VIEWS:
        page.open(f"view={view}", (360, 740))
        assert page.texts(f"#view-{view}")[0]
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360, (
            view
        )
    events = [json.loads(e["message"])["message"] for e in page.browser.get_log("performance")]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    urls = {p["request"]["url"] for p in sent if p["documentURL"].startswith(page.url)}
    assert urls - {"data:,"} == {page.url}


def test_a_history_marks_the_commit_of_each_step(page, tmp_path):
    for k in range(8):
        ratios = {MINE: {"case": 1.5 if k >= 5 else 1.0}, "cd": {"case": 1.0}}
        record = {"commit": str(k) * 40, "depth": k, "date": "", "subject": f"<b>Change {k}"}
        add_record(tmp_path, record | {"ratios": ratios})
    assert "+50% in time at 5555555555 (<b>Change 5)" in invoke(
        "track", tmp_path, "--threshold", 90
    )
    assert "5555555 +50%" in (tmp_path / "trend.svg").read_text()
    history = Page(page.browser, tmp_path / "trend.html")
    history.open(size=(360, 740))
    assert history.texts(".step .label") == ["5555555 +50%"]
    assert history.texts("#steps td") == ["5555555555", MINE, "+50%", "<b>Change 5"]
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360
