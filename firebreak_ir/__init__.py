"""Model checking for Erlang and Elixir supervision trees.

This list is the whole public API; the modules behind it are private. Each name loads on first use, so that importing
the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firebreak_ir import words as words
    from firebreak_ir.behaviour.lts.equivalence import reduce_lts as reduce_lts
    from firebreak_ir.behaviour.lts.formats import format_lts as format_lts
    from firebreak_ir.behaviour.lts.specification import Specification as Specification
    from firebreak_ir.behaviour.lts.system import Lts as Lts
    from firebreak_ir.behaviour.monitor import Monitor as Monitor
    from firebreak_ir.behaviour.monitor import Violation as Violation
    from firebreak_ir.behaviour.systems import load_lts as load_lts
    from firebreak_ir.behaviour.systems import load_specification as load_specification
    from firebreak_ir.errors import FbirError as FbirError
    from firebreak_ir.errors import InputError as InputError
    from firebreak_ir.errors import LimitError as LimitError
    from firebreak_ir.extraction.node.conformance import conformable as conformable
    from firebreak_ir.ir.comparable import comparable as comparable
    from firebreak_ir.ir.document import Child as Child
    from firebreak_ir.ir.document import Crossing as Crossing
    from firebreak_ir.ir.document import Document as Document
    from firebreak_ir.ir.document import Supervisor as Supervisor
    from firebreak_ir.ir.forest import Forest as Forest
    from firebreak_ir.ir.loader import loads as loads
    from firebreak_ir.ir.problems import InvalidDocumentError as InvalidDocumentError
    from firebreak_ir.ir.problems import Problem as Problem
    from firebreak_ir.ir.process import Process as Process
    from firebreak_ir.lifecycle.crashers import Crasher as Crasher
    from firebreak_ir.lifecycle.crashers import crashers_of as crashers_of
    from firebreak_ir.lifecycle.doubts import Doubt as Doubt
    from firebreak_ir.lifecycle.doubts import doubts as doubts
    from firebreak_ir.lifecycle.escalation import Escalation as Escalation
    from firebreak_ir.lifecycle.escalation import Loss as Loss
    from firebreak_ir.lifecycle.faults import Faults as Faults
    from firebreak_ir.lifecycle.model import Model as Model
    from firebreak_ir.lifecycle.model import ModelOptions as ModelOptions
    from firebreak_ir.lifecycle.model import models_of as models_of
    from firebreak_ir.lifecycle.narration import narrate as narrate
    from firebreak_ir.lifecycle.orders import every_order as every_order
    from firebreak_ir.lifecycle.orders import every_outcome as every_outcome
    from firebreak_ir.lifecycle.overlaps import victims_of as victims_of
    from firebreak_ir.lifecycle.overlaps import waiting_branch as waiting_branch
    from firebreak_ir.lifecycle.playback import Outcome as Outcome
    from firebreak_ir.lifecycle.playback import play as play
    from firebreak_ir.lifecycle.playback import simulate as simulate
    from firebreak_ir.lifecycle.reach import Dependency as Dependency
    from firebreak_ir.lifecycle.reach import context_of as context_of
    from firebreak_ir.lifecycle.reach import fragile_dependencies as fragile_dependencies
    from firebreak_ir.lifecycle.scenario import Event as Event
    from firebreak_ir.lifecycle.scenario import Scenario as Scenario
    from firebreak_ir.lifecycle.state import State as State
    from firebreak_ir.lifecycle.state import Step as Step
    from firebreak_ir.lifecycle.step import Run as Run
    from firebreak_ir.plugins.backend import Artifact as Artifact
    from firebreak_ir.plugins.backend import Backend as Backend
    from firebreak_ir.plugins.backend import Findings as Findings
    from firebreak_ir.plugins.backend import Result as Result
    from firebreak_ir.plugins.backend import Skipped as Skipped
    from firebreak_ir.plugins.contract import check_backend as check_backend
    from firebreak_ir.progress import announce as announce
    from firebreak_ir.progress import seconds_left as seconds_left
    from firebreak_ir.project.checking import check as check
    from firebreak_ir.project.checking import diff as diff
    from firebreak_ir.project.loading import load as load
    from firebreak_ir.report.finding import Cure as Cure
    from firebreak_ir.report.finding import Finding as Finding
    from firebreak_ir.report.finding import Rule as Rule
    from firebreak_ir.report.finding import Severity as Severity
    from firebreak_ir.report.finding import Site as Site
    from firebreak_ir.templating import render_template as render_template

_EXPORTS = {
    "errors": ("FbirError", "InputError", "LimitError"),
    "ir.comparable": ("comparable",),
    "extraction.node.conformance": ("conformable",),
    "ir.document": ("Child", "Crossing", "Document", "Supervisor"),
    "ir.forest": ("Forest",),
    "ir.process": ("Process",),
    "ir.loader": ("loads",),
    "project.checking": ("check", "diff"),
    "project.loading": ("load",),
    "ir.problems": ("InvalidDocumentError", "Problem"),
    "lifecycle.crashers": ("Crasher", "crashers_of"),
    "lifecycle.doubts": ("Doubt", "doubts"),
    "lifecycle.escalation": ("Escalation", "Loss"),
    "lifecycle.faults": ("Faults",),
    "lifecycle.model": ("Model", "ModelOptions", "models_of"),
    "lifecycle.narration": ("narrate",),
    "lifecycle.orders": ("every_order", "every_outcome"),
    "lifecycle.overlaps": ("victims_of", "waiting_branch"),
    "lifecycle.playback": ("Outcome", "play", "simulate"),
    "lifecycle.reach": ("Dependency", "context_of", "fragile_dependencies"),
    "lifecycle.scenario": ("Event", "Scenario"),
    "lifecycle.state": ("State", "Step"),
    "lifecycle.step": ("Run",),
    "behaviour.lts.equivalence": ("reduce_lts",),
    "behaviour.lts.formats": ("format_lts",),
    "behaviour.monitor": ("Monitor", "Violation"),
    "behaviour.lts.specification": ("Specification",),
    "behaviour.lts.system": ("Lts",),
    "plugins.backend": ("Artifact", "Backend", "Findings", "Result", "Skipped"),
    "plugins.contract": ("check_backend",),
    "progress": ("announce", "seconds_left"),
    "report.finding": ("Cure", "Finding", "Rule", "Severity", "Site"),
    "behaviour.systems": ("load_lts", "load_specification"),
    "templating": ("render_template",),
    "words": ("words",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f"{__name__}.{_HOMES[name]}")
        globals()[name] = module if name == _HOMES[name] else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
