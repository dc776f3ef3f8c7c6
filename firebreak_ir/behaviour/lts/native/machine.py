"""Compiling a kernel in memory with llvmlite, and calling it."""

import ctypes
import threading
from array import array
from collections.abc import Callable, Sequence
from functools import cache
from types import MethodType
from typing import Any

from firebreak_ir.behaviour.lts.native.translation import ENTRY, NUMBER, Record, Shape, translate
from firebreak_ir.progress import remark


def call_compiled(kernel: Callable[..., int], arguments: Sequence[Any]) -> int | None:
    """The kernel's result, or None where it cannot be compiled. A method's changes to its fields are kept."""
    shapes: list[Shape] = [*map(_shape, arguments)]
    values = [*map(_word, arguments)]
    fields: dict[str, Any] = {}
    record = array("q")
    if isinstance(kernel, MethodType):
        fields = vars(kernel.__self__)
        record = array("q", map(_word, fields.values()))
        shapes.insert(0, Record(type(kernel.__self__), tuple((name, _shape(each)) for name, each in fields.items())))
        values.insert(0, _word(record))
        kernel = kernel.__func__
    if (compiled := _compile(kernel, tuple(shapes))) is None:
        return None
    result = _interruptibly(lambda: compiled(*values), (arguments, fields, record))
    fields.update({name: record[at] for at, name in enumerate(fields) if isinstance(fields[name], int)})
    return result


def _interruptibly(call: Callable[[], int], memory: object) -> int:
    """Python handles no signal during a foreign call, so Ctrl-C and `--timeout` need the call in another thread.

    A thread that is left behind keeps hold of the `memory` that it writes to.
    """
    results: list[int] = []
    thread = threading.Thread(target=lambda _: results.append(call()), args=(memory,), daemon=True)
    thread.start()
    thread.join()
    return results[0]


def _shape(value: Any) -> int:
    return NUMBER if isinstance(value, int) else 8 * memoryview(value).itemsize


def _word(value: "int | bytes | array[int]") -> int:
    if isinstance(value, bytes):
        return ctypes.cast(ctypes.c_char_p(value), ctypes.c_void_p).value or 0
    return value if isinstance(value, int) else value.buffer_info()[0]


@cache
def _compile(kernel: Callable[..., int], shapes: tuple[Shape, ...]) -> Callable[..., int] | None:
    try:
        from llvmlite import binding as llvm

        llvm.check_jit_execution()
        source = translate(kernel, shapes)
    except (ImportError, OSError) as error:
        # No LLVM for this platform, a policy against executable memory, or an install without sources.
        _say_why_slow("llvmlite is not installed" if isinstance(error, ImportError) else "llvmlite cannot compile here")
        return None
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(opt=1, jit=True)
    module = llvm.parse_assembly(source)
    module.verify()
    # Kernels wait on memory, so a full optimisation takes longer than it saves.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * len(shapes))(engine.get_function_address(ENTRY))
    # The code lives as long as its engine does.
    vars(function)["engine"] = engine
    return function


@cache
def _say_why_slow(reason: str) -> None:
    remark(f"note: {reason}, so this large system is handled in plain Python. The result is the same, but much slower.")
