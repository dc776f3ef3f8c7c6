"""The report as workflow commands, which GitHub Actions turns into annotations."""

from typing import NamedTuple

from firebreak_ir.report.locations import Location
from firebreak_ir.report.report import Report
from firebreak_ir.report.story import stories, title
from firebreak_ir.words import count, inert, printable

# GitHub shows this many annotations of each level for a step, and drops the rest unannounced.
MAX_PER_LEVEL = 10
_DATA = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_PROPERTY = _DATA | str.maketrans({":": "%3A", ",": "%2C"})


class _Annotation(NamedTuple):
    title: str
    message: str
    place: Location = Location(None, None)


def render(report: Report) -> str:
    """A command to a line. What fails the run is an error, whatever its severity.

    Where a level has more than GitHub shows, its last annotation counts the rest, and those follow as plain lines.
    """
    levels = {
        "error": [_Annotation("fbir did not finish", printable(" ".join(report.unfinished)))] * bool(report.unfinished),
        "warning": [],
        "notice": [_Annotation("fbir", "\n".join(map(printable, report.remarks)))] * bool(report.remarks),
    }
    for finding, story in stories(report):
        level = "error" if report.fails(finding) else "notice" if report.is_advice(finding) else "warning"
        levels[level].append(
            _Annotation(f"{finding.severity} {title(finding)}", "\n".join(story), report.location(finding))
        )
    commands, plain = [], []
    for level, annotations in levels.items():
        if len(annotations) > MAX_PER_LEVEL:
            annotations, rest = annotations[: MAX_PER_LEVEL - 1], annotations[MAX_PER_LEVEL - 1 :]
            annotations.append(_Annotation("fbir", f"{count(len(rest), 'more finding')} of this level: see the log."))
            plain += [f"{each.title}  {each.place}  {each.message.splitlines()[0]}" for each in rest if each.message]
        commands += [_command(level, each) for each in annotations]
    return "\n".join([*commands, *(inert(printable(line)) for line in (*plain, report.summary))]) + "\n"


def _command(level: str, annotation: _Annotation) -> str:
    file, line = annotation.place
    properties = {"file": file, "line": file and str(line or ""), "title": annotation.title}
    listed = ",".join(f"{key}={printable(value).translate(_PROPERTY)}" for key, value in properties.items() if value)
    return f"::{level} {listed}::{annotation.message.translate(_DATA)}"
