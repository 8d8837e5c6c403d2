"""A gate's findings as Markdown for a pull request, JSON and JUnit XML."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sqrtbench.evidence.markup import markdown_table, markdown_text, printable
from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.gate.findings import FAILURES, NO_MEMORY, OVERALL, Finding, Pair, as_row
from sqrtbench.harness.storage import write_text

GATE_FORMAT = 3
_MOST_ROWS = 40
# So many findings have their functions listed, and each lists those that rose by this share of
# the largest rise, up to that many.
_MOST_PROFILES, _LEAST_SHARE, _MOST_FUNCTIONS = 3, 0.1, 5


def has_failed(findings: list[Finding]) -> bool:
    """Return whether the change is to be refused."""
    return any(finding.verdict in FAILURES for finding in findings)


def headline(findings: list[Finding], base: str, new: str) -> str:
    """Return the verdict in a sentence."""
    guilty = sorted({finding.solver for finding in findings if finding.verdict in FAILURES})
    if guilty:
        return f"Failed: {', '.join(guilty)} in {new}, against {base}."
    unsure = sum(finding.verdict == "unsure" for finding in findings)
    doubt = (
        f" Noise left {unsure} of the comparisons undecided. A larger --budget may settle them."
        if unsure
        else ""
    )
    if unmeasured := [f.solver for f in findings if f.detail.startswith(NO_MEMORY)]:
        doubt += f" For {', '.join(unmeasured)}, {NO_MEMORY}."
    return f"Passed: no regression was found in {new}, against {base}.{doubt}"


def notable_rows(findings: list[Finding]) -> list[list[str]]:
    """Return a header, then the failures, each solver's overall time, and any other news."""
    news = [f for f in findings if f.case == OVERALL or f.verdict not in ("same", "skipped")]
    silent = {f.solver: f for f in findings if f.solver not in {shown.solver for shown in news}}
    shown = sorted([*news, *silent.values()], key=lambda f: f.verdict not in FAILURES)
    rows = [["Solver", "Case", "Verdict", "Detail", "Time", "Steps", "Rose most"]]
    for f in shown:
        work = _from_to(f.seconds, format_seconds), _from_to(f.steps, _count)
        rows.append([f.solver, f.case, f.verdict, f.detail, *work, _culprit(f)])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def cause_tables(findings: list[Finding]) -> dict[str, list[list[str]]]:
    """Return by heading the tables of the functions that rose, and of libraries that differ."""
    profiled = [finding for finding in findings if finding.profile]
    as_a_whole = {finding.solver for finding in profiled if finding.case == OVERALL}
    shown = [f for f in profiled if f.case == OVERALL or f.solver not in as_a_whole]
    tables = {}
    for finding in shown[:_MOST_PROFILES]:
        rises = finding.profile[:_MOST_FUNCTIONS]
        least = _LEAST_SHARE * (rises[0].new - rises[0].base)
        tables[f"Where {finding.solver} lost time on {finding.case}, under the profiler:"] = [
            ["Function", "Time", "Calls"],
            *(
                [r.function, _from_to(Pair(r.base, r.new), _seconds), _from_to(r.calls, _count)]
                for r in rises
                if r.new - r.base >= least
            ),
        ]
    if versions := differing_versions(findings):
        rows = [list(row.values()) for row in versions]
        tables["Libraries that differ between the sides:"] = [["Library", "Base", "New"], *rows]
    return tables


def differing_versions(findings: list[Finding]) -> list[dict[str, str]]:
    """Return a record of each ``library`` whose version differs, with ``base`` and ``new``."""
    found = sorted({entry for finding in findings for entry in finding.versions.items()})
    return [{"library": name, **pair._asdict()} for name, pair in found]


def as_record(findings: list[Finding], base: str, new: str) -> dict[str, Any]:
    """Return everything, as JSON holds it."""
    return {
        "format": GATE_FORMAT,
        "passed": not has_failed(findings),
        "base": base,
        "new": new,
        "versions": differing_versions(findings),
        "findings": list(map(as_row, findings)),
    }


def _from_to(pair: Pair, words: Callable[[float], str]) -> str:
    if pair == Pair():
        return ""
    return " to ".join("none" if figure is None else words(figure) for figure in pair)


def _count(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"


def _seconds(seconds: float) -> str:
    return format_seconds(seconds) if seconds else "0"


def _culprit(finding: Finding) -> str:
    return finding.profile[0].function if finding.profile else ""


def write_outputs(findings: list[Finding], base: str, new: str, folder: Path) -> None:
    """Write gate.md, gate.json and junit.xml."""
    rows = notable_rows(findings)
    parts = [f"### sqrtbench gate\n\n{markdown_text(headline(findings, base, new))}"]
    parts.append(markdown_table(rows[: _MOST_ROWS + 1]))
    for heading, table in cause_tables(findings).items():
        parts += [markdown_text(heading), markdown_table(table)]
    parts.append("The figures in brackets are 90% intervals. gate.json has every finding.\n")
    write_text(folder / "gate.md", "\n\n".join(parts))
    write_text(folder / "gate.json", json.dumps(as_record(findings, base, new), indent=2))

    suite = ElementTree.Element("testsuite", name="sqrtbench gate", tests=str(len(findings)))
    suite.set("failures", str(sum(finding.verdict in FAILURES for finding in findings)))
    for finding in findings:
        # A case may be both slower and heavier, and a report keeps one test of each name.
        name = f"{finding.case} (memory)" if finding.verdict == "heavier" else finding.case
        names = {"classname": printable(finding.solver), "name": printable(name)}
        case = ElementTree.SubElement(suite, "testcase", names)
        cause = f"; {_culprit(finding)} rose most" if finding.profile else ""
        message = printable(f"{finding.verdict}: {finding.detail}{cause}")
        if finding.verdict in FAILURES:
            ElementTree.SubElement(case, "failure", message=message)
        elif finding.verdict in ("skipped", "removed", "unsure"):
            ElementTree.SubElement(case, "skipped", message=message)
        else:
            ElementTree.SubElement(case, "system-out").text = message
    write_text(folder / "junit.xml", ElementTree.tostring(suite, "unicode"))
