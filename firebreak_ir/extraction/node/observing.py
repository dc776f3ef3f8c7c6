"""From a node's name to the document of what runs there."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from firebreak_ir.engines.node import evaluate_on
from firebreak_ir.errors import InputError
from firebreak_ir.extraction.node.expression import DEFAULT_SECONDS, expression
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.progress import announce
from firebreak_ir.words import listing, parse_duration, printable, suggestion

# Erlang's time-outs end at about 49 days.
_MOST_SECONDS = 86_400


def seconds_of(timeout: str | None) -> float:
    """How long the reading may take, given the text of `--timeout`."""
    return DEFAULT_SECONDS if timeout is None else min(parse_duration(timeout) / 1000, _MOST_SECONDS)


def observe(
    node: str, applications: Sequence[str], cookie_file: Path | None, seconds: float
) -> tuple[dict[str, Any], Document]:
    """The document as JSON, and loaded."""
    announce(f"Observing {printable(node)}")
    answer = evaluate_on(node, expression(applications, seconds), cookie_file, seconds)
    document = loads(answer, node)
    running = document.extra["applications"]["running"]
    for name in applications:
        if name not in running:
            hint = suggestion(name, running) or f" It has {listing(running, 12)}."
            raise InputError(f"{node} runs no application {printable(name)} that has a supervisor.{hint}")
    return json.loads(answer), document
