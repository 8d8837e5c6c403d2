"""The report and a history's page, in a real browser."""

import json
import os
import re
from itertools import combinations
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from chromium import open_browser
from commands import ONE_CASE, invoke, write_plugin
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
FAMILIES = ["cd", "fista", "admm", "interior-point", "scaled"]
CROWD = [
    "auto",
    *FAMILIES,
    MINE,
    "skglm",
    "celer",
    "sortedl1",
    "cvxpy",
    "glmnet",
    "newton",
    "tiger",
]
LONG = "ames-poly[n_samples=1000,n_features=2000,standardize=False]"
OVERFLOWING = (
    "return arguments[0].filter((n) => n.scrollWidth > n.clientWidth + 1).map((n) => n.textContent)"
)
VIEWS = ("ranking", "duel", "curves", "panels", "cases", "failures", "setting")
SETTLE = "requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(arguments[0])))"


class Page:
    def __init__(self, browser, path):
        self.browser, self.url = browser, path.as_uri()

    def open(self, view="", size=(1280, 900), scheme="light"):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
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

    def styles(self, selector, name):
        return [node.value_of_css_property(name) for node in self.all(selector)]

    def cells(self, selector):
        rows = self.all(f"{selector} tr:has(td)")
        return [[c.text.strip() for c in row.find_elements("css selector", "td")] for row in rows]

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


@pytest.fixture(scope="module")
def crowd_report(tmp_path_factory):
    """Return a report in which the k-th of CROWD takes k times as long as the first."""
    table = results(CROWD, [LONG, "two", "three", "four", "five", "six"], repetitions=3)
    place = pd.factorize(table["dataset_name"])[0]
    table["workload"] = np.array(["single", "path", "many"])[place % 3]
    table["n_features"] = 50 * (1 + place)
    publish(table, folder := tmp_path_factory.mktemp("crowd"))
    return folder / "report.html"


@pytest.fixture
def crowd(page, crowd_report):
    return Page(page.browser, crowd_report)


@pytest.fixture
def endings(page, tmp_path):
    """Return a page on six cases, where a and b are stopped at 0.21 s and early at 4 ms."""
    seconds = {
        "best": 0.01,
        "a": [0.02, 0.02, 0.02, 9, 9, 9],
        "b": [0.04, 0.04, np.inf, 9, 0.05, np.nan],
        "early": 9,
    }
    table = table_of(seconds, "uvwxyz", 20, noise=0)
    is_early = table["solver_name"] == "early"
    table.loc[is_early, ["stopped_after", "time", "objective_suboptimality"]] = 4e-3, np.nan, np.nan
    table.loc[table["status"] == "skipped", "reason"] = "it takes dense X only"
    megabytes = table["dataset_name"].map(dict(zip("uvwxyz", [1, 2, 30, 40, 50, 60], strict=True)))
    factors = table["solver_name"].map({"best": 3, "a": 2, "b": 1, "early": 0.1})
    publish(table.assign(peak_memory=1e6 * megabytes * factors), tmp_path)
    return Page(page.browser, tmp_path / "report.html")


def factors(cells):
    return [float(cell.removesuffix("×")) for cell in cells]


def test_a_run_without_the_families_opens_on_all_its_solvers(page):
    page.open()
    assert page.texts("#verdict")[0].startswith("auto ")
    assert page.texts("#points dt") == [MINE, "Best peer", "Where it loses"]
    assert "On 2 of 12 cases. At worst cd" in page.texts("#points dd")[2]
    assert (page.texts("#comparison-title"), page.texts("#ranking-title")) == (
        ["All solvers against each other"],
        [],
    )
    rows = page.all("#comparison tr:has(td)")
    roles = [row.get_attribute("class").split()[0] for row in rows[:5]]
    assert roles == ["ours", "ours", "peer", "peer", "yours"]
    times = page.texts("#comparison td.figure-cell")
    assert factors(times[2:5]) == pytest.approx([3, 4, 5], rel=0.03)
    assert page.texts("#comparison td.solved") == ["6 of 6"] * 9 + ["5 of 6 (1 failed)"]
    places = [mark.rect["x"] for mark in page.all("#comparison .track .mark")[:5]]
    assert places == sorted(set(places))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_first_screen_sets_the_families_and_yours_against_each_other(crowd, scheme):
    crowd.open(scheme=scheme)
    assert crowd.texts("#comparison .name a") == [*FAMILIES, MINE] * 2
    times = factors(crowd.texts("#comparison td.figure-cell"))
    assert times == pytest.approx([1, 1.5, 2, 2.5, 3, 3.5] * 2, rel=0.04)
    plots = crowd.all("#comparison .plot")
    assert len(plots) == 6
    assert max(plot.rect["y"] + plot.rect["height"] for plot in plots) < 900
    lines = crowd.styles("#comparison .line", "stroke")
    assert (len(lines), len(set(lines))) == (36, 6)
    assert len(crowd.all("#ranking tr:has(td)")) == 2 * len(CROWD)
    assert "auto: the default of sqrtbench.solve" in crowd.texts("#glossary")[0]
    paper, ink = (crowd.styles("body", name)[0] for name in ("background-color", "color"))
    is_light = [int(re.findall(r"\d+", colour)[0]) > 128 for colour in (paper, ink)]
    assert is_light == [scheme == "light", scheme == "dark"]


