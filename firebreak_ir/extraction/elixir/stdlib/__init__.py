"""Models of Elixir's standard library."""

from firebreak_ir.extraction.elixir.stdlib import accessors, enumerables, kernel

BUILTINS = {**kernel.BUILTINS, **enumerables.BUILTINS, **accessors.BUILTINS}
