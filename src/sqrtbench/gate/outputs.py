"""A gate's findings as Markdown for a pull request, JSON and JUnit XML."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sqrtbench.evidence.markup import markdown_table, markdown_text, printable
from sqrtbench.gate.comparison import FAILURES, NO_MEMORY, OVERALL, Finding
from sqrtbench.harness.storage import write_text

GATE_FORMAT = 2
_MOST_ROWS = 40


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
    return [
        ["Solver", "Case", "Verdict", "Detail"],
        *([f.solver, f.case, f.verdict, f.detail] for f in shown),
    ]


def as_record(findings: list[Finding], base: str, new: str) -> dict[str, Any]:
    """Return everything, as JSON holds it."""
    rows = [
        vars(f)
        | {"change": f.change and f.change._asdict(), "memory": f.memory and f.memory._asdict()}
        for f in findings
    ]
    passed = not has_failed(findings)
    return {"format": GATE_FORMAT, "passed": passed, "base": base, "new": new, "findings": rows}


def write_outputs(findings: list[Finding], base: str, new: str, folder: Path) -> None:
    """Write gate.md, gate.json and junit.xml."""
    rows = notable_rows(findings)
    parts = [f"### sqrtbench gate\n\n{markdown_text(headline(findings, base, new))}"]
    parts.append(markdown_table(rows[: _MOST_ROWS + 1]))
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
        message = printable(f"{finding.verdict}: {finding.detail}")
        if finding.verdict in FAILURES:
            ElementTree.SubElement(case, "failure", message=message)
        elif finding.verdict in ("skipped", "removed", "unsure"):
            ElementTree.SubElement(case, "skipped", message=message)
        else:
            ElementTree.SubElement(case, "system-out").text = message
    write_text(folder / "junit.xml", ElementTree.tostring(suite, "unicode"))
