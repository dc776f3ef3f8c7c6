"""A model as a TLA+ module and its TLC configuration, with the same states and the same verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from firebreak_ir.behaviour.spec.model import Action, Expression, Model, Property, Type, Value, Variable, spell
from firebreak_ir.behaviour.spec.tla_actions import Relation, relation
from firebreak_ir.behaviour.spec.tla_expressions import (
    TRUE,
    Place,
    Translator,
    call,
    conjunction,
    domain,
    implication,
    literal,
    quantified,
)
from firebreak_ir.templating import render_template, tla_string


@dataclass(frozen=True)
class _Clause:
    """It is taken when `condition` holds, and it faults unless `check` does."""

    head: str
    in_range_head: str | None
    condition: str
    check: str
    relation: Relation


@dataclass(frozen=True)
class _Action:
    head: str
    ranges: Sequence[str]
    label: str
    fair: bool
    clauses: Sequence[_Clause]


@dataclass(frozen=True)
class _Property:
    source: Property
    name: str
    helper: str
    formula: str


def tla_files(model: Model) -> dict[str, str]:
    """The text of `NAME.tla` and of `NAME.cfg`, by file name."""
    module = _Module(model)
    context = module.context()
    return {
        f"{module.name}.{suffix}": render_template(__package__, f"spec.{suffix}.j2", context, {"over": _over})
        for suffix in ("tla", "cfg")
    }


def _over(body: str, symbol: str, ranges: Sequence[str]) -> str:
    return quantified(symbol, ranges, body)


class _Module:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._translator = translator = Translator()
        self.name = Translator().name(PurePath(model.name).stem)
        # Everything global is named first, so that no local takes its name.
        translator.variables.update({each: translator.name(each.name) for each in model.variables})
        self._property_names = {each: translator.name(each.name) for each in model.properties}
        self._action_names = {each.name: translator.name(each.name) for each in model.actions}
        for each in model.definitions:
            translator.definitions[each] = translator.name(each.name), translator.name(f"{each.name}_in_range")
        self._checks: list[str] = []

    def context(self) -> dict[str, object]:
        model, translator = self._model, self._translator
        return {
            "name": self.name,
            "constants": [f"{name} = {spell(value)}" for name, value in model.constants.items()],
            "variables": {name: self._initial(variable) for variable, name in translator.variables.items()},
            "definitions": self._definitions(),
            "actions": [self._action(action) for action in model.actions],
            "properties": [self._property(each) for each in model.properties],
            "final": self._unless_fault(model.final, Place(), [], otherwise=True),
            "checks": self._checks,
        }

    def _initial(self, variable: Variable) -> str:
        return self._function(variable.indices, variable.initial, frozenset())

    def _function(self, indices: Sequence[Type], cells: Sequence[Value], bound: frozenset[str]) -> str:
        if not indices:
            return literal(cells[0])
        name, stride = self._translator.unused("i", bound), len(cells) // indices[0].size
        rows = [
            self._function(indices[1:], cells[start : start + stride], bound | {name})
            for start in range(0, len(cells), stride)
        ]
        cases = " [] ".join(f"{name} = {literal(index)} -> {row}" for index, row in zip(indices[0], rows, strict=True))
        return f"[{name} \\in {domain(indices[0])} |-> {rows[0] if len(set(rows)) == 1 else f'CASE {cases}'}]"

    def _definitions(self) -> list[str]:
        translator, lines = self._translator, []
        for definition, (name, in_range_name) in translator.definitions.items():
            place, names, _ = translator.bind(definition.parameters, Place())
            lines.append(f"{call(name, names)} == {translator.value(definition.body, place)}")
            if definition.body.may_fault:
                lines.append(f"{call(in_range_name, names)} == {translator.defined(definition.body, place)}")
        return lines

    def _action(self, action: Action) -> _Action:
        translator, name = self._translator, self._action_names[action.name]
        several = len(action.clauses) > 1
        own = [translator.name(f"{name}_line_{clause.line}") if several else name for clause in action.clauses]
        in_range = [translator.name(f"{each}_in_range") for each in own]
        place, names, ranges = translator.bind(action.parameters, Place())
        clauses = []
        for clause, own_name, in_range_name in zip(action.clauses, own, in_range, strict=True):
            inside = Place(dict(zip(dict(clause.parameters), names, strict=True)), bound=place.bound)
            found = relation(translator, clause, inside)
            head = None if found.body_in_range == TRUE else call(in_range_name, names)
            condition = conjunction([found.guard_in_range, found.guard, head or TRUE])
            check = conjunction([found.guard_in_range, implication(found.guard, head or TRUE)])
            clauses.append(_Clause(call(own_name, names), head, condition, check, found))
        label = f"<<{', '.join([tla_string(action.name), *names])}>>"
        return _Action(call(name, names), ranges, label, action.fair, clauses)

    def _property(self, claim: Property) -> _Property:
        translator, name = self._translator, self._property_names[claim]
        if claim.kind == "step invariant":
            helper = translator.name(f"{name}_step")
            if claim.condition.may_fault:
                self._checks.append(f"EveryStep(LAMBDA act : {translator.defined(claim.condition, Place())})")
            formula = implication(*(f(claim.condition, Place()) for f in (translator.defined, translator.value)))
            return _Property(claim, name, helper, formula)
        place, _, ranges = translator.bind(claim.parameters, Place())
        formula = self._unless_fault(claim.condition, place, ranges, otherwise=claim.kind == "invariant")
        if claim.goal is not None:
            goal = self._unless_fault(claim.goal, place, ranges, otherwise=True)
            formula = quantified("\\A", ranges, f"Now({formula}) ~> Now({goal})")
        elif not claim.condition.reads:
            formula = f"Now({formula})"
        return _Property(claim, name, "", formula)

    def _unless_fault(self, condition: Expression, place: Place, ranges: Sequence[str], otherwise: bool) -> str:
        """The condition, or `otherwise` where it faults, which is then for InRange to report."""
        defined, value = self._translator.defined(condition, place), self._translator.value(condition, place)
        if defined != TRUE:
            self._checks.append(quantified("\\A", ranges, defined))
        return implication(defined, value) if otherwise else conjunction([defined, value])
