"""What keeps a gate from passing on a document, whatever it finds there."""

from collections.abc import Mapping

from firebreak_ir.ir.document import Document

_NO_PROCESS = "no supervisor and no process was found, so nothing was checked. Is this the project's folder?"


def not_covered(document: Document) -> list[str]:
    """Source that was not read and may define a process, or that the document has no process at all."""
    if document.unread or document.supervisors:
        return document.unread
    # A library may well have servers and no supervisor.
    modules = document.extra.get("modules")
    facts = modules.values() if isinstance(modules, Mapping) else ()
    return [] if any(isinstance(each, Mapping) and each.get("kind") for each in facts) else [_NO_PROCESS]
