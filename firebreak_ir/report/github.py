"""The report as workflow commands, which GitHub Actions turns into annotations."""

from firebreak_ir.report.report import Report
from firebreak_ir.report.story import stories, title
from firebreak_ir.words import inert, printable

_DATA = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_PROPERTY = _DATA | str.maketrans({":": "%3A", ",": "%2C"})


def render(report: Report) -> str:
    """A command to a line. What fails the run is an error, whatever its severity."""
    lines = []
    for finding, story in stories(report):
        level = "error" if report.fails(finding) else "notice" if finding.severity in ("info", "low") else "warning"
        file, line = report.location(finding)
        place = {"file": file, "line": str(line or "")} if file else {}
        lines.append(_command(level, "\n".join(story), **place, title=f"{finding.severity} {title(finding)}"))
    lines += [_command("notice", printable(note), title="fbir") for note in report.remarks]
    lines += [_command("error", printable(reason), title="fbir did not finish") for reason in report.unfinished]
    return "\n".join([*lines, inert(printable(report.summary))]) + "\n"


def _command(name: str, message: str, **properties: str) -> str:
    listed = ",".join(f"{key}={printable(value).translate(_PROPERTY)}" for key, value in properties.items() if value)
    return f"::{name} {listed}::{message.translate(_DATA)}"
