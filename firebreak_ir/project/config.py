"""`fbir.toml`: what a project sets once instead of with flags on every call. A flag wins over it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.libraries.resources import Client
from firebreak_ir.ir.problems import InvalidDocumentError
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.options import options_of
from firebreak_ir.progress import warn
from firebreak_ir.project.clients import read_clients
from firebreak_ir.project.toml_source import TomlSource
from firebreak_ir.report.finding import Severity, Threshold
from firebreak_ir.report.policy import Ignore, Severities

FILE_NAME = "fbir.toml"
Profile = Literal["default", "firebreak"]

_KEYS = ("profile", "resources", "protect", "check", "diff", "faults", "severity", "ignore", "backends")
_named: ContextVar[Path | None] = ContextVar("config", default=None)


@dataclass(frozen=True)
class Gate:
    """The table `[check]` or `[diff]`: what fails the run, and what is shown."""

    fail_on: Threshold | None = None
    min_severity: Severity | None = None
    baseline: Path | None = None


@dataclass(frozen=True)
class _CheckTable(Gate):
    profile: Profile | None = None


@dataclass(frozen=True)
class Config:
    """A checked configuration. `backends` has each backend's option values by field name, as flags would give them."""

    protect: tuple[str, ...] | None = None
    check: Gate = Gate()
    diff: Gate = Gate()
    faults: Faults = field(default_factory=Faults)
    severities: Severities = field(default_factory=dict)
    ignores: tuple[Ignore, ...] = ()
    backends: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    profile: Profile | None = None
    clients: tuple[Client, ...] = ()

    def with_profile(self, profile: Profile) -> "Config":
        """The configuration with the profile of a flag, which also wins over a backend's own table."""
        tables = {name: {k: v for k, v in table.items() if k != "profile"} for name, table in self.backends.items()}
        return replace(self, profile=profile, backends=tables)

    def faults_with(
        self,
        fault: Sequence[str] | None = None,
        min_gap: str | None = None,
        span: str | None = None,
        instances: Sequence[str] | None = None,
        outage: Sequence[str] | None = None,
    ) -> Faults:
        """The fault assumptions, with each flag that was given in place of its own setting."""
        given = vars(Faults.parse(fault or (), min_gap, span, instances or (), outage or ()))
        return replace(self.faults, **{name: value for name, value in given.items() if value not in (None, ())})


@contextmanager
def configured_by(path: str | os.PathLike[str] | None) -> Iterator[None]:
    """While the block runs, this file stands in for the nearest `fbir.toml`, for whatever opens a project."""
    token = _named.set(Path(path) if path else None)
    try:
        yield
    finally:
        _named.reset(token)


def load_config(path: Path | None = None) -> Config:
    """Read the file that `--config` names, or else the nearest `fbir.toml`, if there is one."""
    path = path or _named.get() or _nearest()
    if path is None:
        return Config()
    source = TomlSource(path)
    data = source.table((), source.data, _KEYS)
    check = source.options(("check",), data.get("check", {}), options_of(_CheckTable))
    profile = source.value(("profile",), data["profile"], Profile) if "profile" in data else None
    profile = check.pop("profile", profile)
    config = Config(
        source.values(("protect",), data["protect"], str) if "protect" in data else None,
        Gate(**check),
        Gate(**source.options(("diff",), data.get("diff", {}), options_of(Gate))),
        _faults(source, data.get("faults", {})),
        _severities(source, data["severity"]) if "severity" in data else {},
        _ignores(source, data.get("ignore", [])),
        _backends(source, data["backends"]) if "backends" in data else {},
        profile,
        read_clients(source, data.get("resources", [])),
    )
    if source.problems:
        raise InvalidDocumentError(sorted(source.problems, key=lambda problem: problem.line))
    return config


def clients_for(project: Path) -> tuple[Client, ...]:
    """The clients to read a project with. Its own fbir.toml is not passed over in silence."""
    own, used = project / FILE_NAME, _named.get() or _nearest()
    if _named.get() is None and os.path.isfile(own) and os.path.realpath(own) != os.path.realpath(used or ""):
        warn(f"{own} is not used, since fbir looks for one from the working directory up. Pass --config {own}")
    return load_config().clients


def _nearest() -> Path | None:
    here = Path.cwd()
    found = (folder / FILE_NAME for folder in (here, *here.parents))
    return next((Path(os.path.relpath(path)) for path in found if os.path.lexists(path)), None)


def _faults(source: TomlSource, value: Any) -> Faults:
    table = source.table(("faults",), value, ("fault", "min_gap", "for", "instances", "outage"))
    if isinstance(table.get("instances"), dict):
        table["instances"] = [f"{name}={number}" for name, number in table["instances"].items()]
    fault, instances = (source.values(("faults", key), table.get(key, []), str) for key in ("fault", "instances"))
    gap, span = (source.value(("faults", k), table[k], timedelta) if k in table else None for k in ("min_gap", "for"))
    try:
        return Faults.parse(
            fault, gap, span, instances, source.values(("faults", "outage"), table.get("outage", []), str)
        )
    except InputError as error:
        source.refuse(("faults",), f"faults: {error}")
        return Faults()


def _severities(source: TomlSource, value: Any) -> Severities:
    rules = discover().rules
    severities: dict[tuple[str, str | None], Severity] = {}
    for check, given in source.table(("severity",), value, rules, "rule").items():
        at = "severity", check
        if isinstance(given, dict):
            for kind, severity in source.table(at, given, rules[check].kinds, "kind").items():
                severities[check, kind] = source.value((*at, kind), severity, Severity)
        else:
            severities[check, None] = source.value(at, given, Severity)
    return severities


def _ignores(source: TomlSource, value: Any) -> tuple[Ignore, ...]:
    ignores = []
    for index, table in enumerate(source.tables("ignore", value)):
        at, rules, earlier = ("ignore", index), discover().rules, len(source.problems)
        ignore = Ignore(**source.options(at, table, options_of(Ignore)))
        ignores.append(ignore)
        if len(source.problems) > earlier:
            continue
        if not ignore.reason.strip():
            source.refuse(at, "an ignore needs a reason, for whoever wonders about it later.")
        if not (ignore.check or ignore.module or ignore.fingerprint or ignore.kind):
            source.refuse(at, "an ignore needs a check, a kind, a module or a fingerprint.")
        if ignore.check is not None:
            source.table(at, {ignore.check: None}, rules, "rule")
        if ignore.kind is not None:
            kinds = [kind for rule in rules.values() if ignore.check in (None, rule.id) for kind in rule.kinds]
            source.table(at, {ignore.kind: None}, kinds, "kind")
    return tuple(ignores)


def _backends(source: TomlSource, value: Any) -> dict[str, dict[str, Any]]:
    registry = discover()
    # A broken backend's table cannot be checked, and must not stop the commands that have no use for it.
    tables = source.table(("backends",), value, {*registry.plugins, *(b.name for b in registry.broken)}, "backend")
    return {
        name: source.options(
            ("backends", name), tables[name], [o for o in options_of(plugin.backend.options) if o.kind is not Faults]
        )
        for name, plugin in registry.plugins.items()
        if name in tables
    }
