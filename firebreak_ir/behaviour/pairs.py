"""What `fbir lts compare` compares: two files, or each model in a folder and the specification that it names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from firebreak_ir.behaviour.lts.comparison import Relation, compare
from firebreak_ir.behaviour.lts.explanation import ROLES, difference_json, explain
from firebreak_ir.behaviour.lts.formats.spex import InitialStateError, Model
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.behaviour.systems import Reading, as_specification, constants_of, files_in, read_system
from firebreak_ir.errors import Exit, FbirError, InputError, LimitError, most_pressing
from firebreak_ir.files import source_name
from firebreak_ir.progress import announce
from firebreak_ir.words import count, listing, printable, short, suggestion

Pair = tuple[str, str]

_MEANINGS = {
    "strong": "strongly bisimilar",
    "branching": "branching bisimilar",
    "divergence": "branching bisimilar with divergence",
    "trace": "weak trace equivalent",
}
_EQUIVALENT = {Exit.OK: True, Exit.NO: False}


@dataclass(frozen=True)
class Question:
    """All that the flags say."""

    relation: Relation
    hide: tuple[str, ...]
    reading: Reading
    name: str | None


@dataclass(frozen=True)
class Answer:
    """A verdict as `lines` of text and as JSON. `systems` are those that were compared, with nothing hidden."""

    code: Exit
    lines: list[str]
    explanation: str | None
    details: dict[str, Any] = field(default_factory=dict)
    systems: list[Lts] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """`equivalent` is null where there is no answer."""
        return {"equivalent": _EQUIVALENT.get(self.code), "explanation": self.explanation, **self.details}


def compare_files(left: str, right: str, question: Question) -> Answer:
    """Of several specifications in a file, the one that the model on the other side names is meant."""
    _require_declared(question.reading, [left, right])
    found = _read(left, question.reading), _read(right, question.reading)
    names = source_name(left), source_name(right)
    model = next((each for each in found if isinstance(each, Model)), None)
    sides = [
        each
        if isinstance(each, Model)
        else as_specification(each, name, question.name if len(each) > 1 else None, model)
        for each, name in zip(found, names, strict=True)
    ]
    plainest = (Path(names[0]).name, Path(names[1]).name), names, ("the left", "the right")
    return _judge(sides, names, next(pair for pair in plainest if pair[0] != pair[1]), question)


def compare_folders(left: str, right: str, question: Question) -> Answer:
    """Either argument may hold the models, and either may be one file. The model is always the left system."""
    for place in (left, right):
        if not os.path.exists(place):
            raise InputError(f"cannot read {place}: No such file or directory.")
    if not (_files(left, ".spex") and _files(right, ".ex", ".exs", ".fbspec")) and _files(right, ".spex"):
        left, right = right, left
    if not (paths := _files(left, ".spex")):
        raise InputError(f"neither {left} nor {right} has a .spex model, so there is nothing to compare.")
    _require_declared(question.reading, _files(right, ".fbspec"))
    library = _Library(right, question.reading)
    answers: dict[str, Answer] = {}
    rows = []
    for path in paths:
        announce(f"comparing {path}")
        wanted = None
        try:
            model = _read(path, question.reading)
            assert isinstance(model, Model)
            wanted = model.specification
            answers[path] = _judge([model, library.find(wanted)], (path, short(wanted)), ROLES, question)
        except FbirError as error:
            code = Exit.NO_ANSWER if isinstance(error, LimitError) else Exit.CANNOT_ASK
            answers[path] = Answer(code, [printable(f"Not compared: {path}: {error}")], str(error))
        rows.append({"model": path, "specification": wanted, **answers[path].to_json()})
    named = {short(row["specification"] or "") for row in rows}
    unused = [each.name for each in library.modules if short(each.name) not in named]
    lines = [line for answer in answers.values() for line in answer.lines]
    lines += [f"Note: no model names {listing(unused)}."] if unused else []
    failed = [line for answer in answers.values() if answer.code for line in answer.lines]
    lines.append(f"{sum(not answer.code for answer in answers.values()):,} of {count(len(paths), 'model')} passed.")
    return Answer(
        most_pressing(answer.code for answer in answers.values()),
        lines,
        "\n".join(failed) or None,
        {"equivalence": question.relation, "models": rows, "without_model": unused},
        [lts for answer in answers.values() for lts in answer.systems],
    )


class _Library:
    """The specifications in a folder. A file that cannot be read matters only if a model may have meant it."""

    def __init__(self, place: str, reading: Reading) -> None:
        self._place, self._reading = place, reading
        self._own = {short(Path(path).stem): path for path in _files(place, ".fbspec")}
        self._problems: list[str] = []
        self.modules: list[Specification] = []
        for path in _files(place, ".ex", ".exs"):
            try:
                self.modules += self._specifications(path)
            except InputError as error:
                self._problems.append(str(error))

    def find(self, name: str) -> Specification:
        if short(name) in self._own and not any(short(each.name) == short(name) for each in self.modules):
            return self._specifications(self._own[short(name)])[0]
        try:
            return as_specification(self.modules, self._place, name)
        except InputError as error:
            raise InputError(" ".join([str(error), *self._problems[:1]])) from None

    def _specifications(self, path: str) -> list[Specification]:
        found = _read(path, self._reading)
        assert not isinstance(found, Model)
        return found


def _require_declared(reading: Reading, paths: list[str]) -> None:
    declared = {name for path in paths if reading.constants for name in constants_of(path)}
    for name in sorted(reading.constants.keys() - declared):
        raise InputError(f"--set {printable(name)}: neither side has such a constant.{suggestion(name, declared)}")


def _read(path: str, reading: Reading) -> Model | list[Specification]:
    """Each file takes those of the constants that it declares."""
    own = constants_of(path) & reading.constants.keys() if reading.constants else set()
    return read_system(path, replace(reading, constants={name: reading.constants[name] for name in own}))


def _files(place: str, *suffixes: str) -> list[str]:
    return files_in(place, *suffixes) if os.path.isdir(place) else [place] * place.lower().endswith(suffixes)


def _judge(sides: Sequence[Model | Specification], names: Pair, called: Pair, question: Question) -> Answer:
    """The verdict has the sides' `names`, and the explanation says what they are `called` for short."""
    left, right = map(printable, names)
    if question.relation == "inclusion":
        yes, no = (
            f"Included: {left} does nothing that {right} forbids.",
            f"Not included: {left} does more than {right}.",
        )
    else:
        meaning = _MEANINGS[question.relation]
        yes, no = (
            f"Equivalent: {left} and {right} are {meaning}.",
            f"Not equivalent: {left} and {right} are not {meaning}.",
        )
    details: dict[str, Any] = {"equivalence": question.relation, "difference": None}
    try:
        systems = [
            each.lts(name) if isinstance(each, Model) else each.lts for each, name in zip(sides, names, strict=True)
        ]
    except InitialStateError as error:
        return Answer(Exit.NO, [no, f"  {printable(str(error))}"], str(error), details)
    one, other = (lts.hide(*question.hide) for lts in systems)
    if (difference := compare(one, other, question.relation, question.reading.max_states)) is None:
        return Answer(Exit.OK, [yes], None, details, systems)
    why = explain(difference, called)
    details["difference"] = difference_json(difference)
    return Answer(Exit.NO, [no, *(f"  {line}" for line in why)], "\n".join(why), details, systems)
