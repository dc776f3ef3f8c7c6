"""From a kernel's Python source to LLVM's text form.

A kernel is a function or a method that has:
- 64-bit integers, which must not overflow, and must not be negative under `//` and `%`;
- arrays that its caller made, indexed from 0, as arguments or as fields of `self`;
- assignment, `if`, `while`, `for` over `range(stop)` or `range(start, stop)`, `break`, `continue` and `return`;
- `and`, `or`, `not` and comparisons, as conditions only;
- its module's integer constants, `min` and `max` of two, and calls of other kernels.

Anything else raises `NotImplementedError`. Every value, an address too, is an `i64`.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple, TypeAlias


class Record(NamedTuple):
    """The shape of `self`: its class, and the shapes of its fields, which lie in this order, 64 bits to each."""

    owner: type
    fields: tuple[tuple[str, int], ...]


# The bits in each element of an array, or `NUMBER`, or a record.
Shape: TypeAlias = int | Record
NUMBER = 0
ENTRY = "kernel0"

_ARITHMETIC: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "udiv",
    ast.Mod: "urem",
    ast.LShift: "shl",
    ast.RShift: "ashr",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
}
_ORDER: dict[type, str] = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"}

_Instance: TypeAlias = tuple[Callable[..., Any], tuple[Shape, ...]]


def translate(kernel: Callable[..., Any], shapes: tuple[Shape, ...]) -> str:
    """A module in which `ENTRY` is the kernel, for arguments of these shapes, beside all that it calls."""
    instances: list[_Instance] = [(kernel, shapes)]
    # Translating one function appends those that it calls.
    return "\n".join(_Function(number, instances).text() for number, _ in enumerate(instances))


class _Function:
    def __init__(self, number: int, instances: list[_Instance]) -> None:
        self._number, self._instances = number, instances
        self._kernel, self._arguments = instances[number]
        self._shapes: dict[str, Shape] = {}
        self._lines: list[str] = []
        self._loops: list[tuple[str, str]] = []
        self._names = (f"t.{serial}" for serial in count())

    def text(self) -> str:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(self._kernel))).body
        assert isinstance(definition, ast.FunctionDef)
        parameters = [parameter.arg for parameter in definition.args.args]
        for name, shape in zip(parameters, self._arguments, strict=True):
            self._store(ast.Name(name), f"%in.{name}", shape)
        self._block(definition.body)
        linkage = "internal " if self._number else ""
        head = f"define {linkage}i64 @kernel{self._number}({', '.join(f'i64 %in.{name}' for name in parameters)}) {{"
        return "\n".join([head, *(f"%{name} = alloca i64" for name in self._shapes), *self._lines, "ret i64 0", "}"])

    def _emit(self, instruction: str) -> str:
        self._lines.append(f"%{(name := next(self._names))} = {instruction}")
        return f"%{name}"

    def _jump(self, target: str, then: str | None = None) -> None:
        """End a basic block, and begin the one called `then`."""
        self._lines += [f"br label %{target}", f"{then or next(self._names)}:"]

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(value):
                self._value(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, result in zip(targets, [*map(self._value, values)], strict=True):
                    self._store(target, *result)
            case ast.Assign([target], value):
                self._store(target, *self._value(value))
            case ast.AugAssign(target, operator, value):
                self._store(target, *self._value(ast.BinOp(target, operator, value)))
            case ast.Return(value):
                self._lines += [f"ret i64 {self._value(value)[0] if value else 0}", f"{next(self._names)}:"]
            case ast.If(test, body, otherwise):
                no, end = next(self._names), next(self._names)
                self._require(test, no)
                self._block(body)
                self._jump(end, no)
                self._block(otherwise)
                self._jump(end, end)
            case ast.While(test, body, []):
                self._loop(test, body)
            case ast.For(target, ast.Call(ast.Name("range"), [_] | [_, _] as bounds), body, []):
                at, stop = ast.Name(next(self._names)), ast.Name(next(self._names))
                self._store(at, self._value(bounds[0])[0] if len(bounds) == 2 else "0")
                self._store(stop, *self._value(bounds[-1]))
                step = [ast.Assign([target], at), ast.AugAssign(at, ast.Add(), ast.Constant(1))]
                self._loop(ast.Compare(at, [ast.Lt()], [stop]), [*step, *body])
            case ast.Continue():
                self._jump(self._loops[-1][0])
            case ast.Break():
                self._jump(self._loops[-1][1])
            case _:
                raise NotImplementedError(f"a kernel cannot contain {ast.unparse(node)}")

    def _loop(self, test: ast.expr, body: list[ast.stmt]) -> None:
        again, end = next(self._names), next(self._names)
        self._loops.append((again, end))
        self._jump(again, again)
        self._require(test, end)
        self._block(body)
        self._jump(again, end)
        self._loops.pop()

    def _require(self, test: ast.expr, otherwise: str) -> None:
        """Go on if the test holds, and jump if not."""
        match test:
            case ast.BoolOp(ast.And(), parts):
                for part in parts:
                    self._require(part, otherwise)
            case ast.BoolOp(ast.Or(), parts):
                neither = ast.BoolOp(ast.And(), [ast.UnaryOp(ast.Not(), part) for part in parts])
                self._require(ast.UnaryOp(ast.Not(), neither), otherwise)
            case ast.UnaryOp(ast.Not(), operand):
                self._require(operand, onward := next(self._names))
                self._jump(otherwise, onward)
            case ast.Compare(first, operators, rest) if all(type(operator) in _ORDER for operator in operators):
                left = self._value(first)[0]
                for operator, operand in zip(operators, rest, strict=True):
                    right, onward = self._value(operand)[0], next(self._names)
                    holds = self._emit(f"icmp {_ORDER[type(operator)]} i64 {left}, {right}")
                    self._lines += [f"br i1 {holds}, label %{onward}, label %{otherwise}", f"{onward}:"]
                    left = right
            case _:
                self._require(ast.Compare(test, [ast.NotEq()], [ast.Constant(0)]), otherwise)

    def _value(self, node: ast.expr) -> tuple[str, Shape]:
        match node:
            case ast.Constant(int(number)):
                return str(int(number)), NUMBER
            case ast.Name(name) if name not in self._shapes:
                return self._value(ast.Constant(self._kernel.__globals__[name]))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                address, bits, shape = self._place(node)
                value = self._emit(f"load i{bits}, ptr {address}")
                widen = "zext" if bits == 8 else "sext"
                return value if bits == 64 else self._emit(f"{widen} i{bits} {value} to i64"), shape
            case ast.UnaryOp(ast.USub(), operand):
                return self._emit(f"sub i64 0, {self._value(operand)[0]}"), NUMBER
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                operands = f"{self._value(left)[0]}, {self._value(right)[0]}"
                return self._emit(f"{_ARITHMETIC[type(operator)]} i64 {operands}"), NUMBER
            case ast.Call(ast.Name("min" | "max" as name), [left, right], []):
                one, other = self._value(left)[0], self._value(right)[0]
                first = self._emit(f"icmp {'slt' if name == 'min' else 'sgt'} i64 {one}, {other}")
                return self._emit(f"select i1 {first}, i64 {one}, i64 {other}"), NUMBER
            case ast.Call(ast.Name(name), arguments, []) if name in self._kernel.__globals__:
                return self._call(self._kernel.__globals__[name], arguments)
            case ast.Call(ast.Attribute(ast.Name(name) as owner, method), arguments, []):
                if isinstance(record := self._shapes.get(name), Record):
                    return self._call(getattr(record.owner, method), [owner, *arguments])
        raise NotImplementedError(f"a kernel cannot contain {ast.unparse(node)}")

    def _call(self, kernel: Callable[..., Any], arguments: list[ast.expr]) -> tuple[str, Shape]:
        values = [self._value(argument) for argument in arguments]
        if (instance := (kernel, tuple(shape for _, shape in values))) not in self._instances:
            self._instances.append(instance)
        passed = ", ".join(f"i64 {value}" for value, _ in values)
        return self._emit(f"call i64 @kernel{self._instances.index(instance)}({passed})"), NUMBER

    def _place(self, node: ast.expr) -> tuple[str, int, Shape]:
        """The address of a variable, a field or an element, with the bits and the shape of what lies there."""
        match node:
            case ast.Name(name):
                return f"%{name}", 64, self._shapes[name]
            case ast.Attribute(owner, field):
                base, record = self._value(owner)
                if isinstance(record, Record):
                    fields = dict(record.fields)
                    return self._element(base, 64, str([*fields].index(field))), 64, fields[field]
            case ast.Subscript(owner, index):
                base, bits = self._value(owner)
                if isinstance(bits, int) and bits != NUMBER:
                    return self._element(base, bits, self._value(index)[0]), bits, NUMBER
        raise NotImplementedError(f"a kernel cannot contain {ast.unparse(node)}")

    def _element(self, base: str, bits: int, index: str) -> str:
        return self._emit(f"getelementptr i{bits}, ptr {self._emit(f'inttoptr i64 {base} to ptr')}, i64 {index}")

    def _store(self, target: ast.expr, value: str, shape: Shape = NUMBER) -> None:
        if isinstance(target, ast.Name):
            self._shapes.setdefault(target.id, shape)
        address, bits, expected = self._place(target)
        if shape != expected:
            raise NotImplementedError(f"a kernel cannot change the type of {ast.unparse(target)}")
        narrowed = value if bits == 64 else self._emit(f"trunc i64 {value} to i{bits}")
        self._lines.append(f"store i{bits} {narrowed}, ptr {address}")
