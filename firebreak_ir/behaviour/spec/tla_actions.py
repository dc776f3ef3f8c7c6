"""An action's statements, which run one after another, as a TLA+ relation between two states."""

from collections import Counter
from dataclasses import dataclass, replace

from firebreak_ir.behaviour.spec.model import Assign, Block, Branch, Clause, Loop, Variable, bindings, combinations
from firebreak_ir.behaviour.spec.tla_expressions import TRUE, Place, Translator, conjunction, implication, literal


@dataclass(frozen=True)
class Relation:
    """`conjuncts` give the next state, inside the `bindings`, where each of the first three holds in turn."""

    guard_in_range: str
    guard: str
    body_in_range: str
    bindings: list[str]
    conjuncts: list[str]


def relation(translator: Translator, clause: Clause, place: Place) -> Relation:
    """A value that a later statement reads is bound with `\\E x \\in {value}`, which TLC evaluates once, unlike LET."""
    guard = translator.value(clause.guard, place)
    guard_defined = translator.defined(clause.guard, place)
    translator.read.clear()
    run = _Run(translator, place)
    run.block(clause.body, place, TRUE)
    checked = max((number for number, (name, _) in enumerate(run.steps, 1) if name is None), default=0)
    # A quantifier reaches as far right as it can, so each binding covers all the conditions after it.
    chain = "".join(
        f"{text} /\\ " if name is None else f"\\A {name} \\in {{{text}}} : "
        for name, text in run.steps[:checked]
        if name is None or name in translator.read
    ).removesuffix(" /\\ ")
    values = {name: text for name, text in run.steps if name is not None}
    conjuncts = [
        f"{translator.variables[variable]}' = {name if name in translator.read else values[name]}"
        for variable, name in run.versions.items()
    ]
    if kept := [name for variable, name in translator.variables.items() if variable not in run.versions]:
        conjuncts.append(f"UNCHANGED <<{', '.join(kept)}>>")
    return Relation(
        guard_defined,
        guard,
        f"({chain})" if chain else TRUE,
        [f"\\E {name} \\in {{{text}}} :" for name, text in values.items() if name in translator.read],
        conjuncts,
    )


class _Run:
    """Flattens statements into `steps`: a value with its new name, or with None a condition that keeps it in range."""

    def __init__(self, translator: Translator, place: Place) -> None:
        self._translator = translator
        self._bound = place.bound
        self._counts: Counter[str] = Counter()
        self.versions: dict[Variable, str] = {}
        self.steps: list[tuple[str | None, str]] = []

    def block(self, block: Block, place: Place, path: str) -> None:
        """`path` is the condition under which these statements run."""
        for statement in block:
            here = Place(place.locals, self.versions, self._bound)
            match statement:
                case Assign():
                    self._assign(statement, here, path)
                case Branch():
                    self._require(path, self._translator.defined(statement.condition, here))
                    test = self._bind("test", conjunction([path, self._translator.value(statement.condition, here)]))
                    self._translator.read.add(test)
                    self.block(statement.then, place, test)
                    self.block(statement.otherwise, place, conjunction([path, f"(~{test})"]))
                case Loop():
                    self._translator.spend(combinations(statement.binders))
                    for binding in bindings(statement.binders):
                        values = {name: literal(value) for name, value in binding.items()}
                        self.block(statement.body, replace(place, locals={**place.locals, **values}), path)

    def _assign(self, assign: Assign, place: Place, path: str) -> None:
        translator, variable = self._translator, assign.target.variable
        self._require(path, conjunction(translator.defined(each, place) for each in (assign.target, assign.value)))
        value = translator.value(assign.value, place)
        if indices := "".join(f"[{translator.value(index, place)}]" for index in assign.target.operands):
            value = f"[{translator.variable(variable, place)} EXCEPT !{indices} = {value}]"
        if path != TRUE:
            value = f"(IF {path} THEN {value} ELSE {translator.variable(variable, place)})"
        self.versions[variable] = self._bind(variable.name, value)

    def _require(self, path: str, condition: str) -> None:
        if condition != TRUE:
            self.steps.append((None, implication(path, condition)))

    def _bind(self, stem: str, value: str) -> str:
        self._counts[stem] += 1
        name = self._translator.unused(f"{stem}_{self._counts[stem]}", self._bound)
        self._bound |= {name}
        self.steps.append((name, value))
        return name