def test_the_others_vanish_from_every_view_and_the_ratios_follow(crowd):
    crowd.open()
    crowd.all("#choose")[0].click()
    crowd.all("#solvers a")[0].click()
    assert "None is chosen" in crowd.texts("#scope")[0]
    for name in ("admm", "celer"):
        crowd.all(f"#solvers input[value={name}]")[0].click()
    assert crowd.texts("#scope") == [
        "This verdict is about all 14 solvers. Everything below is about the 2 chosen."
    ]
    choice = crowd.browser.current_url.partition("#")[2]
    for view in VIEWS:
        crowd.open(f"{choice}&view={view}")
        (text,) = crowd.texts(f"#view-{view}")
        assert not {"cd", "fista", "skglm", "newton"} & set(re.findall(r"\w+", text)), view
        drawn = {node.get_attribute("data-solver") for node in crowd.all("g.series")}
        assert drawn == ({"admm", "celer"} if view in ("ranking", "curves", "panels") else set())
    crowd.open(f"{choice}&penalty=lasso")
    assert factors(crowd.texts("#comparison td.figure-cell")) == pytest.approx([1, 2.25], rel=0.03)
    assert factors(crowd.cells("#tables")[1][-2:]) == pytest.approx([2.25, 2.25], rel=0.06)
    crowd.open(f"{choice}&penalty=lasso&view=cases")
    assert {row[2] for row in crowd.cells(".heat-map")} == {"1.0"}


def test_each_chosen_solver_has_its_own_colour_and_name(crowd):
    chosen = CROWD[-10:]
    crowd.open("view=curves&" + urlencode({"solver": chosen}, doseq=True))
    assert sorted(crowd.texts("#case-plot .label")) == sorted(chosen)
    assert len(set(crowd.styles("#case-plot .line", "stroke"))) == 10
    assert not crowd.all(".quiet")
    crowd.all("#presets a")[1].click()
    assert set(crowd.texts("#case-plot .label")) == {*FAMILIES, MINE}


def test_stopped_failed_and_does_not_apply_are_three_words(endings):
    endings.open()
    solved = {row[0].split()[0]: row[-1] for row in endings.cells("#comparison")}
    assert " ".join(solved["b"].split()) == "3 of 6 (1 stopped, 1 failed, 1 does not apply)"
    assert not endings.all("#comparison .leader .interval")
    assert endings.cells("#tables")[0][-2:] == ["1.00×", "1.00×"]
    endings.open("view=duel&a=a&b=b")
    assert endings.texts(".duel .remark")[-2:] == ["◀ b failed (stalled)", "both stopped"]
    assert "over 4.2×" in endings.texts(".duel td.figure-cell")
    endings.choose("b", "early")
    sooner = "early stopped at 4 ms, sooner than the other finished"
    assert endings.texts(".duel .remark")[1:] == [sooner] * 3 + ["both stopped"] * 3
    endings.open("view=cases&solver=best&solver=b")
    assert [row[-1].replace("\n", " ") for row in endings.cells(".heat-map")] == [
        *("4.0", "4.0", "failed (stalled)", "stopped over 21×", "5.0", "does not apply")
    ]
    endings.open("view=failures")
    assert endings.texts(".ending h2") == ["Failed (1)", "Stopped (10)", "Does not apply (1)"]


def test_a_solver_with_no_curve_gets_a_reason(endings):
    endings.open("view=curves&" + urlencode({"case": "z sqrt[penalty=lasso]"}))
    assert endings.texts("#case-absent li") == [
        "b – does not apply: it takes dense X only",
        "early – stopped at 4 ms, before its first point",
    ]


def test_a_profile_ends_where_its_solver_was_stopped(page, tmp_path):
    seconds = {"best": 0.01, "cut": [0.02, 0.3, 9], "slow": -1.0}
    table = table_of(seconds, "xyz", 50, noise=0).assign(stopped_after=0.1)
    publish(table, tmp_path)
    page = Page(page.browser, tmp_path / "report.html")
    page.open()
    ticks = {node.text: float(node.get_attribute("x")) for node in page.all("#profiles text[x]")}
    (line,) = page.all("#profiles .stopped[data-solver=cut] .line")
    assert float(line.get_attribute("points").split()[-1].split(",")[0]) == pytest.approx(
        ticks["10×"], abs=0.1
    )
    page.open("solver=cut")
    assert "leaves out 1 case" in page.texts("#profiles .note")[0]


