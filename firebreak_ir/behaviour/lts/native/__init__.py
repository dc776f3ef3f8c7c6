"""Kernels: loops over integer arrays, written once, and run as Python on small inputs and as machine code on large.

Compiling takes a fraction of a second and keeps nothing on disk, so a first run is as quick as any other. What a kernel
may contain is listed in `translation`. Machine code checks no bounds, so a kernel checks what comes from outside.
"""

from array import array
from collections.abc import Callable
from typing import ParamSpec, TypeAlias

_P = ParamSpec("_P")

Ints: TypeAlias = "array[int]"

# Up to this many transitions, interpreting a kernel is quicker than loading LLVM and compiling it.
COMPILE_ABOVE = 10_000


def ints(length: int, fill: int = 0) -> Ints:
    """An array of 32-bit integers."""
    return array("i", [fill]) * length


def longs(length: int) -> Ints:
    """An array of 64-bit zeros."""
    return array("q", [0]) * length


def run(size: int, kernel: Callable[_P, int], *arguments: _P.args, **keywords: _P.kwargs) -> int:
    """Call a kernel, with positional arguments, in the way that is quicker for a system of this size."""
    if size > COMPILE_ABOVE:
        from firebreak_ir.behaviour.lts.native.machine import call_compiled

        if (result := call_compiled(kernel, arguments)) is not None:
            return result
    return kernel(*arguments, **keywords)


def table_size(entries: int) -> int:
    """The slots of a hash table that these entries leave at least half empty: a power of two."""
    size = 2
    while size < 2 * entries:
        size *= 2
    return size


def mix(digest: int, value: int) -> int:
    """Add 32 bits to a 31-bit hash. Hashes only pick a slot: whatever is found there is compared in full."""
    product = (digest ^ value) * 0x5BD1E995
    return (product ^ product >> 29) & 0x7FFFFFFF
