"""The backend `html`: one page that needs no network. Python works out all that it says, and its script only shows."""

from dataclasses import dataclass, field

from firebreak_ir import Artifact, Backend, Document, Findings, Result, render_template


@dataclass(frozen=True)
class Options:
    """`findings` has no flag: fbir fills it in."""

    baseline: Document | None = field(default=None, metadata={"help": "An older document. Show the drift since it."})
    findings: Findings = field(default_factory=Findings)


def run(document: Document, options: Options) -> Result:
    """`report.html`."""
    from fbir_html.page import page_of

    page = page_of(document, options.baseline, options.findings)
    text = render_template(__name__, "page.html.j2", {"page": page})
    return Result([Artifact("report.html", text)], notes=page.notes, unfinished=page.unfinished)


backend = Backend("html", "One page to explore the trees, their findings and their drift", run, Options)
