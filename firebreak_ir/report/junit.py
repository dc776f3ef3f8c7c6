"""The report as JUnit XML, for the test tab of a CI service."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report
from firebreak_ir.report.story import stories
from firebreak_ir.words import printable, short

_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def render(report: Report) -> str:
    """A case for each finding: failed if it fails the run, and skipped if it is accepted. Unfinished work errs."""
    suite = Element("testsuite", name=printable(f"fbir {report.source}"))
    for finding, lines in stories(report):
        case = _case(suite, report, finding)
        if report.fails(finding):
            outcome = SubElement(case, "failure", message=lines[0], type=finding.severity)
        else:
            outcome = SubElement(case, "system-out")
        outcome.text = "\n".join(filter(None, [*lines, printable(str(report.location(finding)))]))
    for finding, by, reason in report.accepted:
        SubElement(_case(suite, report, finding), "skipped", message=printable(reason or by))
    for number, reason in enumerate(report.unfinished, 1):
        case = SubElement(suite, "testcase", classname="fbir", name=f"unfinished {number}")
        SubElement(case, "error", message=printable(reason))
    # Some services take a suite with no cases for a broken run. And hidden findings can fail it too.
    fails_unseen = any(map(report.fails, report.hidden))
    if fails_unseen or len(suite) == 0:
        case = SubElement(suite, "testcase", classname="fbir", name=printable(report.source))
        if fails_unseen:
            SubElement(case, "failure", message=printable(report.summary))
    totals = {"tests": str(len(suite))} | {key: str(len(suite.findall(f"*/{tag}"))) for key, tag in _COUNTED.items()}
    suite.attrib |= totals
    SubElement(suite, "system-out").text = "\n".join(map(printable, [*report.remarks, report.summary]))
    root = Element("testsuites", totals, name="fbir")
    root.append(suite)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _case(suite: Element, report: Report, finding: Finding) -> Element:
    file, line = report.location(finding)
    place = {key: printable(str(value)) for key, value in (("file", file), ("line", line)) if file and value}
    # Services merge cases of one name, so the fingerprint is part of it.
    name = f"{short(finding.module)} ({finding.fingerprint})"
    return SubElement(suite, "testcase", {"classname": printable(finding.label), "name": name} | place)
