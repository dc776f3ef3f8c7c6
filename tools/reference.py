"""Writes what is derived from the code: docs/commands.md, docs/rules.md, and new lines of the pinned surface.

With --json-keys it also pins new JSON keys, which takes TLC and Erlang.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

import firebreak_ir
import json_keys
from firebreak_ir.cli.app import app
from firebreak_ir.cli.rules import example, rule_table

ROOT = Path(__file__).resolve().parent.parent
SURFACE = ROOT / "tests/data/surface.txt"

_COMMANDS_HEAD = """# Commands

`DOC` is [a project, a git revision or a document](projects.md#what-a-command-can-read), by default the working
directory. Results go to standard output; warnings, errors and progress go to standard error. There is
no colour in a pipe or under `NO_COLOR`. `fbir --install-completion` sets up your shell.

Every command takes `--timeout`. `budget`, `verify`, `replay`, `observe` and `emit` may take another 2s, or a tenth
of the time, to give what they have. On Windows only a search, an engine or a node is held to it.

| Exit | Meaning |
| --- | --- |
| 0 | nothing is wrong |
| 1 | the answer is no: invalid, violated, drifted, not equivalent, or a finding at or above `--fail-on` |
| 2 | the question could not be asked: usage, unreadable or invalid input, a missing engine, a broken plugin |
| 3 | there is no answer within the limits |
| 130, 141 | interrupted; the output pipe was closed |
"""
_RULES_HEAD = """# Rules

`fbir rules ID` prints the same. The ids and thresholds of the rules that Firebreak also has are Firebreak's.
[fbir.toml](ci.md#fbirtoml) can change thresholds and severities. Most rules belong to `fbir check`; the rest to
[`diff`](drift.md), [`budget`](budgets.md) and [`monitor`](monitor.md). In the examples, each server's `start_link` is
left out, and registers it under its module's name.
"""


def commands(command: Any = None, parent: Any = None, name: str = "fbir") -> Iterator[tuple[Any, Any]]:
    """Every command, with the context that it runs in."""
    command = command or typer.main.get_command(app)
    context = typer.Context(command, parent, name, terminal_width=110, max_content_width=110)
    yield command, context
    for each in list(getattr(command, "commands", ())):
        yield from commands(command.resolve_command(context, [each])[1], context, each)


def commands_page() -> str:
    sections = [
        f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"
        for command, context in commands()
        if not hasattr(command, "commands")
    ]
    return "\n".join([_COMMANDS_HEAD, *sections])


def rules_page() -> str:
    rules = [rule for _, rule in sorted(rule_table().items())]
    table = [f"| [`{rule.id}`](#{rule.id}) | {rule.severity} | {rule.summary} |" for rule in rules]
    sections = [_rule_section(rule) for rule in rules]
    return "\n".join([_RULES_HEAD, "| Rule | Up to | Finds |", "| --- | --- | --- |", *table, "", *sections])


def _rule_section(rule: firebreak_ir.Rule) -> str:
    parts = [f"## {rule.id}", rule.explanation, f"**Cure.** {rule.cure}"]
    for heading, source in (("Reported:", rule.bad), ("Cured:", rule.good)):
        if source:
            parts += [heading, "\n".join(["```elixir", *example(source), "```"])]
    return "\n\n".join(parts) + "\n"


def surface() -> set[str]:
    """One line for each thing that a program or a script can rely on."""
    lines = {line for name in firebreak_ir.__all__ for line in _api(name, getattr(firebreak_ir, name))}
    for command, context in commands():
        lines.add(context.command_path)
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts) if parameter.param_type_name == "option" else ():
                choices = getattr(parameter.type, "choices", None) or [""]
                lines |= {f"{context.command_path} {flag} {getattr(c, 'value', c)}".strip() for c in choices}
    return lines | {f"rule {rule}" for rule in rule_table()}


def _api(name: str, value: Any) -> Iterator[str]:
    yield name
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, BaseException)):
        yield from _parameters(name, value)
    if inspect.isclass(value) or inspect.ismodule(value):
        for member in sorted({*vars(value), *inspect.get_annotations(value)}):
            found = getattr(value, member, None)
            if not member.startswith("_") and (
                inspect.isclass(value) or inspect.getmodule(found) is value is not found
            ):
                yield from _api(f"{name}.{member}", found if inspect.isfunction(found) else None)


def _parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    parameters = [each for each in inspect.signature(function).parameters.values() if not each.name.startswith("_")]
    yield f"{name} requires {sum(each.default is each.empty for each in parameters)}"
    for position, each in enumerate(parameters):
        yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else position}: {each.name})"


def main() -> None:
    (ROOT / "docs/commands.md").write_text(commands_page())
    (ROOT / "docs/rules.md").write_text(rules_page())
    _pin(SURFACE, surface())
    if "--json-keys" in sys.argv:
        _pin(json_keys.PINNED, {line for command in json_keys.CALLS for line in json_keys.keys_of(command)})


def _pin(path: Path, lines: set[str]) -> None:
    pinned = set(path.read_text().splitlines()) if path.exists() else set()
    path.write_text("".join(f"{line}\n" for line in sorted(pinned | lines)))


if __name__ == "__main__":
    main()
