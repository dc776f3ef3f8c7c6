"""Finding the installed backends. One that is broken is named, and harms no other."""

import re
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, distributions

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.plugins.backend import API_VERSION, Backend
from firebreak_ir.plugins.options import options_of
from firebreak_ir.report.finding import RANK, Rule
from firebreak_ir.words import printable, suggestion

GROUP = "firebreak_ir.backends"
_MALFORMED = "cannot be read: its entry_points.txt is malformed."
_OWN_DISTRIBUTION = "firebreak-ir"


@dataclass(frozen=True)
class Plugin:
    """A usable backend, and the distribution that it came from."""

    backend: Backend
    distribution: str

    @property
    def is_own(self) -> bool:
        """Whether it comes with fbir."""
        return self.distribution.startswith(f"{_OWN_DISTRIBUTION} ")

    def __str__(self) -> str:
        return f"the backend {self.backend.name} (from {self.distribution})"


@dataclass(frozen=True)
class BrokenPlugin:
    """An entry point that cannot be used. `may_have_rules` is false only when it is known to have none."""

    name: str
    distribution: str
    reason: str
    may_have_rules: bool = True

    def __str__(self) -> str:
        return printable(f"the backend {self.name} (from {self.distribution}) {self.reason}")


@dataclass(frozen=True)
class Registry:
    """Every backend that is installed."""

    plugins: Mapping[str, Plugin]
    broken: tuple[BrokenPlugin, ...]

    @property
    def rules(self) -> dict[str, Rule]:
        """The rule table."""
        return {rule.id: rule for plugin in self.plugins.values() for rule in plugin.backend.rules}

    def judging(self, documents: int) -> list[Plugin]:
        """The backends with rules about one document, or about two."""
        return [each for each in self.plugins.values() if each.backend.rules and each.backend.documents == documents]

    def get(self, name: str) -> Plugin:
        """The backend of this name."""
        if name in self.plugins:
            return self.plugins[name]
        for broken in self.broken:
            if broken.name == name:
                raise InputError(str(broken))
        raise InputError(f"no backend is named {name!r}.{suggestion(name, self.plugins)} `fbir backends` lists them.")


@cache
def discover() -> Registry:
    """Load every entry point. A name goes to fbir's own backends first, then by distribution name."""
    plugins: dict[str, Plugin] = {}
    points, broken = _entry_points()
    for name, version, point in sorted(points, key=lambda each: (each[0] != _OWN_DISTRIBUTION, each[0], each[2].name)):
        distribution = f"{name} {version}"
        backend = None
        try:
            with redirect_stdout(sys.stderr):
                backend = point.load()
            objection = objection_to(backend, plugins)
        except (Exception, SystemExit) as error:
            objection = f"failed to load: {type(error).__name__}: {error}"
        if not isinstance(backend, Backend):
            broken.append(BrokenPlugin(point.name, distribution, str(objection)))
        elif objection:
            broken.append(BrokenPlugin(str(backend.name), distribution, objection, bool(backend.rules)))
        else:
            plugins[backend.name] = Plugin(backend, distribution)
    return Registry(dict(sorted(plugins.items())), tuple(broken))


def _entry_points() -> tuple[list[tuple[str, str, EntryPoint]], list[BrokenPlugin]]:
    """Each distribution is read on its own, so that one with a malformed file hides no other.

    Each entry point comes with its distribution's name and version, since every look at those parses a file.
    """
    found: dict[str, list[tuple[str, str, EntryPoint]]] = {}
    broken = []
    for distribution in distributions():
        try:
            if GROUP in (distribution.read_text("entry_points.txt") or ""):
                # The first on the path is the one that Python imports.
                about, points = distribution.metadata, distribution.entry_points.select(group=GROUP)
                found.setdefault(about["Name"], [(about["Name"], about["Version"], point) for point in points])
        except (TypeError, ValueError):
            broken.append(BrokenPlugin("list", f"{distribution.name} {distribution.version}", _MALFORMED))
    return [point for points in found.values() for point in points], broken


def objection_to(backend: object, plugins: Mapping[str, Plugin]) -> str | None:
    if not isinstance(backend, Backend):
        return f"is a {type(backend).__name__}, not a firebreak_ir.Backend."
    if backend.api_version > API_VERSION:
        return f"wants plugin API {backend.api_version}, and this fbir has {API_VERSION}. Upgrade fbir."
    if not re.fullmatch(r"\w[\w.-]*", backend.name) or not isinstance(backend.summary, str):
        return "needs a summary, and a name made of letters, digits, '.', '-' and '_'."
    if backend.name in plugins:
        return f"takes a name that {plugins[backend.name].distribution} already has."
    owners = {rule.id: plugin for plugin in plugins.values() for rule in plugin.backend.rules}
    for rule in backend.rules:
        if not isinstance(rule, Rule) or rule.severity not in RANK:
            return f"declares {rule!r}, which is not a valid firebreak_ir.Rule."
        if rule.id in owners:
            return f"declares the rule {rule.id}, which {owners[rule.id]} already has."
    takes_old = any((each.name, each.kind) == ("baseline", Document) for each in options_of(backend.options))
    if backend.documents != 1 and not (backend.documents == 2 and takes_old):
        return "must need one document, or two with an option `baseline: Document` for the old one."
    return None
