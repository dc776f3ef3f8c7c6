"""`fbir rules`."""

from dataclasses import asdict
from textwrap import dedent
from typing import Annotated

import typer

from firebreak_ir.behaviour.monitor.violation import RULES as MONITOR_RULES
from firebreak_ir.cli.console import show, show_json
from firebreak_ir.cli.flags import PlainFormat
from firebreak_ir.errors import InputError
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.progress import warn
from firebreak_ir.report.finding import Rule
from firebreak_ir.words import inert, printable, suggestion, wrap


def rule_table() -> dict[str, Rule]:
    """The rules of every command that reports findings."""
    return {**MONITOR_RULES, **discover().rules}


def command(
    rule_id: Annotated[
        str | None, typer.Argument(metavar="ID", show_default=False, help="The rule to explain.")
    ] = None,
    output: PlainFormat = "text",
) -> None:
    """List the rules with the highest severity that each gives, or explain one with its cure and examples.

    \b
    Example:
      fbir rules restart_storm
    """
    for broken in discover().broken:
        warn(str(broken))
    table = rule_table()
    if rule_id is not None and rule_id not in table:
        raise InputError(f"no rule is named {rule_id!r}.{suggestion(rule_id, table)} `fbir rules` lists them.")
    rules = [table[each] for each in (sorted(table) if rule_id is None else [rule_id])]
    if output == "json":
        show_json({"rules": [asdict(rule) for rule in rules]})
    elif rule_id is None:
        width = max(map(len, table), default=0)
        show(printable(f"{rule.id:{width}}  {rule.severity:6}  {rule.summary}") for rule in rules)
    else:
        (rule,) = rules
        paragraphs = [f"{rule.id} (up to {rule.severity}): {rule.summary}", rule.explanation]
        paragraphs += [f"Cure: {rule.cure}"] if rule.cure else []
        show("\n\n".join("\n".join(wrap(paragraph)) for paragraph in paragraphs if paragraph) + "\n")
        for heading, source in (("Reported:", rule.bad), ("Cured:", rule.good)):
            if source:
                show(["", heading, "", *(inert(printable(f"    {line}")).rstrip() for line in example(source))])


def example(source: str) -> list[str]:
    """The lines of a rule's bad or good example, without the indentation that they had in Python."""
    return dedent(source.expandtabs(2)).strip("\n").rstrip().split("\n")
