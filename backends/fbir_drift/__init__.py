"""Topology drift: what changed between two documents, and what that does to failure."""

from dataclasses import dataclass, field

from fbir_drift.kinds import RULE
from firebreak_ir import Backend, Document, InputError, Result


@dataclass(frozen=True)
class Options:
    """`fbir diff` fills in `baseline`, and `fbir emit drift` takes it as a flag."""

    baseline: Document | None = field(default=None, metadata={"help": "The old document, to compare with. Required."})
    protect: tuple[str, ...] = field(
        default=(),
        metadata={"help": "A change that makes this supervisor give up sooner is high. Repeatable.", "metavar": "NAME"},
    )


def run(document: Document, options: Options) -> Result:
    """A finding for each edit that turns the baseline into the document."""
    if options.baseline is None:
        raise InputError("drift compares two documents. Name the old one with --baseline.")
    from fbir_drift.compare import compare

    return compare(options.baseline, document, options.protect)


backend = Backend("drift", "What changed since a baseline document, as JSON", run, Options, (RULE,), documents=2)