def test_memory_is_compared_on_the_cases_that_all_solved(endings):
    endings.open("view=setting")
    assert endings.cells("#memory") == [["b", "2.0"], ["a", "4.0"], ["best", "6.0"]]
    assert endings.texts("#memory .common") == ["Cases used: u; v."]
    assert "early (0 of 2)" in endings.texts("#memory .aside")[0]
    endings.open("view=setting&solver=best&solver=b")
    assert endings.cells("#memory") == [["b", "50.0"], ["best", "150.0"]]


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


def test_a_crowd_of_curves_has_some_named_and_the_keyboard_brings_more(crowd):
    crowd.open("view=curves")
    assert set(crowd.texts("#case-plot .label")) == {"auto", *FAMILIES, "skglm", MINE}
    for a, b in combinations((label.rect for label in crowd.all("#case-plot .front .label")), 2):
        assert (
            abs(a["y"] - b["y"]) > 12
            or a["x"] + a["width"] < b["x"]
            or b["x"] + b["width"] < a["x"]
        )
    crowd.all("#axis")[0].send_keys(Keys.TAB)
    crowd.press(Keys.TAB * CROWD.index("celer"))
    assert "celer" in crowd.texts("#case-plot .label")
    crowd.press(Keys.ENTER)
    assert len(crowd.all("#case-plot .front")) == 9
    assert crowd.browser.switch_to.active_element.text.startswith("celer")
    crowd.all("nav a")[3].send_keys(Keys.ENTER)
    assert len(crowd.all("#panels a")) == 12
    assert len(crowd.all("#panels a:first-child .front")) == 9


def test_any_two_solvers_meet_case_by_case(page):
    page.open("view=duel&penalty=slope&a=celer&b=cd")
    assert page.texts(".score") == ["celer wins 0, cd wins 6; undecided: 0."]
    *factors, missed = page.texts(".duel td.figure-cell")[1:]
    assert [float(f[:-1]) for f in factors] == pytest.approx([2, 2, 2, 2, 6], rel=0.05)
    assert (missed, page.texts(".duel .remark")) == ("–", ["celer failed (stalled) ▶"])
    assert len(page.all(".duel .interval")) == 5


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
    assert page.texts("#comparison td.figure-cell")[2:] == ["over 21×", "100×"]
    page.open("view=cases&workload=single")
    assert page.texts("td.stopped") == ["stopped\nover 21×"] * 6
    page.open("view=duel&workload=single&a=cut&b=b")
    assert page.texts(".duel td.figure-cell") == ["over 2.1×"] * 7
    page.choose("b", "late")
    assert page.texts(".score") == ["cut wins 0, late wins 0; undecided: 6."]


def test_tuning_scaling_and_passes_are_drawn_wide_and_narrow(page, tmp_path):
    sizes = np.array([100, 200, 400, 800])
    seconds = {f"m[step={k}]": 1e-4 * k * sizes for k in range(1, 21)} | {"cd": 3e-7 * sizes**2}
    names = [f"simulated[n_features={size}]" for size in sizes]
    publish(table_of(seconds, names, noise=0, pass_seconds=1e-5), tmp_path)
    page = Page(page.browser, tmp_path / "report.html")
    page.open()
    assert len(page.all("#comparison tr:has(td)")) == 2
    page.all("#settings")[0].click()
    assert len(page.all("#comparison tr:has(td)")) == 21
    for size in ((1280, 720), (360, 740)):
        page.open("view=tuning", size)
        assert len(page.all("#tuning .setting")) == 20
        page.open("view=scaling", size)
        assert set(page.texts("#scaling .label")) == {"cd (2.00)", "m[step=1] (1.00)"}
        assert len(page.all("#scaling .crossing")) == 1
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= size[0]
    page.open("view=scaling&" + urlencode({"solver": ["cd", "m[step=7]"]}, doseq=True))
    assert [row[0] for row in page.cells("#scaling")] == ["cd", "m[step=7]"]
    assert len(page.all("#scaling .series")) == 2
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


@pytest.mark.parametrize("width", [390, 1280])
def test_no_name_is_cut(crowd, width):
    for view in ("ranking", "duel", "curves", "panels", "cases"):
        crowd.open(f"view={view}", (width, 800))
        names = crowd.all(".name div, .legend span, .panels .title")
        assert not crowd.browser.execute_script(OVERFLOWING, names), view
        assert crowd.browser.execute_script("return document.documentElement.scrollWidth") <= width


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


def test_a_plugins_own_number_and_its_profile_are_shown(browser, tmp_path):
    plugin = write_plugin(tmp_path / "mine.py", after="self.extra = {'<b>step': n_iter + 1.0}")
    invoke("run", "-s", plugin, *ONE_CASE, "--profile", "--out", tmp_path / "run")
    page = Page(browser, tmp_path / "run" / "report.html")
    page.open("view=curves")
    assert {"Distance to the solution", "<b>step"} <= set(page.texts("#metric option"))
    page.choose("metric", "<b>step")
    assert "<b>step" in page.texts("#case-plot text") and not page.all("#case-plot b")
    page.open("view=functions")
    assert any("Solver.run" in function for *_, function in page.cells("#hot-spots"))
    assert browser.get_log("browser") == []
