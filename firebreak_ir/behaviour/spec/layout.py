"""A state is one integer, with a few bits for each cell. It is small, and quick to hash and to copy."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, product

from firebreak_ir.behaviour.spec.model import Value, Variable, applied


def width(variable: Variable) -> int:
    """The bits of one of a variable's cells, which hold its value's position in its type."""
    return (variable.type.size - 1).bit_length()


class Layout:
    """Where each cell lies."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        *starts, self.bits = accumulate((width(each) * len(each.initial) for each in variables), initial=0)
        self.starts = dict(zip(variables, starts, strict=True))
        self._cells = [
            (applied(variable.name, indices, "[]"), variable, start + number * width(variable))
            for variable, start in self.starts.items()
            for number, indices in enumerate(product(*variable.indices))
        ]
        self.initial = self._pack(value for variable in variables for value in variable.initial)

    def _pack(self, values: Iterable[Value]) -> int:
        cells = zip(self._cells, values, strict=True)
        return sum(variable.type.position(value) << shift for (_, variable, shift), value in cells)

    def unpack(self, state: int) -> dict[str, Value]:
        """Each cell's value, by a name such as `status[1]`."""
        found: dict[str, Value] = {}
        for name, variable, shift in self._cells:
            position, values = state >> shift & (1 << width(variable)) - 1, variable.type.values
            found[name] = values[position] if position < len(values) else None
        return found
