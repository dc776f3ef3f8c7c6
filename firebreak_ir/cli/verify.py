"""`fbir verify`."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from firebreak_ir.cli.backend_flags import with_flags
from firebreak_ir.cli.console import finish, progress, show, show_json, tell
from firebreak_ir.cli.flags import ConfigFile, Doc, Timeout
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import ReportFormat, exit_for, print_report
from firebreak_ir.confirmation.checkers import as_server, on_this_machine, worker_command
from firebreak_ir.confirmation.verdicts import MEANINGS, Verdict, verify
from firebreak_ir.engines.tlc import find_tlc
from firebreak_ir.files import source_name
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.model import ModelOptions
from firebreak_ir.lifecycle.narration import narrate
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.progress import warn
from firebreak_ir.project.config import load_config
from firebreak_ir.project.settings import option_values
from firebreak_ir.report.finding import Finding, Rule
from firebreak_ir.report.report import Report
from firebreak_ir.words import numbered, short, wrap


@with_flags(ModelOptions)
def command(
    doc: Doc = None,
    tlc_jar: Annotated[Path | None, typer.Option("--tlc-jar", metavar="FILE", help="The tla2tools.jar to use.")] = None,
    distributed: Annotated[
        bool, typer.Option("--distributed", help="Serve the work to other machines. There is no authentication.")
    ] = False,
    timeout: Timeout = None,
    output: ReportFormat = "text",
    config_file: ConfigFile = None,
    **flags: Any,
) -> None:
    """Model-check each supervisor with TLC. Exit 1 if a property is violated, 3 if one is unknown.

    Without --timeout, each property has five minutes.

    \b
    Example:
      fbir verify model.json --supervisor Shop.Catalog --min-gap 5s
    """
    config, document = load_config(config_file), read_document(doc)
    options = ModelOptions(**option_values(discover().get("tla").backend, flags, config, document))
    tlc = find_tlc(tlc_jar)
    if distributed:
        warn(
            "TLC's cluster mode has no authentication or encryption, and listens on every interface (port 10997 and "
            "others). Whoever can reach it can run code here and forge verdicts: use a private network."
        )
        tell(f"On each worker, with the same jar, run:\n  {worker_command(tlc)}")
    with progress():
        verdicts = list(verify(document, options, partial(as_server if distributed else on_this_machine, tlc)))
    forest = Forest.of(document, options.faults.within(document).instances)
    gaps = [*document.unread, *_unchecked(forest, options, verdicts)]
    unknown = [f"{v.name} of {short(v.supervisor)} is unknown: {v.reason}" for v in verdicts if v.verdict == "unknown"]
    assumed = dict.fromkeys(line for each in verdicts if each.verdict == "holds" for line in each.assumptions)
    premises = tuple(f"assumes that {line}" for line in assumed)
    report = Report(
        source_name(given(doc)),
        tuple(_finding(verdict) for verdict in verdicts if verdict.verdict == "violated"),
        {name: Rule(name, "high", meaning) for name, meaning in MEANINGS.items()},
        document,
        notes=premises,
        premises=premises,
        unfinished=(*gaps, *unknown),
    )
    if output == "json":
        properties = [vars(each) | {"witness": each.witness and each.witness.to_json()} for each in verdicts]
        show_json({"properties": properties, "unfinished": report.unfinished})
    elif output == "text":
        tally = Counter(verdict.verdict for verdict in verdicts)
        total = ", ".join(f"{n:,} {verdict}" for verdict, n in sorted(tally.items())) or "none"
        show(line for verdict in verdicts for line in _lines(forest, verdict))
        show(["", *wrap(f"Faults: {options.faults}.")])
        assumed |= dict.fromkeys(line for each in verdicts if each.witness for line in each.assumptions)
        show([*(line for each in assumed for line in wrap(f"Assumes: {each}.", hanging="  ")), f"Properties: {total}."])
        show(line for gap in gaps for line in wrap(f"Unfinished: {gap}"))
    else:
        print_report(report, output)
    finish(exit_for(report))


def _unchecked(forest: Forest, options: ModelOptions, verdicts: list[Verdict]) -> list[str]:
    if not verdicts:
        return ["no supervisor has children, so nothing was checked."]
    # Lower down, a supervisor with no children is a leaf in its parent's model. A root is in no model.
    bare = [] if options.supervisors else [forest[root] for root in forest.roots if not forest[root].children]
    return [f"{short(root.name)} was not checked: its children are not in the document." for root in bare]


def _lines(forest: Forest, verdict: Verdict) -> Iterator[str]:
    yield from wrap(f"{verdict.verdict:8}  {short(verdict.supervisor)}  {verdict.name}: {MEANINGS[verdict.name]}")
    if verdict.witness:
        larger = Forest.of(forest.document, verdict.witness.instances)
        if numbers := [f"{n:,} of {short(name)}" for name, n in larger.instances if (name, n) not in forest.instances]:
            yield from wrap(f"With {' and '.join(numbers)}:", "    ")
        yield from numbered(narrate(larger, verdict.witness), "    ")
    if verdict.reason:
        yield from wrap(f"({verdict.reason})", "    ")


def _finding(verdict: Verdict) -> Finding:
    message = f"TLC found a counterexample to this: {MEANINGS[verdict.name]}"
    return Finding(
        verdict.name, "high", verdict.supervisor, message, witness=verdict.witness, assumptions=verdict.assumptions
    )
