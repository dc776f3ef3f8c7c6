"""Turning a backend's options into flags, and the flags' values back into options."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

import typer

from firebreak_ir.cli.flags import Fault, Instances, MinGap, Outage, Span
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.options import Option, options_of
from firebreak_ir.words import duration

_Command = TypeVar("_Command", bound=Callable[..., None])
_FAULT_FLAGS = {"fault": Fault, "min_gap": MinGap, "span": Span, "instances": Instances, "outage": Outage}
# A backend may have a flag of its own with one of these names, and then keeps it.
_YIELDING = ("outage", "timeout")
_READ_FROM_TEXT = {Document: "DOC", Scenario: "FILE", timedelta: "DURATION"}


def with_flags(options: type[Any], without: tuple[str, ...] = ()) -> Callable[[_Command], _Command]:
    """Give a command that takes `**flags` one flag for each option. `option_values` reads them back."""

    def decorate(command: _Command) -> _Command:
        own = [p for p in signature(command).parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
        own_flags = {option.flag for option in options_of(options)}
        derived = [p for option in options_of(options) if option.name not in without for p in _parameters(option)]
        kept = [p for p in (*own, *derived) if p.name not in _YIELDING or f"--{p.name}" not in own_flags]
        vars(command)["__signature__"] = signature(command).replace(parameters=kept)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in kept}
        return command

    return decorate


def _parameters(option: Option) -> Iterator[Parameter]:
    if option.kind is Faults:
        for name, annotation in _FAULT_FLAGS.items():
            yield Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        return
    kind: Any = str if option.kind in _READ_FROM_TEXT else option.kind
    flag = f"{option.flag}/--no-{option.flag[2:]}" if kind is bool and option.default else option.flag
    info = typer.Option(
        flag,
        help=f"{option.help} {_default(option)}".strip(),
        metavar=option.metavar or _READ_FROM_TEXT.get(option.kind),
        show_default=False,
    )
    # Every flag defaults to None, so that the dataclass or the configuration supplies what was not given.
    yield Parameter(
        f"option_{option.name}",
        Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[(list[kind] if option.collection else kind) | None, info],
    )


def _default(option: Option) -> str:
    if option.required:
        return "[required]"
    value = option.default
    if isinstance(value, timedelta):
        value = duration(value // timedelta(milliseconds=1))
    return "" if value in (None, "", (), []) or value is False else f"[default: {getattr(value, 'value', value)}]"
