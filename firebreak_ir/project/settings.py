"""A backend's option values: from flags where they were given, else from the configuration."""

from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from typing import Any, get_args

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Scenario, load_scenario
from firebreak_ir.plugins.backend import Backend
from firebreak_ir.plugins.options import Option, options_of
from firebreak_ir.project.config import Config
from firebreak_ir.project.loading import load_with_warnings
from firebreak_ir.report.baseline import is_baseline
from firebreak_ir.words import parse_duration

_FAULT_FLAGS = ("fault", "min_gap", "span", "instances", "outage")


def option_values(backend: Backend, flags: Mapping[str, Any], config: Config, document: Document) -> dict[str, Any]:
    """A backend's option values, for `run_backend`. The flag of the field `name` is under `option_name`."""
    values: dict[str, Any] = {}
    configured = config.backends.get(backend.name, {})
    for option in options_of(backend.options):
        value = flags.get(f"option_{option.name}")
        if value is None or (option.collection and not value):
            value = configured.get(option.name, _shared_setting(option, config))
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


def _shared_setting(option: Option, config: Config) -> Any:
    """The top of fbir.toml sets `protect` and `profile` for each backend that has such an option."""
    if option.name == "protect" and option.kind is str and option.collection is not None:
        return config.protect
    return config.profile if option.name == "profile" and config.profile in get_args(option.kind) else None


def _read(option: Option, document: Document, value: Any) -> Any:
    if option.kind is Scenario:
        return load_scenario(value, document)
    if option.kind is Document:
        if is_baseline(value):
            raise InputError(
                f"{value} holds findings, and {option.flag} takes the tree to compare with here: a snapshot, a folder "
                "or REV:path, such as main:."
            )
        return load_with_warnings(value)
    return timedelta(milliseconds=parse_duration(value)) if option.kind is timedelta else value
