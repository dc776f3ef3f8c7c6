"""Turning a backend's options into flags, and the flags' values back into options."""

from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from functools import partial
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

import typer

from firebreak_ir.cli.config import Config
from firebreak_ir.cli.flags import Fault, Instances, MinGap, Span
from firebreak_ir.cli.inputs import read_document
from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Scenario, load_scenario
from firebreak_ir.plugins.backend import Backend
from firebreak_ir.plugins.options import Option, options_of
from firebreak_ir.words import duration, parse_duration

_Command = TypeVar("_Command", bound=Callable[..., None])
_FAULT_FLAGS = {"fault": Fault, "min_gap": MinGap, "span": Span, "instances": Instances}
_READ_FROM_TEXT = {Document: "DOC", Scenario: "FILE", timedelta: "DURATION"}


def with_flags(options: type[Any], without: tuple[str, ...] = ()) -> Callable[[_Command], _Command]:
    """Give a command that takes `**flags` one flag for each option. `option_values` reads them back."""

    def decorate(command: _Command) -> _Command:
        own = [p for p in signature(command).parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
        derived = [p for option in options_of(options) if option.name not in without for p in _parameters(option)]
        vars(command)["__signature__"] = signature(command).replace(parameters=[*own, *derived])
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *derived)}
        return command

    return decorate


def option_values(backend: Backend, flags: Mapping[str, Any], config: Config, document: Document) -> dict[str, Any]:
    """A backend's option values, for `run_backend`: from the flags of `with_flags`, else from the configuration."""
    values: dict[str, Any] = {}
    configured = config.backends.get(backend.name, {})
    for option in options_of(backend.options):
        value = flags.get(f"option_{option.name}")
        if value is None or (option.collection and not value):
            value = configured.get(option.name, config.protect if _takes_protected(option) else None)
        if option.kind is Faults:
            if (faults := config.faults_with(*map(flags.get, _FAULT_FLAGS))) or option.required:
                values[option.name] = faults
        elif value is not None:
            read = partial(_read, option, document)
            values[option.name] = option.collection(map(read, value)) if option.collection else read(value)
        elif option.required:
            raise InputError(
                f"{backend.name} needs {option.flag}, or {option.name} under [backends.{backend.name}] in fbir.toml."
            )
    return values


def _takes_protected(option: Option) -> bool:
    return option.name == "protect" and option.kind is str and option.collection is not None


def _read(option: Option, document: Document, value: Any) -> Any:
    if option.kind is Scenario:
        return load_scenario(value, document)
    if option.kind is Document:
        return read_document(value)
    return timedelta(milliseconds=parse_duration(value)) if option.kind is timedelta else value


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
