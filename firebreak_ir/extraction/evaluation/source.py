"""What a front end hands over: modules, their functions, and the means to lower them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from firebreak_ir.extraction.evaluation.forms import Clause, Expr, Site


@dataclass(frozen=True)
class Gap:
    """Source that is left out. `supervises` unless its text shows that it defines no process. `modules` are in it.

    It `may_define` more than those, since what is wrong with it may hide a definition.
    """

    file: str
    reason: str
    supervises: bool = True
    modules: tuple[str, ...] = ()
    may_define: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The gap as the document has it."""
        known = {"modules": list(self.modules)} if self.modules else {}
        return {"file": self.file, "reason": self.reason, "may_hide_supervisors": self.supervises, **known}


@dataclass(eq=False)
class Function:
    """A function or macro at one arity. Its `definitions` are its clauses as the front end keeps them, hashable.

    `size` is their text in bytes, and `implements` says that it is marked as a callback.
    """

    module: str
    name: str
    arity: int
    public: bool
    macro: bool
    site: Site
    definitions: list[Any] = field(default_factory=list)
    implements: bool = False
    size: int = 0


@dataclass(eq=False)
class Module:
    """`uses` has the options of each `use`, and `struct` the fields of a struct, as the front end keeps them."""

    name: str
    site: Site
    functions: dict[tuple[str, int], Function] = field(default_factory=dict)
    uses: dict[str, list[Any]] = field(default_factory=dict)
    behaviours: set[str] = field(default_factory=set)
    struct: Any = None
    dependency: bool = False


class Source(Protocol):
    """The code of a project in one language."""

    @property
    def modules(self) -> Mapping[str, Module]:
        """Every module by name."""

    @property
    def implementations(self) -> Mapping[str, Mapping[str, str]]:
        """For each protocol, the module that implements it for each type."""

    def clause(self, function: Function, definition: Any, with_body: bool) -> Clause | None:
        """One definition as forms. Without its body, the clause gives an unknown value."""

    def constant(self, written: Any) -> tuple[Expr, Mapping[str, Any]]:
        """An expression of a module's body as forms, with the variables that it sees."""

    def calls(self) -> Iterable[tuple[tuple[str, str], Function, Hashable]]:
        """The module and name of each function that a definition may call. It errs towards more."""

    def may_start(self, module: str) -> bool:
        """Whether other code names this module as a value or asks it to start, which may be how it comes to run."""

    def has_tuple(self, module: Module, *tags: str) -> bool:
        """Whether the module's code has a tuple that begins with one of these atoms."""
